"""What the IMU's own data says of it: noise and vibration, clipping, gaps, and whether it is still."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..settings.navigation import ImuSettings
from .rotations import ZERO, Array, Vector3
from .track import Mark

_NOISE_FLOOR = np.array([1e-4] * 3 + [1e-3] * 3)
"""rad/s/√Hz and m/s²/√Hz. An IMU with its own low-pass filter looks quieter than it is."""
_NOISE_AT_START = np.array([2e-3] * 3 + [2e-2] * 3)
_NOISE_MEMORY = 1.0
"""Time constant of the noise estimate, s."""
_LOWEST_RANGE = np.array([math.radians(120.0)] * 3 + [19.0] * 3)
"""Just under the narrowest ranges that IMUs offer, ±125°/s and ±2 g."""
_UNSEEN_SHARE = 0.5
"""Sigma of what a clipped sample hides, as a share of the range."""
_STILL_WINDOW = 2.0
_STILL_GYRO, _STILL_ACCEL = 0.004, 0.03
"""The most by which half-second means may wander at rest, rad/s and m/s²."""
_QUIET_GYRO, _QUIET_ACCEL = 2e-3, 1.5e-2
"""The highest noise densities at rest; running rotors are above them."""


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
        self._power = _NOISE_AT_START**2
        self._activity = np.zeros(6)
        self._means: deque[tuple[float, list[float]]] = deque(maxlen=64)
        self._set_noise()

    def measure(self, marks: list[Mark]) -> Unseen:
        """Take in a block of samples. Its first is the last of the block before."""
        if len(marks) < 2:
            return Unseen()
        block = np.array([mark[11:] for mark in marks])
        self.duration = duration = marks[-1][0] - marks[0][0]
        period = duration / (len(marks) - 1)
        self.period = min(period, 1.5 * self.period)
        mean = block[1:].sum(axis=0) / (len(marks) - 1)
        means = mean.tolist()
        self.mean_gyro, self.mean_accel = tuple(means[:3]), tuple(means[3:])
        high, low = block.max(axis=0), block.min(axis=0)
        self._activity = np.maximum(high - low, 0.8 * self._activity)
        if len(marks) > 2:
            # A second difference removes the vehicle's motion and has six times the variance of white noise.
            bends = block[2:] + block[:-2] - 2.0 * block[1:-1]
            power = (bends * bends).sum(axis=0) * (self.period / (6.0 * len(bends)))
            self._power = self._power + (power - self._power) * min(duration / _NOISE_MEMORY, 1.0)
            self._set_noise()
        self._judge_stillness(marks[-1][0], means)
        size = np.maximum(high, -low)
        return self._clipping(block, size, period) if (size >= self._range).any() else Unseen()

    def gap(self, before: Mark, after: Mark) -> Unseen:
        """What a straight line between two distant samples may have missed, judged by the recent motion."""
        self.gaps += 1
        self.still = False
        self._means.clear()
        dt = after[0] - before[0]
        swing = np.maximum(self._activity, np.abs(np.subtract(after[11:], before[11:]))).tolist()
        growth = dt * min(dt / 0.5, 1.0) ** 0.5
        return Unseen((0.3 * max(swing[:3]) + 0.1 * dt) * growth, (0.3 * max(swing[3:]) + 1.0 * dt) * growth)

    def _set_noise(self) -> None:
        noise = np.maximum(np.sqrt(self._power), _NOISE_FLOOR).tolist()
        self.gyro_noise, self.accel_noise = tuple(noise[:3]), tuple(noise[3:])

    def _judge_stillness(self, t: float, means: list[float]) -> None:
        self._means.append((t, means))
        while len(self._means) > 2 and self._means[1][0] <= t - _STILL_WINDOW:
            self._means.popleft()
        self.still = (
            t - self._means[0][0] >= _STILL_WINDOW
            and max(self.gyro_noise) < _QUIET_GYRO
            and max(self.accel_noise) < _QUIET_ACCEL
            and all(
                math.dist(old[:3], means[:3]) < _STILL_GYRO + 6.0 * max(self.gyro_noise)
                and math.dist(old[3:], means[3:]) < _STILL_ACCEL + 6.0 * max(self.accel_noise)
                for _, old in self._means
            )
        )

    def _clipping(self, block: Array, size: Array, period: float) -> Unseen:
        """A sample is clipped if it is at the stated range or, with none stated, flat at the largest value yet."""
        self._peak = np.maximum(self._peak, size)
        values = np.abs(block)
        flat = (np.abs(np.diff(values, axis=0)) < 1e-5 * self._peak) & (values[1:] > 0.995 * self._peak)
        clipped = (values[1:] >= self._range) & (self._stated | flat)
        self.clipped += int(clipped.any(axis=1).sum())
        hidden = (_UNSEEN_SHARE * period * size * clipped.sum(axis=0)).tolist()
        return Unseen(max(hidden[:3]), max(hidden[3:]))
