"""Every aid. A new one is named here, and its sample is declared in records/samples.py."""

from typing import Final

from . import airspeed, climb, compass, heading, height, position, pressure, velocity
from .airframe.ground import Ground
from .airframe.multirotor import Multirotor
from .airframe.plane import Plane
from .concord import Concord
from .interface import Aid, Context

SOURCES: Final = [velocity.SOURCE, position.SOURCE, heading.SOURCE, pressure.SOURCE, compass.SOURCE, airspeed.SOURCE]
"""In their order among equal stamps. A late fix can only be placed once the speed is known."""

AIDS: Final = (
    "position",
    "velocity",
    "height",
    "climb",
    "pressure",
    "heading",
    "course",
    "rest",
    "compass",
    "airspeed",
    "airframe",
)
"""The names under which measurements are counted. Only ``paper`` and ``ekf`` use the course."""

_WITNESSES: Final = [("position", "velocity"), ("height", "climb")]


def make_aids(context: Context) -> dict[str, Aid]:
    """By name, and the airframes by kind. The vertical ones come first, to share the look back of the others."""
    level, vertical = Concord(), Concord()
    made: list[Aid] = [
        height.HeightAid(context, vertical),
        climb.ClimbAid(context, vertical),
        pressure.PressureAid(context),
        velocity.VelocityAid(context, level),
        position.PositionAid(context, level),
        heading.HeadingAid(context),
        compass.CompassAid(context),
        airspeed.AirspeedAid(context),
    ]
    aids = {aid.name: aid for aid in made}
    for one, other in _WITNESSES:
        aids[one].witness, aids[other].witness = aids[other], aids[one]
    aids["pressure"].witness = aids["height"]
    return aids | {model.kind: model for model in (Plane(context), Multirotor(context), Ground(context))}
