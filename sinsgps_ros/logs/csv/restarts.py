"""A recording of several power-ups, in each of which the logger's clock starts again."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.maths.vector import Array
from ..log import POWER_UP_PAUSE, PowerUp

_LATEST_ROW = 2.5
"""Seconds by which a row's time may trail that of the row before, on one clock."""
_LEAST_SHARE = 0.25
"""Of the rows so far, which the clock must fall back past. Less than that is a correction of the clock."""
_FEWEST_ROWS = 3
_DOUBLED_RATE = 1.6


def find_power_ups(times: Array) -> list[PowerUp]:
    """From the IMU's times. Empty if there is only one."""
    runs = _runs(times)
    if len(runs) < 2:
        return []
    power_ups: list[PowerUp] = []
    for run in runs:
        start, end = _first_sound(run), _first_sound(run[::-1])
        shift = 0.0
        if power_ups:  # a round number, which is easy to take off again
            shift = POWER_UP_PAUSE * (1 + math.ceil((power_ups[-1].end - start) / POWER_UP_PAUSE))
        power_ups.append(PowerUp(start + shift, end + shift, shift))
    return power_ups


def row_shifts(times: Array, power_ups: Sequence[PowerUp]) -> Array | None:
    """For each of a file's rows, the shift of its power-up; None if the times do not tell which that is.

    It is NaN for a row that is so far outside its power-up that it would land in another.
    """
    runs = _runs(times)
    if len(runs) < len(power_ups):
        runs = [part for run in runs for part in _split_at_gaps(run, power_ups)]
    owners = list(power_ups) if len(runs) == len(power_ups) else _owners(runs, power_ups)
    if owners is None:
        return None
    shifts = np.repeat([owner.shift for owner in owners], [len(run) for run in runs])
    moved = times + shifts
    for other in power_ups:
        shifts[(shifts != other.shift) & other.holds(moved)] = math.nan
    return shifts


def _first_sound(times: Array) -> float:
    """The first that is no wild stamp."""
    head = times[:5]
    return float(head[np.argmax(np.abs(head - np.median(head)) <= _LATEST_ROW)])


def _runs(times: Array) -> list[Array]:
    """The times, split wherever the clock starts again."""
    falls = (np.flatnonzero(np.diff(times) < -_LATEST_ROW) + 1).tolist()
    starts = [0]
    for fall, stop in zip(falls, [*falls[1:], len(times)]):
        if _starts_again(times[starts[-1] : fall], times[fall:stop]):
            starts.append(fall)
    return np.split(times, starts[1:])


def _starts_again(before: Array, after: Array) -> bool:
    """Not so after wild stamps, nor if the clock leaps back to where it was, as it does on being set."""
    passed = int((before >= after[0]).sum())
    if passed < max(_FEWEST_ROWS, _LEAST_SHARE * len(before)) or np.ptp(after) < 1.0:
        return False
    caught_up = int(np.argmax(after > before[-1]))
    return bool(not caught_up or after[caught_up] - after[caught_up - 1] < (before[-1] - after[0]) / 2)


def _split_at_gaps(run: Array, power_ups: Sequence[PowerUp]) -> list[Array]:
    """A GPS may find its first fix later in a power-up than the last one ended. Its time then has only a gap there."""
    if len(run) < _FEWEST_ROWS:
        return [run]
    steps = np.diff(run)
    usual = max(_LATEST_ROW, 2 * float(np.median(steps)))
    at_end = np.any([np.abs(run[:-1] - (each.end - each.shift)) < usual for each in power_ups[:-1]], axis=0)
    return np.split(run, np.flatnonzero(at_end & (steps > usual)) + 1)


def _owners(runs: list[Array], power_ups: Sequence[PowerUp]) -> list[PowerUp] | None:
    """Of a file that lacks some power-ups: that of each run, if they fit in order in only one way."""
    earliest, latest = _first_fits(runs, power_ups), _first_fits(runs[::-1], power_ups[::-1])[::-1]
    if len(earliest) < len(runs) or earliest != latest:
        return None
    absent = [each for each in power_ups if each not in earliest]
    return None if any(_sorted_together(run, each) for run in runs for each in absent) else earliest


def _first_fits(runs: list[Array], power_ups: Sequence[PowerUp]) -> list[PowerUp]:
    remaining = iter(power_ups)
    found = (next((each for each in remaining if each.holds(run + each.shift).mean() > 0.99), None) for run in runs)
    return [each for each in found if each is not None]


def _sorted_together(run: Array, other: PowerUp) -> bool:
    """Whether rows come twice as often during another power-up's times, as when both were sorted into one."""
    during = (run + other.shift >= other.start) & (run + other.shift <= other.end)
    inside, outside = run[during], np.sort(run[~during])
    if min(len(inside), len(outside)) < _FEWEST_ROWS:
        return False
    return bool(np.ptp(inside) / (len(inside) - 1) * _DOUBLED_RATE < np.median(np.diff(outside)))
