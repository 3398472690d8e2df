"""Going back in time: snapshots of the filter's state, and the raw inputs that followed each, in order of arrival."""

from collections import deque
from math import inf, isnan
from typing import Final, final

from ..base.native import mypyc_attr
from .loop import FilterState, Loop
from .maths.data import Record, clone
from .maths.vector import Vector
from .records.samples import PositionFix
from .records.state import Trouble

_SPAN: Final = 100.0  # s: a slow fault of the GPS takes about a minute to show
_EVERY: Final = 2.5  # s: so a replay starts at most this much earlier than it must
_MOST_INPUTS: Final = 20_000  # between two snapshots, which bounds the memory while the IMU is silent


@final
@mypyc_attr(acyclic=True)
class ImuSample:
    """Flat, as there are tens of thousands."""

    __slots__ = ("ax", "ay", "az", "gx", "gy", "gz", "t")

    def __init__(self, t: float, gyro: Vector, accel: Vector) -> None:
        self.t = t
        self.gx, self.gy, self.gz = gyro.x, gyro.y, gyro.z
        self.ax, self.ay, self.az = accel.x, accel.y, accel.z

    def __reduce__(self) -> tuple[type, tuple[float, Vector, Vector]]:
        return ImuSample, (self.t, self.gyro(), self.accel())

    def gyro(self) -> Vector:
        return Vector(self.gx, self.gy, self.gz)

    def accel(self) -> Vector:
        return Vector(self.ax, self.ay, self.az)


@final
class Segment(Record):
    def __init__(self, loop: Loop) -> None:
        self.t = loop.state.imu.now  # NaN before the first IMU sample
        self.snapshot: FilterState = clone(loop.state)
        self.troubles: dict[str, Trouble] = loop.events.seen.copy()
        self.late: list[PositionFix] = []  # those of its time that arrived after it
        self.inputs: list[object] = []
        self.following: Segment | None = None


@final
class History(Record):
    """Remembers the recent past of a loop."""

    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self._last = Segment(loop)
        self.segments = deque([self._last], maxlen=round(_SPAN / _EVERY) + 1)
        self.unbroken_from = -inf  # a replay from an earlier snapshot would not arrive at the present state
        self._retired: deque[Segment] = deque()  # freed one at a time, as all at once would hold up a sample

    def note(self, given: object) -> None:
        """Call before the loop is given an ImuSample, or anything that it is offered."""
        last, now = self._last, self.loop.state.imu.now
        if (not abs(now - last.t) < _EVERY and not isnan(now)) or len(last.inputs) >= _MOST_INPUTS:
            self._last = last.following = Segment(self.loop)
            self.segments.append(self._last)
        self._last.inputs.append(given)
        if self._retired:
            self._retired.popleft()

    def forget(self) -> None:
        """No replay may go back beyond the present."""
        self._last = Segment(self.loop)
        self._retired.extend(self.segments)
        self.segments.clear()
        self.segments.append(self._last)

    def before(self, t: float) -> Segment:
        """The newest segment that begins by then, or the oldest."""
        earlier = [segment for segment in self.segments if segment.t <= t]
        return earlier[-1] if earlier else self.segments[0]

    def adopt(self, replay: "Replay") -> None:
        """Go on from a replay that has caught up. The counts and notices stay, but faults are as it has seen them."""
        self.loop.state, self.loop.events.seen = replay.loop.state, replay.loop.events.seen
        if replay.rewrites:
            return
        self.unbroken_from = self.loop.state.imu.now
        while self.segments and self.segments[-1] is not replay.start:  # the later snapshots are of another past
            self.segments.pop()
        self._last.following = following = Segment(self.loop)
        self._last = following
        self.segments.append(following)


@final
class Replay(Record):
    """A second loop that catches up with the first, a few inputs at a time. It has events of its own."""

    def __init__(self, loop: Loop, start: Segment, rewrites: bool = False) -> None:
        """One that is sure to be adopted ``rewrites`` the snapshots that it passes."""
        self.start = self._segment = start
        self.rewrites = rewrites
        self.loop = Loop(loop.config, clone(start.snapshot))
        self.loop.events.seen = start.troubles.copy()
        self._done = 0

    def advance(self, count: int) -> bool:
        """Take up to so many inputs, also such as came after the replay began. Says whether it has caught up."""
        for _ in range(count):
            if self._done == len(self._segment.inputs):
                if self._segment.following is None:
                    return True
                self._segment, self._done = self._segment.following, 0
                if self.rewrites:
                    self._segment.snapshot, self._segment.troubles = (
                        clone(self.loop.state),
                        self.loop.events.seen.copy(),
                    )
                continue
            for fix in [] if self._done else self._segment.late:
                self.loop.offer(fix)
            given = self._segment.inputs[self._done]
            self._done += 1
            if isinstance(given, ImuSample):
                self.loop.feed(given.t, given.gyro(), given.accel())
            else:
                self.loop.offer(given)
        return False
