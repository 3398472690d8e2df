"""The horizontal Kalman filter of the decomposed scheme, for one heading hypothesis.

Nothing vertical comes in. Its solution keeps a down velocity of zero, and its ``alt`` starts at the first fix's height
and is a state of its own from then on, so that no later height or climb rate can move it.
"""

import math
from copy import copy
from operator import sub

import numpy as np

from . import horizontal_model as m
from . import kalman
from .coarse import Coarse
from .filter_base import UNKNOWN_HEIGHT, UP, Context
from .horizontal_model import Passage
from .imu_quality import Unseen
from .inertial import earth
from .kalman import ErrorFilter, Measurement, Trial
from .records.samples import Fix, Heading, Velocity
from .rotations import (
    ZERO,
    Array,
    Quaternion,
    Vector3,
    add,
    conjugate,
    cross,
    matrix_elements,
    multiply,
    rotate,
    scaled,
    shortest_rotation,
    to_euler,
    to_rotation_vector,
    wrap,
)
from .strapdown import Solution, advance, local_frame, offset_n, turned
from .track import TURN, Bias, Mark

_LAG_LIMITS = (-0.2, 1.0)
"""The lag is negative where the IMU's stamps are later than the GPS's."""
_SIGNIFICANT = 3.0
"""Acceleration below this many of its own sigmas may be error alone, and must teach nothing about heading or lag."""
_LOOSE_HEADING = math.radians(8.0)
_FALLBACK_BIAS = math.radians(1.0)
_COARSE_ANGLE, _COARSE_BIAS = math.radians(8.0), math.radians(0.4)
"""What accelerometer bias, lag and gain errors may add to the errors of a coarse solution."""
_KEPT = np.ix_(*[np.r_[m.MOTION, m.LAGS, m.GPS_ERROR, m.RADIUS]] * 2)
_AFTERMATH = 3.0
"""Seconds after an acceleration during which the GPS still tells of it."""


