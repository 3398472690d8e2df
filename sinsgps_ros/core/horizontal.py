"""The horizontal Kalman filter of the decomposed scheme, for one heading hypothesis.

Nothing vertical comes in. Its solution keeps a down velocity of zero, and its ``alt`` is a state of its own that only
sets the Earth's radius, so that no height or climb rate can move it.
"""

import math
from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from . import earth, kalman
from .filter_base import UNKNOWN_HEIGHT, UNKNOWN_PLACE, UNKNOWN_SPEED, Context
from .gps_noise import CORRELATION_TIME
from .imu_quality import Unseen
from .kalman import ErrorFilter, Measurement, Trial
from .rotations import (
    ZERO,
    Array,
    Quaternion,
    Vector3,
    add,
    conjugate,
    cross,
    from_rotation_vector,
    matrix_elements,
    multiply,
    rotate,
    to_euler,
    to_matrix,
    wrap,
)
from .samples import Fix, Heading, Velocity
from .strapdown import Frame, Solution, advance, local_frame, offset_n, turned
from .track import TURN, Bias, Mark

# Errors are estimate minus truth. ATTITUDE is the rotation about north, east and down from truth to estimate.
ATTITUDE, TILT, HEADING = slice(0, 3), slice(0, 2), 2
VELOCITY, POSITION, MOTION = slice(3, 5), slice(5, 7), slice(3, 7)
GYRO_BIAS, ACCEL_BIAS = slice(7, 10), slice(10, 13)
VELOCITY_LAG, POSITION_LAG, GPS_ERROR, RADIUS = 13, 14, slice(15, 17), 17
SIZE = 18

GYRO_BIAS_PRIOR = math.radians(5.0)
ACCEL_BIAS_PRIOR = 0.5
TILT_PRIOR = math.radians(20.0)
LAG_PRIOR, LAG_SIGMA, LAG_DIFFERENCE = 0.2, 0.25, 0.08
LAG_LIMITS = (-0.2, 1.0)

GYRO_WALK, GYRO_WALK_PER_NOISE = 2e-5, 0.01
ACCEL_WALK, ACCEL_WALK_PER_NOISE = 4e-4, 0.03
"""Bias random walks. Vibration is rectified into bias, so they grow with the measured noise."""
GYRO_SCALE_NOISE, ACCEL_SCALE_NOISE = 3e-3, 8e-3
"""Scale and cross-axis errors, as a noise density per unit of rate or of acceleration, √s."""
LAG_WALK = 3e-4
RADIUS_WALK_PER_SPEED = 0.5

SIGNIFICANT = 3.0
"""Acceleration below this many of its own sigmas may be error alone, and must teach nothing about heading or lag."""
LOOSE_HEADING = math.radians(8.0)
_SECOND_ORDER_TIME = 0.3
"""Seconds for which a product of two errors is taken to last, to treat it as white noise."""


class Passage(NamedTuple):
    """The strapdown between two marks."""

    dt: float
    solution: Solution
    frame: Frame
    middle: Quaternion
    """The attitude half way."""


