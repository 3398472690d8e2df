"""Whether a GPS's climb rate is false, by a vote between it, the GPS's heights and the IMU.

The vertical filter has no say, since it follows a false climb rate by bending its accelerometer bias.
"""

from math import exp, inf
from typing import Final, final

from ..maths.data import Record
from .consistency import SUM_TIME, PositionVelocityCheck

_CLEARLY: Final = 3.0  # in mean square: how much further from the IMU the climb rates must be than the heights
_LEAST: Final = 1.0  # m: a smaller difference may come of the lags
_SIGNIFICANT: Final = 3.0  # s: times the sigma of the climb rate, a difference that its noise does not reach
_CLIMBING: Final = 1.0  # m/s: in a slower climb, even a wrong sign hardly shows
_PROOF: Final = 10.0  # s of agreement in a climb or descent, after which it is used again,
_LEVEL_PROOF: Final = 120.0  # or in level flight
_LONGEST_INTERVAL: Final = 2.5  # s


@final
class _HighPass(Record):
    """Of second order. It removes the offset and the ramp that an IMU's errors leave in a sum of velocities."""

    def __init__(self) -> None:
        self._first = self._second = 0.0

    def add(self, value: float, share: float) -> float:
        self._first += (value - self._first) * share
        self._second += (value - self._first - self._second) * share
        return value - self._first - self._second


@final
class ClimbCheck(Record):
    def __init__(self) -> None:
        self.is_false = False
        self._proof = 0.0  # the share of it that has been given
        self._t = -inf
        self._imu_velocity = self._imu_excess = 0.0  # down, and how much further that has led of late than the GPS's
        self._by_imu, self._by_heights = _HighPass(), _HighPass()
        self._climb_square = self._height_square = 0.0  # the mean squares of their differences from the IMU

    def accelerate(self, change: float) -> None:
        """By so much down velocity, as the IMU has it."""
        self._imu_velocity += change

    def add(self, t: float, down_velocity: float, sigma: float, heights: PositionVelocityCheck) -> None:
        dt = t - self._t
        if dt <= 0.0:
            return
        self._t = t
        if dt > _LONGEST_INTERVAL or not heights.is_current(t):
            self._imu_velocity, self._imu_excess = down_velocity, 0.0
            self._by_imu, self._by_heights = _HighPass(), _HighPass()
            self._climb_square = self._height_square = 0.0
        else:
            self._vote(dt, down_velocity, sigma, heights)
        if self.is_false:
            self._prove(min(dt, _LONGEST_INTERVAL), abs(down_velocity), heights)

    def _vote(self, dt: float, down_velocity: float, sigma: float, heights: PositionVelocityCheck) -> None:
        share = 1.0 - exp(-dt / SUM_TIME)
        self._imu_excess += (self._imu_velocity - down_velocity) * dt - self._imu_excess * share
        by_imu, by_heights = (
            self._by_imu.add(self._imu_excess, share),
            self._by_heights.add(heights.fix_excess.x, share),
        )
        self._climb_square += (by_imu**2 - self._climb_square) * share
        self._height_square += ((by_imu - by_heights) ** 2 - self._height_square) * share
        if self._climb_square > max(_CLEARLY * self._height_square, _LEAST**2, (_SIGNIFICANT * sigma) ** 2):
            self.is_false, self._proof = True, 0.0

    def _prove(self, dt: float, speed: float, heights: PositionVelocityCheck) -> None:
        tested = speed > _CLIMBING and heights.fix_excess.norm() < 0.5 * speed * SUM_TIME
        self._proof = 0.0 if heights.disagree() else self._proof + dt / (_PROOF if tested else _LEVEL_PROOF)
        self.is_false = self._proof < 1.0
