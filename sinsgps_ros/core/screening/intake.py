"""Screens each aid's samples, and holds them until the IMU has reached their time."""

from bisect import insort
from collections import deque
from math import degrees, inf, isnan, nan
from typing import Any, Final, final

from ...settings import Settings
from ..aids import position
from ..aids.catalogue import SOURCES
from ..aids.interface import Source
from ..inertial import earth
from ..maths.copyable import Copyable
from ..maths.vector import ZERO, Vector, X
from ..records.arrivals import OLDEST, Arrivals
from ..records.ledger import Fault, Ledger
from ..records.samples import Fix, Pressure, Velocity
from .repeats import Repeats

_USUAL_LAG: Final = 0.3
_SAME_EPOCH: Final = 0.09
_MOST_WAITING: Final = 1024
_CLOCK_LEAD: Final = 1.0
_CLOCK_PATIENCE: Final = 5.0
_MOVING: Final = 1.0
_CREEPING: Final = 0.05
_CLIMBING: Final = 0.3
_SCALE_HEIGHT: Final = 8400.0
"""Metres over which air pressure falls by a factor of e."""
_ODDS: Final = 5e3
_TOLD_AFTER: Final = 2.5
_HEIGHT_HELD: Final = Fault(
    "GPS", "height frozen", "the GPS's height hung at its last value, as in a 2D fix; it counted as absent"
)
_LIMIT: Final = degrees(earth.LATITUDE_LIMIT)
_PROBLEMS: Final = {
    position.OUT_OF_RANGE: "a fix is out of range; the library takes radians (see Fix.from_degrees)",
    position.POLAR: f"the GPS is beyond {_LIMIT:.0f}° of latitude, where sinsgps does not navigate",
}


@final
class _Stream(Copyable):
    def __init__(self, source: Source, order: int) -> None:
        self.source = source
        self.order = order
        self.stamps: deque[float] = deque(maxlen=16)
        self.waiting: deque[Any] = deque(maxlen=_MOST_WAITING)
        """Of a sampled source. The others wait in one queue."""
        self.repeats = Repeats(1e6, 2.0) if source.sampled else Repeats(_ODDS, 0.0)
        self.arrivals = Arrivals()
        name = source.sensor
        self.frozen = Fault(
            name, f"{name} frozen", f"the {name} hung, and repeated its last sample; it counted as absent"
        )