class HorizontalFilter(ErrorFilter):
    def __init__(self, context: Context, fix: Fix, attitude: Quaternion) -> None:
        gps = context.settings.gps
        known_height = not math.isnan(fix.alt)
        motion = [TILT_PRIOR, TILT_PRIOR, 1.0, UNKNOWN_SPEED, UNKNOWN_SPEED, UNKNOWN_PLACE, UNKNOWN_PLACE]
        biases = [GYRO_BIAS_PRIOR] * 3 + [ACCEL_BIAS_PRIOR] * 3
        super().__init__([*motion, *biases, 1e-5, 1e-5, 1.0, 1.0, 100.0 if known_height else UNKNOWN_HEIGHT])
        self.context = context
        self.solution = Solution(fix.lat, fix.lon, fix.alt if known_height else 0.0, ZERO, attitude)
        self.bias = Bias()
        self.velocity_lag = self.position_lag = LAG_PRIOR if gps.estimate_lag else gps.lag
        if gps.estimate_lag:
            lags = slice(VELOCITY_LAG, POSITION_LAG + 1)
            self.covariance[lags, lags] = LAG_SIGMA**2 + 0.5 * LAG_DIFFERENCE**2 * np.eye(2)
        self.gps_error = (0.0, 0.0)
        """The wandering part of the fixes' error, in units of its sigma."""
        self.log_weight = 0.0
        self.manoeuvring = False
        self._calm_until = -math.inf
        self._threshold = math.inf

    @property
    def heading_variance(self) -> float:
        return self.covariance.item(HEADING, HEADING)

    def step(self, start: Mark, end: Mark, unseen: Unseen) -> Passage:
        passage = self._pass(start, end)
        dt = passage.dt
        mat_nb = to_matrix(passage.middle)
        self._threshold = SIGNIFICANT * self._acceleration_sigma(mat_nb, dt)
        transition, acceleration = self._transition(passage)
        if acceleration > self._threshold:
            self._calm_until = end[0] + 3.0
        self.manoeuvring = end[0] < self._calm_until
        decay = math.exp(-dt / CORRELATION_TIME)
        transition[15, 15] = transition[16, 16] = decay
        self.gps_error = (decay * self.gps_error[0], decay * self.gps_error[1])
        self.propagate(start[0], end[0], transition, self._noise(passage, mat_nb, acceleration, unseen))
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
        jacobian = self._transition(passage)[0][POSITION]
        jacobian[0, POSITION_LAG], jacobian[1, POSITION_LAG] = -antenna.velocity_n[0], -antenna.velocity_n[1]
        jacobian[0, 15] = jacobian[1, 16] = wander
        variance += self.covariance.item(3, 3) * self.covariance.item(POSITION_LAG, POSITION_LAG)
        if self.context.lever_b != ZERO:
            variance += self._add_lever(jacobian, rotate(antenna.attitude, self.context.lever_b))
        residual = (north + wander * self.gps_error[0], east + wander * self.gps_error[1])
        return Measurement(residual, jacobian, variance), passage

    def measure_velocity(self, velocity: Velocity, variance: float) -> tuple[Measurement, Passage]:
        context, t = self.context, velocity.t - self.velocity_lag
        passage = self.look_back(t)
        vn, ve, _ = context.at_antenna(passage.solution, passage.frame, t, self.bias).velocity_n
        jacobian = self._transition(passage)[0][VELOCITY]
        an, ae, _ = rotate(self.solution.attitude, context.track.mean_force_b(t - 0.15, t + 0.15))
        if math.hypot(an, ae) > self._threshold:
            jacobian[0, VELOCITY_LAG], jacobian[1, VELOCITY_LAG] = -an, -ae
        if context.lever_b != ZERO:
            attitude, lever_b = passage.solution.attitude, context.lever_b
            variance += self._add_lever(jacobian, rotate(attitude, cross(context.rate_b(t, self.bias), lever_b)))
            variance += (5.0 * max(context.quality.gyro_noise) * math.hypot(*lever_b)) ** 2
            jacobian[:, GYRO_BIAS] += np.cross(to_matrix(attitude)[:2], lever_b)
        variance += abs(passage.dt) * max(context.quality.accel_noise) ** 2
        return Measurement((vn - velocity.vn, ve - velocity.ve), jacobian, variance), passage

    def measure_heading(self, heading: Heading, variance: float) -> Measurement | None:
        """None when the nose is too near the vertical to have a heading."""
        _, pitch, yaw = to_euler(self.look_back(heading.t).solution.attitude)
        if abs(pitch) > math.radians(70.0):
            return None
        jacobian = np.zeros((1, SIZE))
        jacobian[0, ATTITUDE] = math.tan(pitch) * math.cos(yaw), math.tan(pitch) * math.sin(yaw), 1.0
        # The source may be the GPS, and as late, or the IMU, and on time.
        variance += (math.hypot(*self.context.rate_b(heading.t, self.bias)) * self.velocity_lag) ** 2
        return Measurement((wrap(yaw - heading.yaw),), jacobian, variance)

    def measure_no_velocity(self, sigma: float) -> Measurement:
        return Measurement(self.solution.velocity_n[:2], kalman.identity(SIZE)[VELOCITY], sigma**2)

    def measure_no_rotation(self) -> Measurement:
        quality = self.context.quality
        earth_b = rotate(conjugate(self.solution.attitude), earth.earth_rate_n(self.solution.lat))
        residual = add(add(self.bias.gyro, earth_b), quality.mean_gyro, -1.0)
        variance = 2.0 * max(quality.gyro_noise) ** 2 / quality.duration + 5e-4**2
        return Measurement(residual, kalman.identity(SIZE)[GYRO_BIAS], variance)

    def fuse_motion(self, trial: Trial) -> None:
        """Fuse a position or velocity.

        Without a manoeuvre it says nothing of heading, of the gyro bias about the vertical, or of accelerometer bias.
        While those are wide open, the filter would read them out of its own noise, so they are held.
        """
        before, held = self.solution.attitude, None
        if not (self.manoeuvring or self.heading_variance < LOOSE_HEADING**2 or self.tape):
            held = _HELD.copy()
            held[0, GYRO_BIAS] = matrix_elements(before)[6:]
        error = self.fuse(trial, held)
        gx, gy, gz = error[GYRO_BIAS]
        if not self.tape and (abs(error[HEADING]) > 0.01 or math.hypot(gx, gy, gz) > 2e-4):
            self._follow_correction(-error[HEADING], (-gx, -gy, -gz), before)

    def correct(self, error: list[float]) -> None:
        tilt_n, tilt_e, heading, vn, ve, north, east, gx, gy, gz, ax, ay, az, lag_v, lag_p, gps_n, gps_e, alt = error
        old = self.solution
        north_scale, east_scale = earth.metres_per_radian(old.lat, old.alt)
        self.solution = Solution(
            old.lat - north / north_scale,
            wrap(old.lon - east / east_scale),
            min(max(old.alt - alt, -5e3), 1e5),
            (old.velocity_n[0] - vn, old.velocity_n[1] - ve, 0.0),
            turned(multiply(from_rotation_vector((-tilt_n, -tilt_e, 0.0)), old.attitude), (0.0, 0.0, -heading)),
        )
        self.bias = Bias(add(self.bias.gyro, (gx, gy, gz), -1.0), add(self.bias.accel, (ax, ay, az), -1.0))
        self.gps_error = (self.gps_error[0] - gps_n, self.gps_error[1] - gps_e)
        if self.context.settings.gps.estimate_lag:
            low, high = LAG_LIMITS
            self.velocity_lag = min(max(self.velocity_lag - lag_v, low), high)
            self.position_lag = min(max(self.position_lag - lag_p, low), high)

    def facing(self, turn: float, sigma: float) -> "HorizontalFilter":
        """A copy that is turned about the vertical, and whose heading error is new and independent."""
        twin = copy(self)
        twin.tape = None
        twin.covariance = covariance = self.covariance.copy()
        covariance[HEADING, :] = covariance[:, HEADING] = 0.0
        covariance[HEADING, HEADING] = sigma**2
        twin.solution = self.solution._replace(attitude=turned(self.solution.attitude, (0.0, 0.0, turn)))
        twin._follow_correction(turn, ZERO, self.solution.attitude)
        if self.context.lever_b != ZERO:  # the antenna stays where it is
            before, after = (rotate(f.solution.attitude, self.context.lever_b) for f in (self, twin))
            twin.correct([0.0] * 5 + [after[0] - before[0], after[1] - before[1]] + [0.0] * 11)
        return twin

    def _follow_correction(self, turn: float, gyro_change: Vector3, attitude: Quaternion) -> None:
        """Restate the covariance about an estimate whose heading or gyro bias has moved far.

        The tilt error belongs to the body, and turns with it. And a bias that was learned along the estimated
        vertical is wrong by as much as that vertical was.
        """
        mat_nb = matrix_elements(attitude)
        change = kalman.identity(SIZE).copy()
        change[0, 0] = change[1, 1] = math.cos(turn)
        change[1, 0], change[0, 1] = math.sin(turn), -math.sin(turn)
        change[GYRO_BIAS, 0] = cross(gyro_change, (mat_nb[0], mat_nb[1], mat_nb[2]))
        change[GYRO_BIAS, 1] = cross(gyro_change, (mat_nb[3], mat_nb[4], mat_nb[5]))
        self.covariance = change.dot(self.covariance).dot(change.T)

    def _pass(self, start: Mark, end: Mark) -> Passage:
        track, half_way = self.context.track, 0.5 * (start[0] + end[0])
        middle = multiply(multiply(self.solution.attitude, conjugate(start[TURN])), track.near(half_way)[TURN])
        removed = track.bias_at(half_way)
        if removed is self.bias:
            frame = local_frame(self.solution)
        else:
            drift_n = rotate(middle, add(self.bias.gyro, removed.gyro, -1.0))
            frame = local_frame(self.solution, drift_n, rotate(middle, add(self.bias.accel, removed.accel, -1.0)))
        return Passage(end[0] - start[0], advance(self.solution, frame, start, end), frame, middle)

    def _transition(self, passage: Passage) -> tuple[Array, float]:
        """How errors carry over a passage, forward or back, and the size of its horizontal acceleration."""
        dt, after, frame, _ = passage
        transition = kalman.identity(SIZE).copy()
        if abs(dt) < 1e-9:
            return transition, 0.0
        vn, ve, _ = self.solution.velocity_n
        fn, fe = (after.velocity_n[0] - vn) / dt, (after.velocity_n[1] - ve) / dt
        fd = after.velocity_n[2] / dt - frame.accel_n[2]
        acceleration = math.hypot(fn, fe)
        if acceleration <= self._threshold:
            fn = fe = 0.0
        a, b, c, d, e, f, g, h, i = matrix_elements(passage.middle)
        # What a steady rotation error about each body axis does to the north and the east acceleration.
        nx, ny, nz = fd * d - fe * g, fd * e - fe * h, fd * f - fe * i
        ex, ey, ez = fn * g - fd * a, fn * h - fd * b, fn * i - fd * c
        values = np.array((
            -a, -b, -c, -d, -e, -f, -g, -h, -i,
            fd, -fe, -a, -b, -c, -fd, fn, -d, -e, -f,
            1.0, -vn / frame.north_scale, 1.0, -ve / frame.north_scale,
            -nx, -ny, -nz, -ex, -ey, -ez,
            fd, -fe, -a, -b, -c, -fd, fn, -d, -e, -f,
            -nx, -ny, -nz, -ex, -ey, -ez,
        ))  # fmt: skip
        transition.put(_COUPLED, values * (dt**_ORDER / _FACTORIAL))
        return transition, acceleration

    def _acceleration_sigma(self, mat_nb: Array, dt: float) -> float:
        """Per axis, of the horizontal acceleration that the strapdown computes over a step."""
        rows = _GRAVITY_BY_TILT.copy()
        rows[:, ACCEL_BIAS] = mat_nb[:2]
        variance = 0.5 * float(np.vdot(rows.dot(self.covariance), rows))
        return math.sqrt(max(variance, 0.0) + max(self.context.quality.accel_noise) ** 2 / max(dt, 0.3))

    def _noise(self, passage: Passage, mat_nb: Array, acceleration: float, unseen: Unseen) -> Array:
        dt, quality = passage.dt, self.context.quality
        gyro, accel = quality.gyro_noise, quality.accel_noise
        rate = math.dist(quality.mean_gyro, self.bias.gyro)
        load = math.hypot(acceleration, passage.solution.velocity_n[2] / dt)
        variances = self.covariance.diagonal().tolist()
        # What the linear model leaves out: the product of tilt and gyro bias errors, the square of the heading error,
        # and all of the heading error if the acceleration was too weak to couple it in.
        product = _SECOND_ORDER_TIME * sum(variances[TILT]) * sum(variances[GYRO_BIAS])
        heading2 = min(variances[HEADING], 1.0)
        coupled = acceleration > self._threshold
        dropped = 0.0 if coupled else acceleration**2 * heading2
        angle = ((GYRO_SCALE_NOISE * rate) ** 2 + product) * dt + unseen.angle**2
        speed = ((ACCEL_SCALE_NOISE * load) ** 2 + dropped) * dt + unseen.speed**2
        place = (speed + max(accel) ** 2 * dt) * dt * dt / 3.0
        gyro_walk = (GYRO_WALK**2 + (GYRO_WALK_PER_NOISE * max(gyro)) ** 2) * dt
        accel_walk = (ACCEL_WALK**2 + (ACCEL_WALK_PER_NOISE * max(accel)) ** 2) * dt
        lag = LAG_WALK**2 * dt if self.context.settings.gps.estimate_lag else 0.0
        wander = -math.expm1(-2.0 * dt / CORRELATION_TIME)
        radius = (RADIUS_WALK_PER_SPEED * math.hypot(*self.solution.velocity_n)) ** 2 * dt
        noise = np.zeros((SIZE, SIZE))
        noise.ravel()[:: SIZE + 1] = (
            angle, angle, angle, speed, speed, place, place, gyro_walk, gyro_walk, gyro_walk,
            accel_walk, accel_walk, accel_walk, lag, lag, wander, wander, radius,
        )  # fmt: skip
        # Each column is one source of noise: the three gyros, the three accelerometers, and the heading's square.
        along = math.sqrt(_SECOND_ORDER_TIME) * heading2 / dt if coupled else 0.0
        vn, ve, _ = add(passage.solution.velocity_n, self.solution.velocity_n, -1.0)
        sources = np.zeros((5, 7))
        sources[ATTITUDE, :3], sources[VELOCITY, 3:6] = mat_nb, mat_nb[:2]
        sources[3, 6], sources[4, 6] = vn, ve
        sources *= (*gyro, *accel, along)
        noise[:5, :5] += sources.dot(sources.T) * dt
        return noise

    def _add_lever(self, jacobian: Array, arm_n: Vector3) -> float:
        """Add the attitude error's effect on a lever-arm term. Returns the variance of its second-order part."""
        north, east, down = arm_n
        jacobian[:, ATTITUDE] += ((0.0, down, -east), (-down, 0.0, north))
        return 0.5 * (north * north + east * east) * min(self.heading_variance, 1.0) ** 2


