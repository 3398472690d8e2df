"""What goes into the navigator. SI and radians; NaN means "not provided"."""

import math
from math import nan
from typing import NamedTuple

from ..maths.vector import Triple


class Imu(NamedTuple):
    """Angular rate and specific force in the vehicle's forward-right-down axes; ``az`` is about -9.8 at rest."""

    t: float
    gx: float
    gy: float
    gz: float
    ax: float
    ay: float
    az: float


class Fix(NamedTuple):
    """The antenna's position, with one-sigma accuracies per axis."""

    t: float
    lat: float
    lon: float
    alt: float = nan
    std_h: float = nan
    std_v: float = nan

    @classmethod
    def from_degrees(
        cls, t: float, lat: float, lon: float, alt: float = nan, std_h: float = nan, std_v: float = nan
    ) -> "Fix":
        return cls(t, math.radians(lat), math.radians(lon), alt, std_h, std_v)


class Velocity(NamedTuple):
    """The antenna's velocity over the ground. A ``vd`` of exactly 0 counts as not provided."""

    t: float
    vn: float
    ve: float
    vd: float = nan
    std_h: float = nan
    std_v: float = nan


class Pressure(NamedTuple):
    """Static air pressure."""

    t: float
    pascals: float


class Heading(NamedTuple):
    """The direction of the vehicle's forward axis, clockwise from true north."""

    t: float
    yaw: float
    std: float = nan


class MagneticField(NamedTuple):
    """What a compass reads, in tesla, in the vehicle's forward-right-down axes. It need not be calibrated."""

    t: float
    mx: float
    my: float
    mz: float


class Airspeed(NamedTuple):
    """True airspeed from a pitot."""

    t: float
    speed: float


class SecondFix(Fix):
    """A fix of a second receiver."""

    __slots__ = ()


class SecondVelocity(Velocity):
    """A velocity of a second receiver."""

    __slots__ = ()


class PositionFix(NamedTuple):
    """The position of the vehicle's origin from something other than a GPS. It may be rare, and up to 30 s late."""

    t: float
    lat: float
    lon: float
    alt: float = nan
    std_h: float = nan
    std_v: float = nan


class Placement(PositionFix):
    """The operator's word on where the vehicle is. Without GPS it is obeyed at once."""

    __slots__ = ()


class OdometerPose(NamedTuple):
    """The forward-right-down body's pose in an odometer's own frame, whose z is down. NaN while tracking is lost."""

    t: float
    x: float
    y: float
    z: float
    qw: float
    qx: float
    qy: float
    qz: float


class WheelSpeed(NamedTuple):
    """Forward speed over the ground."""

    t: float
    speed: float


class OpticalFlow(NamedTuple):
    """In rad/s, rotation included: ``flow_x`` is ω_x - v_y / range, and ``flow_y`` is ω_y + v_x / range."""

    t: float
    flow_x: float
    flow_y: float
    quality: float = nan
    """From 0, which is invalid, to 255."""


class Range(NamedTuple):
    """The distance to the ground along the body's z axis."""

    t: float
    distance: float


class ImuFlags(NamedTuple):
    """What a log says of its IMU sample at ``t``. Each flag is 1 or 0."""

    t: float
    gyro_clipped: float = 0.0
    accel_clipped: float = 0.0
    changed: float = 0.0
    """From here on the samples come from another IMU."""


class Interference(NamedTuple):
    """What the receiver says of its signals. In each state 0 is unknown, 1 is fine, and 2 and 3 are warnings."""

    t: float
    jamming: float = 0.0
    spoofing: float = 0.0
    level: float = nan
    """u-blox's jamming indicator, from 0 to 255."""


GroundAid = PositionFix | OdometerPose | WheelSpeed | OpticalFlow | Range
Aid = Fix | Velocity | Pressure | Heading | MagneticField | Airspeed | GroundAid | ImuFlags | Interference
Sample = Imu | Aid


class Overrule(NamedTuple):
    """An input that is no sample: the operator's word on the GPS."""

    use_gps: bool


class Geometry(NamedTuple):
    """Where the sensors sit, from the vehicle's origin, forward-right-down."""

    imu_b: Triple = (0.0, 0.0, 0.0)
    antenna_b: Triple = (0.0, 0.0, 0.0)
    antenna_2_b: Triple | None = None
    """Of a second receiver. None leaves it to the settings."""

    @classmethod
    def from_flu(cls, imu: Triple, antenna: Triple, antenna_2: Triple | None = None) -> "Geometry":
        """From positions given forward-left-up, as settings and TF give them."""
        return cls(frd(imu), frd(antenna), None if antenna_2 is None else frd(antenna_2))


def frd(flu: Triple) -> Triple:
    return flu[0], -flu[1], -flu[2]
