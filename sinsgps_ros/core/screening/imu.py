"""Screens IMU samples, and keeps the track and the quality that follow from them."""

from enum import Enum, auto
from math import inf, nan, radians
from typing import Final, final

from ...settings import Settings
from ..inertial.quality import ImuQuality
from ..inertial.track import Track
from ..inertial.unseen import ALL_SEEN, Range, Unseen
from ..maths.copyable import Copyable
from ..maths.vector import Vector
from ..records.ledger import Fault, Ledger
from ..records.samples import ImuFlags
from .repeats import Repeats

LONGEST_GAP: Final = 5.0
LARGEST_REVERSAL: Final = 1.0
"""Seconds by which IMU time may jump forward or back before the filter restarts."""
BLOCK: Final = 0.5
"""Seconds of samples over which the IMU's quality is judged."""
_MOST_RATE: Final = 200.0
_MOST_FORCE: Final = 5000.0
_SHOCK: Final = 80.0
"""m/s² from one sample to the next, beyond which the samples cannot have followed the motion."""
_TOLD_ANGLE: Final = radians(1.0)
_TOLD_SPEED: Final = 0.3
"""What clipping must hide in a step to be worth a warning."""

_FROZEN: Final = Fault("IMU", "imu frozen", "the IMU hung, and repeated its last sample; the repeats were left out")
_GAP: Final = Fault("IMU", "imu gap", "the IMU's samples stopped for over half a second")
_GYRO_CLIPPED: Final = Fault("IMU", "gyro clipped", "the IMU's gyro clipped at the end of its range")
_ACCEL_CLIPPED: Final = Fault(
    "IMU", "accelerometer clipped", "the IMU's accelerometer clipped at the end of its range; damp its vibration"
)
_SHOCKED: Final = Fault("IMU", "shock", "the IMU took a shock that its samples could not follow")
_CHANGED: Final = Fault("IMU", "imu changed", "the autopilot changed to another IMU, whose biases differ")


class Arrival(Enum):
    REGULAR = auto()
    DROPPED = auto()
    FIRST = auto()
    AFTER_GAP = auto()
    AFTER_JUMP = auto()
    """The first of a new track."""


@final
class ImuStream(Copyable):
    def __init__(self, settings: Settings, ledger: Ledger) -> None:
        self.quality = ImuQuality()
        self.track: Track | None = None
        self.now = nan
        self.clipped = 0
        self._ledger = ledger
        # Without a stated range, clipping is looked for from just under the narrowest: ±125°/s and ±2 g.
        self._gyro_range = Range(radians(settings.imu.gyro_range), radians(120.0))
        self._accel_range = Range(settings.imu.accel_range, 19.0)
        self._gyro_repeats, self._accel_repeats = Repeats(1e12, 0.1), Repeats(1e12, 0.1)
        self._unseen = ALL_SEEN
        self._block_start = self._jumped_to = nan
        self._longest_dt = inf

    def add(self, t: float, gyro: Vector, accel: Vector) -> Arrival:
        if not (gyro.norm() < _MOST_RATE and accel.norm() < _MOST_FORCE):
            return self._drop("not a number, or out of range")
        if not abs(t) < 1e11:
            return self._drop("bad stamp")
        track, dt = self.track, t - self.now
        if -LARGEST_REVERSAL <= dt <= 1e-6:
            return self._drop("repeated or reversed stamp")
        if self._gyro_repeats.add(t, gyro) | self._accel_repeats.add(t, accel):
            self._ledger.suspect(t, _FROZEN)
            return self._drop("frozen")
        if track is not None and 0.0 < dt <= self._longest_dt:
            self._watch_range(track, t, gyro, accel)
            track.add(t, gyro, accel)
            self.now = t
            return Arrival.REGULAR
        if track is not None and 0.0 < dt <= LONGEST_GAP:
            self._bridge(track, t, gyro, accel)
            return Arrival.AFTER_GAP
        if track is not None and not 0.0 < t - self._jumped_to <= LARGEST_REVERSAL:  # one wild stamp is no jump
            self._jumped_to = t
            return self._drop("stamp jumped")
        self.forget()
        self.track = Track(t, gyro, accel)
        self.now, self._block_start, self._longest_dt = t, t, 0.5
        return Arrival.FIRST if track is None else Arrival.AFTER_JUMP

    def flag(self, flags: ImuFlags) -> None:
        """Take what the log says of a sample. It may be an average, in which no flat top shows."""
        if self.track is None:
            return
        period, latest = min(self.quality.period, 0.1), self.track.now
        if flags.gyro_clipped > 0.0:
            self._gyro_range.flag(latest.gyro, period)
            self._ledger.suspect(self.now, _GYRO_CLIPPED)
        if flags.accel_clipped > 0.0:
            self._accel_range.flag(latest.accel, period)
            self._ledger.suspect(self.now, _ACCEL_CLIPPED)
        if flags.gyro_clipped > 0.0 or flags.accel_clipped > 0.0:
            self.clipped += 1
        if flags.changed > 0.0:
            self._unseen += Unseen(0.0, 0.0, changed=True)
            self._ledger.suspect(self.now, _CHANGED)

    def forget(self) -> None:
        self.track = None
        self.take_unseen()
        self.now = self._jumped_to = nan

    def finish_block(self, track: Track) -> bool:
        """Judge the latest samples, if there are enough for a block."""
        if self.now - self._block_start <= 0.7 * BLOCK:
            return False
        self.quality.measure(track.since(self._block_start))
        self._block_start = self.now
        self._longest_dt = min(max(4.0 * self.quality.period, 0.05), 0.5)
        return True

    def take_unseen(self) -> Unseen:
        """What gaps, clipping and shocks have hidden since the last call."""
        angle, speed = self._gyro_range.take_hidden(), self._accel_range.take_hidden()
        if angle > _TOLD_ANGLE:
            self._ledger.suspect(self.now, _GYRO_CLIPPED)
        if speed > _TOLD_SPEED:
            self._ledger.suspect(self.now, _ACCEL_CLIPPED)
        unseen, self._unseen = self._unseen + Unseen(angle, speed), ALL_SEEN
        return unseen

    def _watch_range(self, track: Track, t: float, gyro: Vector, accel: Vector) -> None:
        last, dt = track.now, t - self.now
        if self._gyro_range.clips(last.gyro, gyro, dt) | self._accel_range.clips(last.accel, accel, dt):
            self.clipped += 1
        jump = (accel - last.accel).norm()
        if jump > _SHOCK:
            self._unseen += Unseen((gyro - last.gyro).norm() * dt, jump * dt)
            self._ledger.suspect(t, _SHOCKED)

    def _bridge(self, track: Track, t: float, gyro: Vector, accel: Vector) -> None:
        quality, dt = self.quality, t - self.now
        self._unseen += quality.gap(dt, track.now, gyro, accel)
        if dt > BLOCK and quality.duration:  # the recent mean is a safer guess than two single samples
            for moment in (self.now + 0.2 * BLOCK, t - 0.2 * BLOCK):
                track.add(moment, quality.gyro.mean, quality.accel.mean)
            if not self._ledger.seen_since(_FROZEN, self.now):
                self._ledger.suspect(t, _GAP, dt)
        track.add(t, gyro, accel)
        self.now = t

    def _drop(self, reason: str) -> Arrival:
        self._ledger.dropped[f"imu: {reason}"] += 1
        return Arrival.DROPPED
