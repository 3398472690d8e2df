"""Every stream of samples, and every aid."""

from typing import Final

from ...settings import Settings
from ..maths.vector import Vector
from . import airspeed, compass, heading, position, pressure, rest, velocity
from .airframe.ground import Ground
from .airframe.multirotor import Multirotor
from .airframe.plane import Plane
from .gps import GPS, Receiver
from .height import ClimbAid, HeightAid
from .interface import Aid
from .stream import Delivery, Stream
from .tilt_rate import ZeroTiltRate


def receiver_streams(receiver: Receiver) -> list[Stream]:
    """The velocities come first: a late fix can only be placed once the speed is known."""
    return [
        Stream(receiver.velocity, receiver.id, velocity.screen, Delivery.AT_ONCE, "GPS", receiver.fixes),
        Stream(receiver.fix, receiver.id, position.screen, Delivery.AT_ONCE, "GPS", receiver.velocities),
    ]


def receiver_aids(receiver: Receiver, lever_b: Vector) -> list[Aid]:
    """The vertical ones come first, so that one state at the measurement's time serves both channels."""
    vertical: list[Aid] = [HeightAid(receiver, lever_b), ClimbAid(receiver, lever_b)]
    return [*vertical, velocity.VelocityAid(receiver, lever_b), position.PositionAid(receiver, lever_b)]


OPTIONAL_STREAMS: Final = [pressure.STREAM, heading.STREAM, compass.STREAM, airspeed.STREAM]
"""Each one's sensor has a module of that name in messages/sensors."""
STREAMS: Final = receiver_streams(GPS) + OPTIONAL_STREAMS  # in the order in which samples with equal stamps are fused


def make_aids(settings: Settings, lever_b: Vector) -> list[Aid]:
    """A new set for each start of the filter. ``lever_b`` leads from the IMU to the GPS antenna."""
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
    ]


def counted(aids: list[Aid]) -> list[str]:
    """The names under which measurements are counted. Those of releases 1.0 and 1.1 keep their places."""
    first = ["position", "velocity", "height", "climb", "pressure", "heading", "course", "rest"]
    return list(dict.fromkeys(first + [aid.gate.name for aid in aids if aid.gate.name]))
