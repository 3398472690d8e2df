"""Simulated flights, faults to put into them, and their errors against truth."""

from dataclasses import replace
from functools import cache

import numpy as np

from sinsgps_ros import Fix, Settings, Velocity, navigate
from sinsgps_ros.logs.log import AID_TYPES, Log
from sinsgps_ros.logs.spool import Spool
from sinsgps_ros.review.compare import metrics
from sinsgps_ros.simulation.motion import Motion
from sinsgps_ros.simulation.quaternions import from_euler
from sinsgps_ros.simulation.simulator import Scenario, simulate

METRE = 1 / 6.371e6
"""In radians of latitude."""


@cache
def flight(**choices):
    return simulate(Scenario(**{"duration": 200.0, "seed": 7, **choices}))


def edited(log, imu=None, fixes=None, velocities=None, extra=()):
    """A copy of a log. Each function edits that stream's rows in place, or returns the rows to keep."""

    def apply(edit, rows):
        result = edit(rows) if edit else None
        return rows if result is None else result

    copy = Log(log.name, log.format, geometry=log.geometry, reference=log.reference)
    copy.imu.extend(apply(imu, log.imu.rows()))
    copy.merge_by_time(
        [(Fix, apply(fixes, log.stream(Fix))), (Velocity, apply(velocities, log.stream(Velocity))), *extra]
    )
    return copy


def changed(log, kind, edit):
    """A copy of a log that keeps its other aids, and the order of arrival. The edit is as above."""
    rows, aids = log.aids.rows(), Spool(log.aids.columns)
    own = np.flatnonzero(rows[:, 1] == AID_TYPES.index(kind))
    fields = rows[own, 2 : 2 + len(kind._fields)]
    kept = edit(fields)
    rows[own, 2 : 2 + len(kind._fields)] = fields
    aids.extend(rows if kept is None else np.delete(rows, own[~np.isin(fields[:, 0], kept[:, 0])], axis=0))
    return replace(log, aids=aids)


def during(rows, start, end=np.inf):
    return (rows[:, 0] >= start) & (rows[:, 0] < end)


def adding(column, amount, start=0.0, end=np.inf):
    """An edit that adds to a column for a time."""

    def edit(rows):
        rows[during(rows, start, end), column] += amount

    return edit


def none(rows):
    return rows[:0]


def steady(velocity_n, wobble=0.0):
    """Constant velocity, level, but for a wobble of that many degrees."""

    def fly(t):
        rocking = np.radians(wobble) * np.sin(1.3 * t)
        return Motion(np.outer(velocity_n, np.ones(len(t))), np.array(from_euler(rocking, 0 * t, 0 * t + 2.0)))

    return fly


class Result:
    def __init__(self, log, smooth=False, saved=None, **settings):
        changes = {name.replace("__", "."): value for name, value in settings.items()}
        self.trajectory = navigate(log, Settings().updated(changes), smooth=smooth, saved=saved)
        self.status = self.trajectory.status
        self.t, self.error, self.sigma = metrics.errors(self.trajectory, log.reference.rows())

    def _pick(self, table, names, start, end):
        return table[(self.t >= start) & (self.t < end)][:, [metrics.NAMES.index(name) for name in names.split()]]

    def rms(self, names, start=0.0, end=np.inf):
        """The largest among the named states."""
        return metrics.rms(self._pick(self.error, names, start, end)).max()

    def worst(self, names, start=0.0, end=np.inf):
        return np.abs(self._pick(self.error, names, start, end)).max()

    def sigmas(self, names, start=0.0, end=np.inf):
        return self._pick(self.sigma, names, start, end)

    def worst_in_sigmas(self, names, start=0.0, end=np.inf):
        return np.abs(self._pick(self.error / self.sigma, names, start, end)).max()

    def nees(self, start=0.0):
        return metrics.rms((self.error / self.sigma)[self.t >= start]) ** 2


def with_noise(sensor, factor):
    return replace(sensor, noise_density=factor * sensor.noise_density)
