"""Statistics of several trajectories of one log, over one window. Times are on the IMU's clock."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.maths.vector import Array
from ...core.records.samples import Fix, SecondFix, Velocity
from ...logs.log import REFERENCE_COLUMNS, Log
from ...offline.trajectory import Trajectory
from ...settings import Settings
from ..times import Span, coverage, start_time, within
from . import metrics
from .refusals import Refused, find_refusals

QUANTITIES = (
    *(("North", "m"), ("East", "m"), ("Height", "m")),
    *(("V-north", "m/s"), ("V-east", "m/s"), ("V-down", "m/s")),
    *(("Roll", "deg"), ("Pitch", "deg"), ("Yaw", "deg")),
)
"""In the order of metrics.errors."""
GPS_AIDS = ("position", "velocity", "height", "climb")
_INNOVATION_OF = (("position", 0), ("position", 1), ("height", 0), ("velocity", 0), ("velocity", 1), ("climb", 0))
_MAX_ROWS = 100_000


class Series(NamedTuple):
    """One quantity's differences in time, with the sigma that the filter claimed for each."""

    t: Array
    value: Array
    sigma: Array

    def since(self, start: float) -> "Series":
        return Series(*(column[self.t >= start] for column in self))

    def without(self, spans: Sequence[Span]) -> "Series":
        return Series(*(column[~within(self.t, spans)] for column in self))

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.value**2))) if len(self.t) else math.nan

    @property
    def median_size(self) -> float:
        return float(np.median(np.abs(self.value))) if len(self.t) else math.nan

    @property
    def inside(self) -> float:
        """The share within three sigmas; NaN without sigmas."""
        known = np.isfinite(self.sigma)
        return float(np.mean(np.abs(self.value[known]) <= 3 * self.sigma[known])) if known.any() else math.nan


class Drift(NamedTuple):
    """At the end of an outage, in metres."""

    horizontal: float
    height: float
    claimed: float
    """Three times the filter's own horizontal sigma."""


class Run:
    """One trajectory, thinned to a bounded number of rows, with its errors and innovations."""

    def __init__(self, name: str, trajectory: Trajectory, reference: Array) -> None:
        self.name, self.trajectory = name, trajectory
        self.label = f"{name} (smoothed)" if trajectory.smoothed else name
        stride = len(trajectory) // _MAX_ROWS + 1
        rows = np.concatenate([block[::stride].copy() for block in trajectory.table.blocks(4096 * stride)])
        self.columns = dict(zip(trajectory.table.columns, rows.T))
        self.t = rows[:, 0]
        self.aligned: NDArray[np.bool_] = self.columns["aligned"] != 0  # a source that does not say gives NaN
        self.aligned_at = float(self.t[self.aligned].min()) if self.aligned.any() else math.inf
        t, errors, sigmas = metrics.errors(trajectory, reference)
        self.errors = [_series(t, error, sigma) for error, sigma in zip(errors.T, sigmas.T)]
        updates = trajectory.innovations.rows()
        self.refused = [(start, _or_inf(end) - start) for start, _, end, _ in trajectory.status.refusals]
        aids = dict.fromkeys([*GPS_AIDS, *trajectory.status.aids])  # a recorded node may not have named its aids
        self.updates = {aid: updates[updates[:, 1] == index] for index, aid in enumerate(aids)}
        """Rows of INNOVATION_COLUMNS. A refused GPS says nothing of the filter, so its rows are left out."""
        for aid in GPS_AIDS:
            self.updates[aid] = self.updates[aid][~within(self.updates[aid][:, 0], self.refused)]
        self.innovations = [_series(*self.updates[aid][:, [0, 2 + k, 4 + k]].T) for aid, k in _INNOVATION_OF]

    def rejections(self, aid: str) -> Array:
        """When that aid was rejected."""
        rows = self.updates[aid]
        return np.asarray(rows[rows[:, 7] == 0, 0])


