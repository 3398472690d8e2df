"""The fast half of the strapdown: IMU samples integrated in a frame that does not rotate.

The sums know nothing of position, heading or gravity, so one track serves every heading hypothesis, and the
difference between any two of its marks moves a solution forward or back in time (see :mod:`.strapdown`).
"""

from bisect import bisect_left
from math import inf
from typing import Final, final

from ...base.native import mypyc_attr
from ..maths.copyable import Copyable
from ..maths.rotation import IDENTITY, Rotation
from ..maths.vector import ZERO, Vector

HISTORY: Final = 4.0
"""Seconds of marks that are kept: the oldest usable stamp plus the longest lag."""
_MOST_MARKS: Final = 100_000
_REBASE_AFTER: Final = 600.0


@final
class Bias(Copyable):
    def __init__(self, gyro: Vector, accel: Vector) -> None:
        self.gyro = gyro
        self.accel = accel


NO_BIAS: Final = Bias(ZERO, ZERO)


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Mark:
    """The track at one sample."""

    __slots__ = ("accel", "double_sum", "gyro", "sum", "t", "turn")

    def __init__(self, t: float, turn: Rotation, sum: Vector, double_sum: Vector, gyro: Vector, accel: Vector) -> None:
        self.t = t
        self.turn = turn
        """From the body to the fixed frame."""
        self.sum = sum
        self.double_sum = double_sum
        """Specific force in the fixed frame, integrated once and twice."""
        self.gyro = gyro
        self.accel = accel
        """The sample, with its biases still in it."""


@final
class Track(Copyable):
    def __init__(self, t: float, gyro: Vector, accel: Vector) -> None:
        self.now = Mark(t, IDENTITY, ZERO, ZERO, gyro, accel)
        self.bias = NO_BIAS
        self.keep_from = inf
        """Marks from then on stay valid, however old."""
        self._marks = [self.now]
        self._times = [t]
        self._biases = [NO_BIAS]
        self._bias_times = [t]
        self._force = accel
        self._base_time = t

    def add(self, t: float, gyro: Vector, accel: Vector) -> None:
        """Integrate up to a later sample (eq. 5, and the first term of eq. 2).

        Rates are taken as linear between samples. The coning term is twice that of a linear rate, which also cancels
        the drift that the interpolation itself causes. Force is summed after it is turned into the fixed frame,
        which takes care of rotation and sculling.
        """
        last, dt = self.now, t - self.now.t
        last_rate, rate = last.gyro - self.bias.gyro, gyro - self.bias.gyro
        coning = last_rate.cross(rate) * (dt * dt / 6.0)
        turn = last.turn * Rotation.about((last_rate + rate) * (0.5 * dt) + coning)

        last_force, force = self._force, turn.apply(accel - self.bias.accel)
        both = last_force + force
        double_sum = last.double_sum + (last.sum + (last_force + both) * (dt / 6.0)) * dt
        self.now = Mark(t, turn, last.sum + both * (0.5 * dt), double_sum, gyro, accel)
        self._force = force
        self._marks.append(self.now)
        self._times.append(t)

    def copy(self) -> "Track":
        twin = Track(self._base_time, ZERO, ZERO)
        twin.now, twin.bias, twin._force = self.now, self.bias, self._force
        twin._marks, twin._times = self._marks.copy(), self._times.copy()
        twin._biases, twin._bias_times = self._biases.copy(), self._bias_times.copy()
        return twin

    def set_bias(self, bias: Bias) -> None:
        """The bias to subtract from here on."""
        self.bias = bias
        self._force = self.now.turn.apply(self.now.accel - bias.accel)
        if self._bias_times[-1] == self.now.t:
            self._biases[-1] = bias
        else:
            self._biases.append(bias)
            self._bias_times.append(self.now.t)

    def bias_at(self, t: float) -> Bias:
        """The bias that was subtracted just before a time."""
        return self._biases[max(bisect_left(self._bias_times, t) - 1, 0)]

    def near(self, t: float) -> Mark:
        """The first mark at or after a time, or the latest."""
        return self._marks[min(bisect_left(self._times, t), len(self._marks) - 1)]

    def since(self, t: float) -> list[Mark]:
        """The marks from a time on."""
        return self._marks[bisect_left(self._times, t) :]

    def at(self, t: float) -> Mark:
        """A mark for any time: interpolated, or extrapolated at constant force just beyond either end."""
        index = bisect_left(self._times, t)
        if 0 < index < len(self._marks):
            a, b = self._marks[index - 1], self._marks[index]
            turn = a.turn.toward(b.turn, (t - a.t) / (b.t - a.t))
        else:
            a = self.now if index else self._marks[0]
            b = self.near(a.t - 0.1 if index else a.t + 0.1)
            turn = a.turn
        force = self._force if a is b else (b.sum - a.sum) / (b.t - a.t)
        dt = t - a.t
        return Mark(t, turn, a.sum + force * dt, a.double_sum + (a.sum + force * (0.5 * dt)) * dt, a.gyro, a.accel)

    def mean_force_b(self, start: float, end: float) -> Vector:
        """Specific force averaged between two times, in the body's present axes."""
        a, b = self.near(start), self.near(end)
        if a is b:
            a, b = self.at(start), self.at(end)
        return self.now.turn.inverse().apply((b.sum - a.sum) / (b.t - a.t))

    def gyro_near(self, t: float) -> Vector:
        """The gyros' reading around a time, averaged a little against vibration."""
        return (self.near(t - 0.02).gyro + self.near(t).gyro + self.near(t + 0.02).gyro) / 3.0

    def tidy(self) -> None:
        """Forget old marks, and keep the sums small enough to be exact. Marks taken earlier are void afterwards."""
        now = self.now
        old = max(bisect_left(self._times, min(now.t, self.keep_from) - HISTORY) - 1, len(self._marks) - _MOST_MARKS, 0)
        del self._marks[:old], self._times[:old]
        old = max(bisect_left(self._bias_times, self._times[0]) - 1, 0)
        del self._biases[:old], self._bias_times[:old]
        if now.t - self._base_time > _REBASE_AFTER and self.keep_from == inf:
            self._base_time = now.t
            self._marks = [_rebased(mark, now) for mark in self._marks]
            self.now = self._marks[-1]


def _rebased(mark: Mark, base: Mark) -> Mark:
    double_sum = mark.double_sum - base.double_sum - base.sum * (mark.t - base.t)
    return Mark(mark.t, mark.turn.normalised(), mark.sum - base.sum, double_sum, mark.gyro, mark.accel)
