"""What the IMU's own data says of it: noise and vibration, gaps, and whether it is still."""

from collections import deque
from math import inf, sqrt
from typing import Final, final

import numpy as np

from ..maths.data import Record
from ..maths.vector import ZERO, Vector
from .clipping import MissedMotion
from .earth import STANDARD_GRAVITY
from .preintegration import Epoch

# Noise is measured after averaging over two spans. Vibration shows most in the short one and the vehicle's own motion
# in the long one, while white noise shows alike in both, so the smaller result is taken.
_SHORT_SPAN: Final = 0.02  # s
_LONG_SPAN: Final = 0.06  # s
_NOISE_TIME: Final = 1.5  # s: follows a change of throttle
_VIOLENT: Final = 0.1  # m/s²/√Hz: no MEMS accelerometer is this noisy by itself

_STILL_WINDOW: Final = 2.0  # s over which the means of blocks must stay put
_STILL_GYRO: Final = 0.004  # rad/s by which they may vary at rest, beyond their noise
_STILL_ACCEL: Final = 0.03  # m/s², likewise
_QUIET_GYRO: Final = 2e-3  # rad/s/√Hz: running rotors are above this
_QUIET_ACCEL: Final = 1.5e-2  # m/s²/√Hz, likewise
_ROCKING: Final = 0.02  # rad/s: wind on a parked aircraft
_MOVING_GYRO: Final = 0.05  # rad/s by which the means vary only in motion
_MOVING_ACCEL: Final = 0.2  # m/s², likewise
_QUIETER: Final = 0.5  # of the noise in motion: a landing is this much quieter, and a hover is not

_USUAL_TIME: Final = 3.0  # s over which the usual readings are averaged
_STEADY: Final = 1.0  # m/s² by which steady readings may leave them; a rate counts as one second's turn of gravity


