"""The file of the setting ``state.file``. A thread writes it, so that a slow disk holds up no IMU sample."""

import math
import os
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...base.errors import InputError
from ...core.records.saved import SavedState

_PERIOD = 1.0
"""Seconds of the IMU's time. A restart loses more than this to DDS discovery, and each write wears the disk."""


class StateFile:
    def __init__(self, name: str, log: Any) -> None:
        self.problem = ""
        """Why the latest write failed, if it did."""
        self._path, self._log = Path(os.path.expanduser(name)), log
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._t, self._events = -math.inf, 0
        if os.path.exists(self._path) and not os.path.isfile(self._path):
            raise InputError(f"state.file must name a file, and {name} is a folder or a device")

    def load(self) -> SavedState | None:
        """What cannot be read is set aside, not written over: it may be a later release's, or no state at all."""
        if not os.path.exists(self._path):
            return None
        try:
            return SavedState.load(self._path)
        except InputError as error:
            kept = ""
            with suppress(OSError):
                kept = f", and the file is kept as {self._path.replace(f'{self._path}.unread')}"
            self._log.warning(f"{error}; this is a cold start{kept}")
            return None

    def is_due(self, t: float, events: int) -> bool:
        """``events`` counts what must be saved at once, as a restart would undo it."""
        stale = abs(t - self._t) >= _PERIOD or events != self._events
        return stale and (self._writing is None or self._writing.done())

    def save(self, saved: SavedState, t: float, events: int) -> None:
        self._t, self._events, self._writing = t, events, self._thread.submit(self._write, saved)

    def close(self) -> None:
        """Waits for what is being written."""
        self._thread.shutdown()

    def _write(self, saved: SavedState) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            saved.save(self._path)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            self.problem = f"cannot write state.file {self._path} ({reason}), so a restart would lose the solution"
        else:
            self.problem = ""
