"""What the IMU's own data says of it: noise and vibration, clipping, gaps, and whether it is still."""

import math
from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..settings.navigation import ImuSettings
from .rotations import ZERO, Array, Vector3
from .track import RAW, Mark

_NOISE_FLOOR = np.repeat([1e-4, 1e-3], 3)
"""rad/s/√Hz and m/s²/√Hz. An IMU with its own low-pass filter looks quieter than it is."""
_NOISE_AT_START = np.repeat([2e-3, 2e-2], 3)
_NOISE_SPANS = (0.02, 0.06)
"""Seconds over which samples are averaged before noise is measured. Vibration shows most in the short span and the
vehicle's own motion in the long one, while white noise shows alike in both, so the smaller result is taken."""
_NOISE_KNEE = np.repeat([4e-3, 0.1], 3)
"""No MEMS sensor is noisier than this. Most of what is measured beyond it is real shaking, which integrates without
error, so the estimate grows only with its square root."""
_NOISE_MEMORY = 1.5
_MOST_SAMPLES = 600
"""Of a block that are used to measure noise."""

_LOWEST_RANGE = np.repeat([math.radians(120.0), 19.0], 3)
"""Just under the narrowest ranges that IMUs offer, ±125°/s and ±2 g."""
_UNSEEN_SHARE = 0.5
"""Sigma of what a clipped sample hides, as a share of the range."""

_STILL_WINDOW = 2.0
_STILL_GYRO, _STILL_ACCEL = 0.004, 0.03
"""The most by which the means of blocks may wander at rest, beyond their noise; rad/s and m/s²."""
_QUIET_GYRO, _QUIET_ACCEL = 2e-3, 1.5e-2
"""The highest noise densities at rest; running rotors are above them."""
_MOVING_GYRO, _MOVING_ACCEL = 0.05, 0.2
_QUIETER = 0.5
"""Once the vehicle has moved, it must become this much quieter to count as still. A landing does; a hover does not."""

_raw = itemgetter(RAW)


class Unseen(NamedTuple):
    """Sigmas of the rotation and the velocity change that a gap or clipping hid."""

    angle: float = 0.0
    speed: float = 0.0


