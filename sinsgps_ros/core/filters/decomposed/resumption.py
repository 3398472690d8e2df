"""Saves the filter, and goes on from there after a gap with no samples, as in a restart or a jump of the clock."""

from math import hypot, radians
from typing import Final

import numpy as np

from ...aids.airframe.model import Model
from ...aids.context import Context
from ...aids.interface import Aids
from ...aids.policy import Role
from ...inertial.earth import STANDARD_GRAVITY
from ...inertial.states import (
    ACCEL_BIAS,
    ATTITUDE,
    DOWN_POSITION,
    DOWN_VELOCITY,
    GYRO_BIAS,
    POSITION,
    UNKNOWN_HEADING,
    VELOCITY,
)
from ...inertial.strapdown import DOWN, UP, Solution, turned
from ...maths.blocks import Block
from ...maths.estimator import Estimator
from ...maths.rotation import Rotation
from ...maths.vector import ZERO, Vector, X, Y
from ...records.saved import Blocks, SavedState
from .alignment import ROUGH_HEADING, Alignment
from .fusion import Fusion
from .horizontal import HorizontalFilter, horizontal_layout
from .hypotheses import Hypotheses
from .vertical import VerticalFilter

_GUESSED: Final = 10.0  # s: a turn or a climb is not taken to last longer
_TURNING: Final = 0.06  # rad/s: the sigma of the mean rate of a turn that neither end of the gap shows
_ACCELERATING: Final = 1.0  # m/s², likewise
_FASTER: Final = 10.0  # m/s: the sigma of velocity ends at the speed, plus this
_CLIMBING: Final = 3.0  # m/s, at which that of the climb rate ends
_TILT: Final = radians(10.0)  # the error of levelling in flight
_STANDING: Final = 0.2  # a factor on all these, for a vehicle that stood
_FURTHEST: Final = 1e5  # m
_WARMING: Final = {GYRO_BIAS: radians(0.01), ACCEL_BIAS: 0.005}  # per √s
_SETTLING: Final = 3.0  # s after a gap in which the innovations say nothing of biases and lags
_LOST_HEADING: Final = radians(60.0)  # the sigma beyond which a gap has left no heading to go on with
_WELL_LEARNED: Final = 20.0  # s: the model of another kind that has fitted for less may have done so by chance


def save(
    t: float,
    solution: Solution,
    turn_rate: float,
    vehicle: str,
    aids: Aids,
    bank: Hypotheses,
    vertical: VerticalFilter,
    alignment: Alignment,
) -> SavedState:
    leader, known = bank.leader, bank.heading_variance() < ROUGH_HEADING**2 or alignment.proved()
    kept = [
        aid
        for aid in [aids[id] for id in leader.aids] + vertical.aids
        if aid.started and aid.fits() and (known or aid.policy.role is not Role.AIR)
        if not isinstance(aid, Model) or aid.id == vehicle or aid.errors.seconds > _WELL_LEARNED
    ]
    horizontal = Blocks.of(leader, [block for block in horizontal_layout(kept).blocks if leader.layout.has(block)])
    position, velocity, _ = bank.scatter().parts()
    cells = leader.layout.indices([POSITION, VELOCITY])
    horizontal.covariance[cells, cells] += [position, position, velocity, velocity, 0.0]
    return SavedState(
        t,
        (solution.lat, solution.lon, solution.alt),
        solution.velocity_n.parts(),
        solution.attitude.normalised().parts(),
        turn_rate,
        "proved" if alignment.proved() else "known" if known else "unknown",
        vehicle,
        horizontal,
        Blocks.of(vertical, vertical.layout.blocks),
        {aid.id: aid.learned() for aid in kept},
    )


