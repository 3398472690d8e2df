"""Screens each aid's samples, and holds them until the IMU has reached their time."""

from bisect import insort
from collections import deque
from math import degrees, inf, isnan, nan
from typing import Any, Final, final

from ...settings import Settings
from ..aids import position
from ..aids.gps import GPS
from ..aids.stream import Delivery, Reading, Stream
from ..inertial import earth
from ..maths.data import Record
from ..maths.vector import ZERO, Vector, X
from ..records.events import Events, Fault
from ..records.samples import Fix, PositionFix, Pressure, Velocity
from .arrivals import OLDEST, Arrivals
from .course import HeldCourse
from .repeats import Repeats
from .roaming import Roaming

_SERIES: Final = 3.0  # s: shocks that come closer together are vibration
_SAME_EPOCH: Final = 0.09  # s by which the stamps of a fix and its velocity may differ
_MOST_WAITING: Final = 1024  # samples: bounds the memory while the IMU is silent
_CLOCK_LEAD: Final = 1.0  # s by which a stamp may lead the IMU's on one clock
_CLOCK_TIMEOUT: Final = 5.0  # s: a burst of replay can put either stream ahead for less
_MOVING: Final = 1.0  # m/s: a slower receiver may hold its output on purpose
_CREEPING: Final = 0.05  # m/s: but then it reports less than this
_CLIMBING: Final = 0.3  # m/s, beyond the error of the estimate
_SCALE_HEIGHT: Final = 8400.0  # m over which air pressure falls by a factor of e
_GPS_ODDS: Final = 5e3  # two repeats of a noisy GPS: it is hung then, and following it costs much
_TOLD_AFTER: Final = 2.5  # s: shorter hangs are left out with no warning
_HEIGHT_HELD: Final = Fault(
    "GPS", "height frozen", "the GPS's height hung at its last value, as in a 2D fix; it counted as absent"
)
_ROAMS: Final = Fault(
    "GPS", "GPS roams", "the GPS seems to roam while the IMU lies still, as it does indoors; it was left out"
)
_LIMIT: Final = degrees(earth.LATITUDE_LIMIT)
_PROBLEMS: Final = {
    position.OUT_OF_RANGE: "a fix is out of range; the library takes radians (see Fix.from_degrees)",
    position.POLAR: f"the GPS is beyond {_LIMIT:.0f}° of latitude, where sinsgps does not navigate",
}


@final
class _Inlet(Record):
    """What is kept of one stream."""

    def __init__(self, stream: Stream) -> None:
        self.stamps: deque[float] = deque(maxlen=16)
        self.waiting: deque[Reading] = deque(maxlen=_MOST_WAITING)  # unless they are delivered at once
        self.arrivals = Arrivals()
        self.repeats = Repeats(_GPS_ODDS, 0.0) if stream.delivery is Delivery.AT_ONCE else Repeats(1e6, 2.0)
        self.heights = Repeats(_GPS_ODDS, 0.0)
        self.roaming, self.course = Roaming(), HeldCourse()  # of velocities
        self.no_fix = False