class ImuQuality:
    def __init__(self, settings: ImuSettings) -> None:
        self.gyro_noise: Vector3 = ZERO
        self.accel_noise: Vector3 = ZERO
        self.still = False
        self.mean_gyro: Vector3 = ZERO
        self.mean_accel: Vector3 = ZERO
        """Raw means over the latest block."""
        self.duration = 0.0
        """Of the latest block."""
        self.period = math.inf
        self.clipped = 0
        self.gaps = 0
        stated = np.repeat([math.radians(settings.gyro_range), settings.accel_range], 3)
        self._stated = stated > 0
        self._range = np.where(self._stated, 0.98 * stated, _LOWEST_RANGE)
        self._peak = np.zeros(6)
        self._power = np.array([_NOISE_AT_START**2] * len(_NOISE_SPANS))
        self._measured = 0
        self._moving_noise = 0.0
        self._blocks: deque[Array] = deque(maxlen=4)
        self._means: deque[tuple[float, Vector3, Vector3]] = deque(maxlen=64)
        self._set_noise()

    def measure(self, marks: list[Mark]) -> Unseen:
        """Take in a block of samples. Its first is the last of the block before."""
        if len(marks) < 2:
            return Unseen()
        block = np.fromiter(chain.from_iterable(map(_raw, marks)), float, 6 * len(marks)).reshape(-1, 6)
        self._blocks.append(block)
        self.duration = marks[-1][0] - marks[0][0]
        period = self.duration / (len(marks) - 1)
        self.period = min(period, 1.5 * self.period)
        gx, gy, gz, ax, ay, az = _averager(len(block)).dot(block).tolist()
        self.mean_gyro, self.mean_accel = (gx, gy, gz), (ax, ay, az)
        if len(block) > 2:
            self._measure_noise(block[-_MOST_SAMPLES:])
        self._judge_stillness(marks[-1][0])
        size = np.abs(block)
        return self._clipping(block, size, period) if np.count_nonzero(size >= self._range) else Unseen()

    def gap(self, dt: float, before: Sequence[float], after: Sequence[float]) -> Unseen:
        """What may have been missed between two distant samples, judged by the recent motion."""
        self.gaps += 1
        self.still = False
        self._means.clear()
        swing = np.ptp(np.vstack([*self._blocks, before, after]), axis=0).tolist()
        growth = dt * min(dt / 0.5, 1.0) ** 0.5
        return Unseen((0.3 * max(swing[:3]) + 0.1 * dt) * growth, (0.3 * max(swing[3:]) + 1.0 * dt) * growth)

    def _measure_noise(self, block: Array) -> None:
        self._measured += 1
        share = min(max(self.duration / _NOISE_MEMORY, 1.0 / self._measured), 1.0)
        counts = tuple(max(min(round(span / self.period), len(block) // 3), 1) for span in _NOISE_SPANS)
        bend, average = _bend_matrices(len(block), counts)
        self._power += (average.dot(np.square(bend.dot(block))) * self.period - self._power) * share
        self._set_noise()

    def _set_noise(self) -> None:
        noise = np.maximum(np.sqrt(np.minimum(*self._power)), _NOISE_FLOOR)
        gx, gy, gz, ax, ay, az = np.minimum(noise, np.sqrt(noise * _NOISE_KNEE)).tolist()
        self.gyro_noise, self.accel_noise = (gx, gy, gz), (ax, ay, az)

    def _judge_stillness(self, t: float) -> None:
        self._means.append((t, self.mean_gyro, self.mean_accel))
        while len(self._means) > 2 and self._means[1][0] <= t - _STILL_WINDOW:
            self._means.popleft()
        gyro_noise, accel_noise = max(self.gyro_noise), max(self.accel_noise)
        turn = max([math.dist(gyro, self.mean_gyro) for _, gyro, _ in self._means])
        push = max([math.dist(accel, self.mean_accel) for _, _, accel in self._means])
        if turn > _MOVING_GYRO or push > _MOVING_ACCEL:
            self._moving_noise += (accel_noise - self._moving_noise) * (0.1 if self._moving_noise else 1.0)
        self.still = (
            t - self._means[0][0] >= _STILL_WINDOW
            and gyro_noise < _QUIET_GYRO
            and accel_noise < min(_QUIET_ACCEL, _QUIETER * self._moving_noise or math.inf)
            and turn < _STILL_GYRO + 6.0 * gyro_noise
            and push < _STILL_ACCEL + 6.0 * accel_noise
        )

    def _clipping(self, block: Array, size: Array, period: float) -> Unseen:
        """A sample is clipped if it is at the stated range or, with none stated, flat at the largest value yet."""
        self._peak = np.maximum(self._peak, size.max(axis=0))
        flat = (np.abs(np.diff(block, axis=0)) < 1e-4 * self._peak) & (size[1:] > 0.995 * self._peak)
        clipped = (size[1:] >= self._range) & (self._stated | flat)
        self.clipped += int(clipped.any(axis=1).sum())
        hidden = (_UNSEEN_SHARE * period * size.max(axis=0) * clipped.sum(axis=0)).tolist()
        return Unseen(max(hidden[:3]), max(hidden[3:]))


@lru_cache(maxsize=32)
def _averager(length: int) -> Array:
    """Weights for the mean of all samples but the first."""
    return np.concatenate([[0.0], np.full(length - 1, 1.0 / (length - 1))])


@lru_cache(maxsize=16)
def _bend_matrices(length: int, counts: tuple[int, ...]) -> tuple[Array, Array]:
    """The first takes second differences of sums of each count of samples; the second averages them by count.

    A second difference removes the vehicle's smooth motion. It is scaled so that white noise keeps its variance.
    """
    rows, owners = [], []
    for owner, count in enumerate(counts):
        pattern = np.repeat([1.0, -2.0, 1.0], count) / math.sqrt(6.0 * count)
        for start in range(0, length - len(pattern) + 1, max(count // 3, 1)):
            row = np.zeros(length)
            row[start : start + len(pattern)] = pattern
            rows.append(row)
            owners.append(owner)
    owned = np.equal.outer(range(len(counts)), owners)
    return np.array(rows), owned / owned.sum(axis=1, keepdims=True)