@final
class Intake(Copyable):
    def __init__(self, settings: Settings, ledger: Ledger) -> None:
        self.next_time = inf
        """The stamp of the earliest sample in the queue."""
        self.problem = ""
        self.spacing = 0.0
        """If set, only the first queued sample of each type in each stretch of so many seconds is kept."""
        self.velocity_n = ZERO
        self.still = False
        """What the navigator knows of the motion, to tell a hung sensor from one that has nothing new to say."""
        self._settings = settings
        self._ledger = ledger
        self._streams = {source.kind: _Stream(source, order) for order, source in enumerate(SOURCES)}
        self.arrivals = {kind: stream.arrivals for kind, stream in self._streams.items()}
        self._queue: list[tuple[float, int, Any]] = []
        self._heights = Repeats(_ODDS, 0.0)
        self._no_fix = False
        self._gap_start = self._gap_end = nan
        self._clocks_agreed = nan

    def add(self, sample: Any, now: float) -> None:
        """``now`` is the latest IMU stamp, or NaN if there is none."""
        stream = self._stream_of(sample)
        screened = self._screen(stream.source, sample, now)
        if isinstance(screened, str):
            self._drop(sample, screened)
            return
        t: float = screened.t
        if t in stream.stamps or self._has_hung(stream, screened):
            self._drop(sample, "repeated stamp" if t in stream.stamps else "frozen")
            return
        stream.arrivals.add(t, now)
        if isinstance(screened, Fix) and not isnan(screened.alt) and self._holds_height(screened):
            screened = screened._replace(alt=nan)
        if stream.source.sampled:
            stream.stamps.append(t)
            stream.waiting.append(screened)
        elif not (self.spacing and any(stamp // self.spacing == t // self.spacing for stamp in stream.stamps)):
            stream.stamps.append(t)
            insort(self._queue, (t, stream.order, screened))
            if len(self._queue) > _MOST_WAITING:
                self._drop(self._queue.pop(0 if isnan(now) else -1)[2], "no IMU data for its time")
            self.next_time = self._queue[0][0]

    def due(self, now: float, starting: bool) -> list[object]:
        """The queued samples up to a time, oldest first. A start takes the latest: the IMU may not reach the others."""
        due: list[object] = []
        if starting:
            latest = max([t for t, _, sample in self._queue if t <= now and isinstance(sample, Fix)], default=-inf)
            self._queue = [entry for entry in self._queue if entry[0] > latest - _SAME_EPOCH or entry[0] < now - OLDEST]
        while self._queue and self._queue[0][0] <= now:
            t, _, sample = self._queue.pop(0)
            if t < now - OLDEST:
                self._drop(sample, "too old for the IMU's time")
            elif self._gap_start < t < self._gap_end:
                self._drop(sample, "in a gap of the IMU")
            else:
                due.append(sample)
        self.next_time = self._queue[0][0] if self._queue else inf
        return due

    def latest(self, now: float) -> list[object]:
        """The newest sample up to a time of each sampled source."""
        found: list[object] = []
        for stream in self._streams.values():
            if stream.waiting:
                due = [sample for sample in stream.waiting if sample.t <= now]
                later = [sample for sample in stream.waiting if now < sample.t < now + 600.0]
                newest = max(due or stream.waiting)
                if now - OLDEST <= newest.t <= now:
                    found.append(newest)
                elif not later:
                    self._drop(newest, "not on the IMU's clock")
                stream.waiting.clear()
                stream.waiting.extend(later)
        return found

    def skip(self, start: float, end: float) -> None:
        """The IMU had a long gap, in which there is no solution to compare a measurement with."""
        self._gap_start, self._gap_end = start, end + _USUAL_LAG

    def forget(self, now: float) -> None:
        """Time has jumped to ``now``: drop what belongs to the time before."""
        self._queue = [entry for entry in self._queue if abs(entry[0] - now) < OLDEST]
        self.next_time = self._queue[0][0] if self._queue else inf
        for stream in self._streams.values():
            stream.waiting.clear()
            stream.stamps.clear()
        self._gap_start = self._gap_end = self._clocks_agreed = nan

    def _stream_of(self, sample: object) -> _Stream:
        for kind, stream in self._streams.items():
            if isinstance(sample, kind):
                return stream
        raise TypeError(f"not a sample: {sample!r}")

    def _has_hung(self, stream: _Stream, sample: Any) -> bool:
        speed, rate = self.velocity_n.level().norm(), 0.0
        if isinstance(sample, Fix):  # a receiver may hold its fix while it stands
            value, rate = (
                Vector(sample.lat, sample.lon, 0.0) * earth.EQUATORIAL_RADIUS,
                speed if speed > _MOVING else 0.0,
            )
            should_change = speed > _MOVING or self._streams[Velocity].repeats.hung
        elif isinstance(sample, Velocity):
            value = Vector.of([0.0 if isnan(part) else part for part in (sample.vn, sample.ve, sample.vd)])
            stuck = value.level().norm() > _CREEPING and self._streams[Fix].repeats.run > 0
            should_change = stuck or max(value.level().norm(), speed) > _MOVING
            rate = inf if self._streams[Fix].repeats.hung else 0.0
        else:
            value, should_change = Vector.of([*sample[1:], 0.0, 0.0][:3]), not self.still
            rate = self._climb_rate() * sample.pascals / _SCALE_HEIGHT if isinstance(sample, Pressure) else 0.0
        stream.repeats.add(sample.t, value, should_change, rate)
        return self._tell(sample.t, stream.repeats, stream.frozen)

    def _holds_height(self, fix: Fix) -> bool:
        """A receiver with too few satellites goes on giving positions, all at its last height."""
        self._heights.add(fix.t, X * fix.alt, self._climb_rate() != 0.0, self._climb_rate())
        return self._tell(fix.t, self._heights, _HEIGHT_HELD)

    def _climb_rate(self) -> float:
        """Zero unless it is beyond doubt."""
        return -self.velocity_n.z if abs(self.velocity_n.z) > _CLIMBING else 0.0

    def _tell(self, t: float, repeats: Repeats, fault: Fault) -> bool:
        if repeats.hung and t - repeats.since > _TOLD_AFTER:
            self._ledger.suspect(t, fault, t - repeats.since)
        return repeats.hung

    def _drop(self, sample: object, reason: str) -> None:
        self._ledger.dropped[f"{type(sample).__name__.lower()}: {reason}"] += 1

    def _screen(self, source: Source, sample: Any, now: float) -> Any:
        """Whole numbers and numpy's floats become plain floats here."""
        if not abs(sample.t) < 1e11:
            return "bad stamp"
        if source.kind is Velocity and self._no_fix:
            return "no fix"
        plain = all(type(field) is float for field in sample)
        screened: Any = source.screen(sample if plain else sample._make(map(float, sample)), self._settings)
        if source.kind is Fix and screened != "not a number":
            self._no_fix = screened == position.NO_FIX
            if not isinstance(screened, str):
                self._compare_clocks(screened.t, now)
            elif screened in _PROBLEMS:
                self._report(now, "latitude", _PROBLEMS[screened])
        return screened

    def _compare_clocks(self, t: float, now: float) -> None:
        """A burst of replay can put either stream ahead for a moment, so only a lasting difference counts."""
        if not (t > now + _CLOCK_LEAD or t < now - OLDEST) or isnan(self._clocks_agreed):
            self._clocks_agreed, self.problem = now, ""
        elif now - self._clocks_agreed > _CLOCK_PATIENCE:
            cure = self._settings.gps.time_offset + now - t
            self._report(
                now,
                "clock",
                f"GPS stamps are {abs(t - now):.1f} s {'ahead of' if t > now else 'behind'} the IMU's, so they seem to "
                f"be on different clocks; set gps.time_offset: {cure:.1f}, or for ROS topics use_arrival_time: true"
                + (f"; if the stamps are true, the fixes must arrive within {OLDEST} s" if t < now < t + 30.0 else ""),
            )

    def _report(self, now: float, kind: str, problem: str) -> None:
        if not self.problem:
            self._ledger.notify(now, "error", kind, problem)
        self.problem = problem
