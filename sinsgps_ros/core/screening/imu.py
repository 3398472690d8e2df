"""Screens IMU samples, and keeps the track and the quality that follow from them."""

from enum import Enum, auto
from math import inf, nan
from typing import Final, final

from ...settings import Settings
from ..inertial.quality import ALL_SEEN, ImuQuality, Unseen
from ..inertial.track import Track
from ..maths.vector import Vector
from ..records.ledger import Ledger

LONGEST_GAP: Final = 5.0
LARGEST_REVERSAL: Final = 1.0
"""Seconds by which IMU time may jump forward or back before the filter restarts."""
BLOCK: Final = 0.5
"""Seconds of samples over which the IMU's quality is judged."""
_MOST_RATE: Final = 200.0
_MOST_FORCE: Final = 5000.0


class Arrival(Enum):
    REGULAR = auto()
    DROPPED = auto()
    FIRST = auto()
    AFTER_GAP = auto()
    AFTER_JUMP = auto()
    """The first of a new track."""


@final
class ImuStream:
    def __init__(self, settings: Settings, ledger: Ledger) -> None:
        self.quality = ImuQuality(settings.imu)
        self.track: Track | None = None
        self.now = nan
        self._ledger = ledger
        self._unseen = ALL_SEEN
        self._block_start = self._jumped_to = nan
        self._longest_dt = inf

    def add(self, t: float, gyro: Vector, accel: Vector) -> Arrival:
        if not (gyro.norm() < _MOST_RATE and accel.norm() < _MOST_FORCE):
            return self._drop("not a number, or out of range")
        track, dt = self.track, t - self.now
        if track is not None and 1e-6 < dt <= self._longest_dt:
            track.add(t, gyro, accel)
            self.now = t
            return Arrival.REGULAR
        if not abs(t) < 1e11:
            return self._drop("bad stamp")
        if -LARGEST_REVERSAL <= dt <= 1e-6:
            return self._drop("repeated or reversed stamp")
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

    def forget(self) -> None:
        self.track = None
        self._unseen = ALL_SEEN
        self.now = self._jumped_to = nan

    def finish_block(self, track: Track) -> bool:
        """Judge the latest samples, if there are enough for a block."""
        if self.now - self._block_start <= 0.7 * BLOCK:
            return False
        self._unseen += self.quality.measure(track.since(self._block_start))
        self._block_start = self.now
        self._longest_dt = min(max(4.0 * self.quality.period, 0.05), 0.5)
        return True

    def take_unseen(self) -> Unseen:
        """What gaps and clipping have hidden since the last call."""
        unseen, self._unseen = self._unseen, ALL_SEEN
        return unseen

    def _bridge(self, track: Track, t: float, gyro: Vector, accel: Vector) -> None:
        quality, dt = self.quality, t - self.now
        self._unseen += quality.gap(dt, track.now, gyro, accel)
        if dt > BLOCK and quality.duration:  # the recent mean is a safer guess than two single samples
            for moment in (self.now + 0.2 * BLOCK, t - 0.2 * BLOCK):
                track.add(moment, quality.gyro.mean, quality.accel.mean)
        track.add(t, gyro, accel)
        self.now = t

    def _drop(self, reason: str) -> Arrival:
        self._ledger.dropped[f"imu: {reason}"] += 1
        return Arrival.DROPPED
