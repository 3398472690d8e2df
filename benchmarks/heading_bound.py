"""The least heading sigma that any filter could have without vertical measurements: the Cramér-Rao bound.

It is the covariance of a Kalman filter that is linearised about the truth and knows the simulator's noise. It shares
no code with the filters.
"""

import math

import numpy as np

from sinsgps_ros.core.inertial.earth import STANDARD_GRAVITY
from sinsgps_ros.core.maths.vector import Array
from sinsgps_ros.simulation.quaternions import from_euler, rotate
from sinsgps_ros.simulation.simulator import Scenario

ATTITUDE, VELOCITY, POSITION, WANDER = slice(0, 3), slice(3, 5), slice(5, 7), slice(7, 9)
GYRO_BIAS, ACCEL_BIAS, LAG = slice(9, 12), slice(12, 15), 15
WANDER_TIME = 60.0
LAG_SIGMA = 0.7 / math.sqrt(12.0)


def least_heading_sigma(case: Scenario, truth: Array, until: float) -> float:
    """In degrees, at that time. ``truth`` has the rows of a reference, at a whole multiple of the GPS's rate."""
    t, velocity_n = truth[:, 0], truth[:, 4:7]
    acceleration_n, dt = np.gradient(velocity_n, t, axis=0), t[1] - t[0]
    attitudes = np.array(from_euler(*np.radians(truth[:, 7:10]).T))
    to_n = np.stack([rotate(attitudes, axis) for axis in np.eye(3)]).T

    sigmas, noise = np.zeros(16), np.zeros(16)
    sigmas[ATTITUDE], sigmas[VELOCITY], sigmas[POSITION], sigmas[WANDER] = 2.0, 100.0, 1000.0, case.position_wander
    sigmas[GYRO_BIAS], sigmas[ACCEL_BIAS], sigmas[LAG] = case.gyro.turn_on_bias, case.accel.turn_on_bias, LAG_SIGMA
    noise[ATTITUDE], noise[VELOCITY] = case.gyro.noise_density**2, case.accel.noise_density**2
    noise[WANDER] = 2.0 * case.position_wander**2 / WANDER_TIME
    covariance = np.diag(sigmas**2)
    measurement_noise = np.diag(np.repeat([case.position_noise, case.velocity_noise], 2) ** 2)

    for k in range(int(np.searchsorted(t, until))):
        if k % round(1.0 / (case.gps_rate * dt)) == 0:
            jacobian = np.zeros((4, 16))
            jacobian[:2, POSITION] = jacobian[:2, WANDER] = jacobian[2:, VELOCITY] = np.eye(2)
            jacobian[:2, LAG], jacobian[2:, LAG] = -velocity_n[k, :2], -acceleration_n[k, :2]
            cross = jacobian @ covariance
            covariance -= cross.T @ np.linalg.solve(cross @ jacobian.T + measurement_noise, cross)
        dynamics = np.zeros((16, 16))
        dynamics[ATTITUDE, GYRO_BIAS], dynamics[VELOCITY, ACCEL_BIAS] = -to_n[k], -to_n[k, :2]
        dynamics[VELOCITY, ATTITUDE] = np.cross(np.eye(3), acceleration_n[k] - [0.0, 0.0, STANDARD_GRAVITY]).T[:2]
        dynamics[POSITION, VELOCITY], dynamics[WANDER, WANDER] = np.eye(2), -np.eye(2) / WANDER_TIME
        transition = np.eye(16) + dynamics * dt + dynamics @ dynamics * dt**2 / 2.0
        covariance = transition @ covariance @ transition.T + np.diag(noise * dt)
        covariance = (covariance + covariance.T) / 2.0  # or the rounding of the wide priors grows
    return math.degrees(math.sqrt(covariance[2, 2]))
