"""Seeded flights with exact truth, as an ADIS16407 (the paper's Table 2) and a consumer GPS would record them.

The IMU signals come from differentiating the flight, so they share no integration with the strapdown.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..base.errors import InputError
from ..core.inertial import earth
from ..core.maths.angles import wrapped
from ..core.maths.vector import Array, Triple
from ..core.records import samples
from ..core.records.samples import Aid, Airspeed, Fix, Geometry, MagneticField, Velocity
from ..logs.log import REFERENCE_COLUMNS, Log
from ..logs.spool import Spool
from ..logs.streams import merge_aids
from ..settings import Settings
from .aids import Compass, Pitot
from .air import Air, disturbance
from .aircraft import balloon, fixed_wing, multirotor, vtol
from .attacks import Jammer, Spoofer
from .ground_aids import Flow, Odometer, PositionFixes, Rangefinder, Spans, Terrain, Truth, Wheels, within
from .motion import Motion, integral
from .quaternions import conjugate, multiply, rotate, to_euler
from .surface import boat, ground

VEHICLES = {"fixed-wing": fixed_wing, "multirotor": multirotor}
"""Those on which the published figures rest."""
MOTIONS = VEHICLES | {"vtol": vtol, "balloon": balloon, "ground": ground, "boat": boat}
_AID_RATE = 10.0
_LEAD_IN = 2.0
"""Seconds of flight before the first sample, so that a late GPS has something to report."""


@dataclass(frozen=True)
class Sensor:
    """One-sigma errors of three gyros or accelerometers, in SI."""

    turn_on_bias: float
    bias_stability: float
    noise_density: float
    range: float
    scale_error: float = 0.0
    """Of the scale factors; cross-axis errors are a third of it."""


GYRO = Sensor(math.radians(3.0), math.radians(0.007), math.radians(1.9) / 60.0, math.radians(300.0))
ACCEL = Sensor(0.05 * earth.STANDARD_GRAVITY, 2e-4 * earth.STANDARD_GRAVITY, 0.2 / 60.0, 18.0 * earth.STANDARD_GRAVITY)
_BIAS_TIME = 100.0
_ROLLING = Terrain()


@dataclass(frozen=True)
class SecondGps:
    """As accurate as the first receiver, with errors of its own. The first one's outages and attacks spare it."""

    antenna_b: Triple = (-0.5, 0.0, 0.0)
    lag: float = 0.15
    rate: float = 5.0
    offset_n: Triple = (1.2, 1.6, -3.0)
    """A constant error of its fixes, as from another base station or height datum."""
    outages: Spans = ()
    attacks: tuple[Jammer | Spoofer, ...] = ()


@dataclass(frozen=True)
class Scenario:
    vehicle: str = "fixed-wing"
    seed: int = 0
    duration: float = 1200.0
    wind: float = 0.0
    lag: float = 0.0
    imu_rate: float = 50.0
    gps_rate: float = 1.0
    outages: tuple[tuple[float, float], ...] = ()
    """Pairs of start and length, in seconds from the first sample."""
    in_flight: bool = False
    antenna_b: Triple = (0.0, 0.0, 0.0)
    start_time: float = 0.0
    lat: float = 38.13
    lon: float = 46.24
    alt: float = 1360.0
    gyro: Sensor = GYRO
    accel: Sensor = ACCEL
    position_noise: float = 1.0
    position_wander: float = 2.0
    """Correlated over 60 s. Height errors are 1.5 times the horizontal ones."""
    velocity_noise: float = 0.1
    gusts: float = 0.0
    """Their sigma in north and east."""
    wind_shift: tuple[float, float] | None = None
    """From that time on, within 10 s, the wind changes by so many m/s in a direction that the seed chooses."""
    aerodynamics: bool = False
    """Whether a fixed wing or a multirotor obeys aerodynamics.py. A VTOL always does."""
    compass: Compass | None = None
    pitot: Pitot | None = None
    attacks: tuple[Jammer | Spoofer, ...] = ()
    """Their times count from the first sample, and their errors add up."""
    position_fixes: PositionFixes | None = None
    odometer: Odometer | None = None
    wheels: Wheels | None = None
    flow: Flow | None = None
    rangefinder: Rangefinder | None = None
    terrain: Terrain = _ROLLING
    """What the flow and the rangefinder see."""
    second_gps: SecondGps | None = None


