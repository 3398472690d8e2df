"""The time of day in what is written."""

import numpy as np

from ...core.maths.vector import Array
from ...logs.log import Log


def utc_offset(log: Log) -> float | None:
    """What takes every time of the log to Unix seconds. Its own offset holds only for the first of its power-ups."""
    return None if log.power_ups else log.utc_offset


def iso_times(unix: Array) -> list[str]:
    """In ISO 8601, to the millisecond."""
    milliseconds = np.rint(1e3 * unix).astype(np.int64)
    return [f"{text}Z" for text in np.datetime_as_string(milliseconds.astype("datetime64[ms]"))]
