"""What the IMU's own data says of it: noise and vibration, gaps, and whether it is still."""

from collections import deque
from math import inf, sqrt
from typing import Final, final

import numpy as np

from ..maths.copyable import Copyable
from ..maths.vector import ZERO, Vector
from .earth import STANDARD_GRAVITY
from .track import Mark
from .unseen import Unseen

_SHORT_SPAN: Final = 0.02
_LONG_SPAN: Final = 0.06
"""Seconds over which samples are averaged before noise is measured. Vibration shows most in the short span and the
vehicle's own motion in the long one, while white noise shows alike in both, so the smaller result is taken."""
_NOISE_MEMORY: Final = 1.5

_STILL_WINDOW: Final = 2.0
_STILL_GYRO: Final = 0.004
_STILL_ACCEL: Final = 0.03
"""The most by which the means of blocks may wander at rest, beyond their noise; rad/s and m/s²."""
_QUIET_GYRO: Final = 2e-3
_QUIET_ACCEL: Final = 1.5e-2
"""The highest noise densities at rest; running rotors are above them."""
_VIOLENT: Final = 0.1
"""m/s²/√Hz. No MEMS accelerometer is this noisy by itself."""
_ROCKING: Final = 0.02
_MOVING_GYRO: Final = 0.05
_MOVING_ACCEL: Final = 0.2
_QUIETER: Final = 0.5
"""Once the vehicle has moved, it must become this much quieter to count as still. A landing does; a hover does not."""
_USUAL_MEMORY: Final = 3.0
_STEADY: Final = 1.0
"""m/s² by which the readings may leave their usual values, with the rates counted as one second's turn of gravity."""


