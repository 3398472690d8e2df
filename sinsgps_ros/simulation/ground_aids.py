"""The aids that see the ground: position fixes, an odometer, wheels, optical flow and a rangefinder.

Each reads rows of its sample's fields. Times count from the first sample, and a span is a start and a length.
"""

import math
from dataclasses import dataclass
from math import nan

import numpy as np
from numpy.typing import NDArray

from ..core.inertial.earth import metres_per_radian
from ..core.maths.angles import wrapped
from ..core.maths.vector import Array, Triple
from .motion import Motion, integral, wobble
from .quaternions import conjugate, from_euler, multiply, rotate

Spans = tuple[tuple[float, float], ...]

_DOWN = np.array([0.0, 0.0, 1.0])
_HILL_LENGTHS = (150.0, 600.0)
_GOOD_QUALITY, _POOR_QUALITY = 220.0, 20.0
_POOR_NOISE = 0.5


def within(stamps: Array, spans: Spans) -> NDArray[np.bool_]:
    inside = np.zeros(len(stamps), bool)
    for start, seconds in spans:
        inside |= (stamps >= start) & (stamps < start + seconds)
    return inside


@dataclass(frozen=True)
class Truth:
    """A flight on its fine time grid. Each array has one column a time."""

    t: Array
    duration: float
    motion: Motion
    place: Array
    rate_b: Array

    def stamps(self, rate: float) -> Array:
        return np.arange(0.0, self.duration - 1e-9, 1.0 / rate)

    def at(self, stamps: Array, rows: Array) -> Array:
        return np.array([np.interp(stamps, self.t, row) for row in rows])

    @property
    def velocity_b(self) -> Array:
        return rotate(conjugate(self.motion.attitude), self.motion.velocity_n)


@dataclass(frozen=True)
class PositionFixes:
    """As from map matching. They have no height, and each row ends with its time of arrival."""

    interval: float = 60.0
    first: float = 0.0
    noise: float = 15.0
    late: float = 0.0
    """Seconds from its stamp to its arrival."""

    def read(self, truth: Truth, rng: np.random.Generator) -> Array:
        t = np.arange(self.first, truth.duration - 1e-9, self.interval)
        lat, lon, alt = truth.at(t, truth.place)
        sizes = np.reshape([metres_per_radian(*each) for each in zip(lat.tolist(), alt.tolist())], (-1, 2))
        north, east = (self.noise * rng.standard_normal((len(t), 2)) / sizes).T
        return np.column_stack(
            [t, lat + north, wrapped(lon + east), np.tile([nan, self.noise, nan], (len(t), 1)), t + self.late]
        )


@dataclass(frozen=True)
class Odometer:
    """Its frame is level, with a heading and an origin that the seed chooses."""

    rate: float = 10.0
    scale: float = 1.05
    drift: float = math.radians(1.0) / 60.0
    """Of its heading, in rad/s."""
    lag: float = 0.08
    noise: float = 0.03
    """Its position's random walk, in m/√s."""
    resets: tuple[float, ...] = ()
    """Times at which its position and its heading start again from zero."""
    losses: Spans = ()
    """Spans without tracking. It then goes on from where it stopped."""
    mounting: Triple = (0.0, 0.0, 0.0)
    """Roll, pitch and yaw of what it takes for the body, in the true body."""

    def read(self, truth: Truth, rng: np.random.Generator) -> Array:
        t, stamps = truth.t, truth.stamps(self.rate)
        turn = from_euler(0.0 * t, 0.0 * t, rng.uniform(-math.pi, math.pi) + self.drift * t)
        path = np.array([integral(t, part) for part in rotate(turn, truth.motion.velocity_n)])
        attitude = multiply(multiply(turn, truth.motion.attitude), from_euler(*np.array(self.mounting)[:, None]))
        path, attitude = truth.at(stamps - self.lag, path), truth.at(stamps - self.lag, attitude)
        origin = rng.uniform(-50.0, 50.0, (3, 1))
        attitude /= np.linalg.norm(attitude, axis=0)
        noise = self.noise / math.sqrt(self.rate) * rng.standard_normal((len(stamps), 3)).T
        lost = within(stamps, self.losses)
        path = origin + np.cumsum((self.scale * np.diff(path, prepend=path[:, :1]) + noise) * ~lost, axis=1)
        for first in np.searchsorted(stamps, sorted(each for each in self.resets if each <= stamps[-1])):
            north, east, _ = rotate(attitude[:, first], np.array([1.0, 0.0, 0.0]))
            back = from_euler(*np.array([[0.0], [0.0], [-math.atan2(east, north)]]))
            path[:, first:] = rotate(back, path[:, first:] - path[:, first, None])
            attitude[:, first:] = multiply(back, attitude[:, first:])
        return np.column_stack([stamps, np.where(lost, nan, np.vstack([path, attitude])).T])


