"""What ``paper`` and ``ekf`` share: initial alignment, and the GPS residuals of eq. 43.

At rest, the vehicle is levelled and its gyro bias is measured. Once it moves fast enough, the course is taken as its
heading. If it is moving from the start, it is levelled coarsely and the gyro bias stays unknown.
"""

import math
from abc import abstractmethod
from typing import NamedTuple

from .filter_base import UNKNOWN_HEADING, UP, Context, Estimate, Filter
from .gps_noise import HEIGHT_FLOOR, POSITION_FLOOR, VELOCITY_FLOOR
from .imu_quality import Unseen
from .inertial import earth
from .kalman import Trial
from .records.samples import Aid, Fix, Velocity
from .records.state import Status
from .rotations import ZERO, Array, Vector3, add, conjugate, multiply, rotate, scaled, shortest_rotation, to_euler, wrap
from .strapdown import Frame, Solution, advance, local_frame, offset_n, turned
from .track import Bias, Mark

COARSE_TILT = 0.3
_LEVEL_SIGMA = 0.05
"""The tilt that a 50 mg accelerometer bias leaves after levelling."""


class Tuning(NamedTuple):
    """Noise densities found by search, not from the datasheet: they stand in for all that these filters leave out."""

    tilt: float
    heading: float
    horizontal_speed: float
    vertical_speed: float
    course: float
    """Sigma of the difference between course and heading, rad."""
    drift: float = 0.0
    drift_rate: float = 0.0
    """σ and β of eq. 31."""
    accel_bias: float = 0.0
    """Prior sigma of B_N and B_E."""