@final
class Intake(Record):
    def __init__(self, streams: list[Stream]) -> None:
        self.next_time = inf  # the stamp of the earliest reading in the queue
        self.problem = ""
        self.spacing = 0.0  # if set, a stream queues only one reading in each stretch of so many seconds
        self.velocity_n = ZERO  # with ``still``, this tells a hung sensor from one that has nothing new to say
        self.still = False
        self._inlets = {stream.id: _Inlet(stream) for stream in streams}
        self._queue: list[tuple[float, int, Reading]] = []
        self._missed_at = self._last_missed = nan
        self._clocks_agreed = nan
        self._added = 0
        self._fix_dropped_at = -inf

    def add(self, stream: Stream, order: int, sample: Any, now: float, settings: Settings, events: Events) -> None:
        """``now`` is the latest IMU stamp, or NaN if there is none. ``order`` ranks streams among equal stamps."""
        inlet = self._inlets[stream.id]
        screened = self._screen(stream, sample, now, settings, events)
        if not isinstance(screened, str) and screened.t in inlet.stamps:
            screened = "repeated stamp"
        if reason := screened if isinstance(screened, str) else self._fault(stream, screened, events):
            _drop(stream.id, reason, events)
            self._fix_dropped_at = (
                now if stream.id == GPS.fixes and not isinstance(screened, str) else self._fix_dropped_at
            )
            return
        t: float = screened.t
        if isinstance(screened, Fix) and not isnan(screened.alt):  # a receiver with too few satellites holds its height
            inlet.heights.add(t, X * screened.alt, self._climb_rate() != 0.0, self._climb_rate())
            screened = screened._replace(alt=nan) if _tell(t, inlet.heights, _HEIGHT_HELD, events) else screened
        elif isinstance(screened, Velocity):
            screened = inlet.course.screen(inlet.roaming.screen(screened, self.still))
        reading = Reading(stream.id, screened, t, inlet.arrivals.add(t, now) + stream.lasts, inlet.arrivals.period)
        if stream.delivery is not Delivery.AT_ONCE:
            inlet.stamps.append(t)
            inlet.waiting.append(reading)
        elif not (
            self.spacing
            and stream.partner
            and any(stamp // self.spacing == t // self.spacing for stamp in inlet.stamps)
        ):
            inlet.stamps.append(t)
            self._added += 1
            insort(self._queue, (t, (order << 48) + self._added, reading))
            if len(self._queue) > _MOST_WAITING:
                _drop(self._queue.pop(0 if isnan(now) else -1)[2].stream, "no IMU data for its time", events)
            self.next_time = self._queue[0][0]

    def due(self, now: float, lag: float | None, events: Events) -> list[Reading]:
        """The queued readings up to a time, oldest first.

        ``lag`` is that of the GPS, or None before the filter has started. A start takes only the latest fix and what
        follows it, as the IMU may not reach back to the others.
        """
        due: list[Reading] = []
        if lag is None:
            self.still = False
            fixes = [t for t, _, each in self._queue if t <= now and isinstance(each.sample, (Fix, PositionFix))]
            latest = max(fixes, default=-inf)
            self._queue = [entry for entry in self._queue if entry[0] > latest - _SAME_EPOCH or entry[0] < now - OLDEST]
        while self._queue and self._queue[0][0] <= now:
            t, _, reading = self._queue.pop(0)
            if t < now - OLDEST and not (lag is None and isinstance(reading.sample, PositionFix)):
                _drop(reading.stream, "too old for the IMU's time", events)
            elif t - (lag or 0.0) < self._missed_at and not isinstance(reading.sample, PositionFix):
                _drop(reading.stream, "from before a gap or a shock of the IMU", events)
            else:
                due.append(reading)
        self.next_time = self._queue[0][0] if self._queue else inf
        return due

    def collected(self, streams: list[Stream], now: float, events: Events) -> list[Reading]:
        """What is due of the streams that are delivered with each block of IMU samples."""
        found: list[Reading] = []
        for stream in streams:
            if waiting := self._inlets[stream.id].waiting:
                due = sorted([reading for reading in waiting if now - OLDEST <= reading.t <= now], key=_stamp)
                later = [reading for reading in waiting if now < reading.t < now + 600.0]
                found += due[-1:] if stream.delivery is Delivery.NEWEST else due
                if not due and not later:
                    _drop(stream.id, "not on the IMU's clock", events)
                waiting.clear()
                waiting.extend(later)
        return found

    def on_missed(self, now: float, even_in_a_series: bool) -> None:
        """The IMU has missed motion. A GPS sample from before would remove the covariance that was added for it.

        Of a series of shocks only the first counts, or lasting vibration would shut the GPS out.
        """
        self._missed_at = now if even_in_a_series or not now < self._last_missed + _SERIES else self._missed_at
        self._last_missed = now

    def drops_fixes(self, now: float) -> bool:
        """Whether fixes have come of late, and did not pass."""
        return now < self._fix_dropped_at + _TOLD_AFTER

    def take_misplaced(self) -> float:
        """The metres by which fixes that were passed on have been found to be off, since the last call."""
        return self._inlets[GPS.velocities].roaming.take_misplaced()

    def forget(self, now: float) -> None:
        """Time has jumped to ``now``: drop what belongs to the time before."""
        self._queue = [entry for entry in self._queue if abs(entry[0] - now) < OLDEST]
        self.next_time = self._queue[0][0] if self._queue else inf
        for inlet in self._inlets.values():
            inlet.waiting.clear()
            inlet.stamps.clear()
        self._missed_at = self._last_missed = self._clocks_agreed = nan

    def _screen(self, stream: Stream, sample: Any, now: float, settings: Settings, events: Events) -> Any:
        """The sample, or the reason to drop it. Whole numbers and numpy's floats become plain floats here."""
        if not abs(sample.t) < 1e11:
            return "bad stamp"
        if stream.partner and self._inlets[stream.partner].no_fix:
            return "no fix"
        plain = all(type(field) is float for field in sample)
        screened: Any = stream.screen(sample if plain else sample._make(map(float, sample)), settings)
        if isinstance(sample, Fix) and screened != "not a number":
            self._inlets[stream.id].no_fix = screened == position.NO_FIX
        if stream.id == GPS.fixes and not isinstance(screened, str):
            self._compare_clocks(screened.t, now, settings.gps.time_offset, events)
        elif stream.id == GPS.fixes and screened in _PROBLEMS:
            self._report(now, "latitude", _PROBLEMS[screened], events)
        return screened

    def _fault(self, stream: Stream, sample: Any, events: Events) -> str:
        """The reason to drop a sample that is well formed, if there is one."""
        if self._has_hung(stream, sample, events):
            return "frozen"
        if isinstance(sample, Fix) and self._inlets[stream.partner].roaming.roams(sample.t):
            events.report(sample.t, _ROAMS)
            return "roaming"
        return ""

    def _has_hung(self, stream: Stream, sample: Any, events: Events) -> bool:
        speed, rate = self.velocity_n.level().norm(), 0.0
        if stream.may_hold:
            return False
        if isinstance(sample, Fix):
            value = Vector(sample.lat, sample.lon, 0.0) * earth.EQUATORIAL_RADIUS
            rate = speed if speed > _MOVING else 0.0
            should_change = speed > _MOVING or self._inlets[stream.partner].repeats.hung
        elif isinstance(sample, Velocity):
            fixes = self._inlets[stream.partner].repeats
            value = Vector(_known(sample.vn), _known(sample.ve), _known(sample.vd))
            rate = inf if fixes.hung else 0.0
            reported = value.level().norm()
            should_change = max(reported, speed) > _MOVING or (reported > _CREEPING and fixes.run > 0)
        else:
            value, should_change = Vector.of([*sample[1:], 0.0, 0.0][:3]), not self.still
            should_change = should_change and (stream.delivery is Delivery.NEWEST or speed > _MOVING)
            rate = self._climb_rate() * sample.pascals / _SCALE_HEIGHT if isinstance(sample, Pressure) else 0.0
        repeats = self._inlets[stream.id].repeats
        repeats.add(sample.t, value, should_change, rate)
        return _tell(sample.t, repeats, stream.frozen, events)

    def _climb_rate(self) -> float:
        """Zero unless it is certain."""
        return -self.velocity_n.z if abs(self.velocity_n.z) > _CLIMBING else 0.0

    def _compare_clocks(self, t: float, now: float, offset: float, events: Events) -> None:
        if not (t > now + _CLOCK_LEAD or t < now - OLDEST) or isnan(self._clocks_agreed):
            self._clocks_agreed, self.problem = now, ""
        elif now - self._clocks_agreed > _CLOCK_TIMEOUT:
            problem = (
                f"GPS stamps are {abs(t - now):.1f} s {'ahead of' if t > now else 'behind'} the IMU's, so they seem to "
                f"be on different clocks; set gps.time_offset: {offset + now - t:.1f}, or for ROS topics "
                "use_arrival_time: true"
            )
            late = f"; if the stamps are true, the fixes must arrive within {OLDEST} s" if t < now < t + 30.0 else ""
            self._report(now, "clock", problem + late, events)

    def _report(self, now: float, kind: str, problem: str, events: Events) -> None:
        if not self.problem:
            events.notify(now, "error", kind, problem)
        self.problem = problem


def _tell(t: float, repeats: Repeats, fault: Fault, events: Events) -> bool:
    """Says whether the sensor has hung."""
    if repeats.hung and t - repeats.since > _TOLD_AFTER:
        events.report(t, fault, t - repeats.since)
    return repeats.hung


def _drop(stream: str, reason: str, events: Events) -> None:
    events.dropped[f"{stream}: {reason}"] += 1


def _known(value: float) -> float:
    return 0.0 if isnan(value) else value


def _stamp(reading: Reading) -> float:
    return reading.t
