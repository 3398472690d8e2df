"""Mistakes in a rangefinder's unit and a second GPS's axes, which the filter does not name."""

from collections.abc import Iterator

import numpy as np

from ...core.records.samples import Fix, Range, SecondFix, SecondVelocity, Velocity
from ...core.screening.plausibility import InputMonitor
from ..verdict.epochs import Epochs

_LEG = 2.0
"""Seconds over which a change of range is set against that of height."""
_LEAST_RISE, _LEAST_LEGS = 1.0, 5


def aid_mistakes(epochs: Epochs) -> Iterator[str]:
    yield from _range(epochs)
    yield from _second_gps(epochs)


def _range(epochs: Epochs) -> Iterator[str]:
    """Hills change the ratio from leg to leg, and following them makes it small. A wrong unit does neither."""
    rows = epochs.comparison.log.stream(Range)
    rows = rows[(rows[:, 0] > epochs.t[0]) & (rows[:, 0] < epochs.t[-1]) & (rows[:, 1] > 0) & (rows[:, 1] < 1e7)]
    t, distance = rows[np.unique(np.floor(rows[:, 0] / _LEG), return_index=True)[1]].T
    height, roll, pitch = (np.interp(t, epochs.t, epochs.columns[name]) for name in ("alt", "roll", "pitch"))
    legs = (np.diff(t) < 2 * _LEG) & (np.abs(np.diff(height)) > _LEAST_RISE)
    if legs.sum() < _LEAST_LEGS:
        return
    above_ground = distance * np.cos(np.radians(roll)) * np.cos(np.radians(pitch))
    low, ratio, high = np.percentile(np.diff(above_ground)[legs] / np.diff(height)[legs], [25, 50, 75])
    if low > 2.0 and high - low < ratio / 2:
        yield f"the rangefinder's distance changes {ratio:.3g} times as much as the height. Give it in metres."


def _second_gps(epochs: Epochs) -> Iterator[str]:
    log = epochs.comparison.log
    monitor = InputMonitor(epochs.comparison.settings)
    as_first: dict[type, type[Fix | Velocity]] = {SecondFix: Fix, SecondVelocity: Velocity}
    for _, sample in log.arrivals() if len(log.stream(SecondVelocity)) else ():
        if kind := as_first.get(type(sample)):
            monitor.add(kind(*sample))
    for finding in monitor.findings():
        if finding.code.startswith("velocity"):
            yield f"second {finding.text.partition('. ')[0]}. Give it in the axes and the unit of the first GPS's."
