"""What ``paper`` and ``ekf`` share: initial alignment, and the GPS residuals of eq. 43.

At rest, the vehicle is levelled and its gyro bias is measured. Once it moves fast enough, the course is taken as its
heading. If it is moving from the start, it is levelled coarsely and the gyro bias stays unknown.
"""

from math import atan2, hypot, inf, isnan
from typing import Final, final

from ...aids.context import Context
from ...aids.gps import GPS, HEIGHT_FLOOR, POSITION_FLOOR, VELOCITY_FLOOR
from ...aids.stream import Reading
from ...inertial import earth
from ...inertial.clipping import MissedMotion
from ...inertial.preintegration import Bias, Epoch
from ...inertial.states import UNKNOWN_HEADING
from ...inertial.strapdown import DOWN, Frame, Solution, advance, levelled, local_frame, offset_n, turned
from ...maths.checked import sqrt
from ...maths.data import Record
from ...maths.kalman import Innovation, symmetric
from ...maths.rotation import wrap
from ...maths.vector import ZERO, Array, Vector, X
from ...records.samples import Fix, Velocity
from ...records.state import Status
from ..interface import Estimate, Filter, first_attitude
from .tuning import TUNINGS

COARSE_TILT: Final = 0.3  # rad: the error of levelling in motion
_LEVEL_SIGMA: Final = 0.05  # rad: the tilt that a 50 mg accelerometer bias leaves after levelling at rest


@final
class _Times(Record):
    """In seconds. They are no fields of CourseAided, since mypyc 1.9 cannot inherit a float."""

    def __init__(self, lag: float) -> None:
        self.lag = lag
        self.at_rest = 0.0
        self.fixes_expire = self.velocities_expire = -inf