def resume(
    context: Context,
    saved: SavedState,
    aids: Aids,
    fusion: Fusion,
    bank: Hypotheses,
    vertical: VerticalFilter,
    alignment: Alignment,
) -> None:
    known = [
        aid for id, aid in aids.items() if id in saved.learned and aid.learned().keys() <= saved.learned[id].keys()
    ]
    fusion.admit(context, [aid for aid in known if aid.blocks or aid.policy.standby])
    leader = bank.leader
    bank.settle_on(leader)
    saved.horizontal.put(leader, saved.horizontal.among(leader.layout.blocks))
    saved.vertical.put(vertical, saved.vertical.among(vertical.layout.blocks))
    vertical[DOWN_POSITION], vertical[DOWN_VELOCITY] = X * -saved.position[2], X * saved.velocity_n[2]
    for aid in known:
        aid.resume(saved.learned[aid.id])
    _bridge(context, saved, leader, vertical)
    leader.shock_until = context.now.t + _SETTLING
    fusion.airframe.take_kind(context, saved.vehicle)
    if saved.heading == "unknown" or leader.heading_variance() > _LOST_HEADING**2:
        bank.spread(context)
    else:
        alignment.go_on(context.now.t, saved.heading == "proved")


def _bridge(context: Context, saved: SavedState, leader: HorizontalFilter, vertical: VerticalFilter) -> None:
    """Both filters hold the saved blocks. The vehicle is taken to have turned at the mean of its two rates."""
    gap, calm = abs(context.now.t - saved.t), _STANDING if saved.at_rest else 1.0
    guessed, velocity_n = min(gap, _GUESSED), Vector.of(saved.velocity_n)
    attitude, rate_b = Rotation.of(saved.attitude), context.quality.gyro.mean - leader[GYRO_BIAS]
    for _ in range(3):  # the tilt that the specific force shows, less what the turn explains
        rate = attitude.apply(rate_b).z
        force_n = DOWN.cross(velocity_n) * (0.0 if saved.vehicle == "multirotor" else rate) + UP * STANDARD_GRAVITY
        attitude = Rotation.between(attitude.apply(context.force_b() - leader[ACCEL_BIAS]), force_n) * attitude
    seen = min(context.quality.duration, guessed)  # the end of the gap, in which the IMU was back
    turn = 0.5 * (rate + saved.turn_rate) * (guessed - seen) + rate * seen
    turn_sigma = min(hypot(0.35 * (abs(rate) + abs(saved.turn_rate)), calm * _TURNING) * (gap - seen), UNKNOWN_HEADING)

    follows_nose = 0.0 if saved.vehicle == "multirotor" else 1.0
    after_n = Rotation.about(DOWN * (turn * follows_nose)).apply(velocity_n)
    moved_n = Rotation.about(DOWN * (0.5 * turn * follows_nose)).apply(velocity_n) * guessed
    lat, lon, alt = saved.position
    before = Solution(lat, lon, alt, after_n, turned(attitude, DOWN * turn))
    leader.move_to(before.corrected(-moved_n.level(), ZERO, before.attitude))
    vertical[DOWN_POSITION] += X * moved_n.z

    speed = velocity_n.level().norm()
    change = min(calm * _ACCELERATING * gap, speed + _FASTER)
    swing_n = DOWN.cross(after_n) * (follows_nose * min(turn_sigma, 1.0))
    _widen(leader, {ATTITUDE: DOWN * turn_sigma, VELOCITY: swing_n, POSITION: swing_n * (0.5 * guessed)})
    for axis in (X, Y):
        _widen(leader, {VELOCITY: axis * change, POSITION: axis * (0.5 * change * guessed)})
    unguessed = min(0.2 * change * guessed + (speed + change) * (gap - guessed), _FURTHEST)
    climb = min(0.5 * change, _CLIMBING)
    leader.inflate({ATTITUDE: Vector(1.0, 1.0, 0.0) * (calm * _TILT), POSITION: unguessed, VELOCITY: DOWN * climb})
    leader.inflate({block: min(walk * gap**0.5, block.sigma.x) for block, walk in _WARMING.items()})
    vertical.inflate({DOWN_VELOCITY: climb, DOWN_POSITION: min(0.6 * climb * gap, DOWN_POSITION.sigma.x)})


def _widen(states: Estimator, sigmas: dict[Block, Vector]) -> None:
    """Add one unknown, which moves several blocks together."""
    column = np.zeros(states.layout.size)
    for block, sigma in sigmas.items():
        column[states.layout.span(block)] = sigma.parts()[: block.size]
    states.covariance = states.covariance + np.outer(column, column)
