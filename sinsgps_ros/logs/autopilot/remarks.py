"""An autopilot's flight modes, arming, messages and photos, as a log holds them."""

from collections.abc import Callable, Iterable

import numpy as np

from ...core.maths.vector import Array
from ..log import Log, Remark
from .stamps import is_near_imu
from .streams import changes


def modes(rows: Array, name: Callable[[int], str | None]) -> list[Remark]:
    """From rows of time and the mode's number. The first, and each change."""
    return [Remark(t, "mode", name(int(number)) or f"mode {number:.0f}") for t, number in _changes(rows)]


def arming(rows: Array) -> list[Remark]:
    """From rows of time and 1 or 0. The first, and each change."""
    return [Remark(t, "arming", "armed" if armed else "disarmed") for t, armed in _changes(rows)]


def message(t: float, text: str) -> Remark:
    """On one line, and without characters that a terminal would obey."""
    return Remark(t, "message", " ".join("".join(each if each.isprintable() else " " for each in text).split()))


def set_remarks(log: Log, remarks: Iterable[Remark]) -> None:
    given = [remark for remark in remarks if remark.text]
    near = is_near_imu(log, np.array([remark.t for remark in given]))
    log.remarks = sorted((remark for remark, kept in zip(given, near) if kept), key=lambda remark: remark.t)


def set_camera_events(log: Log, *sources: Array) -> None:
    """From the first source that has any rows of time and number. Photos without a number are counted from 1."""
    for rows in sources:
        if len(rows := rows[is_near_imu(log, rows[:, 0])]):
            rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
            if np.isnan(rows[:, 1]).any():
                rows[:, 1] = 1 + np.arange(len(rows))
            log.camera_events = rows
            return


def _changes(rows: Array) -> list[list[float]]:
    rows = rows[np.isfinite(rows).all(axis=1)]
    listed: list[list[float]] = changes(rows[np.argsort(rows[:, 0], kind="stable")]).tolist()
    return listed
