"""What comes out of the navigator."""

from dataclasses import dataclass, field
from math import nan
from typing import NamedTuple

from ..maths.rotation import Rotation
from ..maths.vector import Array, Triple

VEHICLES = ("none", "plane", "multirotor", "ground")
UNKNOWN_WIND = 8.0
"""The sigma of a wind that has not been seen."""
GPS_ABSENT, GPS_USED, GPS_REFUSED = 0, 1, 2


class State(NamedTuple):
    """The vehicle's origin at one IMU sample. Every number is finite."""

    t: float
    lat: float
    lon: float
    alt: float
    velocity_n: Triple
    attitude: tuple[float, float, float, float]
    rate_b: Triple
    """Angular rate less the estimated bias."""
    force_b: Triple
    """Specific force at the IMU less the estimated bias."""
    covariance: Array
    """9 × 9: position (m), velocity and small rotation, each in north, east, down. Errors are estimate minus truth.

    States share one read-only array until the filter's next step, so anything derived from it can be cached.
    """
    aligned: bool
    """Whether heading is known. Until it is, its variance is large."""
    wind_n: tuple[float, float] = (0.0, 0.0)
    """Where the air moves to, north and east."""
    wind_std: float = UNKNOWN_WIND
    """Per axis."""
    airspeed: float = 0.0
    """Through that wind."""
    vehicle: str = "none"
    """Of VEHICLES, the kind whose model fits at present."""
    gps: int = GPS_USED
    """0 while it is absent, 1 while it is used, and 2 while fixes arrive and are left out."""

    @property
    def euler(self) -> Triple:
        """Roll, pitch and yaw (Z-Y-X)."""
        return Rotation.of(self.attitude).euler().parts()


@dataclass
class AidStatus:
    """The record that every aid keeps."""

    fused: int = 0
    rejected: int = 0
    resets: int = 0
    ratio: float = 0.0
    """The latest innovation over its gate; above 1 it was rejected."""
    last_fused: float = nan
    trust: str = "used"
    """used, suspect, refused or probation, as of the latest measurement."""


class Refusal(NamedTuple):
    """A stretch for which the GPS was left out."""

    start: float
    """The filter went back to this time."""
    noticed: float
    """The output left the GPS at this time."""
    end: float
    """When the GPS was taken back, or NaN."""
    reason: str


class Notice(NamedTuple):
    """Something that a user should be told once."""

    t: float
    level: str
    """info, warning or error."""
    kind: str
    """start, aligned, unaligned, reset, restart, fault, latitude, clock, gps refused or gps restored."""
    text: str


class Trouble(NamedTuple):
    """A sensor fault that the filter has handled or suspects. Its text is the same wherever it is shown."""

    sensor: str
    kind: str
    text: str
    first: float
    last: float
    """The stamps at which it was first and last seen."""
    active: bool
    """Whether that was within the last ten seconds."""
    episodes: int = 1
    seconds: float = 0.0
    """Their total length. An episode ends when the fault has not been seen for ten seconds."""

    def told(self) -> str:
        when = f"{self.first:.0f}" if self.last < self.first + 1.0 else f"{self.first:.0f} to {self.last:.0f}"
        if self.episodes == 1:
            return f"{self.text} (t = {when} s)"
        total = f"{self.seconds:.0f} s" if self.seconds >= 1.0 else "under 1 s"
        return f"{self.text} ({self.episodes} times, for {total} in all, between t = {when.replace('to', 'and')} s)"


@dataclass
class Status:
    """How the navigator is doing. Counts run over its whole life, across restarts."""

    mode: str = "waiting"
    """waiting, aligning, navigating or coasting."""
    aligned: bool = False
    at_rest: bool = False
    height_known: bool = False
    """False until a fix or a barometer has given a height; until then height starts from 0, with a huge variance."""
    position_lag: float = 0.0
    velocity_lag: float = 0.0
    lag_std: float = 0.0
    gyro_bias: Triple = (0.0, 0.0, 0.0)
    accel_bias: Triple = (0.0, 0.0, 0.0)
    gyro_noise: Triple = (0.0, 0.0, 0.0)
    """Measured noise density, vibration included, rad/s/√Hz."""
    accel_noise: Triple = (0.0, 0.0, 0.0)
    """The same in m/s²/√Hz."""
    aids: dict[str, AidStatus] = field(default_factory=dict)
    dropped: dict[str, int] = field(default_factory=dict)
    """Samples that could not be used, by reason."""
    gaps: int = 0
    clipped: int = 0
    restarts: int = 0
    faults: int = 0
    """Restarts that a numerical fault caused."""
    troubles: list[Trouble] = field(default_factory=list)
    """One for each kind of fault that has ever been seen."""
    problem: str = ""
    """Why fixes cannot be used at present (latitude limit, different clocks), with the cure. Empty if they can."""
    gps: int = GPS_ABSENT
    """As in State."""
    gps_state: str = "absent"
    """absent, used, suspect, refused or probation."""
    without_gps: float = 0.0
    """Seconds since the last fix on which the solution rests, while coasting. Otherwise 0."""
    refusals: list[Refusal] = field(default_factory=list)
    """The latest hundred, oldest first."""
    calibration: dict[str, tuple[float, float]] = field(default_factory=dict)
    """What has been learned of the further aids, each as a value and its sigma."""