@dataclass(frozen=True)
class Wheels:
    """They read exactly zero at rest."""

    rate: float = 10.0
    scale: float = 1.03
    noise: float = 0.02
    slips: Spans = ()
    slip: float = 0.5
    """The share by which they read too much in those spans."""

    def read(self, truth: Truth, rng: np.random.Generator) -> Array:
        stamps = truth.stamps(self.rate)
        speed = truth.at(stamps, truth.velocity_b)[0]
        reading = self.scale * speed * (1.0 + self.slip * within(stamps, self.slips))
        return np.column_stack(
            [stamps, (reading + self.noise * rng.standard_normal(len(stamps))) * (np.abs(speed) > 1e-3)]
        )


@dataclass(frozen=True)
class Terrain:
    """Rolling ground."""

    hills: float = 2.0
    """About the sigma of its height."""
    clearance: float | None = None
    """The vehicle's height above it at the start. None is 0.3 m, or 40 m at a start in flight."""

    def distances(self, truth: Truth, in_flight: bool, rng: np.random.Generator) -> Array:
        """To the ground along the body's z axis, on the fine grid. NaN where that does not meet it."""
        clearance = (40.0 if in_flight else 0.3) if self.clearance is None else self.clearance
        path = np.array([integral(truth.t, part) for part in truth.motion.velocity_n])
        path -= truth.at(np.zeros(1), path)
        beam, seed, distance = rotate(truth.motion.attitude, _DOWN), rng.integers(1 << 62), np.zeros(len(truth.t))
        for _ in range(4):  # each pass finds the ground's height nearer to where the beam meets it
            own, spot = np.random.default_rng(seed), np.pad(path[:2] + distance * beam[:2], ((0, 0), (1, 0)))
            ground = self.hills * math.sqrt(0.5) * np.sum([wobble(axis, own, *_HILL_LENGTHS) for axis in spot], axis=0)
            distance = (clearance - path[2] - (ground[1:] - ground[0])) / np.maximum(beam[2], 0.2)
        return np.where((beam[2] > 0.2) & (distance > 0.0), distance, nan)


@dataclass(frozen=True)
class Flow:
    """A camera that looks down. Where it sees no ground, it reads zero with a quality of 0."""

    rate: float = 10.0
    scale: float = 1.05
    mounting: float = math.radians(2.0)
    """Its yaw on the body."""
    noise: float = 0.02
    lag: float = 0.02
    max_rate: float = 7.4
    """In rad/s, as a PMW3901's."""
    poor: Spans = ()
    """Spans over ground with little texture, where the quality is low and the reading is mostly noise."""

    def read(self, truth: Truth, distances: Array, rng: np.random.Generator) -> Array:
        stamps, (forward, right, _) = truth.stamps(self.rate), truth.velocity_b
        x, y = truth.at(stamps - self.lag, truth.rate_b[:2] + np.array([-right, forward]) / distances)
        flow, poor = self.scale * (x + 1j * y) * np.exp(-1j * self.mounting), within(stamps, self.poor)
        noise = rng.standard_normal((len(stamps), 2)) @ [1.0, 1j]
        flow = np.where(poor, 0.3 * flow + _POOR_NOISE * noise, flow + self.noise * noise)
        rows = np.column_stack([flow.real, flow.imag, np.where(poor, _POOR_QUALITY, _GOOD_QUALITY)])
        return np.column_stack([stamps, np.where(np.abs(flow)[:, None] < self.max_rate, rows, 0.0)])


@dataclass(frozen=True)
class Rangefinder:
    """It gives no sample while the ground is out of its range."""

    rate: float = 10.0
    scale: float = 1.0
    noise: float = 0.03
    max_range: float = 100.0

    def read(self, truth: Truth, distances: Array, rng: np.random.Generator) -> Array:
        stamps = truth.stamps(self.rate)
        true = np.interp(stamps, truth.t, distances)
        reading = self.scale * true + self.noise * rng.standard_normal(len(stamps))
        return np.column_stack([stamps, reading])[(true < self.max_range) & (reading > 0.0)]
