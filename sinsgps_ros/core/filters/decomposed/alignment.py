"""Alignment and its recovery, as one state machine: how far the heading is trusted, and what is done about it."""

from enum import Enum, auto
from math import hypot, inf, radians
from typing import Final, final

from ...aids.context import Context
from ...aids.gps import GPS, GPS_2, Receiver
from ...aids.interface import Aid, Aids
from ...aids.policy import Role
from ...aids.stream import Reading
from ...inertial.clipping import MissedMotion
from ...inertial.earth import STANDARD_GRAVITY
from ...inertial.preintegration import Epoch
from ...inertial.states import ATTITUDE, GYRO_BIAS, POSITION, VELOCITY
from ...inertial.strapdown import Interval
from ...maths.data import Record
from ...maths.rotation import Rotation
from ...maths.vector import ZERO, Vector
from ...records.prior import Prior
from . import calibration
from .coarse import CoarseAligner
from .fit import Coarse
from .horizontal import SOUND_HEADING
from .hypotheses import Hypotheses

ALIGNED: Final = radians(6.0)  # the heading sigma at which alignment is gained,
UNALIGNED: Final = radians(15.0)  # and lost
ROUGH_HEADING: Final = radians(20.0)  # the sigma within which a compass gives a heading; beyond twice that it is lost
_PROOF: Final = 5.0  # s of manoeuvres with the GPS in agreement, which a wrong heading does not survive
_LONG_PROOF: Final = 30.0  # s of them, after which a heading aid cannot be what has misled the filter
_NEW_FOR: Final = 50.0  # s of manoeuvres over which the margin on a new heading's sigma fades from 2 to 1
_LOST_TILT: Final = radians(25.0)  # the sigma beyond which a linear filter cannot level itself
_UPRIGHT_TIME: Final = 6.0  # s over which the mean specific force of any vehicle points up,
_BALLISTIC: Final = 30.0  # m/s, unless it climbs faster than this: drag pushes a coasting rocket down
_HELD_UP: Final = 1.1 * STANDARD_GRAVITY  # the upward force that no accelerometer's bias could make of a hover
_CALIBRATE_EVERY: Final = 4.0  # s
_LAST_HEADING: Final = 3.0  # its lead in log-likelihood after a pause: a parked vehicle is seldom turned
_COARSE_ANGLE: Final = radians(8.0)  # what accelerometer bias, lag and gain errors may add to a coarse attitude


class Phase(Enum):
    SEARCHING = auto()  # heading is unknown: the hypotheses compete, and a heading aid may settle it
    BY_COMPASS = auto()  # a compass or dead reckoning has given it roughly
    ALIGNED = auto()  # its sigma is small, but a heading aid may still replace it
    PROVED = auto()  # manoeuvres have confirmed it, so it overrules a heading aid, and the coarse fit stops
    FADED = auto()  # it was proved, but its sigma has grown since, as on a long straight leg


