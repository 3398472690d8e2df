"""Faults of any sensor, and what the navigator says of them."""

import numpy as np
from scenarios import during, edited

from sinsgps_ros import Airspeed, MagneticField, Pressure


def kinds(result):
    return {trouble.kind for trouble in result.status.troubles}


def blamed(result):
    return {trouble.sensor for trouble in result.status.troubles}


def column(result, name, start=0.0, end=np.inf):
    """Of the trajectory."""
    t = result.trajectory["t"]
    return result.trajectory[name][(t >= start) & (t < end)]


def share_within_3_sigmas(result, names, start=0.0, end=np.inf):
    """The smallest among the named states."""
    return (np.abs(result._pick(result.error / result.sigma, names, start, end)) <= 3.0).mean(axis=0).min()


def hanging(start, end=np.inf):
    """An edit that repeats one sample under new stamps."""

    def edit(rows):
        hung = during(rows, start, end)
        rows[hung, 1:] = rows[hung][0, 1:]

    return edit


def with_edited(log, kind, edit):
    """A copy of a log whose compass or pitot is edited, as in ``edited``."""
    streams = {other: log.stream(other) for other in (MagneticField, Airspeed)}
    kept = edit(streams[kind])
    return edited(log, extra=(streams | ({} if kept is None else {kind: kept})).items())


def barometer(log, noise=2.0):
    """The stream of one in the standard atmosphere. Its noise is in pascals."""
    t, alt = log.reference.rows()[:, [0, 3]].T
    pascals = 101_325.0 * (1.0 - 2.25577e-5 * alt) ** 5.25588
    return Pressure, np.column_stack([t, pascals + noise * np.random.default_rng(1).standard_normal(len(t))])
