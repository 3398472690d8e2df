"""Position fixes that come too late to be fused at once. Each is put into the history, which is then replayed."""

from math import inf
from typing import Final, final

from .history import History, Replay
from .maths.data import Record
from .records.events import Events
from .records.samples import PositionFix

_PROMPT: Final = 2.0  # s of delay that the filter copes with by itself
_NAME: Final = "position_fix"
_TOO_LATE: Final = "positionfix: too old for the IMU's time"


@final
class LateFixes(Record):
    def __init__(self) -> None:
        self._replay: Replay | None = None
        self._waiting: list[float] = []  # the stamps of those for which no replay has begun
        self._running: list[float] = []

    def takes(self, history: History, fix: PositionFix) -> bool:
        state = history.loop.state
        if state.filter is None or not -inf < fix.t < state.imu.now - _PROMPT:
            return False
        segment = history.before(fix.t)
        if history.unbroken_from <= segment.t <= fix.t:
            segment.late.append(fix)
            self._waiting.append(fix.t)
            return True
        return False

    def advance(self, history: History, count: int) -> None:
        if self._replay is None and self._waiting:
            self._replay = Replay(history.loop, history.before(min(self._waiting)), rewrites=True)
            self._running, self._waiting = self._waiting, []
        if self._replay is not None and self._replay.advance(count):
            history.adopt(self._replay)
            own, replayed = history.loop.events.aids[_NAME], self._replay.loop.events.aids[_NAME]
            fused = sum(1 for t in self._running if t <= replayed.last_fused)
            own.fused, own.rejected = own.fused + fused, own.rejected + len(self._running) - fused
            own.trust, own.ratio = replayed.trust, replayed.ratio
            own.last_fused = replayed.last_fused if fused else own.last_fused
            self._replay, self._running = None, []

    def abandon(self, events: Events) -> None:
        """The past has changed."""
        if lost := len(self._running) + len(self._waiting):
            events.dropped[_TOO_LATE] += lost
        self._replay, self._running, self._waiting = None, [], []
