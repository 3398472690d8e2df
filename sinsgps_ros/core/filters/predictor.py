"""The output predictor: from a filter's latest estimate to the vehicle's state at each IMU sample."""

from math import inf
from typing import final

import numpy as np

from ..inertial.preintegration import Epoch
from ..inertial.strapdown import Solution, advance, shifted
from ..maths.data import Value
from ..maths.kalman import symmetric
from ..maths.vector import ZERO, Array, Vector, skew
from ..records.state import State
from .interface import Estimate


@final
class Predictor(Value):
    """An estimate and the epoch at which it holds. Every state until the next step follows from these."""

    def __init__(self, estimate: Estimate, epoch: Epoch, origin_b: Vector, run: int, gps: int) -> None:
        """``origin_b`` leads from the IMU to the vehicle's origin. Raises ArithmeticError for an unsound estimate."""
        self.estimate = estimate
        self.epoch = epoch
        self.run = run  # how many restarts came before it
        self.gps = gps  # as in State
        self._origin_b = origin_b
        self._off_origin = origin_b != ZERO
        self.covariance = _at_origin(estimate, epoch, origin_b) if self._off_origin else estimate.covariance
        self.covariance.flags.writeable = False
        _check(estimate, self.covariance)

    def rate_b(self, epoch: Epoch) -> Vector:
        return epoch.gyro - self.estimate.bias.gyro

    def solve(self, epoch: Epoch) -> Solution:
        """Of the vehicle's origin."""
        frame = self.estimate.frame
        solution = advance(self.estimate.solution, frame, self.epoch, epoch)
        return shifted(solution, frame, self._origin_b, self.rate_b(epoch)) if self._off_origin else solution

    def state(self, epoch: Epoch) -> State:
        solution, estimate, air = self.solve(epoch), self.estimate, self.estimate.air
        return State(
            epoch.t,
            solution.lat,
            solution.lon,
            solution.alt,
            solution.velocity_n.parts(),
            solution.attitude.parts(),
            self.rate_b(epoch).parts(),
            (epoch.accel - estimate.bias.accel).parts(),
            self.covariance,
            estimate.aligned,
            (air.wind_n.x, air.wind_n.y),
            air.wind_std,
            (solution.velocity_n - air.wind_n).norm(),
            air.vehicle,
            self.gps,
        )


def _at_origin(estimate: Estimate, epoch: Epoch, origin_b: Vector) -> Array:
    attitude, swing_b = estimate.solution.attitude, (epoch.gyro - estimate.bias.gyro).cross(origin_b)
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
