"""Every stream of samples, and every aid."""

from math import degrees, sqrt
from typing import Final

from ...settings import Settings
from ..maths.blocks import Block
from ..maths.estimator import Estimator
from ..maths.vector import ZERO, Vector
from . import (
    airspeed,
    compass,
    flow,
    heading,
    odometry,
    other_fixes,
    position,
    pressure,
    rangefinder,
    rest,
    speed,
    velocity,
)
from .airframe.ground import Ground
from .airframe.multirotor import Multirotor
from .airframe.plane import Plane
from .gps import GPS, GPS_2, Receiver
from .height import ClimbAid, HeightAid
from .interface import Aid
from .stream import Delivery, Stream
from .tilt_rate import ZeroTiltRate


def receiver_streams(receiver: Receiver) -> list[Stream]:
    """The velocities come first: a late fix can only be placed once the speed is known."""
    return [
        Stream(receiver.velocity, receiver.id, velocity.screen, Delivery.AT_ONCE, receiver.label, receiver.fixes),
        Stream(receiver.fix, receiver.id, position.screen, Delivery.AT_ONCE, receiver.label, receiver.velocities),
    ]


def receiver_aids(receiver: Receiver, lever_b: Vector) -> list[Aid]:
    """The vertical ones come first, so that one state at the measurement's time serves both channels."""
    vertical: list[Aid] = [HeightAid(receiver, lever_b), ClimbAid(receiver, lever_b)]
    return [*vertical, velocity.VelocityAid(receiver, lever_b), position.PositionAid(receiver, lever_b)]


STREAMS: Final = [  # in the order in which samples with equal stamps are fused
    *receiver_streams(GPS),
    *receiver_streams(GPS_2),
    *(other_fixes.STREAM, pressure.STREAM, heading.STREAM, compass.STREAM, airspeed.STREAM),
    *(rangefinder.STREAM, odometry.STREAM, speed.STREAM, flow.STREAM),
]
SENSORS: Final = list(dict.fromkeys([stream.sensor for stream in STREAMS]))


def make_aids(settings: Settings, lever_b: Vector, lever_2_b: Vector = ZERO) -> list[Aid]:
    """A new set for each start of the filter. The levers lead from the IMU to the GPS antennas."""
    return [
        *receiver_aids(GPS, lever_b),
        pressure.PressureAid(),
        heading.HeadingAid(settings),
        compass.CompassAid(),
        airspeed.AirspeedAid(),
        Plane(),
        Multirotor(),
        Ground(),
        *rest.aids(),
        ZeroTiltRate(),
        *receiver_aids(GPS_2, lever_2_b),
        *other_fixes.aids(),
        *odometry.aids(),
        speed.SpeedAid(),
        flow.FlowAid(),
        rangefinder.RangeAid(),
    ]


def counted(aids: list[Aid]) -> list[str]:
    """The names under which measurements are counted. Those of releases 1.0 and 1.1 keep their places."""
    first = ["position", "velocity", "height", "climb", "pressure", "heading", "course", "rest"]
    return list(dict.fromkeys(first + [aid.gate.name for aid in aids if aid.gate.name]))


def calibration(states: Estimator) -> dict[str, tuple[float, float]]:
    """As in Status."""
    shown: list[tuple[str, Block, float, float]] = [("second GPS lag, s", GPS_2.lag, 0.0, 1.0)]
    for name, scale, mounting, lag in (
        ("odometer", odometry.SCALE, odometry.MOUNTING, odometry.LAG),
        ("wheel speed", speed.SCALE, speed.MOUNTING, speed.LAG),
        ("optical flow", flow.SCALE, flow.MOUNTING, flow.LAG),
    ):
        shown += [(f"{name} scale", scale, 1.0, 1.0), (f"{name} lag, s", lag, 0.0, 1.0)]
        shown += [(f"{name} mounting, °", mounting, 0.0, degrees(1.0))]
    shown += [("odometer drift, °/min", odometry.DRIFT, 0.0, degrees(60.0))]
    return {
        name: (base + unit * states[block].x, unit * sqrt(states.variance(block).x))
        for name, block, base, unit in shown
        if states.layout.has(block)
    }
