"""From a filter's estimate to the vehicle's state at each sample."""

from math import inf
from typing import final

import numpy as np

from ..inertial.strapdown import Solution, advance, shifted
from ..inertial.track import Mark
from ..maths.copyable import Copyable
from ..maths.kalman import symmetric
from ..maths.vector import ZERO, Array, Vector, skew
from ..records.state import State
from .interface import Estimate


@final
class Anchor(Copyable):
    """An estimate and the mark at which it holds. Every state until the next step follows from these."""

    def __init__(self, estimate: Estimate, mark: Mark, origin_b: Vector, run: int) -> None:
        """``origin_b`` leads from the IMU to the vehicle's origin. Raises ArithmeticError for an unsound estimate."""
        self.estimate = estimate
        self.mark = mark
        self.run = run
        """How many restarts came before it."""
        self._origin_b = origin_b
        self._off_origin = origin_b != ZERO
        self.covariance = _at_origin(estimate, mark, origin_b) if self._off_origin else estimate.covariance
        self.covariance.flags.writeable = False
        _check(estimate, self.covariance)

    def rate_b(self, mark: Mark) -> Vector:
        return mark.gyro - self.estimate.bias.gyro

    def solve(self, mark: Mark) -> Solution:
        """Of the vehicle's origin."""
        frame = self.estimate.frame
        solution = advance(self.estimate.solution, frame, self.mark, mark)
        return shifted(solution, frame, self._origin_b, self.rate_b(mark)) if self._off_origin else solution

    def state(self, mark: Mark) -> State:
        solution, estimate, air = self.solve(mark), self.estimate, self.estimate.air
        return State(
            mark.t,
            solution.lat,
            solution.lon,
            solution.alt,
            solution.velocity_n.parts(),
            solution.attitude.parts(),
            self.rate_b(mark).parts(),
            (mark.accel - estimate.bias.accel).parts(),
            self.covariance,
            estimate.aligned,
            (air.wind_n.x, air.wind_n.y),
            air.wind_std,
            (solution.velocity_n - air.wind_n).norm(),
            air.vehicle,
        )


def _at_origin(estimate: Estimate, mark: Mark, origin_b: Vector) -> Array:
    attitude, swing_b = estimate.solution.attitude, (mark.gyro - estimate.bias.gyro).cross(origin_b)
    transform = np.eye(9)
    transform[0:3, 6:9] = -skew(attitude.apply(origin_b)).array()
    transform[3:6, 6:9] = -skew(attitude.apply(swing_b)).array()
    return symmetric(transform.dot(estimate.covariance).dot(transform.T))


def _check(estimate: Estimate, covariance: Array) -> None:
    solution, bias = estimate.solution, estimate.bias
    size = abs(solution.lon) + abs(solution.lat) + 0.01 * abs(solution.alt) + solution.velocity_n.norm()
    if not size + abs(solution.attitude.w) + bias.gyro.norm() + bias.accel.norm() < 2e4:
        raise ArithmeticError("the solution is out of range")
    variances: list[float] = covariance.diagonal().tolist()
    if not all(0.0 < variance < inf for variance in variances):
        raise ArithmeticError("a variance is not positive and finite")
