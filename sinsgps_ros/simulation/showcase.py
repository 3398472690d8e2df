"""The flight of scripts/demo, of the launch file's demo and of the README's picture."""

from .aids import Compass, Pitot
from .simulator import Scenario


def demo_flight(duration: float = 1200.0) -> tuple[Scenario, tuple[float, float]]:
    """A fixed wing in a gusty wind, and the start and length of the time in which to withhold its GPS."""
    scenario = Scenario(duration=duration, wind=8.0, gusts=1.0, aerodynamics=True, compass=Compass(), pitot=Pitot())
    return scenario, (0.75 * duration, min(60.0, duration / 8))


def demo_options() -> list[str]:
    """The options with which ``sinsgps simulate`` writes that flight, less its GPS in that time."""
    scenario, (start, seconds) = demo_flight()
    numbers = [f"--{name}={getattr(scenario, name):g}" for name in ("duration", "wind", "gusts")]
    switches = [f"--{name}" for name in ("aerodynamics", "compass", "pitot") if getattr(scenario, name)]
    return [*numbers, *switches, f"--outage={start:g}:{seconds:g}"]