@final
class Triad(Copyable):
    """The three gyros, or the three accelerometers."""

    def __init__(self, floor: float, start: float, knee: float = inf) -> None:
        """These are noise densities.

        An IMU with its own low-pass filter looks quieter than it is, hence the ``floor``. Most of what is measured
        beyond ``knee`` is real motion, which integrates without error, so the estimate grows only with its square root.
        """
        self._floor = floor
        self._knee = knee
        self._short = self._long = Vector.all(start * start)
        self.noise = Vector.all(start)
        self.mean = ZERO
        """Raw, over the latest block."""
        self.usual = ZERO
        """The same over the last few seconds."""
        self._means: list[Vector] = []
        self._sums = [ZERO]
        """Of the first so many samples of the latest block."""

    def take(self, block: list[Vector], kept: int) -> None:
        """``kept`` is the number of earlier blocks against which wander is judged."""
        total = ZERO
        self._sums = [total]
        for sample in block:
            total += sample
            self._sums.append(total)
        self.mean = (total - block[0]) / (len(block) - 1)
        self._means = [*self._means[len(self._means) - kept :], self.mean]

    def wander(self) -> float:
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
            x += _bend2(a.x, b.x, c.x, d.x)
            y += _bend2(a.y, b.y, c.y, d.y)
            z += _bend2(a.z, b.z, c.z, d.z)
            first, taken = first + max(count // 3, 1), taken + 1
        return Vector(x, y, z) / (6.0 * count * taken)

    def _density(self, short: float, long: float) -> float:
        noise = max(sqrt(min(short, long)), self._floor)
        return min(noise, sqrt(noise * self._knee))


@final
class ImuQuality(Copyable):
    def __init__(self) -> None:
        self.gyro = Triad(floor=1e-4, start=2e-3, knee=4e-3)
        self.accel = Triad(floor=1e-3, start=2e-2)
        self.still = False
        self.parked = False
        """Still, or so much quieter than in motion that it can only be standing, though wind may rock it."""
        self.steady = True
        """Whether the readings have kept their values of late, as in straight flight or in one long turn."""
        self._unsteady_until = -inf
        self.duration = 0.0
        """Of the latest block."""
        self.period = inf
        self.gaps = 0
        self._measured = 0
        self._moving_noise = 0.0
        self._blocks: deque[list[Mark]] = deque(maxlen=4)
        self._ends: list[float] = []

    def measure(self, marks: list[Mark]) -> None:
        """Take in a block of samples. Its first is the last of the block before."""
        if len(marks) < 2:
            return
        t, gyros, accels = marks[-1].t, [mark.gyro for mark in marks], [mark.accel for mark in marks]
        self._blocks.append(marks)
        self.duration = t - marks[0].t
        period = self.duration / (len(marks) - 1)
        self.period = min(period, 1.5 * self.period)
        self._ends.append(t)
        while len(self._ends) > 2 and self._ends[1] <= t - _STILL_WINDOW:
            del self._ends[0]
        self.gyro.take(gyros, len(self._ends) - 1)
        self.accel.take(accels, len(self._ends) - 1)
        if len(marks) > 2:
            self._measured += 1
            share = min(max(self.duration / _NOISE_MEMORY, 1.0 / self._measured), 1.0)
            self.gyro.learn_noise(self.period, share)
            self.accel.learn_noise(self.period, share)
        self._judge_stillness(t)
        self._judge_steadiness(t)

    def is_shaken(self) -> bool:
        return self.accel.noise.largest() > _VIOLENT

    def noise_only(self) -> "ImuQuality":
        """A copy of the present noise."""
        twin = ImuQuality()
        twin.gyro.noise, twin.accel.noise = self.gyro.noise, self.accel.noise
        return twin

    def gap(self, dt: float, before: Mark, gyro: Vector, accel: Vector) -> Unseen:
        """What may have been missed between a mark and a distant sample, judged by the recent motion."""
        self.gaps += 1
        self.still = self.parked = False
        self._ends.clear()
        marks = [mark for block in self._blocks for mark in block] + [before]
        turn, push = _swing([mark.gyro for mark in marks] + [gyro]), _swing([mark.accel for mark in marks] + [accel])
        growth = dt * sqrt(min(dt / 0.5, 1.0))
        return Unseen((0.3 * turn + 0.1 * dt) * growth, (0.3 * push + 1.0 * dt) * growth)

    def _judge_steadiness(self, t: float) -> None:
        share = min(self.duration / _USUAL_MEMORY, 1.0) if len(self._blocks) > 1 else 1.0
        for triad in (self.gyro, self.accel):
            triad.usual += (triad.mean - triad.usual) * share
        turn, push = (self.gyro.mean - self.gyro.usual).norm(), (self.accel.mean - self.accel.usual).norm()
        if STANDARD_GRAVITY * turn + push > _STEADY:
            self._unsteady_until = t + _USUAL_MEMORY
        self.steady = t > self._unsteady_until

    def _judge_stillness(self, t: float) -> None:
        gyro_noise, accel_noise = self.gyro.noise.largest(), self.accel.noise.largest()
        turn, push = self.gyro.wander(), self.accel.wander()
        if turn > _MOVING_GYRO or push > _MOVING_ACCEL:
            self._moving_noise += (accel_noise - self._moving_noise) * (0.1 if self._moving_noise else 1.0)
        quiet = (
            t - self._ends[0] >= _STILL_WINDOW
            and gyro_noise < _QUIET_GYRO
            and accel_noise < min(_QUIET_ACCEL, _QUIETER * self._moving_noise or inf)
        )
        self.still = quiet and turn < _STILL_GYRO + 6.0 * gyro_noise and push < _STILL_ACCEL + 6.0 * accel_noise
        self.parked = self.still or (quiet and self._moving_noise > 0.0 and turn < _ROCKING and push < _MOVING_ACCEL)


def _swing(samples: list[Vector]) -> float:
    """The widest range on any axis."""
    return float(np.ptp(np.array([sample.parts() for sample in samples]), axis=0).max())


def _bend2(a: float, b: float, c: float, d: float) -> float:
    """The squared second difference of the three spans between four running sums. Smooth motion leaves none."""
    bend = (d - c) - 2.0 * (c - b) + (b - a)
    return bend * bend
