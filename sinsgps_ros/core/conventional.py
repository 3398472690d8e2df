"""``filter: ekf``: the paper's baseline, one EKF on position, velocity and Euler angles, with no bias states."""

import numpy as np

from . import error_model as m
from . import kalman
from .course_aided import COARSE_TILT, CourseAided, Tuning
from .filter_base import UNKNOWN_HEIGHT, UNKNOWN_PLACE, UNKNOWN_SPEED, Context
from .imu_quality import Unseen
from .inertial import earth
from .kalman import Measurement, Trial
from .records.samples import Fix
from .rotations import Array, Vector3, add, from_euler, to_euler, wrap
from .strapdown import Solution

# The states: roll, pitch, yaw; velocity north, east, down; position north, east and up in metres.
_OBSERVED = {"position": [6, 7], "velocity": [3, 4], "height": [8], "climb": [5], "course": [2]}
_OUTPUT = np.ix_(*[[6, 7, 8, 3, 4, 5, 0, 1, 2]] * 2)
_SIGNS = np.array([-1.0, -1.0, -1.0, 1.0, 1.0, 1.0, 1.0, 1.0, -1.0])


class Conventional(CourseAided):
    calibrated = Tuning(3.3e-4, 3e-3, 0.85, 1.5, 0.1)
    uncalibrated = Tuning(0.15, 0.15, 0.3, 0.29, 0.033)

    def __init__(self, context: Context, fix: Fix) -> None:
        super().__init__(context, fix)
        sigmas = [COARSE_TILT, COARSE_TILT, 0.1, *[UNKNOWN_SPEED] * 3, UNKNOWN_PLACE, UNKNOWN_PLACE, UNKNOWN_HEIGHT]
        self.covariance: Array = np.diag(np.square(sigmas))

    def propagate(self, before: Solution, force_n: Vector3, dt: float, unseen: Unseen) -> None:
        """The Jacobian of eq. 1, 2 and 5 in these states is the error model, seen through eq. 30."""
        tilt, heading, level, vertical, *_ = self.tuning
        variances = np.square([tilt, tilt, heading, level, level, vertical, 0.0, 0.0, 0.0]) * dt
        variances[:3] += unseen.angle**2
        variances[3:6] += unseen.speed**2
        scale = np.ones(9)
        scale[6:8] = earth.metres_per_radian(before.lat, before.alt)
        transition = kalman.identity(9) + m.dynamics(before, force_n)[:9, :9] * (dt * scale[:, None] / scale)
        to_states = _to_states(self.solution)
        transition = to_states.dot(transition).dot(np.linalg.inv(_to_states(before)))
        self.covariance = kalman.predict(self.covariance, transition, (to_states * variances).dot(to_states.T))

    def update(self, aid: str, residual: tuple[float, ...], variance: float) -> Trial:
        trial = kalman.weigh(self.covariance, Measurement(residual, kalman.identity(9)[_OBSERVED[aid]], variance))
        error, self.covariance = kalman.update(self.covariance, trial)
        roll, pitch, yaw, vn, ve, vd, north, east, up = error.tolist()
        old = self.solution
        north_scale, east_scale = earth.metres_per_radian(old.lat, old.alt)
        self.solution = Solution(
            old.lat - north / north_scale,
            wrap(old.lon - east / east_scale),
            old.alt - up,
            add(old.velocity_n, (vn, ve, vd), -1.0),
            from_euler(*add(to_euler(old.attitude), (roll, pitch, yaw), -1.0)),
        )
        return trial

    def restart_attitude(self, tilt_sigma: float, heading_sigma: float) -> None:
        self.covariance[:3, :] = self.covariance[:, :3] = 0.0
        self.covariance[:3, :3] = np.diag(np.square([tilt_sigma, tilt_sigma, heading_sigma]))

    def output_covariance(self) -> Array:
        to_output = _SIGNS[:, None] * np.linalg.inv(_to_states(self.solution))
        covariance: Array = to_output.dot(self.covariance).dot(to_output.T)[_OUTPUT]
        return covariance


def _to_states(solution: Solution) -> Array:
    """From errors with a misalignment to errors with Euler angles."""
    matrix = kalman.identity(9).copy()
    matrix[:3, :3] = m.euler_from_misalignment(*to_euler(solution.attitude)[1:])
    return matrix
