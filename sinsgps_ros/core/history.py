"""Going back in time: snapshots of the filter's state, and the raw inputs that followed each, in order of arrival."""

from collections import deque
from math import isnan
from typing import Final, NamedTuple, final

from .config import Config
from .loop import FilterState, Loop
from .maths.data import clone
from .records.samples import Geometry, Imu, ImuFlags, Sample
from .records.state import State

_SPAN: Final = 120.0  # s: a slow fault of the GPS takes about a minute to show
_EVERY: Final = 10.0  # s: so a replay starts at most this much earlier than it must
_MOST_INPUTS: Final = 50_000  # between two snapshots, which bounds the memory while the IMU is silent


class Restart(NamedTuple):
    """An input that is no sample."""

    geometry: Geometry | None


@final
class _Segment:
    def __init__(self, snapshot: FilterState) -> None:
        self.snapshot = snapshot
        self.inputs: list[Sample | Restart] = []
        self.following: _Segment | None = None


@final
class History:
    """Feeds a loop, and remembers the recent past."""

    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self._segments = deque([_Segment(clone(loop.state))], maxlen=round(_SPAN / _EVERY) + 1)

    def push(self, given: Sample | Restart) -> State | None:
        last, now = self._segments[-1], self.loop.state.imu.now
        then = last.snapshot.imu.now
        if (not isnan(now) and not abs(now - then) < _EVERY) or len(last.inputs) >= _MOST_INPUTS:
            last.following = last = _Segment(clone(self.loop.state))
            self._segments.append(last)
        last.inputs.append(given)
        return _apply(self.loop, given)

    def times(self) -> list[float]:
        """The IMU's time at each snapshot, oldest first. It is NaN before the first IMU sample."""
        return [segment.snapshot.imu.now for segment in self._segments]

    def replay(self, since: float, without: set[str]) -> "Replay":
        """From the newest snapshot up to a time, or from the oldest. ``without`` names sensors, as their streams do."""
        if unknown := without - {stream.sensor for stream in self.loop.config.streams}:
            raise ValueError(f"no such sensor: {', '.join(sorted(unknown))}")
        earlier = [segment for segment in self._segments if segment.snapshot.imu.now <= since]
        return Replay(self.loop.config, earlier[-1] if earlier else self._segments[0], without)

    def adopt(self, replay: "Replay") -> None:
        """Finish a replay, and go on from its state. The loop's events stay as they were."""
        while not replay.advance(_MOST_INPUTS):
            pass
        self.loop.state = replay.loop.state
        for segment, snapshot in replay.snapshots:
            segment.snapshot = snapshot


@final
class Replay:
    """A second loop that catches up with the first, a few inputs at a time. It has events of its own."""

    def __init__(self, config: Config, start: _Segment, without: set[str]) -> None:
        self.loop = Loop(config, clone(start.snapshot))
        self.snapshots: list[tuple[_Segment, FilterState]] = []  # what the later ones would have been
        self._segment = start
        self._done = 0
        self._without = without

    def advance(self, count: int) -> bool:
        """Take up to so many inputs, also such as came after the replay began. Says whether it has caught up."""
        config = self.loop.config
        for _ in range(count):
            if self._done == len(self._segment.inputs):
                if self._segment.following is None:
                    break
                self._segment, self._done = self._segment.following, 0
                self.snapshots.append((self._segment, clone(self.loop.state)))
            given = self._segment.inputs[self._done]
            self._done += 1
            is_aid = not isinstance(given, (Imu, ImuFlags, Restart))
            if not (is_aid and config.streams[config.stream_number(given)].sensor in self._without):
                _apply(self.loop, given)
        return self._done == len(self._segment.inputs) and self._segment.following is None


def _apply(loop: Loop, given: Sample | Restart) -> State | None:
    if isinstance(given, Restart):
        loop.restart(given.geometry)
        return None
    return loop.push(given)