class HorizontalFilter(ErrorFilter):
    def __init__(self, context: Context, fix: Fix, attitude: Quaternion) -> None:
        gps = context.settings.gps
        known_height = not math.isnan(fix.alt)
        super().__init__(m.prior(100.0 if known_height else UNKNOWN_HEIGHT, gps.estimate_lag))
        self.context = context
        self.solution = Solution(fix.lat, fix.lon, fix.alt if known_height else 0.0, ZERO, attitude)
        self.bias = Bias()
        self.gain = [0.0] * 9
        self.velocity_lag = self.position_lag = m.LAG_PRIOR if gps.estimate_lag else gps.lag
        self.gps_error = (0.0, 0.0)
        self.log_weight = 0.0
        self.manoeuvring = False
        self.acceleration = 0.0
        self.threshold = math.inf
        """The latest step's horizontal acceleration, and how much of it may be error."""
        self._calm_from = -math.inf

    @property
    def heading_variance(self) -> float:
        return self.covariance.item(m.HEADING, m.HEADING)

    def gyro_error(self, rate_b: Vector3) -> Vector3:
        """What the gyros read too much at a rate."""
        (a, b, c, d, e, f, g, h, i), (x, y, z), (bx, by, bz) = self.gain, rate_b, self.bias.gyro
        return bx + a * x + b * y + c * z, by + d * x + e * y + f * z, bz + g * x + h * y + i * z

    def step(self, start: Mark, end: Mark, unseen: Unseen) -> Passage:
        context = self.context
        variance = m.acceleration_variance(self.covariance, matrix_elements(self.solution.attitude))
        variance += max(context.quality.accel_noise) ** 2 / max(end[0] - start[0], 0.3)
        self.threshold = _SIGNIFICANT * math.sqrt(variance)
        passage = self._pass(start, end)
        self.acceleration = math.hypot(passage.force_n[0], passage.force_n[1])
        if passage.coupled:
            self._calm_from = end[0] + _AFTERMATH
        self.manoeuvring = end[0] < self._calm_from

        transition = m.transition(passage)
        noise = m.noise(passage, self.covariance, context.quality, unseen, context.settings.gps.estimate_lag)
        self.propagate(start[0], end[0], transition, noise)
        decay = transition.item(m.GPS_ERROR.start, m.GPS_ERROR.start)
        self.gps_error = (decay * self.gps_error[0], decay * self.gps_error[1])
        lat, lon, _, (vn, ve, _), attitude = passage.solution
        self.solution = Solution(lat, wrap(lon), self.solution.alt, (vn, ve, 0.0), attitude)
        return passage

    def look_back(self, t: float) -> Passage:
        track = self.context.track
        return self._pass(track.now, track.at(t))

    def measure_position(self, fix: Fix, variance: float, wander: float) -> tuple[Measurement, Passage]:
        t = fix.t - self.position_lag
        passage = self.look_back(t)
        antenna = self.context.at_antenna(passage.solution, passage.frame, t, self.bias)
        north, east = offset_n(antenna, passage.frame, fix.lat, fix.lon)
        jacobian = m.transition(passage)[m.POSITION]
        jacobian[0, m.POSITION_LAG], jacobian[1, m.POSITION_LAG] = -antenna.velocity_n[0], -antenna.velocity_n[1]
        jacobian[0, m.GPS_ERROR.start] = jacobian[1, m.GPS_ERROR.start + 1] = wander
        variance += self.covariance.item(3, 3) * self.covariance.item(m.POSITION_LAG, m.POSITION_LAG)
        if self.context.lever_b != ZERO:
            variance += self._add_lever(jacobian, rotate(antenna.attitude, self.context.lever_b))
        residual = (north + wander * self.gps_error[0], east + wander * self.gps_error[1])
        return Measurement(residual, jacobian, variance), passage

    def measure_velocity(self, velocity: Velocity, variance: float) -> tuple[Measurement, Passage]:
        context, t = self.context, velocity.t - self.velocity_lag
        passage = self.look_back(t)
        vn, ve, _ = context.at_antenna(passage.solution, passage.frame, t, self.bias).velocity_n
        jacobian = m.transition(passage)[m.VELOCITY]
        an, ae, _ = rotate(self.solution.attitude, context.track.mean_force_b(t - 0.15, t + 0.15))
        if math.hypot(an, ae) > self.threshold:
            jacobian[0, m.VELOCITY_LAG], jacobian[1, m.VELOCITY_LAG] = -an, -ae
        if context.lever_b != ZERO:
            attitude, lever_b, (a, b, c, d, e, f, *_) = passage.solution.attitude, context.lever_b, passage.mat_nb
            variance += self._add_lever(jacobian, rotate(attitude, cross(context.rate_b(t, self.bias), lever_b)))
            variance += (5.0 * max(context.quality.gyro_noise) * math.hypot(*lever_b)) ** 2
            jacobian[:, m.GYRO_BIAS] += (cross((a, b, c), lever_b), cross((d, e, f), lever_b))
        variance += abs(passage.dt) * max(context.quality.accel_noise) ** 2
        return Measurement((vn - velocity.vn, ve - velocity.ve), jacobian, variance), passage

    def measure_heading(self, heading: Heading, variance: float) -> Measurement | None:
        """None when the nose is too near the vertical to have a heading."""
        _, pitch, yaw = to_euler(self.look_back(heading.t).solution.attitude)
        if abs(pitch) > math.radians(70.0):
            return None
        jacobian = np.zeros((1, m.SIZE))
        jacobian[0, m.ATTITUDE] = math.tan(pitch) * math.cos(yaw), math.tan(pitch) * math.sin(yaw), 1.0
        # The source may be the GPS, and as late, or the IMU, and on time.
        variance += (math.hypot(*self.context.rate_b(heading.t, self.bias)) * self.velocity_lag) ** 2
        return Measurement((wrap(yaw - heading.yaw),), jacobian, variance)

    def measure_no_velocity(self, sigma: float) -> Measurement:
        return Measurement(self.solution.velocity_n[:2], kalman.identity(m.SIZE)[m.VELOCITY], sigma**2)

    def measure_no_rotation(self) -> Measurement:
        quality = self.context.quality
        earth_b = rotate(conjugate(self.solution.attitude), earth.earth_rate_n(self.solution.lat))
        residual = add(add(self.bias.gyro, earth_b), quality.mean_gyro, -1.0)
        variance = 2.0 * max(quality.gyro_noise) ** 2 / quality.duration + 5e-4**2
        return Measurement(residual, kalman.identity(m.SIZE)[m.GYRO_BIAS], variance)

    def fuse_motion(self, trial: Trial, steady_turn: bool = False) -> None:
        """Fuse a position or a velocity. A smoother's pass starts near the truth, and needs none of the care."""
        if self.tape:
            self.fuse(trial)
            return
        before = self.solution.attitude
        tilt_n, tilt_e, heading, _, _, _, _, gx, gy, gz, ax, ay, az, *_ = self.fuse(
            trial, self._unobserved(steady_turn)
        )
        if abs(heading) > 0.01 or math.hypot(gx, gy, gz) > 2e-4:
            self._restate(m.restatement(before, (-tilt_n, -tilt_e, -heading), (-gx, -gy, -gz), (-ax, -ay, -az)))

    def correct(self, error: list[float]) -> None:
        tilt_n, tilt_e, heading, vn, ve, north, east, gx, gy, gz, ax, ay, az = error[: m.VELOCITY_LAG]
        velocity_lag, position_lag, gps_n, gps_e, alt = error[m.VELOCITY_LAG : m.GYRO_GAIN.start]
        old = self.solution
        north_scale, east_scale = earth.metres_per_radian(old.lat, old.alt)
        self.solution = Solution(
            old.lat - north / north_scale,
            wrap(old.lon - east / east_scale),
            min(max(old.alt - alt, -5e3), 1e5),
            (old.velocity_n[0] - vn, old.velocity_n[1] - ve, 0.0),
            turned(old.attitude, (-tilt_n, -tilt_e, -heading)),
        )
        self.bias = Bias(add(self.bias.gyro, (gx, gy, gz), -1.0), add(self.bias.accel, (ax, ay, az), -1.0))
        self.gain = list(map(sub, self.gain, error[m.GYRO_GAIN]))
        self.gps_error = (self.gps_error[0] - gps_n, self.gps_error[1] - gps_e)
        if self.context.settings.gps.estimate_lag:
            low, high = _LAG_LIMITS
            self.velocity_lag = min(max(self.velocity_lag - velocity_lag, low), high)
            self.position_lag = min(max(self.position_lag - position_lag, low), high)

    def start_afresh(self, gyro_bias: Vector3 | None) -> None:
        """Forget all that a wrong heading may have bent. Without a gyro bias to fall back on, level anew as well."""
        if self.tape:
            self.tape.retract()
        self.tape = None
        fresh = m.prior(0.0, self.context.settings.gps.estimate_lag)
        if gyro_bias:
            fresh[m.GYRO_BIAS, m.GYRO_BIAS] = _FALLBACK_BIAS**2 * kalman.identity(3)
        else:
            now, attitude = self.context.track.now[0], self.solution.attitude
            force_n = rotate(attitude, self.context.track.mean_force_b(now - 0.3, now))
            self.solution = self.solution._replace(attitude=multiply(shortest_rotation(force_n, UP), attitude))
        self.bias, self.gain = Bias(gyro_bias or ZERO), [0.0] * 9
        lag_doubt = 0.2 * fresh[m.LAGS, m.LAGS]
        fresh[_KEPT] = self.covariance[_KEPT]
        fresh[m.LAGS, m.LAGS] += lag_doubt
        self.covariance = fresh

    def doubts(self, coarse: Coarse) -> bool:
        """Whether the two are too far apart for the coarse solution's errors to explain it."""
        angle = math.hypot(*to_rotation_vector(multiply(coarse.attitude, conjugate(self.solution.attitude))))
        drift = math.dist(coarse.gyro_bias, self.bias.gyro)
        return angle > 3.0 * coarse.heading_sigma + _COARSE_ANGLE or drift > 4.0 * coarse.gyro_bias_sigma + _COARSE_BIAS

    def adopt(self, coarse: Coarse) -> None:
        self.start_afresh(coarse.gyro_bias)
        self.solution = self.solution._replace(attitude=coarse.attitude)
        tilt = math.hypot(coarse.tilt_sigma, 0.6 * _COARSE_ANGLE)
        sigmas = tilt, tilt, coarse.heading_sigma + _COARSE_ANGLE
        self.covariance[m.ATTITUDE, m.ATTITUDE] = np.diag(np.square(sigmas))
        self.covariance[m.GYRO_BIAS, m.GYRO_BIAS] = (2.0 * coarse.gyro_bias_sigma) ** 2 * kalman.identity(3)

    def facing(self, turn: float, sigma: float) -> "HorizontalFilter":
        """A copy that is turned about the vertical, and whose heading error is new and independent."""
        twin, attitude = copy(self), self.solution.attitude
        twin.tape = None
        twin.solution = self.solution._replace(attitude=turned(attitude, (0.0, 0.0, turn)))
        twin._restate(m.restatement(attitude, (0.0, 0.0, turn), ZERO, ZERO))
        twin.covariance[m.HEADING, :] = twin.covariance[:, m.HEADING] = 0.0
        twin.covariance[m.HEADING, m.HEADING] = sigma**2
        if self.context.lever_b != ZERO:  # the antenna stays where it is
            error = [0.0] * m.SIZE
            before, after = (rotate(each.solution.attitude, self.context.lever_b) for each in (self, twin))
            error[m.POSITION] = add(after, before, -1.0)[:2]
            twin.correct(error)
        return twin

    def _unobserved(self, steady_turn: bool) -> Array | None:
        """Directions of which the present motion says nothing, but which the filter would read out of its own noise.

        With no manoeuvre they are heading, the gyro bias about the vertical and accelerometer bias. In a turn that has
        been steady from the start, the rotation about the specific force takes the place of the first two.
        """
        identity, attitude = kalman.identity(m.SIZE), self.solution.attitude
        if self.manoeuvring and steady_turn:
            held = np.vstack([identity[0], identity[m.ACCEL_BIAS], identity[m.GYRO_GAIN]])
            force_n = rotate(attitude, self.context.quality.mean_accel)
            held[0, m.ATTITUDE] = scaled(force_n, 1.0 / (math.hypot(*force_n) + 1e-9))
            return held
        if self.manoeuvring or self.heading_variance < _LOOSE_HEADING**2:
            return None
        held = identity.take([m.GYRO_BIAS.start, m.HEADING, *range(m.ACCEL_BIAS.start, m.ACCEL_BIAS.stop)], axis=0)
        held[0, m.GYRO_BIAS] = matrix_elements(attitude)[6:]
        return held

    def _restate(self, change: Array) -> None:
        self.covariance = change.dot(self.covariance).dot(change.T)

    def _pass(self, start: Mark, end: Mark) -> Passage:
        track, before = self.context.track, self.solution
        dt, half_way = end[0] - start[0], 0.5 * (start[0] + end[0])
        per_second = 1.0 / dt if abs(dt) > 1e-9 else 0.0
        from_start = conjugate(start[TURN])
        middle = multiply(multiply(before.attitude, from_start), track.near(half_way)[TURN])
        rate_b = scaled(to_rotation_vector(multiply(from_start, end[TURN])), per_second)
        removed = track.bias_at(half_way)
        drift_n = rotate(middle, add(self.gyro_error(rate_b), removed.gyro, -1.0))
        bias_n = ZERO if removed.accel is self.bias.accel else rotate(middle, add(self.bias.accel, removed.accel, -1.0))
        frame = local_frame(before, drift_n, bias_n)
        after = advance(before, frame, start, end)
        vn, ve, vd = scaled(add(after.velocity_n, before.velocity_n, -1.0), per_second)
        force_n = vn, ve, vd - frame.accel_n[2]
        return Passage(dt, after, frame, matrix_elements(middle), rate_b, force_n, math.hypot(vn, ve) > self.threshold)

    def _add_lever(self, jacobian: Array, arm_n: Vector3) -> float:
        """Add the attitude error's effect on a lever-arm term. Returns the variance of its second-order part."""
        north, east, down = arm_n
        jacobian[:, m.ATTITUDE] += ((0.0, down, -east), (-down, 0.0, north))
        return 0.5 * (north * north + east * east) * min(self.heading_variance, 1.0) ** 2
