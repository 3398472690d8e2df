"""The vertical Kalman filter of the decomposed scheme. It reads the horizontal one, and gives nothing back."""

import math
from operator import mul

import numpy as np

from . import horizontal_model, kalman
from .filter_base import UNKNOWN_HEIGHT, Context
from .gate import REPEAT, Gate, Verdict, tempered
from .gps_noise import CORRELATED_SHARE, CORRELATION_TIME, HEIGHT_FLOOR, VELOCITY_FLOOR, WHITE_SHARE, AidNoise
from .horizontal import HorizontalFilter
from .horizontal_model import Passage
from .imu_quality import Unseen
from .inertial import earth
from .kalman import ErrorFilter, Measurement
from .records.samples import Fix, Pressure, Velocity
from .rotations import ZERO, Vector3, add, dot, rotate

# Errors are estimate minus truth. DOWN is minus the height error.
DOWN, SINK, ACCEL_BIAS, GPS_ERROR, BARO_OFFSET, BARO_SCALE, CLIMB_ERROR = 0, 1, slice(2, 5), 5, 6, 7, 8
SIZE = 9

_UNKNOWN_SINK = 20.0
_SOUND_CLIMB = 0.1
"""Of a climb rate's sigma beyond this, half is taken to wander like the height's error."""
_BARO_NOISE, _BARO_WALK, _BARO_SCALE_PRIOR = 0.5, 0.05, 0.05
_BARO_WALK_PER_ACCELERATION = 0.1
"""Airflow over the static port changes with speed."""
_TILT_MEMORY = 4.0
"""Seconds for which a tilt error lasts; it turns horizontal acceleration into vertical."""


def pressure_altitude(pascals: float) -> float:
    """In the International Standard Atmosphere, to 20 km."""
    if pascals < 22632.06:
        return 11000.0 + 6341.62 * math.log(22632.06 / pascals)
    return 44330.77 * (1.0 - math.pow(pascals / 101325.0, 0.190263))


