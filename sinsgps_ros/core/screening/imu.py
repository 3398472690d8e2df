"""Screens IMU samples, and keeps their preintegration and their quality."""

from enum import Enum, auto
from math import inf, nan, radians
from typing import Final, final

from ...settings import Settings
from ..inertial.clipping import NOTHING_MISSED, ClippingDetector, MissedMotion
from ..inertial.preintegration import Preintegration
from ..inertial.quality import ImuQuality
from ..maths.data import Record
from ..maths.vector import Vector
from ..records.events import Events, Fault
from ..records.samples import ImuFlags
from .repeats import Repeats

LONGEST_GAP: Final = 5.0  # s: a longer one leaves no attitude worth keeping, so the filter restarts
LARGEST_REVERSAL: Final = 1.0  # s: stamps that go back further are a new clock, and not samples out of order
BLOCK: Final = 0.5  # s of samples over which the IMU's quality is judged
_MOST_RATE: Final = 200.0  # rad/s, beyond any gyro
_MOST_FORCE: Final = 5000.0  # m/s², beyond any accelerometer
_SHOCK: Final = 80.0  # m/s² from one sample to the next: the samples cannot have followed such motion
_TOLD_ANGLE: Final = radians(1.0)  # what clipping must hide in one step to be worth a warning
_TOLD_SPEED: Final = 0.3  # m/s, likewise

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
    AFTER_JUMP = auto()  # the first of a new preintegration


@final
class ImuStream(Record):
    def __init__(self, settings: Settings) -> None:
        self.quality = ImuQuality()
        self.sums: Preintegration | None = None
        self.now = nan
        # Without a stated range, clipping is looked for from just under the narrowest: ±125°/s and ±2 g.
        self._gyro_clipping = ClippingDetector(radians(settings.imu.gyro_range), radians(120.0))
        self._accel_clipping = ClippingDetector(settings.imu.accel_range, 19.0)
        # Dropping a sound IMU's samples is costly, and it sends millions, hence such long odds.
        self._gyro_repeats, self._accel_repeats = Repeats(1e12, 0.1), Repeats(1e12, 0.1)
        self._missed = NOTHING_MISSED
        self._block_start = self._jumped_to = self._frozen_at = nan
        self._longest_dt = inf

    def add(self, t: float, gyro: Vector, accel: Vector, events: Events) -> Arrival:
        if not (gyro.norm() < _MOST_RATE and accel.norm() < _MOST_FORCE):
            return _drop("not a number, or out of range", events)
        if not abs(t) < 1e11:
            return _drop("bad stamp", events)
        sums, dt = self.sums, t - self.now
        if -LARGEST_REVERSAL <= dt <= 1e-6:
            return _drop("repeated or reversed stamp", events)
        if self._gyro_repeats.add(t, gyro) | self._accel_repeats.add(t, accel):
            self._frozen_at = t
            events.report(t, _FROZEN)
            return _drop("frozen", events)
        if sums is not None and 0.0 < dt <= LONGEST_GAP:
            regular = dt <= self._longest_dt
            if regular:
                self._watch_range(sums, t, gyro, accel, events)
            else:
                self._bridge(sums, t, gyro, accel, events)
            sums.add(t, gyro, accel)
            self.now = t
            return Arrival.REGULAR if regular else Arrival.AFTER_GAP
        if sums is not None and not 0.0 < t - self._jumped_to <= LARGEST_REVERSAL:  # one wild stamp is no jump
            self._jumped_to = t
            return _drop("stamp jumped", events)
        self.forget(events)
        self.sums = Preintegration(t, gyro, accel)
        self.now, self._block_start, self._longest_dt = t, t, BLOCK
        return Arrival.FIRST if sums is None else Arrival.AFTER_JUMP

    def flag(self, flags: ImuFlags, events: Events) -> None:
        """Take what the log says of a sample. It may be an average, in which no flat top shows."""
        if self.sums is None:
            return
        period, latest = min(self.quality.period, 0.1), self.sums.now
        if flags.gyro_clipped > 0.0:
            self._gyro_clipping.flag(latest.gyro, period)
            events.report(self.now, _GYRO_CLIPPED)
        if flags.accel_clipped > 0.0:
            self._accel_clipping.flag(latest.accel, period)
            events.report(self.now, _ACCEL_CLIPPED)
        if flags.gyro_clipped > 0.0 or flags.accel_clipped > 0.0:
            events.clipped += 1
        if flags.changed > 0.0:
            self._missed += MissedMotion(0.0, 0.0, imu_changed=True)
            events.report(self.now, _CHANGED)

    def forget(self, events: Events) -> None:
        self.sums = None
        self.take_missed(events)
        self.now = self._jumped_to = nan

    def finish_block(self, sums: Preintegration) -> bool:
        """Judge the latest samples, if there are enough for a block."""
        if self.now - self._block_start <= 0.7 * BLOCK:
            return False
        self.quality.measure(sums.since(self._block_start))
        self._block_start = self.now
        self._longest_dt = min(max(4.0 * self.quality.period, 0.05), BLOCK)  # a longer interval is a gap
        return True

    def take_missed(self, events: Events) -> MissedMotion:
        """What gaps, clipping and shocks have hidden since the last call."""
        angle, speed = self._gyro_clipping.take_hidden(), self._accel_clipping.take_hidden()
        if angle > _TOLD_ANGLE:
            events.report(self.now, _GYRO_CLIPPED)
        if speed > _TOLD_SPEED:
            events.report(self.now, _ACCEL_CLIPPED)
        missed, self._missed = self._missed + MissedMotion(angle, speed), NOTHING_MISSED
        return missed

    def _watch_range(self, sums: Preintegration, t: float, gyro: Vector, accel: Vector, events: Events) -> None:
        last, dt = sums.now, t - self.now
        if self._gyro_clipping.clips(last.gyro, gyro, dt) | self._accel_clipping.clips(last.accel, accel, dt):
            events.clipped += 1
        jump = (accel - last.accel).norm()
        if jump > _SHOCK:
            self._missed += MissedMotion((gyro - last.gyro).norm() * dt, jump * dt)
            events.report(t, _SHOCKED)

    def _bridge(self, sums: Preintegration, t: float, gyro: Vector, accel: Vector, events: Events) -> None:
        quality, dt = self.quality, t - self.now
        self._missed += quality.gap(dt, sums.now, gyro, accel)
        events.gaps += 1
        if dt > BLOCK and quality.duration:  # the recent mean is a safer guess than two single samples
            for inside in (self.now + 0.2 * BLOCK, t - 0.2 * BLOCK):
                sums.add(inside, quality.gyro.mean, quality.accel.mean)
            if not self._frozen_at >= self.now:
                events.report(t, _GAP, dt)


def _drop(reason: str, events: Events) -> Arrival:
    events.dropped[f"imu: {reason}"] += 1
    return Arrival.DROPPED
