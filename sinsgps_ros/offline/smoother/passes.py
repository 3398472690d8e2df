"""The second pass, and the correction of its states."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...core.aids.context import Context
from ...core.aids.interface import Aid
from ...core.config import Config
from ...core.filters.decomposed.alignment import ALIGNED as ALIGNED_SIGMA
from ...core.filters.decomposed.filter import Decomposed
from ...core.inertial import earth
from ...core.inertial.states import ATTITUDE, POSITION, VELOCITY
from ...core.loop import Loop, start_loop
from ...core.maths.angles import wrapped
from ...core.maths.blocks import Layout
from ...core.maths.journal import Note
from ...core.maths.vector import Array
from ...core.records.prior import Prior
from ...core.records.samples import Fix, Overrule, PositionFix
from ...core.records.saved import SavedState
from ...core.records.state import Refusal
from ...core.supervisor import Supervisor
from ...logs.log import AID_COLUMNS, AID_TYPES, Log
from ...logs.spool import Spool
from ...settings import Settings
from .. import replay as r
from ..restarts import replay_power_ups
from .continuity import Jumps
from .priors import FirstPass
from .tape import SmoothingTape


def smooth_states(
    log: Log,
    settings: Settings,
    saved: SavedState | None,
    first_pass: FirstPass,
    refusals: list[Refusal],
    progress: Callable[[int], object] | None,
) -> Iterator[Array]:
    """Blocks of smoothed states, laid out as :mod:`.replay` has them. The GPS is left out of each refusal, whole."""
    tapes: dict[int, tuple[SmoothingTape, SmoothingTape]] = {}

    def start(context: Context, fix: Fix, aids: list[Aid], prior: Prior | None) -> Decomposed:
        run, now = first_pass.runs.get(loop.state.run), context.now.t
        if run is None or run.steps[0].t != now:  # only one of the passes had a fault
            return Decomposed(context, fix, aids, prior)
        started = Decomposed(context, fix, aids, run.prior() or prior)
        started.keep_notes(context, run.aids)
        tapes[loop.state.run] = (
            SmoothingTape(started.bank.leader.layout, now),
            SmoothingTape(started.vertical.layout, now),
        )
        return started

    def tape(horizontal: list[Note], vertical: list[Note]) -> None:
        for own, notes in zip(tapes[loop.state.run], (horizontal, vertical)):
            own.extend(notes)

    loop: Loop = start_loop(Config(settings, make_filter=start), log.geometry, saved)
    loop.events.tape = tape
    offset = settings.gps.time_offset
    overrules = [(t - offset, Overrule(use)) for each in refusals for t, use in ((each.start, False), (each.end, True))]
    forward, jumps = Spool([""] * r.STATE_ROWS), Jumps()
    report = (lambda rows, _: progress(len(rows) - len(rows) // 2)) if progress else None
    supervisor = Supervisor(loop, watching=False)
    for states in replay_power_ups(_on_time(log), supervisor, jumps.watch, report, overrules):
        forward.extend(states.T)

    smoothed = {number: [tape.smooth() for tape in pair] for number, pair in tapes.items()}

    def correct(states: Array) -> None:
        if (number := int(states[r.RUN, 0])) in smoothed:
            horizontal_steps, vertical_steps = smoothed[number]
            _correct_horizontal(states, horizontal_steps, tapes[number][0].layout)
            _correct_vertical(states, vertical_steps)

    jumps.measure(_by_run(forward), correct)
    for states in _by_run(forward):
        correct(states)
        jumps.spread(states)
        yield states


def _by_run(forward: Spool) -> Iterator[Array]:
    for block in forward.blocks():
        for part in np.split(block, np.flatnonzero(np.diff(block[:, r.RUN])) + 1):
            yield part.T.copy()


def _on_time(log: Log) -> Log:
    """With each position fix arriving at its stamp."""
    if not len(log.stream(PositionFix)):
        return log
    rows, aids = log.aids.rows(), Spool(AID_COLUMNS)
    fixes = rows[:, 1] == AID_TYPES.index(PositionFix)
    rows[fixes, 0] = np.minimum(rows[fixes, 0], np.searchsorted(log.imu["t"], rows[fixes, 2]))
    aids.extend(rows[np.argsort(rows[:, 0], kind="stable")])
    return replace(log, aids=aids)


def _interpolate(steps: Array, t: Array, size: int) -> tuple[NDArray[np.intp], Array, Array]:
    """The indices of the times that the steps cover, and the error and covariance at each, on the last axis."""
    index = np.searchsorted(steps[:, 1], t)
    covered = np.flatnonzero(index < len(steps))
    start = steps[index[covered], 0]
    covered = covered[(t[covered] > start) | ((t[covered] == start) & (index[covered] == 0))]
    found = steps[index[covered]].T
    share = (t[covered] - found[0]) / (found[1] - found[0])
    first, last = np.split(found[2:], 2)
    values = first + share * (last - first)
    return covered, values[:size], values[size:].reshape(size, size, len(covered))


def _correct_horizontal(states: Array, steps: Array, layout: Layout) -> None:
    at, error, covariance = _interpolate(steps, states[r.TIME], layout.moving)
    attitude, velocity, position = map(layout.span, (ATTITUDE, VELOCITY, POSITION))
    if not len(at):
        return
    lat, lon, _ = states[r.POSITION]
    meridian, transverse = earth.radii(float(lat[0]), 0.0)
    north, east = error[position]
    lon[at] = wrapped(lon[at] - east / (transverse * np.cos(lat[at])))
    lat[at] -= north / meridian
    states[r.VELOCITY][:2, at] -= error[velocity][:2]
    states[r.ATTITUDE, at] = r.turn_attitudes(states[r.ATTITUDE, at], -error[attitude])
    variances = np.einsum("iin->in", covariance)
    states[r.VARIANCE][0:2, at], states[r.VARIANCE][3:5, at] = variances[position], variances[velocity][:2]
    states[r.ATTITUDE_COVARIANCE, at] = covariance[attitude, attitude].reshape(9, -1)
    states[r.ALIGNED, at] = np.maximum(states[r.ALIGNED, at], variances[attitude][2] < ALIGNED_SIGMA**2)


def _correct_vertical(states: Array, steps: Array) -> None:
    at, (down, down_velocity), covariance = _interpolate(steps, states[r.TIME], 2)
    states[r.POSITION][2, at] += down
    states[r.VELOCITY][2, at] -= down_velocity
    states[r.VARIANCE][2::3, at] = np.einsum("iin->in", covariance)
