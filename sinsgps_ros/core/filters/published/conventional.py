"""``filter: ekf``: the paper's baseline, one EKF on position, velocity and Euler angles, with no bias states."""

from typing import Final, final

import numpy as np

from ...aids.context import Context
from ...aids.interface import Aid
from ...inertial import earth
from ...inertial.clipping import MissedMotion
from ...inertial.states import UNKNOWN_HEIGHT, UNKNOWN_POSITION, UNKNOWN_SPEED
from ...inertial.strapdown import Solution
from ...maths import kalman
from ...maths.blocks import Scratch, read
from ...maths.kalman import Innovation
from ...maths.rotation import Rotation
from ...maths.vector import Array, Vector
from ...records.prior import Prior
from ...records.samples import Fix
from . import error_model as m
from .course_aided import COARSE_TILT, CourseAided

# The states are the first nine of the error model, with Euler angles for the misalignment and position in metres.
_ANGLES: Final = slice(m.ALPHA, m.V_N)
_VELOCITY: Final = slice(m.V_N, m.LAT)
_SIGNS: Final = np.array([-1.0, -1.0, -1.0, 1.0, 1.0, 1.0, 1.0, 1.0, -1.0])


@final
class Conventional(CourseAided):
    def __init__(self, context: Context, fix: Fix, aids: list[Aid], prior: Prior | None) -> None:
        super().__init__(context, fix, "ekf")
        sigmas = (
            [COARSE_TILT, COARSE_TILT, 0.1] + [UNKNOWN_SPEED] * 3 + [UNKNOWN_POSITION, UNKNOWN_POSITION, UNKNOWN_HEIGHT]
        )
        self.covariance: Array = np.diag(np.square(sigmas))

    def propagate_covariance(self, before: Solution, force_n: Vector, dt: float, missed: MissedMotion) -> None:
        """The Jacobian of eq. 1, 2 and 5 in these states is the error model, seen through eq. 30."""
        tuning = self.tuning
        densities = np.zeros(9)
        densities[_ANGLES] = tuning.tilt, tuning.tilt, tuning.heading
        densities[_VELOCITY] = tuning.horizontal_speed, tuning.horizontal_speed, tuning.vertical_speed
        variances = densities * densities * dt
        variances[_ANGLES] += missed.angle**2
        variances[_VELOCITY] += missed.speed**2
        scale = np.ones(9)
        scale[m.LAT], scale[m.LON] = earth.metres_per_radian(before.lat, before.alt)
        transition = np.eye(9) + m.dynamics(before, force_n)[:9, :9] * (dt * scale[:, None] / scale)
        to_states = _to_states(self.solution)
        transition = to_states.dot(transition).dot(np.linalg.inv(_to_states(before)))
        noise = (to_states * variances).dot(to_states.T)
        self.covariance = kalman.symmetric(kalman.predict(self.covariance, transition, noise))

    def update(self, aid: str, residual: Vector, variance: float) -> Innovation:
        innovation = kalman.innovation(self.covariance, residual, np.eye(9)[m.OBSERVED[aid]], Vector.all(variance))
        error, self.covariance = kalman.update(self.covariance, innovation, Scratch())
        angles, velocity_n, position = [read(error, first, 3) for first in (m.ALPHA, m.V_N, m.LAT)]
        roll, pitch, yaw = (self.solution.attitude.euler() - angles).parts()  # eq. 25
        position_n = Vector(position.x, position.y, -position.z)
        self.solution = self.solution.corrected(position_n, velocity_n, Rotation.from_euler(roll, pitch, yaw))
        return innovation

    def restart_attitude(self, tilt_sigma: float, heading_sigma: float) -> None:
        self.covariance[_ANGLES, :] = self.covariance[:, _ANGLES] = 0.0
        self.covariance[_ANGLES, _ANGLES] = np.diag(np.square([tilt_sigma, tilt_sigma, heading_sigma]))

    def output_covariance(self) -> Array:
        to_output = _SIGNS[:, None] * np.linalg.inv(_to_states(self.solution))
        covariance: Array = to_output.dot(self.covariance).dot(to_output.T)[m.OUTPUT]
        return covariance


def _to_states(solution: Solution) -> Array:
    """From errors with a misalignment to errors with Euler angles."""
    angles, matrix = solution.attitude.euler(), np.eye(9).copy()
    matrix[_ANGLES, _ANGLES] = m.euler_from_misalignment(angles.y, angles.z)
    return matrix