class CourseAided(Filter):
    longest_step = 0.1
    calibrated: Tuning
    uncalibrated: Tuning
    """For when gyro bias was, and was not, measured at rest."""

    def __init__(self, context: Context, fix: Fix) -> None:
        self.context = context
        self.height_known = not math.isnan(fix.alt)
        self.solution = Solution(fix.lat, fix.lon, fix.alt if self.height_known else 0.0, ZERO, context.levelled())
        self.bias = Bias()
        self.drift_n = self.bias_n = ZERO
        self.tuning = self.uncalibrated
        self.aligned = False
        self._rest_time = 0.0
        self._velocity_time = -math.inf

    @abstractmethod
    def propagate(self, before: Solution, force_n: Vector3, dt: float, unseen: Unseen) -> None:
        """Carry the covariance from ``before`` to the present solution."""

    @abstractmethod
    def update(self, aid: str, residual: tuple[float, ...], variance: float) -> Trial:
        """Fuse position (m north and east), height, velocity, climb or course, each as predicted minus measured."""

    @abstractmethod
    def restart_attitude(self, tilt_sigma: float, heading_sigma: float) -> None:
        """The attitude has just been set: forget what was learned of it, and of any biases."""

    @abstractmethod
    def output_covariance(self) -> Array: ...

    def step(self, start: Mark, end: Mark, unseen: Unseen) -> None:
        before, frame, dt = self.solution, self._frame(), end[0] - start[0]
        after = advance(before, frame, start, end)
        self.solution = after._replace(lon=wrap(after.lon))
        force_n = add(scaled(add(after.velocity_n, before.velocity_n, -1.0), 1.0 / dt), frame.accel_n, -1.0)
        self.propagate(before, force_n, dt, unseen)

    def fuse(self, aid: Aid) -> None:
        if isinstance(aid, Fix):
            antenna = self._antenna(aid.t)
            self._fuse(aid.t, "position", offset_n(antenna, self._frame(), aid.lat, aid.lon), aid.std_h, POSITION_FLOOR)
            if not math.isnan(aid.alt):
                self.height_known = True
                self._fuse(aid.t, "height", (self._antenna(aid.t).alt - aid.alt,), aid.std_v, HEIGHT_FLOOR)
            if aid.t - self._velocity_time > 3.0:  # no velocity comes, so the course is the filter's own
                self._fuse_course(aid.t, self._antenna(aid.t).velocity_n, math.sqrt(self.output_covariance()[3, 3]))
        elif isinstance(aid, Velocity):
            if not math.isnan(aid.vn):
                self._velocity_time = aid.t
                self._fuse_course(aid.t, (aid.vn, aid.ve, 0.0), aid.std_h)
                vn, ve, _ = self._antenna(aid.t).velocity_n
                self._fuse(aid.t, "velocity", (vn - aid.vn, ve - aid.ve), aid.std_h, VELOCITY_FLOOR)
            if not math.isnan(aid.vd):
                self._fuse(aid.t, "climb", (self._antenna(aid.t).velocity_n[2] - aid.vd,), aid.std_v, VELOCITY_FLOOR)

    def rest(self) -> bool:
        if self.aligned:
            return False
        quality, attitude = self.context.quality, self.solution.attitude
        self._rest_time += quality.duration
        earth_b = rotate(conjugate(attitude), (0.0, 0.0, earth.earth_rate_n(self.solution.lat)[2]))
        news = add(add(quality.mean_gyro, earth_b, -1.0), self.bias.gyro, -1.0)
        self.bias = Bias(add(self.bias.gyro, news, quality.duration / min(self._rest_time, 60.0)))
        level = multiply(shortest_rotation(rotate(attitude, quality.mean_accel), UP), attitude)
        self.solution = self.solution._replace(attitude=level, velocity_n=ZERO)
        self.tuning = self.calibrated
        self.drift_n = self.bias_n = ZERO
        self.restart_attitude(_LEVEL_SIGMA, 0.1)
        return True

    def estimate(self) -> Estimate:
        covariance = self.output_covariance()
        if not self.aligned:
            covariance[8, :] = covariance[:, 8] = 0.0
            covariance[8, 8] = UNKNOWN_HEADING**2
        return Estimate(self.solution, self._frame(), self.bias, covariance, self.aligned)

    def describe(self, status: Status) -> None:
        to_body = conjugate(self.solution.attitude)
        status.gyro_bias = add(self.bias.gyro, rotate(to_body, self.drift_n))
        status.accel_bias = rotate(to_body, self.bias_n)
        status.position_lag = status.velocity_lag = self.context.settings.gps.lag
        status.height_known = self.height_known

    def _frame(self) -> Frame:
        return local_frame(self.solution, self.drift_n, self.bias_n)

    def _antenna(self, stamp: float) -> Solution:
        """The antenna's solution at the time that a measurement refers to."""
        track, frame, t = self.context.track, self._frame(), stamp - self.context.settings.gps.lag
        return self.context.at_antenna(advance(self.solution, frame, track.now, track.at(t)), frame, t, self.bias)

    def _fuse(self, t: float, aid: str, residual: tuple[float, ...], sigma: float, floor: float) -> None:
        self.context.ledger.record(t, aid, self.update(aid, residual, max(sigma, floor) ** 2), True)

    def _fuse_course(self, t: float, velocity_n: Vector3, speed_sigma: float) -> None:
        speed = math.hypot(velocity_n[0], velocity_n[1])
        if speed < max(self.context.settings.course.min_speed, 3.0 * speed_sigma):
            return
        residual = wrap(to_euler(self._antenna(t).attitude)[2] - math.atan2(velocity_n[1], velocity_n[0]))
        sigma = math.hypot(self.tuning.course, speed_sigma / speed)
        if self.aligned:
            self._fuse(t, "course", (residual,), sigma, 0.0)
            return
        self.aligned = True
        self.solution = self.solution._replace(attitude=turned(self.solution.attitude, (0.0, 0.0, -residual)))
        self.drift_n = self.bias_n = ZERO
        self.restart_attitude(2.0 * _LEVEL_SIGMA if self._rest_time else COARSE_TILT, sigma)