class VerticalFilter(ErrorFilter):
    def __init__(self, context: Context) -> None:
        bias = [horizontal_model.ACCEL_BIAS_PRIOR] * 3
        sigmas = [UNKNOWN_HEIGHT, _UNKNOWN_SINK, *bias, 1.0, UNKNOWN_HEIGHT, _BARO_SCALE_PRIOR, 1.0]
        super().__init__(np.diag(np.square(sigmas)))
        self.context = context
        self.alt = self.sink = 0.0
        self.bias: Vector3 = ZERO
        self.height_known = False
        self._gps_error = self._climb_error = self._baro_offset = self._baro_scale = 0.0
        self._first_pressure_altitude = math.nan
        self._height = Gate("height", 12.0, context.ledger)
        self._climb = Gate("climb", 5.0, context.ledger)
        self._pressure = Gate("pressure", 5.0, context.ledger)
        self._height_noise, self._climb_noise = AidNoise(1.0, 3.0), AidNoise(0.5, 1.0)
        self._height_sigma = 1.0

    def extra_acceleration(self, source: HorizontalFilter, down_b: Vector3) -> float:
        """What this filter's own height and bias add to the down acceleration that the horizontal one computes."""
        lat = source.solution.lat
        gravity = earth.gravity(lat, min(max(self.alt, -1e4), 1e5)) - earth.gravity(lat, source.solution.alt)
        return gravity - dot(down_b, add(self.bias, source.bias.accel, -1.0))

    def step(self, start: float, end: float, source: HorizontalFilter, passage: Passage, unseen: Unseen) -> None:
        self.alt, self.sink, down_b = self._carry(source, passage)
        dt, quality = passage.dt, self.context.quality
        decay = math.exp(-dt / CORRELATION_TIME)
        self._gps_error *= decay
        self._climb_error *= decay
        transition = kalman.identity(SIZE).copy()
        transition[:2, :5] = _rows(dt, down_b)
        transition[GPS_ERROR, GPS_ERROR] = transition[CLIMB_ERROR, CLIMB_ERROR] = decay

        level2 = source.acceleration**2
        tilt2 = source.covariance.item(0, 0) + source.covariance.item(1, 1)
        density = (
            math.hypot(*map(mul, down_b, quality.accel_noise)) ** 2
            + horizontal_model.ACCEL_SCALE_NOISE**2 * (level2 + (passage.solution.velocity_n[2] / dt) ** 2)
            + _TILT_MEMORY * (0.5 * tilt2 * level2 + (0.5 * tilt2 * earth.STANDARD_GRAVITY) ** 2)
        )
        sink = density * dt + unseen.speed**2
        walk = horizontal_model.accel_bias_walk(quality) * dt
        baro = (_BARO_WALK**2 + _BARO_WALK_PER_ACCELERATION**2 * level2) * dt
        noise = np.zeros((SIZE, SIZE))
        wander = 1.0 - decay * decay
        noise.ravel()[:: SIZE + 1] = sink * dt * dt / 3.0, sink, walk, walk, walk, wander, baro, 1e-8 * dt, wander
        self.propagate(start, end, transition, noise)

    def fuse_height(self, fix: Fix, source: HorizontalFilter, passage: Passage) -> None:
        """``passage`` is the source's look back to the time of the measurement."""
        now = self.context.track.now[0]
        self._height_sigma = sigma = max(fix.std_v, HEIGHT_FLOOR)
        if not self.height_known:
            self.height_known = True
            self.widen(now, (DOWN, abs(self.alt - fix.alt)))
        alt, sink, down_b = self._carry(source, passage)
        alt -= rotate(passage.solution.attitude, self.context.lever_b)[2]
        wander = CORRELATED_SHARE * sigma
        jacobian = np.array([[*(-value for value in _rows(passage.dt, down_b)[0]), wander, 0.0, 0.0, 0.0]])
        variance = self._height_noise.variance(fix.t, WHITE_SHARE * sigma)
        variance += sink * sink * source.covariance.item(horizontal_model.POSITION_LAG, horizontal_model.POSITION_LAG)
        measurement = Measurement((alt + wander * self._gps_error - fix.alt,), jacobian, variance)
        error = abs(measurement.residual[0])
        # A jump in the heights is cured by one reset. If it takes a second, the fault lies deeper.
        deeper = fix.t - self._height.last_reset < REPEAT and not self._climb.agrees(fix.t)
        reopened = (DOWN, 10.0 * error), (SINK, max(error, 1.0) if deeper else 1.0), (ACCEL_BIAS, 0.5 * deeper)
        self._take(self._height, fix.t, measurement, self._height_noise, *reopened)

    def fuse_climb(self, velocity: Velocity, source: HorizontalFilter, passage: Passage) -> None:
        context, t = self.context, self.context.track.now[0] + passage.dt
        _, sink, down_b = self._carry(source, passage)
        sink += context.at_antenna(passage.solution, passage.frame, t, source.bias).velocity_n[2]
        sink -= passage.solution.velocity_n[2]
        wander = 0.5 * max(velocity.std_v - _SOUND_CLIMB, 0.0)
        jacobian = np.array([[*_rows(passage.dt, down_b)[1], 0.0, 0.0, 0.0, wander]])
        force_down = rotate(source.solution.attitude, context.track.mean_force_b(t - 0.15, t + 0.15))[2]
        variance = self._climb_noise.variance(velocity.t, max(velocity.std_v, VELOCITY_FLOOR))
        lag2 = source.covariance.item(horizontal_model.VELOCITY_LAG, horizontal_model.VELOCITY_LAG)
        variance += (force_down + earth.STANDARD_GRAVITY) ** 2 * lag2
        measurement = Measurement((sink + wander * self._climb_error - velocity.vd,), jacobian, variance)
        # Had the climb rate been right, height would have run away from the filter by now.
        disproved = self._height.agrees(velocity.t) and abs(self._climb.excess) > 2.0 * self._height_sigma
        reopened = (SINK, 10.0 * abs(measurement.residual[0])), (ACCEL_BIAS, 0.2)
        self._take(self._climb, velocity.t, measurement, self._climb_noise, *reopened, overruled=disproved)

    def fuse_pressure(self, pressure: Pressure, source: HorizontalFilter) -> None:
        passage = source.look_back(pressure.t)
        alt, _, down_b = self._carry(source, passage)
        measured = pressure_altitude(pressure.pascals)
        if math.isnan(self._first_pressure_altitude):
            self._first_pressure_altitude = measured
            self._baro_offset = measured - alt
        climbed = measured - self._first_pressure_altitude
        jacobian = np.array([[*(-value for value in _rows(passage.dt, down_b)[0]), 0.0, 1.0, climbed, 0.0]])
        residual = alt + self._baro_offset + self._baro_scale * climbed - measured
        measurement = Measurement((residual,), jacobian, _BARO_NOISE**2)
        self._take(self._pressure, pressure.t, measurement, None, (BARO_OFFSET, 10.0 * abs(residual)))

    def rest(self, sigma: float) -> bool:
        """A steady climb feels like rest too, so the filter must have seen for itself that there is none."""
        if abs(self.sink) > 3.0 * sigma + 2.0 * math.sqrt(self.covariance[SINK, SINK]) or abs(self.sink) > 0.3:
            return False
        if self.covariance[SINK, SINK] < 0.3**2:
            self.fuse(self.weigh(Measurement((self.sink,), kalman.identity(SIZE)[SINK : SINK + 1], sigma**2)))
        return True

    def correct(self, error: list[float]) -> None:
        down, sink, x, y, z, gps_error, baro_offset, baro_scale, climb_error = error
        self.alt += down
        self.sink -= sink
        self.bias = add(self.bias, (x, y, z), -1.0)
        self._gps_error -= gps_error
        self._climb_error -= climb_error
        self._baro_offset -= baro_offset
        self._baro_scale -= baro_scale

    def _take(
        self,
        gate: Gate,
        t: float,
        measurement: Measurement,
        noise: AidNoise | None,
        *reopened: tuple[slice | int, float],
        overruled: bool = False,
    ) -> None:
        trial = self.weigh(measurement)
        verdict = gate.judge(t, trial, overruled)
        if verdict is Verdict.RECOVER:
            self.widen(self.context.track.now[0], *reopened)
            self.fuse(self.weigh(measurement))
            return
        if verdict is Verdict.ACCEPT:
            self.fuse(tempered(self.covariance, trial))
        if noise:
            noise.learn(trial)

    def _carry(self, source: HorizontalFilter, passage: Passage) -> tuple[float, float, Vector3]:
        """Height and down velocity at the end of a passage, and the down axis in the body during it."""
        dt, (x, y, z) = passage.dt, passage.mat_nb[6:]
        extra = self.extra_acceleration(source, (x, y, z))
        alt = self.alt + passage.solution.alt - source.solution.alt - dt * (self.sink + 0.5 * dt * extra)
        return alt, self.sink + passage.solution.velocity_n[2] + dt * extra, (x, y, z)


def _rows(dt: float, down_b: Vector3) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """How the errors in DOWN and SINK after ``dt`` depend on DOWN, SINK and ACCEL_BIAS before it."""
    x, y, z = down_b
    half = -0.5 * dt * dt
    return (1.0, dt, half * x, half * y, half * z), (0.0, 1.0, -dt * x, -dt * y, -dt * z)
