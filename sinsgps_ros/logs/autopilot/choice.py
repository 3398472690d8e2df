"""One stream from several sensors of a kind: at each moment, the one that the autopilot could best use."""

from collections.abc import Callable, Mapping
from math import inf, nan

import numpy as np

from ...core.maths.vector import Array

_SILENT = 0.6
"""Seconds from its nearest message beyond which a sensor counts as absent."""


def nearest(rows: Array, times: Array, within: float = inf) -> Array:
    """At each time, the values of the nearest row; NaN if none is that near."""
    if not len(rows):
        return np.full((len(times), rows.shape[1] - 1), nan)
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    found = rows[np.searchsorted((rows[1:, 0] + rows[:-1, 0]) / 2, times)]
    return np.where(np.abs(found[:, :1] - times[:, None]) <= within, found[:, 1:], nan)


def follow(sensors: Mapping[int, Array], rank: Callable[[int, Array], Array], width: int) -> tuple[Array, Array]:
    """The rows of whichever sensor ranks highest at their time, and the instance of each. Ties go to the lowest.

    ``rank`` takes an instance and its rows, and gives a number from 0 for each row.
    """
    order = sorted(sensors)
    ranks = [np.column_stack([sensors[i][:, 0], rank(i, sensors[i])]) for i in order]
    parts = [np.empty((0, width + 1))]
    for index, instance in enumerate(order):
        rows = sensors[instance]
        rivals = np.column_stack([np.nan_to_num(nearest(each, rows[:, 0], _SILENT), nan=-1.0) for each in ranks])
        rivals[:, index] = ranks[index][:, 1]
        parts.append(np.column_stack([rows, np.full(len(rows), instance)])[rivals.argmax(axis=1) == index])
    chosen = np.concatenate(parts)
    chosen = chosen[np.argsort(chosen[:, 0], kind="stable")]
    return chosen[:, :-1], chosen[:, -1].astype(int)


def is_named(instance: int, rows: Array, selection: Array, default: float) -> Array:
    """Whether rows of time and instance name this one, at the time of each of ``rows``."""
    return np.asarray(np.nan_to_num(nearest(selection, rows[:, 0])[:, 0], nan=default) == instance)