class CourseAided(Filter):
    def __init__(self, context: Context, fix: Fix, name: str) -> None:
        self.height_known = not isnan(fix.alt)
        self.solution = Solution(fix.lat, fix.lon, fix.alt if self.height_known else 0.0, ZERO, first_attitude(context))
        self.gyro_bias = self.drift_n = self.bias_n = ZERO
        self.tuning = TUNINGS[name, "uncalibrated"]
        self.aligned = False
        self._name = name
        self._times = _Times(context.settings.gps.lag)

    def propagate_covariance(self, before: Solution, force_n: Vector, dt: float, missed: MissedMotion) -> None:
        """Carry the covariance from ``before`` to the present solution."""
        raise NotImplementedError

    def update(self, aid: str, residual: Vector, variance: float) -> Innovation:
        """Fuse position (m north and east), height, velocity, climb or course, each as predicted minus measured."""
        raise NotImplementedError

    def restart_attitude(self, tilt_sigma: float, heading_sigma: float) -> None:
        """The attitude has just been set: forget what was learned of it, and of any biases."""
        raise NotImplementedError

    def output_covariance(self) -> Array:
        raise NotImplementedError

    def propagate(self, context: Context, start: Epoch, missed: MissedMotion) -> None:
        end = context.now
        before, frame, dt = self.solution, self._frame(), end.t - start.t
        self.solution = advance(before, frame, start, end)
        force_n = (self.solution.velocity_n - before.velocity_n) / dt - frame.accel_n
        self.propagate_covariance(before, force_n, dt, missed)

    def fuse(self, context: Context, reading: Reading) -> None:
        sample = reading.sample
        if reading.stream == GPS.fixes:
            self._times.fixes_expire = reading.expires
            self._fuse_fix(context, sample)
        elif reading.stream == GPS.velocities:
            if not isnan(sample.vn):
                self._times.velocities_expire = reading.expires
            self._fuse_velocity(context, sample)

    def rest(self, context: Context, lasted: bool) -> bool:
        if self.aligned or not context.quality.still:
            return False
        quality, old = context.quality, self.solution
        self._times.at_rest += quality.duration
        earth_b = old.attitude.inverse().apply(DOWN * earth.earth_rate_n(old.lat).z)
        share = quality.duration / min(self._times.at_rest, 60.0)
        self.gyro_bias += (quality.gyro.mean - earth_b - self.gyro_bias) * share
        self.solution = Solution(old.lat, old.lon, old.alt, ZERO, levelled(old.attitude, quality.accel.mean))
        self.tuning = TUNINGS[self._name, "calibrated"]
        self.drift_n = self.bias_n = ZERO
        self.restart_attitude(_LEVEL_SIGMA, 0.1)
        return True

    def gps_lag(self) -> float:
        return self._times.lag

    def is_coasting(self, now: float) -> bool:
        return now > max(self._times.fixes_expire, self._times.velocities_expire)

    def conclude(self, context: Context) -> Estimate:
        covariance = symmetric(self.output_covariance())
        if not self.aligned:
            covariance[8, :] = covariance[:, 8] = 0.0
            covariance[8, 8] = UNKNOWN_HEADING**2
        return Estimate(self.solution, self._frame(), Bias(self.gyro_bias, ZERO), covariance, self.aligned)

    def describe(self, status: Status) -> None:
        to_body = self.solution.attitude.inverse()
        status.gyro_bias = (self.gyro_bias + to_body.apply(self.drift_n)).parts()
        status.accel_bias = to_body.apply(self.bias_n).parts()
        status.position_lag = status.velocity_lag = self._times.lag
        status.height_known = self.height_known

    def _frame(self) -> Frame:
        return local_frame(self.solution).with_biases(self.drift_n, self.bias_n)

    def _antenna(self, context: Context, stamp: float) -> Solution:
        """The antenna's solution at the time that a measurement refers to."""
        frame, t = self._frame(), stamp - self._times.lag
        then = advance(self.solution, frame, context.now, context.sums.at(t))
        return context.at_antenna(then, frame, t, self.gyro_bias, context.flight.lever_b)

    def _fuse(self, context: Context, t: float, aid: str, residual: Vector, sigma: float) -> None:
        context.events.count(t, aid, self.update(aid, residual, sigma * sigma), True)

    def _fuse_fix(self, context: Context, fix: Fix) -> None:
        t = fix.t
        offset = offset_n(self._antenna(context, t), self._frame(), fix.lat, fix.lon)
        self._fuse(context, t, "position", offset, max(fix.std_h, POSITION_FLOOR))
        if not isnan(fix.alt):
            self.height_known = True
            residual = X * (self._antenna(context, t).alt - fix.alt)
            self._fuse(context, t, "height", residual, max(fix.std_v, HEIGHT_FLOOR))
        if t > self._times.velocities_expire:  # no velocity comes, so the course is the filter's own
            sigma = sqrt(self.output_covariance().item(3, 3))
            self._fuse_course(context, t, self._antenna(context, t).velocity_n, sigma)

    def _fuse_velocity(self, context: Context, sample: Velocity) -> None:
        t = sample.t
        if not isnan(sample.vn):
            measured_n = Vector(sample.vn, sample.ve, 0.0)
            self._fuse_course(context, t, measured_n, sample.std_h)
            residual = self._antenna(context, t).velocity_n - measured_n
            self._fuse(context, t, "velocity", residual, max(sample.std_h, VELOCITY_FLOOR))
        if not isnan(sample.vd):
            residual = X * (self._antenna(context, t).velocity_n.z - sample.vd)
            self._fuse(context, t, "climb", residual, max(sample.std_v, VELOCITY_FLOOR))

    def _fuse_course(self, context: Context, t: float, velocity_n: Vector, speed_sigma: float) -> None:
        speed = velocity_n.level().norm()
        if speed < max(context.settings.course.min_speed, 3.0 * speed_sigma):
            return
        residual = wrap(self._antenna(context, t).attitude.euler().z - atan2(velocity_n.y, velocity_n.x))
        sigma = hypot(self.tuning.course, speed_sigma / speed)
        if self.aligned:
            self._fuse(context, t, "course", X * residual, sigma)
            return
        self.aligned = True
        self.solution = self.solution.with_attitude(turned(self.solution.attitude, DOWN * -residual))
        self.drift_n = self.bias_n = ZERO
        self.restart_attitude(2.0 * _LEVEL_SIGMA if self._times.at_rest else COARSE_TILT, sigma)