def simulate(scenario: Scenario, fly: Callable[[Array], Motion] | None = None) -> Log:
    """``fly`` replaces the vehicle's own flight."""
    s = scenario
    rngs = map(np.random.default_rng, np.random.SeedSequence(s.seed).spawn(8))
    flight_rng, gyro_rng, accel_rng, gps_rng, air_rng, compass_rng, pitot_rng, further_rng = rngs
    every = math.ceil(100.0 / s.imu_rate)
    rate = s.imu_rate * every
    lead, count = round(_LEAD_IN * rate), round(s.duration * rate)
    t = np.arange(-lead, count + 3) / rate
    air = Air(s.wind, disturbance(t, s.gusts, s.wind_shift, air_rng), s.aerodynamics)
    motion = fly(t) if fly else MOTIONS[s.vehicle](t, flight_rng, air, s.in_flight)
    place = _place(t, motion.velocity_n, s)
    gyro_b, accel_b = _ideal_imu(t, motion, place)

    log = Log(f"simulated {s.vehicle}, seed {s.seed}", "simulation", reference_kind="truth", height_datum="ellipsoid")
    picks = slice(lead, lead + count, every)
    gyro = _spoil(t[picks], gyro_b[:, picks], s.gyro, s.imu_rate, gyro_rng)
    accel = _spoil(t[picks], accel_b[:, picks], s.accel, s.imu_rate, accel_rng)
    log.imu.extend(np.vstack([s.start_time + t[picks], gyro, accel]).T)
    flight = Truth(t, s.duration, motion, place, gyro_b)
    fixes, velocities = _gps(flight, s, gps_rng)
    aids: list[tuple[type[Aid], Array]] = [(Fix, fixes), (Velocity, velocities)]
    picks = slice(lead, lead + count, math.ceil(rate / _AID_RATE))
    if s.compass:
        aids.append((MagneticField, s.compass.read(s.start_time + t, picks, motion, place, compass_rng)))
    if s.pitot:
        aids.append((Airspeed, s.pitot.read(s.start_time + t, picks, motion, pitot_rng)))
    aids += _further_aids(flight, s, further_rng)
    merge_aids(log, aids, Settings())
    if any(s.antenna_b) or s.second_gps:
        log.geometry = Geometry(antenna_b=s.antenna_b, antenna_2_b=s.second_gps.antenna_b if s.second_gps else None)

    picks = slice(lead, lead + count, every * max(round(s.imu_rate / 10.0), 1))
    lat, lon, alt = place[:, picks]
    angles = np.degrees([lat, wrapped(lon), *to_euler(motion.attitude[:, picks])])
    truth = np.vstack([s.start_time + t[picks], angles[:2], alt, motion.velocity_n[:, picks], angles[2:]])
    log.reference = Spool(REFERENCE_COLUMNS).extend(truth.T)
    return log


def _further_aids(truth: Truth, s: Scenario, rng: np.random.Generator) -> list[tuple[type[Aid], Array]]:
    """Each has random numbers of its own, so that adding one leaves the others as they were."""
    fixes_rng, odometer_rng, wheels_rng, terrain_rng, flow_rng, range_rng, gps_rng = map(
        np.random.default_rng, rng.integers(1 << 62, size=7)
    )
    aids: list[tuple[type[Aid], Array]] = []
    if s.position_fixes:
        aids.append((samples.PositionFix, s.position_fixes.read(truth, fixes_rng)))
    if s.odometer:
        aids.append((samples.OdometerPose, s.odometer.read(truth, odometer_rng)))
    if s.wheels:
        aids.append((samples.WheelSpeed, s.wheels.read(truth, wheels_rng)))
    if s.flow or s.rangefinder:
        distances = s.terrain.distances(truth, s.in_flight, terrain_rng)
        if s.flow:
            aids.append((samples.OpticalFlow, s.flow.read(truth, distances, flow_rng)))
        if s.rangefinder:
            aids.append((samples.Range, s.rangefinder.read(truth, distances, range_rng)))
    for kind, rows in aids:
        rows[:, 0] += s.start_time
        rows[:, len(kind._fields) :] += s.start_time  # a time of arrival
    if gps := s.second_gps:
        own = replace(
            s, antenna_b=gps.antenna_b, lag=gps.lag, gps_rate=gps.rate, outages=gps.outages, attacks=gps.attacks
        )
        aids += zip((samples.SecondFix, samples.SecondVelocity), _gps(truth, own, gps_rng, gps.offset_n))
    return aids


def _earth(lat: Array, alt: Array) -> tuple[Array, Array, Array]:
    """Both radii and gravity along a flight. They change so slowly that every 25th point is enough."""
    index = np.arange(len(lat))
    some = np.append(index[:-1:25], index[-1])
    values = np.array([(*earth.radii(*p), earth.gravity(*p)) for p in zip(lat[some].tolist(), alt[some].tolist())])
    meridian, transverse, gravity = (np.interp(index, some, column) for column in values.T)
    return meridian, transverse, gravity


def _place(t: Array, velocity_n: Array, scenario: Scenario) -> Array:
    alt = scenario.alt - integral(t, velocity_n[2])
    lat = np.full(len(t), math.radians(scenario.lat))
    for _ in range(2):
        meridian, transverse, _ = _earth(lat, alt)
        lat = math.radians(scenario.lat) + integral(t, velocity_n[0] / meridian)
    if np.abs(lat).max() > math.radians(89.9):
        raise InputError("the simulated flight reaches the pole; choose a lower latitude")
    return np.array([lat, math.radians(scenario.lon) + integral(t, velocity_n[1] / (transverse * np.cos(lat))), alt])


