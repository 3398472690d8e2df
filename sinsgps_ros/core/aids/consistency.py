"""The position and velocity check: a GPS's fixes against the integral of its own velocities.

The filter has no part in that comparison, so it can say whether the GPS or the IMU is wrong when they disagree.
"""

from math import exp, inf
from typing import Final, final

from ..maths.checked import sqrt
from ..maths.data import Record
from ..maths.vector import ZERO, Vector

SUM_TIME: Final = 4.0  # s over which differences are summed: longer would show the slow errors of the fixes
_NOISE_TIME: Final = 20.0  # s over which the usual size of that sum is learned
_GROWTH_TIME: Final = 2.5  # s: tells a drift from a jump
_LONGEST_INTERVAL: Final = 2.5  # s: velocities further apart cannot be integrated through a manoeuvre
_LEAST_NOISE: Final = 0.15  # m: even an RTK receiver's two outputs differ in their lags
_SETTLING: Final = 2.0  # s before the usual size means anything


@final
class PositionVelocityCheck(Record):
    def __init__(self) -> None:
        self.ins_excess = ZERO  # how much further the filter has moved of late than the velocities say
        self.fix_excess = ZERO  # how much further the fixes have
        self._ins_excess_at_fix = 0.0
        self._variance = 1.0  # the usual square of the fixes' excess
        self._age = 0.0
        self._growth = 0.0  # 1 while that excess is fed as fast as it fades, and 0 after a single jump
        self._velocity = self._integral = self._residual = ZERO
        self._velocity_time = self._fix_time = self._residual_time = -inf

    def restart(self) -> None:
        self.fix_excess = self.ins_excess = ZERO
        self._age = 0.0

    def add_velocity(self, t: float, velocity: Vector) -> None:
        if t > self._velocity_time:
            if t - self._velocity_time < _LONGEST_INTERVAL:
                self._integral += (self._velocity + velocity) * (0.5 * (t - self._velocity_time))
            else:
                self._fix_time = -inf
            self._velocity, self._velocity_time = velocity, t

    def add_fix(self, t: float, displacement: Vector) -> None:
        """``displacement`` leads from the fix before."""
        dt, ahead = t - self._fix_time, t - self._velocity_time
        if not (0.0 < dt < _LONGEST_INTERVAL and abs(ahead) < _LONGEST_INTERVAL):
            self.restart()
        else:
            surplus = displacement - self._integral - self._velocity * ahead
            self.fix_excess = excess = self.fix_excess * exp(-dt / SUM_TIME) + surplus
            growth = surplus.dot(excess.unit()) * SUM_TIME / (dt * excess.norm() + 1e-9)
            self._growth += (min(max(growth, -1.0), 2.0) - self._growth) * min(dt / _GROWTH_TIME, 1.0)
            self._age += dt
            if self._age < _SETTLING or not self.disagree():
                square = min(excess.dot(excess), 4.0 * self._variance)
                self._variance += (square - self._variance) * dt / min(self._age + 1.0, _NOISE_TIME)
                self._variance = max(self._variance, _LEAST_NOISE**2)
        self._ins_excess_at_fix = self.ins_excess.norm()
        self._fix_time, self._integral = t, self._velocity * -ahead if abs(ahead) < _LONGEST_INTERVAL else ZERO

    def add_residual(self, t: float, residual: Vector) -> None:
        """Of the filter's velocity."""
        dt, self._residual_time = min(abs(t - self._residual_time), 1.0), t
        self.ins_excess = self.ins_excess * exp(-dt / SUM_TIME) + (self._residual + residual) * (0.5 * dt)
        self._residual = residual

    def blames_imu(self, t: float) -> bool:
        """Whether the fixes clearly side with the velocities."""
        excess = self._ins_excess_at_fix
        clear = excess > 2.0 * sqrt(self._variance) and self.fix_excess.norm() < 0.4 * excess
        return clear and self.is_current(t)

    def fixes_drift(self, t: float) -> bool:
        """Whether the fixes are running away from the velocities, and have not merely jumped."""
        return self.is_current(t) and self.disagree() and self._growth > 0.4

    def disagree(self) -> bool:
        return self.fix_excess.norm() > 4.0 * sqrt(self._variance)

    def is_current(self, t: float) -> bool:
        return self._age > _SETTLING and t - self._fix_time < _LONGEST_INTERVAL