@final
class Alignment(Record):
    def __init__(self, bank: Hypotheses, aids: Aids) -> None:
        self.phase = Phase.SEARCHING
        self.assisted = len(bank.members) == 1  # whether rest, a heading aid or a prior has shown the gyro bias
        self.refuted_at = -inf
        self.calibration: Prior | None = None  # from rest or a proved alignment; one realignment may start from it
        self.coarse = None if self.assisted else CoarseAligner()  # runs until it has a solution, or is not needed
        self._bank = bank
        self._aids = aids
        self._trusted = [aid for aid in aids.values() if aid.policy.role is Role.HEADING]  # none has misled it yet
        self._proof = 0.0  # s of manoeuvres while aligned and in agreement with the GPS
        self._flown = 0.0  # s of manoeuvres with one hypothesis
        self._calibrated_at = -inf
        self._mean_force_down = -STANDARD_GRAVITY
        self._climb = 0.0  # the least climb rate that the upward force has built up

    def known(self) -> bool:
        """What the user is told."""
        return self.phase is not Phase.SEARCHING and self.phase is not Phase.FADED

    def aligned(self) -> bool:
        return self.known() and self.phase is not Phase.BY_COMPASS

    def proved(self) -> bool:
        return self.phase is Phase.PROVED or self.phase is Phase.FADED

    def is_untried(self) -> bool:
        """Whether the biases have had little flight to prove them."""
        return self._proof < 2.0 * _PROOF

    def margin(self) -> float:
        """A factor on the heading sigma. An alignment that had to find the gyro bias is less sure than it seems."""
        return 1.0 if self.assisted or self._bank.follows_compass() else 1.0 + max(1.0 - self._flown / _NEW_FOR, 0.0)

    def overrules(self, aid: Aid) -> bool:
        """Whether a heading aid that disagrees is the one at fault."""
        return self.proved() or aid not in self._trusted

    def on_sigma(self, sigma: float) -> None:
        """Take the latest sigma of heading."""
        if sigma < ALIGNED and not self.aligned():
            self.phase = Phase.PROVED if self.phase is Phase.FADED else Phase.ALIGNED
        elif sigma >= UNALIGNED and self.aligned():
            self.phase = Phase.FADED if self.proved() else Phase.SEARCHING
        steered = self._bank.follows_compass() or self._bank.leader.dead_reckoning
        if self.phase is Phase.SEARCHING and steered and sigma < ROUGH_HEADING:
            self.phase = Phase.BY_COMPASS
        elif self.phase is Phase.BY_COMPASS and sigma > 2.0 * ROUGH_HEADING:
            self.phase = Phase.SEARCHING

    def on_rest(self, now: float) -> None:
        self._keep_calibration(now)
        self.coarse, self.assisted = None, True

    def on_step(self, context: Context, start: Epoch, interval: Interval, missed: MissedMotion, coasting: bool) -> None:
        leader, now, dt = self._bank.leader, context.now.t, interval.dt
        self._climb = max(self._climb - (interval.force_n.z + _HELD_UP) * dt, 0.0)
        if self._climb < _BALLISTIC:
            self._mean_force_down += (interval.force_n.z - self._mean_force_down) * min(dt / _UPRIGHT_TIME, 1.0)
        lost = leader.variance(ATTITUDE).x > _LOST_TILT**2 and now < leader.shock_until + _UPRIGHT_TIME
        if self._mean_force_down > 0.0 or (lost and _shows_vertical(interval)):
            self._level_again(context)
            return
        if self.aligned() and leader.manoeuvring and (self._agrees(GPS, now) or self._agrees(GPS_2, now)):
            self._prove(now, dt)
        if (leader.dead_reckoning or (leader.manoeuvring and not coasting)) and len(self._bank.members) == 1:
            self._flown += dt
        self._bank.after_step(context, coasting)
        if self.coarse is not None:
            self._run_coarse(context, self.coarse, start, missed)

    def follow(self, context: Context, aid: Aid, reading: Reading) -> None:
        """Take the heading of an aid."""
        bank = self._bank
        bearing = aid.bearing(reading.sample, bank.leader.state_at(context, reading.t))
        if bearing is not None and aid in self._trusted:
            position, velocity, _ = bank.scatter().root().parts()
            self.assisted, bank.turns = True, bank.turns + 1
            bank.settle_on(bank.leader.facing(-bearing.error, bearing.sigma, context.flight.lever_b))
            if context.flight.dead_reckoning:  # the track so far was one of many
                bank.inflate({POSITION: position, VELOCITY: 3.0 * velocity})

    def go_on(self, now: float, proved: bool) -> None:
        """From a saved solution that had a heading."""
        self.phase, self.assisted, self.coarse = Phase.PROVED if proved else Phase.ALIGNED, True, None
        self._proof, self._flown = _LONG_PROOF if proved else 0.0, _NEW_FOR
        self._keep_calibration(now)

    def realign(self, context: Context) -> None:
        """Forget all that a wrong heading may have spoilt. A heading aid that led here is not followed again."""
        if self._proof < _LONG_PROOF:
            self._trusted = [aid for aid in self._trusted if not aid.gate.is_present(context.now.t)]
        prior, self.calibration = self.calibration, None
        if prior is None:
            self._bank.leader.level(context)
        self._start_afresh(context, prior)

    def resume(self, context: Context, prior: Prior | None, attitude: Rotation) -> None:
        """Start after a pause."""
        leader, self.calibration, self.assisted = self._bank.leader, prior, prior is not None
        leader.move_to(leader.solution.with_attitude(attitude))
        leader.level(context)
        self._bank.start_afresh(context, self._aids, prior)
        self._bank.leader.log_weight = _LAST_HEADING

    def _agrees(self, receiver: Receiver, now: float) -> bool:
        fixes, velocities = self._aids[receiver.prefix + "position"], self._aids[receiver.prefix + "velocity"]
        return fixes.gate.agrees(now) and not velocities.gate.failing

    def _level_again(self, context: Context) -> None:
        """The attitude is lost, through no fault of the calibration."""
        self.calibration = self.calibration or calibration.of(self._bank.leader, context.now.t)
        self._bank.leader.level(context)
        self._start_afresh(context, self.calibration)
        self._bank.inflate({VELOCITY: 5.0, POSITION: 5.0})

    def _start_afresh(self, context: Context, prior: Prior | None) -> None:
        self._bank.start_afresh(context, self._aids, prior)
        self.coarse = self.coarse or CoarseAligner()
        self._refute(context.now.t)

    def _refute(self, now: float) -> None:
        self.phase, self.refuted_at = Phase.SEARCHING, now
        self._proof, self._flown, self._mean_force_down = 0.0, 0.0, -STANDARD_GRAVITY

    def _prove(self, now: float, dt: float) -> None:
        self._proof += dt
        if self._proof > _PROOF:
            self.phase = Phase.PROVED
        if self.proved() and self._bank.leader.heading_variance() < SOUND_HEADING**2:
            self._keep_calibration(now)

    def _keep_calibration(self, now: float) -> None:
        leader = self._bank.leader
        if now > max(self._calibrated_at + _CALIBRATE_EVERY, leader.shock_until) or self.calibration is None:
            self.calibration, self._calibrated_at = calibration.of(leader, now), now

    def _run_coarse(self, context: Context, aligner: CoarseAligner, start: Epoch, missed: MissedMotion) -> None:
        if self.proved() or any(aid.gate.is_present(context.now.t) for aid in self._trusted):
            self.coarse = None
        elif missed.angle > SOUND_HEADING:
            self.coarse = CoarseAligner()
        elif (coarse := aligner.step(context.sums, start, context.now)) is not None:
            self.coarse = None
            if self._bank.heading_variance() >= UNALIGNED**2:
                self._adopt(context, coarse)

    def _adopt(self, context: Context, coarse: Coarse) -> None:
        leader, tilt = self._bank.leader, hypot(coarse.tilt_sigma, 0.6 * _COARSE_ANGLE)
        leader.start_afresh(self._aids, None)
        self.calibration = None
        leader.move_to(leader.solution.with_attitude(coarse.attitude))
        leader.restart(ATTITUDE, ZERO, Vector(tilt, tilt, coarse.heading_sigma + _COARSE_ANGLE))
        leader.restart(GYRO_BIAS, coarse.gyro_bias, Vector.all(2.0 * coarse.gyro_bias_sigma))
        self._bank.settle_on(leader)
        self._bank.turns += 1
        self._bank.inflate({VELOCITY: 5.0, POSITION: 10.0})
        self._refute(context.now.t)


def _shows_vertical(interval: Interval) -> bool:
    """Whether the vehicle is calm enough for its specific force to serve as a plumb line."""
    return interval.rate_b.norm() < 1.0 and 0.6 < interval.force_n.norm() / STANDARD_GRAVITY < 1.6