def _ideal_imu(t: Array, motion: Motion, place: Array) -> tuple[Array, Array]:
    """Eq. 2 and 5, solved for the specific force and the angular rate."""
    lat, _, alt = place
    vn, ve, _ = motion.velocity_n
    meridian, transverse, gravity = _earth(lat, alt)
    earth_n = earth.EARTH_RATE * np.array([np.cos(lat), 0.0 * lat, -np.sin(lat)])
    transport_n = np.array([ve / transverse, -vn / meridian, -ve * np.tan(lat) / transverse])
    force_n = _derivative(t, motion.velocity_n) + np.cross(2.0 * earth_n + transport_n, motion.velocity_n, axis=0)
    force_n[2] -= gravity
    to_body = conjugate(motion.attitude)
    turning_b = 2.0 * multiply(to_body, _derivative(t, motion.attitude))[1:]
    return turning_b + rotate(to_body, earth_n + transport_n), rotate(to_body, force_n)


def _derivative(t: Array, rows: Array) -> Array:
    """To fourth order, but for the two points at either end."""
    step = (t[-1] - t[0]) / (len(t) - 1)
    slope: Array = np.gradient(rows, step, axis=1)
    slope[:, 2:-2] = (8.0 * (rows[:, 3:-1] - rows[:, 1:-3]) - (rows[:, 4:] - rows[:, :-4])) / (12.0 * step)
    return slope


def _wander(t: Array, sigma: float, time_constant: float, rng: np.random.Generator) -> Array:
    """Three first-order Gauss-Markov processes, drawn each second and interpolated."""
    knots = np.arange(0.0, t[-1] + 2.0)
    values = sigma * np.random.default_rng(rng.integers(1 << 62)).standard_normal((len(knots), 3))
    kept = math.exp(-1.0 / time_constant)
    for k in range(1, len(knots)):
        values[k] = kept * values[k - 1] + math.sqrt(1.0 - kept * kept) * values[k]
    return np.array([np.interp(t, knots, column) for column in values.T])


def _spoil(t: Array, ideal: Array, sensor: Sensor, rate: float, rng: np.random.Generator) -> Array:
    bias = sensor.turn_on_bias * rng.standard_normal((3, 1)) + _wander(t, sensor.bias_stability, _BIAS_TIME, rng)
    gain = np.eye(3) + sensor.scale_error * rng.standard_normal((3, 3)) * (1.0 + 2.0 * np.eye(3)) / 3.0
    noise = sensor.noise_density * math.sqrt(rate) * rng.standard_normal((len(t), 3)).T
    spoilt: Array = np.clip(gain @ ideal + bias + noise, -sensor.range, sensor.range)
    return spoilt


def _gps(
    truth: Truth, s: Scenario, rng: np.random.Generator, offset_n: Triple = (0.0, 0.0, 0.0)
) -> tuple[Array, Array]:
    stamps, motion = truth.stamps(s.gps_rate), truth.motion
    swing_n = rotate(motion.attitude, np.cross(truth.rate_b, s.antenna_b, axisa=0, axisc=0))
    antenna = np.vstack([truth.place, rotate(motion.attitude, np.array(s.antenna_b)), motion.velocity_n + swing_n])
    then = truth.at(stamps - s.lag, antenna)
    then[3:6] += np.array(offset_n)[:, None]

    error_n = _wander(stamps, s.position_wander, 60.0, rng)
    noise = rng.standard_normal((len(stamps), 6)).T
    false = sum((attack.errors(stamps, rng) for attack in s.attacks), np.zeros((4, len(stamps))))
    then[[3, 4, 6, 7]] += false
    north, east, down = then[3:6] + (error_n + s.position_noise * noise[:3]) * np.array([[1.0], [1.0], [1.5]])
    meridian, transverse, _ = _earth(then[0], then[2])
    lat, lon = then[0] + north / meridian, wrapped(then[1] + east / (transverse * np.cos(then[0])))
    if (np.abs(lat) > math.pi / 2).any():
        raise InputError("the spoofed fixes pass a pole; choose a weaker or shorter pull")
    sigma, ones = math.hypot(s.position_noise, s.position_wander), np.ones(len(stamps))
    fixes = np.array([s.start_time + stamps, lat, lon, then[2] - down, sigma * ones, 1.5 * sigma * ones])
    velocities = np.vstack([fixes[0], then[6:] + s.velocity_noise * noise[3:], [s.velocity_noise * ones] * 2])
    kept = np.isfinite(false[0]) & ~within(stamps, s.outages)
    return fixes.T[kept], velocities.T[kept]
