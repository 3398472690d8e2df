"""``filter: paper``: the published scheme, a 10-state horizontal and a 5-state vertical filter (eq. 33 to 48)."""

from math import exp
from typing import Final, final

import numpy as np

from ...aids.context import Context
from ...aids.interface import Aid
from ...inertial import earth
from ...inertial.clipping import MissedMotion
from ...inertial.states import UNKNOWN_HEIGHT, UNKNOWN_POSITION, UNKNOWN_SPEED
from ...inertial.strapdown import Solution, turned
from ...maths import kalman
from ...maths.blocks import Scratch, read
from ...maths.checked import sqrt
from ...maths.data import Record
from ...maths.kalman import Innovation
from ...maths.rotation import wrap
from ...maths.vector import Array, Vector
from ...records.prior import Prior
from ...records.samples import Fix
from . import error_model as m
from .course_aided import COARSE_TILT, CourseAided

_VERTICAL_BIAS_PRIOR: Final = 0.5


@final
class Channel(Record):
    """One of the two Kalman filters. It sees only its own states of the error model."""

    def __init__(self, states: list[int], sigmas: Array) -> None:
        self.states = states
        self.block = np.ix_(states, states)
        self.covariance: Array = np.diag(sigmas[states] ** 2)

    def propagate(self, dynamics: Array, dt: float, variances: Array) -> None:
        transition = np.eye(len(self.states)) + dynamics[self.block] * dt  # eq. 40
        self.covariance = kalman.symmetric(kalman.predict(self.covariance, transition, np.diag(variances[self.states])))

    def update(self, residual: Vector, jacobian: Array, variance: float) -> tuple[Innovation, list[float]]:
        """The innovation, and the estimated error among all 15 states."""
        innovation = kalman.innovation(self.covariance, residual, jacobian[:, self.states], Vector.all(variance))
        own, self.covariance = kalman.update(self.covariance, innovation, Scratch())
        error = np.zeros(15)
        error[self.states] = own
        return innovation, error.tolist()

    def restart(self, sigmas: Array, chosen: list[int]) -> None:
        for index, state in enumerate(self.states):
            if state in chosen:
                self.covariance[index, :] = self.covariance[:, index] = 0.0
                self.covariance[index, index] = sigmas[state] ** 2


@final
class Paper(CourseAided):
    def __init__(self, context: Context, fix: Fix, aids: list[Aid], prior: Prior | None) -> None:
        super().__init__(context, fix, "paper")
        sigmas = self._priors(COARSE_TILT, 0.1)
        self.horizontal = Channel(m.HORIZONTAL, sigmas)
        self.vertical = Channel(m.VERTICAL, sigmas)

    def propagate_covariance(self, before: Solution, force_n: Vector, dt: float, missed: MissedMotion) -> None:
        tuning = self.tuning
        densities = np.zeros(15)  # eq. 37 to 39
        densities[m.ALPHA : m.V_N] = tuning.tilt, tuning.tilt, tuning.heading
        densities[m.V_N : m.LAT] = tuning.horizontal_speed, tuning.horizontal_speed, tuning.vertical_speed
        densities[m.D_N :] = tuning.drift * sqrt(2.0 * tuning.drift_rate)  # eq. 31
        variances = densities * densities * dt
        variances[m.ALPHA : m.V_N] += missed.angle**2
        variances[m.V_N : m.LAT] += missed.speed**2
        dynamics = m.dynamics(before, force_n, tuning.drift_rate)
        self.horizontal.propagate(dynamics, dt, variances)
        self.vertical.propagate(dynamics, dt, variances)
        self.drift_n = self.drift_n * exp(-tuning.drift_rate * dt)

    def update(self, aid: str, residual: Vector, variance: float) -> Innovation:
        states = m.OBSERVED[aid]
        jacobian = np.eye(15)[states] * (-1.0 if aid == "course" else self._to_metres())
        channel = self.horizontal if states[0] in m.HORIZONTAL else self.vertical
        innovation, error = channel.update(residual, jacobian, variance)
        misalignment, velocity_n, position, bias_n, drift_n = [
            read(error, first, 3) for first in (m.ALPHA, m.V_N, m.LAT, m.B_N, m.D_N)
        ]
        old = self.solution
        attitude = turned(old.attitude, misalignment)  # eq. 48
        lat, lon, alt = old.lat - position.x, wrap(old.lon - position.y), old.alt - position.z
        self.solution = Solution(lat, lon, alt, old.velocity_n - velocity_n, attitude)
        self.bias_n += bias_n
        self.drift_n += drift_n
        return innovation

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
        covariance: Array = (both * scale * scale[:, None])[m.OUTPUT]
        return covariance

    def _to_metres(self) -> Array:
        scale = np.ones(15)
        scale[m.LAT], scale[m.LON] = earth.metres_per_radian(self.solution.lat, self.solution.alt)
        return scale

    def _priors(self, tilt: float, heading: float) -> Array:
        tuning = self.tuning
        motion = [UNKNOWN_SPEED] * 3 + [UNKNOWN_POSITION, UNKNOWN_POSITION, UNKNOWN_HEIGHT]
        biases = [tuning.accel_bias, tuning.accel_bias, _VERTICAL_BIAS_PRIOR] + [tuning.drift] * 3
        sigmas: Array = np.array([tilt, tilt, heading, *motion, *biases]) / self._to_metres()
        return sigmas
