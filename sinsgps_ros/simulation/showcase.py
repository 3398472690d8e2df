"""The flight of scripts/demo, of the launch file's demo and of the README's picture."""

from .aids import Compass, Pitot
from .attacks import Spoofer
from .simulator import Scenario


def demo_flight(duration: float = 1200.0) -> tuple[Scenario, tuple[float, float]]:
    """A fixed wing in a gusty wind, spoofed half way, and the start and length of the time to withhold its GPS."""
    seconds = min(60.0, duration / 8)
    spoofer = Spoofer(0.5 * duration, seconds)
    scenario = Scenario(
        duration=duration, wind=8.0, gusts=1.0, aerodynamics=True, compass=Compass(), pitot=Pitot(), attacks=(spoofer,)
    )
    return scenario, (0.75 * duration, seconds)


def demo_options() -> list[str]:
    """The options with which ``sinsgps simulate`` writes that flight, less its GPS in that time."""
    scenario, (start, seconds) = demo_flight()
    numbers = [f"--{name}={getattr(scenario, name):g}" for name in ("duration", "wind", "gusts")]
    switches = [f"--{name}" for name in ("aerodynamics", "compass", "pitot") if getattr(scenario, name)]
    spoofs = [f"--spoof={spoofer.start:g}:{spoofer.seconds:g}" for spoofer in scenario.attacks]
    return [*numbers, *switches, *spoofs, f"--outage={start:g}:{seconds:g}"]