class Comparison:
    """The first trajectory is the one in question. ``log`` is whole; the trajectories ran without ``outages``.

    Their starts are given as on the command line, counted from the first IMU sample.
    """

    def __init__(self, log: Log, trajectories: Mapping[str, Trajectory], outages: Sequence[Span] = ()) -> None:
        self.log, self.coverage = log, coverage(log)
        self.outages = [(start_time(log) + start, seconds) for start, seconds in sorted(outages)]
        self.settings = next(iter(trajectories.values())).settings
        self.reference = _reference(log)
        self.runs = [Run(name, trajectory, self.reference) for name, trajectory in trajectories.items()]
        self.fixes = gps_fixes(log, self.settings)
        self.velocities = gps_velocities(log, self.settings)
        self._fix_times = np.sort(np.concatenate([self.fixes[:, 0], gps_fixes(log, self.settings, SecondFix)[:, 0]]))
        self.has_gps = bool(len(self._fix_times))
        self.refusals = refusals(log, self.runs[0].trajectory)
        """Of the first trajectory."""
        self.first = max(float(run.t.min()) for run in self.runs)
        self.end = max(float(run.t.max()) for run in self.runs)
        self.start = self._window_start(self.first, self.end)
        later = self._recorded()[1:]
        aligning = [(first, self._window_start(first, end) - first) for first, end in later if first > self.start]
        for run in self.runs:  # as the window leaves out the first search for heading
            run.errors = [series.without(aligning) for series in run.errors]
        measured = any(len(series.since(self.start).t) for series in self.runs[0].errors)
        self.kind = (log.reference_kind or "unstated") if measured else "none"
        """What the table is against: truth, onboard, unstated or none."""

    def differences(self, run: Run) -> list[Series]:
        """What the table summarises: errors, or without a reference innovations."""
        return run.innovations if self.kind == "none" else run.errors

    def gaps(self) -> list[Span]:
        """Where the trajectory runs on, and neither receiver has a fix for long. Empty if the log has no GPS."""
        t, times = self.runs[0].t, self._fix_times
        usual = [np.diff(own) for own in (self.fixes[:, 0], times) if len(own) > 1]
        longest = 2.5 * max(1.0, float(np.percentile(usual[0], 75)) if usual else 0.0)
        found: list[Span] = []
        for first, end in self._recorded() if self.has_gps else ():
            if len(solved := t[(t >= first) & (t <= end)]):
                inside = times[(times > solved.min()) & (times < solved.max())]
                edges = np.concatenate([[solved.min()], inside, [solved.max()]])
                steps = np.diff(edges)
                found += zip(edges[:-1][steps > longest].tolist(), steps[steps > longest].tolist())
        return found

    def _recorded(self) -> list[tuple[float, float]]:
        """The start and the end of each stretch of the log between its pauses."""
        silences = self.coverage.silences
        starts, ends = [sum(each) for each in silences], [start for start, _ in silences]
        return list(zip([-math.inf, *starts], [*ends, self.end]))

    def drift(self, run: Run, outage: Span) -> Drift | None:
        t, errors, sigmas = self.outage_errors(run.trajectory, outage)
        if not len(t):
            return None
        last = int(np.argmax(t))
        return Drift(math.hypot(*errors[last, :2]), float(errors[last, 2]), 3 * math.hypot(*sigmas[last, :2]))

    def outage_errors(self, trajectory: Trajectory, outage: Span) -> tuple[Array, Array, Array]:
        """As metrics.errors: against the truth if there is one, else against the withheld fixes, less the GPS lag."""
        if self.kind == "truth":
            known = np.isfinite(self.reference[:, 1:3]).all(axis=1)
            rows = self.reference[known & within(self.reference[:, 0], [outage])]
            # A fix that ends the outage may be stamped a moment before it does.
            rows = rows[rows[:, 0] < sum(outage) - 0.05]
        else:
            fixes = self.fixes[within(self.fixes[:, 0], [outage])]
            rows = np.full((len(fixes), len(REFERENCE_COLUMNS)), math.nan)
            rows[:, 0] = fixes[:, 0] - best_lag(self.runs[0].trajectory)[0]
            rows[:, 1:3], rows[:, 3] = np.degrees(fixes[:, 1:3]), fixes[:, 3]
        return metrics.errors(trajectory, rows)

    def _window_start(self, first: float, end: float) -> float:
        """When the last filter has found its heading, unless waiting for it would lose half of what remains."""
        found = [float(run.t[run.aligned & (run.t >= first)].min(initial=math.inf)) for run in self.runs]
        times = [time for time in found if time < end]
        if not times:
            return first
        return max(time for time in times if time <= (min(times) + end) / 2)


def best_lag(trajectory: Trajectory) -> tuple[float, float, float]:
    """Position lag, velocity lag and their sigma, to 0.01 s, when the filter was surest: a crash undoes the last."""
    sigmas = trajectory.history["lag_std"]
    if not len(sigmas):
        return trajectory.settings.gps.lag, trajectory.settings.gps.lag, math.inf
    best = int(np.flatnonzero(sigmas <= 1.2 * sigmas.min())[-1])
    position, velocity = (round(float(trajectory.history[n][best]), 2) + 0.0 for n in ("position_lag", "velocity_lag"))
    return position, velocity, float(sigmas[best])


def refusals(log: Log, trajectory: Trajectory) -> list[Refused]:
    return find_refusals(trajectory, gps_fixes(log, trajectory.settings), best_lag(trajectory)[0])


def gps_fixes(log: Log, settings: Settings, kind: type[Fix] = Fix) -> Array:
    """The usable fixes as rows of their fields, on the IMU's clock."""
    rows = _on_imu_clock(settings, log.stream(kind))
    return np.asarray(rows[(np.abs(rows[:, 1]) <= math.pi / 2) & (rows[:, 1:3] != 0).any(axis=1)])


def gps_velocities(log: Log, settings: Settings) -> Array:
    """Likewise the velocities, with NaN for a climb rate that is not provided."""
    rows = _on_imu_clock(settings, log.stream(Velocity))
    rows[rows[:, 3] == 0, 3] = math.nan
    return rows


def _on_imu_clock(settings: Settings, rows: Array) -> Array:
    rows = rows[np.isfinite(rows[:, 0]) & (np.abs(rows[:, 1:3]) < 1e5).all(axis=1)]
    rows[np.abs(rows[:, 3]) > 1e6, 3] = math.nan
    rows[:, 0] += settings.gps.time_offset
    return rows


def _reference(log: Log) -> Array:
    """In order of time, with NaN for whatever is not a usable number."""
    rows = np.empty((0, len(REFERENCE_COLUMNS))) if log.reference is None else log.reference.rows()
    rows[np.abs(rows) > 1e12] = math.nan
    return np.asarray(rows[np.argsort(rows[:, 0], kind="stable")])


def _or_inf(value: float) -> float:
    return math.inf if math.isnan(value) else value


def _series(t: Array, value: Array, sigma: Array) -> Series:
    known = np.isfinite(value)
    return Series(t[known], value[known], sigma[known])
