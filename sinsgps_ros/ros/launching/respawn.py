"""Whether a main node that has ended is started again."""

import time

from ..nodes.runtime import CRASHED

_SOUND_AFTER = 30.0
"""Seconds for which a node must have run for its crash not to count as part of a loop."""
_MOST_IN_A_ROW = 5


class Respawns:
    def __init__(self) -> None:
        self._started, self._in_a_row = time.monotonic(), 0

    def objection(self, code: int) -> str:
        """Why a node that failed with that exit code must stay down. Empty if it is to be started again, now."""
        if code > 0 and code != CRASHED:  # a negative one is a signal's
            return "failed to start"
        now = time.monotonic()
        self._in_a_row = 1 + (self._in_a_row if now - self._started < _SOUND_AFTER else 0)
        self._started = now
        return f"crashed {_MOST_IN_A_ROW} times in quick succession" if self._in_a_row >= _MOST_IN_A_ROW else ""
