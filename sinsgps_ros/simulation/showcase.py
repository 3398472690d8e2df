"""The flight of the demo and of the README's picture."""

from .aids import Compass, Pitot
from .simulator import Scenario


def demo_flight(duration: float = 1200.0) -> tuple[Scenario, tuple[float, float]]:
    """A fixed wing in a gusty wind, and the start and length of the time in which to withhold its GPS."""
    scenario = Scenario(duration=duration, wind=8.0, gusts=1.0, aerodynamics=True, compass=Compass(), pitot=Pitot())
    return scenario, (0.75 * duration, min(60.0, duration / 8))
