"""The rows of a recording's file, on the recording's one clock."""

from collections.abc import Iterator
from math import nan

import numpy as np

from ...base.errors import InputError
from ...core.maths.vector import Array
from ...messages.units import TIME
from ..log import Log
from ..streams import count_dropped
from .reader import CsvTable
from .restarts import row_shifts


def timed_blocks(log: Log, table: CsvTable, offset: float = 0.0, needed: bool = True) -> Iterator[Array]:
    """The rows that have a time, each moved with its power-up. What the table has to say goes into the log.

    ``offset`` takes the file's times to the IMU's clock.
    """
    shifts = _shifts(log, table, offset, needed) if log.power_ups else None
    times = [place for place, column in enumerate(table.columns) if column.units is TIME]
    untimed = 0
    for block in table.blocks():
        timed = np.isfinite(block[:, 0])
        untimed += len(block) - int(timed.sum())
        block = block if timed.all() else block[timed]
        if shifts is not None:
            block[:, times] += shifts[: len(block), None]
            block, shifts = block[np.isfinite(block[:, 0])], shifts[len(block) :]
        yield block
    if table.path not in log.files:
        log.files.append(table.path)
        log.warnings += dict.fromkeys(table.warnings)  # it may have been read twice
        count_dropped(log, "row without a time", untimed)
        if untimed:
            log.warnings.append(f"{table.path}: rows without a time were left out: {untimed}")


def timed_rows(log: Log, table: CsvTable, offset: float = 0.0, needed: bool = True) -> Array:
    """All those blocks as one."""
    return np.concatenate([np.empty((0, len(table.columns))), *timed_blocks(log, table, offset, needed)])


def stamps(table: CsvTable) -> Array:
    """The times as they are written."""
    return np.concatenate([np.empty(0), *(block[np.isfinite(block[:, 0]), 0] for block in table.blocks())])


def _shifts(log: Log, table: CsvTable, offset: float, needed: bool) -> Array:
    """What takes each row that has a time to its power-up, or NaN."""
    if not len(times := stamps(table)):
        return times
    if (shifts := row_shifts(times + offset, log.power_ups)) is not None:
        count_dropped(log, "row outside its power-up", int(np.isnan(shifts).sum()))
        return shifts
    cause = (
        f"{table.path}: the IMU's time starts again, so the recording holds {len(log.power_ups)} power-ups, but this "
        "file's times do not show which rows belong to which"
    )
    cure = "keep its rows in the order in which they were logged, or give each power-up a folder of its own"
    if needed:
        raise InputError(f"{cause}; {cure}")
    log.warnings.append(f"{cause}, and it was not used; {cure}")
    return np.full(len(times), nan)