def _cells(rows: range, *columns: Sequence[int]) -> list[int]:
    """Flat indices into a transition matrix: each row with its own columns."""
    return [row * SIZE + column for row, own in zip(rows, columns) for column in own]


_GYRO, _NORTH, _EAST = (7, 8, 9), (1, 2, 10, 11, 12), (0, 2, 10, 11, 12)
_BY_ORDER = (
    _cells(range(3), _GYRO, _GYRO, _GYRO) + _cells(range(3, 7), _NORTH, _EAST, (3, RADIUS), (4, RADIUS)),
    _cells(range(3, 7), _GYRO, _GYRO, _NORTH, _EAST),
    _cells(range(5, 7), _GYRO, _GYRO),
)
"""The cells of exp(A dt) that go with dt, dt²/2 and dt³/6."""
_COUPLED = np.concatenate(_BY_ORDER)
_ORDER = np.repeat([1.0, 2.0, 3.0], [len(cells) for cells in _BY_ORDER])
_FACTORIAL = np.repeat([1.0, 2.0, 6.0], [len(cells) for cells in _BY_ORDER])
_HELD = np.vstack([np.zeros(SIZE), np.eye(SIZE)[HEADING], np.eye(SIZE)[ACCEL_BIAS]])
_GRAVITY_BY_TILT = np.zeros((2, SIZE))
_GRAVITY_BY_TILT[0, 1], _GRAVITY_BY_TILT[1, 0] = earth.STANDARD_GRAVITY, -earth.STANDARD_GRAVITY