@final
class Triad(Record):
    """The three gyros, or the three accelerometers."""

    def __init__(self, floor: float, start: float, knee: float) -> None:
        """These are noise densities.

        An IMU with its own low-pass filter looks quieter than it is, hence the ``floor``. Most of what is measured
        beyond ``knee`` is real shaking, which integrates without error, so the estimate grows only with its root.
        """
        self._floor = floor
        self._knee = knee
        self._short = self._long = Vector.all(start * start)
        self.noise = Vector.all(start)
        self.mean = ZERO  # raw, over the latest block
        self.usual = ZERO  # the same over the last few seconds
        self._means: list[Vector] = []
        self._sums = [ZERO]  # of the first so many samples of the latest block

    def take(self, block: list[Vector], kept: int) -> None:
        """``kept`` is the number of earlier blocks against which variation is judged."""
        total = ZERO
        self._sums = [total]
        for sample in block:
            total += sample
            self._sums.append(total)
        self.mean = (total - block[0]) / (len(block) - 1)
        self._means = [*self._means[len(self._means) - kept :], self.mean]

    def discount(self) -> float:
        """The measured noise over the estimate."""
        return max(self.noise.largest() / self._knee, 1.0)

    def variation(self) -> float:
        return max([(mean - self.mean).norm() for mean in self._means])

    def learn_noise(self, period: float, share: float) -> None:
        """From the latest block, whose samples are ``period`` apart."""
        short, long = self._power(_SHORT_SPAN / period) * period, self._power(_LONG_SPAN / period) * period
        a = self._short = self._short + (short - self._short) * share
        b = self._long = self._long + (long - self._long) * share
        self.noise = Vector(self._density(a.x, b.x), self._density(a.y, b.y), self._density(a.z, b.z))

    def _power(self, samples: float) -> Vector:
        """The mean square of the second differences of sums of so many samples. White noise keeps its variance."""
        sums = self._sums
        count = max(min(round(samples), (len(sums) - 1) // 3), 1)
        x = y = z = 0.0
        first = taken = 0
        while first + 3 * count < len(sums):
            a, b, c, d = sums[first], sums[first + count], sums[first + 2 * count], sums[first + 3 * count]
            x += _second_difference2(a.x, b.x, c.x, d.x)
            y += _second_difference2(a.y, b.y, c.y, d.y)
            z += _second_difference2(a.z, b.z, c.z, d.z)
            first, taken = first + max(count // 3, 1), taken + 1
        return Vector(x, y, z) / (6.0 * count * taken)

    def _density(self, short: float, long: float) -> float:
        noise = max(sqrt(min(short, long)), self._floor)
        return min(noise, sqrt(noise * self._knee))


@final
class ImuQuality(Record):
    def __init__(self) -> None:
        self.gyro = Triad(floor=1e-4, start=2e-3, knee=4e-3)
        self.accel = Triad(floor=1e-3, start=2e-2, knee=0.2)
        self.still = False
        self.parked = False
        """Still, or so much quieter than in motion that it can only be standing, though wind may rock it."""
        self.steady = True
        """Whether the readings have kept their values of late, as in straight flight or in one long turn."""
        self._unsteady_until = -inf
        self.duration = 0.0  # of the latest block
        self.period = inf
        self._measured = 0
        self._moving_noise = 0.0
        self._blocks: deque[list[Epoch]] = deque(maxlen=4)
        self._ends: list[float] = []

    def measure(self, epochs: list[Epoch]) -> None:
        """Take in a block of samples. Its first is the last of the block before."""
        if len(epochs) < 2:
            return
        t, gyros, accels = epochs[-1].t, [epoch.gyro for epoch in epochs], [epoch.accel for epoch in epochs]
        self._blocks.append(epochs)
        self.duration = t - epochs[0].t
        period = self.duration / (len(epochs) - 1)
        self.period = min(period, 1.5 * self.period)
        self._ends.append(t)
        while len(self._ends) > 2 and self._ends[1] <= t - _STILL_WINDOW:
            del self._ends[0]
        self.gyro.take(gyros, len(self._ends) - 1)
        self.accel.take(accels, len(self._ends) - 1)
        if len(epochs) > 2:
            self._measured += 1
            share = min(max(self.duration / _NOISE_TIME, 1.0 / self._measured), 1.0)
            self.gyro.learn_noise(self.period, share)
            self.accel.learn_noise(self.period, share)
        self._judge_stillness(t)
        self._judge_steadiness(t)

    def has_moved(self) -> bool:
        """Whether the noise in motion is known, so that ``parked`` means much quieter than that."""
        return self._moving_noise > 0.0

    def vibrates_violently(self) -> bool:
        return self.accel.noise.largest() > _VIOLENT

    def noise_only(self) -> "ImuQuality":
        """A copy of the present noise."""
        twin = ImuQuality()
        twin.gyro.noise, twin.accel.noise = self.gyro.noise, self.accel.noise
        return twin

    def gap(self, dt: float, before: Epoch, gyro: Vector, accel: Vector) -> MissedMotion:
        """What may have been missed between an epoch and a distant sample, judged by the recent motion."""
        self.still = self.parked = False
        self._ends.clear()
        epochs = [epoch for block in self._blocks for epoch in block] + [before]
        gyro_change = _range([epoch.gyro for epoch in epochs] + [gyro])
        accel_change = _range([epoch.accel for epoch in epochs] + [accel])
        growth = dt * sqrt(min(dt / 0.5, 1.0))
        return MissedMotion((0.3 * gyro_change + 0.1 * dt) * growth, (0.3 * accel_change + 1.0 * dt) * growth)

    def _judge_steadiness(self, t: float) -> None:
        share = min(self.duration / _USUAL_TIME, 1.0) if len(self._blocks) > 1 else 1.0
        for triad in (self.gyro, self.accel):
            triad.usual += (triad.mean - triad.usual) * share
        gyro_change = (self.gyro.mean - self.gyro.usual).norm()
        accel_change = (self.accel.mean - self.accel.usual).norm()
        if STANDARD_GRAVITY * gyro_change + accel_change > _STEADY:
            self._unsteady_until = t + _USUAL_TIME
        self.steady = t > self._unsteady_until

    def _judge_stillness(self, t: float) -> None:
        gyro_noise, accel_noise = self.gyro.noise.largest(), self.accel.noise.largest()
        gyro_change, accel_change = self.gyro.variation(), self.accel.variation()
        if gyro_change > _MOVING_GYRO or accel_change > _MOVING_ACCEL:
            self._moving_noise += (accel_noise - self._moving_noise) * (0.1 if self._moving_noise else 1.0)
        quiet = (
            t - self._ends[0] >= _STILL_WINDOW
            and gyro_noise < _QUIET_GYRO
            and accel_noise < min(_QUIET_ACCEL, _QUIETER * self._moving_noise or inf)
        )
        self.still = (
            quiet and gyro_change < _STILL_GYRO + 6.0 * gyro_noise and accel_change < _STILL_ACCEL + 6.0 * accel_noise
        )
        self.parked = self.still or (
            quiet and self._moving_noise > 0.0 and gyro_change < _ROCKING and accel_change < _MOVING_ACCEL
        )


def _range(samples: list[Vector]) -> float:
    """The widest range on any axis."""
    return float(np.ptp(np.array([sample.parts() for sample in samples]), axis=0).max())


def _second_difference2(a: float, b: float, c: float, d: float) -> float:
    """The squared second difference of the three spans between four running sums. Smooth motion leaves none."""
    difference = (d - c) - 2.0 * (c - b) + (b - a)
    return difference * difference
