"""The fast half of the strapdown: IMU samples integrated in a frame that does not rotate.

The integrals know nothing of position, heading or gravity, so they serve every heading hypothesis, and the difference
between any two epochs moves a solution forward or back in time (see :mod:`.strapdown`).
"""

from bisect import bisect_left
from math import inf
from typing import Any, Final, final

from ...base.native import mypyc_attr
from ..maths.data import Record, Value
from ..maths.rotation import IDENTITY, Rotation
from ..maths.vector import ZERO, Vector

_KEPT: Final = 4.0  # s: the oldest usable stamp, plus the longest lag
_MOST_EPOCHS: Final = 100_000  # bounds the memory at any rate
_REBASE_AFTER: Final = 600.0  # s: the double integral of gravity then still resolves a nanometre


@final
class Bias(Value):
    def __init__(self, gyro: Vector, accel: Vector) -> None:
        self.gyro = gyro
        self.accel = accel


NO_BIAS: Final = Bias(ZERO, ZERO)


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Epoch:
    """The integrals at one IMU sample. Never changed once made."""

    __slots__ = ("accel", "delta_p", "delta_v", "gyro", "rotation", "t")

    def __init__(
        self, t: float, rotation: Rotation, delta_v: Vector, delta_p: Vector, gyro: Vector, accel: Vector
    ) -> None:
        self.t = t
        self.rotation = rotation  # from the body to the fixed frame
        self.delta_v = delta_v  # specific force in the fixed frame, integrated once
        self.delta_p = delta_p  # and twice
        self.gyro = gyro  # the sample, with its biases still in it
        self.accel = accel

    def __reduce__(self) -> tuple[Any, ...]:
        return Epoch, (self.t, self.rotation, self.delta_v, self.delta_p, self.gyro, self.accel)


@final
class Preintegration(Record):
    def __init__(self, t: float, gyro: Vector, accel: Vector) -> None:
        self.now = Epoch(t, IDENTITY, ZERO, ZERO, gyro, accel)
        self.bias = NO_BIAS
        self.keep_from = inf  # epochs from then on stay valid, however old
        self._epochs = [self.now]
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
        rotation = last.rotation * Rotation.about((last_rate + rate) * (0.5 * dt) + coning)

        last_force, force = self._force, rotation.apply(accel - self.bias.accel)
        both = last_force + force
        delta_p = last.delta_p + (last.delta_v + (last_force + both) * (dt / 6.0)) * dt
        self.now = Epoch(t, rotation, last.delta_v + both * (0.5 * dt), delta_p, gyro, accel)
        self._force = force
        self._epochs.append(self.now)
        self._times.append(t)

    def set_bias(self, bias: Bias) -> None:
        """The bias to subtract from here on."""
        self.bias = bias
        self._force = self.now.rotation.apply(self.now.accel - bias.accel)
        if self._bias_times[-1] == self.now.t:
            self._biases[-1] = bias
        else:
            self._biases.append(bias)
            self._bias_times.append(self.now.t)

    def bias_at(self, t: float) -> Bias:
        """The bias that was subtracted just before a time."""
        return self._biases[max(bisect_left(self._bias_times, t) - 1, 0)]

    def near(self, t: float) -> Epoch:
        """The first epoch at or after a time, or the latest."""
        return self._epochs[min(bisect_left(self._times, t), len(self._epochs) - 1)]

    def since(self, t: float) -> list[Epoch]:
        return self._epochs[bisect_left(self._times, t) :]

    def at(self, t: float) -> Epoch:
        """An epoch for any time: interpolated, or extrapolated at constant force just beyond either end."""
        index = bisect_left(self._times, t)
        if 0 < index < len(self._epochs):
            a, b = self._epochs[index - 1], self._epochs[index]
            rotation = a.rotation.toward(b.rotation, (t - a.t) / (b.t - a.t))
        else:
            a = self.now if index else self._epochs[0]
            b = self.near(a.t - 0.1 if index else a.t + 0.1)
            rotation = a.rotation
        force = self._force if a is b else (b.delta_v - a.delta_v) / (b.t - a.t)
        dt = t - a.t
        delta_p = a.delta_p + (a.delta_v + force * (0.5 * dt)) * dt
        return Epoch(t, rotation, a.delta_v + force * dt, delta_p, a.gyro, a.accel)

    def mean_force_b(self, start: float, end: float, axes: Epoch) -> Vector:
        """Specific force averaged between two times, in the body's axes at an epoch."""
        a, b = self.near(start), self.near(end)
        if a is b:
            a, b = self.at(start), self.at(end)
        return axes.rotation.inverse().apply((b.delta_v - a.delta_v) / (b.t - a.t))

    def gyro_near(self, t: float) -> Vector:
        """The gyros' reading around a time, averaged over 40 ms against vibration."""
        return (self.near(t - 0.02).gyro + self.near(t).gyro + self.near(t + 0.02).gyro) / 3.0

    def trim(self) -> None:
        """Forget old epochs, and keep the integrals small enough to be exact. Epochs taken earlier are then void."""
        now = self.now
        old = max(bisect_left(self._times, min(now.t, self.keep_from) - _KEPT) - 1, len(self._epochs) - _MOST_EPOCHS, 0)
        del self._epochs[:old], self._times[:old]
        old = max(bisect_left(self._bias_times, self._times[0]) - 1, 0)
        del self._biases[:old], self._bias_times[:old]
        if now.t - self._base_time > _REBASE_AFTER and self.keep_from == inf:
            self._base_time = now.t
            self._epochs = [_rebased(epoch, now) for epoch in self._epochs]
            self.now = self._epochs[-1]


def _rebased(epoch: Epoch, base: Epoch) -> Epoch:
    delta_p = epoch.delta_p - base.delta_p - base.delta_v * (epoch.t - base.t)
    return Epoch(epoch.t, epoch.rotation.normalised(), epoch.delta_v - base.delta_v, delta_p, epoch.gyro, epoch.accel)
