"""``filter: paper``: the published scheme, a 10-state horizontal and a 5-state vertical filter (eq. 33 to 48)."""

import math

import numpy as np

from . import error_model as m
from . import kalman
from .course_aided import COARSE_TILT, CourseAided, Tuning
from .filter_base import UNKNOWN_HEIGHT, UNKNOWN_PLACE, UNKNOWN_SPEED, Context
from .imu_quality import Unseen
from .inertial import earth
from .kalman import Measurement, Trial
from .records.samples import Fix
from .rotations import Array, Vector3, add, scaled, wrap
from .strapdown import Solution, turned

_VERTICAL_BIAS_PRIOR = 0.5

_OBSERVED = {
    "position": [m.LAT, m.LON],
    "velocity": [m.V_N, m.V_E],
    "height": [m.ALT],
    "climb": [m.V_D],
    "course": [m.GAMMA],
}
"""Eq. 44 and 45."""


class Channel:
    """One of the two Kalman filters. It sees only its own states of the error model."""

    def __init__(self, states: list[int], sigmas: Array) -> None:
        self.states = states
        self.block = np.ix_(states, states)
        self.covariance: Array = np.diag(sigmas[states] ** 2)

    def propagate(self, dynamics: Array, dt: float, variances: Array) -> None:
        transition = kalman.identity(len(self.states)) + dynamics[self.block] * dt  # eq. 40
        self.covariance = kalman.predict(self.covariance, transition, np.diag(variances[self.states]))

    def update(self, measurement: Measurement) -> tuple[Trial, Array]:
        """The trial, and the estimated error among all 15 states."""
        trial = kalman.weigh(self.covariance, measurement._replace(jacobian=measurement.jacobian[:, self.states]))
        error = np.zeros(15)
        error[self.states], self.covariance = kalman.update(self.covariance, trial)
        return trial, error

    def restart(self, sigmas: Array, chosen: list[int]) -> None:
        for index, state in enumerate(self.states):
            if state in chosen:
                self.covariance[index, :] = self.covariance[:, index] = 0.0
                self.covariance[index, index] = sigmas[state] ** 2


class Paper(CourseAided):
    calibrated = Tuning(3.3e-4, 1e-3, 1.5, 0.3, 0.1, 3.3e-5, 0.01, 0.01)
    uncalibrated = Tuning(0.011, 0.27, 0.18, 0.1, 0.033, 0.03, 0.15, 0.01)

    def __init__(self, context: Context, fix: Fix) -> None:
        super().__init__(context, fix)
        sigmas = self._priors(COARSE_TILT, 0.1)
        self.horizontal, self.vertical = Channel(m.HORIZONTAL, sigmas), Channel(m.VERTICAL, sigmas)

    def propagate(self, before: Solution, force_n: Vector3, dt: float, unseen: Unseen) -> None:
        tilt, heading, level, vertical, _, drift, rate, _ = self.tuning
        variances = np.zeros(15)
        variances[:6] = tilt, tilt, heading, level, level, vertical
        variances[m.D_N :] = drift * math.sqrt(2.0 * rate)  # eq. 31
        variances *= variances * dt
        variances[:3] += unseen.angle**2
        variances[3:6] += unseen.speed**2
        dynamics = m.dynamics(before, force_n, rate)
        self.horizontal.propagate(dynamics, dt, variances)
        self.vertical.propagate(dynamics, dt, variances)
        self.drift_n = scaled(self.drift_n, math.exp(-rate * dt))

    def update(self, aid: str, residual: tuple[float, ...], variance: float) -> Trial:
        states = _OBSERVED[aid]
        jacobian = kalman.identity(15)[states]
        if aid == "position":
            jacobian = jacobian * self._to_metres()
        elif aid == "course":
            jacobian = -jacobian
        channel = self.horizontal if states[0] in m.HORIZONTAL else self.vertical
        trial, error = channel.update(Measurement(residual, jacobian, variance))
        alpha, beta, gamma, vn, ve, vd, lat, lon, alt, bn, be, bd, dn, de, dd = error.tolist()
        old = self.solution
        self.solution = Solution(
            old.lat - lat,
            wrap(old.lon - lon),
            old.alt - alt,
            add(old.velocity_n, (vn, ve, vd), -1.0),
            turned(old.attitude, (alpha, beta, gamma)),  # eq. 48
        )
        self.bias_n, self.drift_n = add(self.bias_n, (bn, be, bd)), add(self.drift_n, (dn, de, dd))
        return trial

    def restart_attitude(self, tilt_sigma: float, heading_sigma: float) -> None:
        sigmas = self._priors(tilt_sigma, heading_sigma)
        for channel in (self.horizontal, self.vertical):
            channel.restart(sigmas, [m.ALPHA, m.BETA, m.GAMMA, *range(m.B_N, 15)])

    def output_covariance(self) -> Array:
        both = np.zeros((15, 15))
        for channel in (self.horizontal, self.vertical):
            both[channel.block] = channel.covariance
        scale = self._to_metres()
        scale[[m.ALPHA, m.BETA, m.GAMMA, m.ALT]] = -1.0
        covariance: Array = (both * scale * scale[:, None])[_OUTPUT]
        return covariance

    def _to_metres(self) -> Array:
        scale = np.ones(15)
        scale[m.LAT], scale[m.LON] = earth.metres_per_radian(self.solution.lat, self.solution.alt)
        return scale

    def _priors(self, tilt: float, heading: float) -> Array:
        tuning = self.tuning
        motion = [*[UNKNOWN_SPEED] * 3, UNKNOWN_PLACE, UNKNOWN_PLACE, UNKNOWN_HEIGHT]
        biases = [tuning.accel_bias, tuning.accel_bias, _VERTICAL_BIAS_PRIOR, *[tuning.drift] * 3]
        sigmas: Array = np.array([tilt, tilt, heading, *motion, *biases]) / self._to_metres()
        return sigmas


_OUTPUT = np.ix_(*[[m.LAT, m.LON, m.ALT, m.V_N, m.V_E, m.V_D, m.ALPHA, m.BETA, m.GAMMA]] * 2)
