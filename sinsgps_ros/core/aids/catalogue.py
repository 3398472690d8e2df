"""Every aid. A new one is named here, and its sample is declared in records/samples.py."""

from typing import Final

from . import climb, heading, height, position, pressure, velocity
from .interface import Aid, Context

SOURCES: Final = [velocity.SOURCE, position.SOURCE, heading.SOURCE, pressure.SOURCE]
"""In their order among equal stamps. A late fix can only be placed once the speed is known."""

AIDS: Final = ("position", "velocity", "height", "climb", "pressure", "heading", "course", "rest")
"""The names under which measurements are counted. Only ``paper`` and ``ekf`` use the course."""

_WITNESSES: Final = [("position", "velocity"), ("height", "climb")]


def make_aids(context: Context) -> dict[str, Aid]:
    """By name. The vertical ones come first, so that they share the look back of the horizontal ones."""
    made: list[Aid] = [
        height.HeightAid(context),
        climb.ClimbAid(context),
        pressure.PressureAid(context),
        velocity.VelocityAid(context),
        position.PositionAid(context),
        heading.HeadingAid(context),
    ]
    aids = {aid.name: aid for aid in made}
    for one, other in _WITNESSES:
        aids[one].witness, aids[other].witness = aids[other], aids[one]
    return aids
