"""Changes of height from a barometer."""

from math import hypot, log, nan
from typing import Final, final

from ...settings import Settings
from ..inertial.states import DOWN_POSITION
from ..inertial.strapdown import Interval
from ..maths.blocks import Block, BlockMatrix
from ..maths.estimator import Measurement
from ..maths.kalman import Innovation
from ..maths.vector import ZERO, X
from ..records.samples import Pressure
from . import steps
from .context import Context, StateAt
from .gps import POSITION_SLEW
from .interface import Aid, Aids, Reset
from .noise import MeasurementNoise
from .policy import Policy, Role
from .stream import Delivery, Stream

OFFSET: Final = Block("barometer.offset", 1, 3000.0, walk=0.05)  # m, which the weather moves
SCALE: Final = Block("barometer.scale", 1, 0.05, walk=1e-4)  # the air is seldom at its standard temperature
_WEATHER: Final = 120.0  # m: the sigma of the standard atmosphere's height, from weather and the geoid
_NOISE: Final = 0.5  # m: the least for a MEMS barometer in moving air
_WALK_PER_ACCELERATION: Final = 0.1  # m/√s for each m/s²: the airflow over the static port changes with speed
_WALK_PER_CLIMB: Final = 1e-3  # m/√s for each (m/s)²: 2% of the dynamic pressure, which in a rocket is large


def pressure_altitude(pascals: float) -> float:
    """In the International Standard Atmosphere, to 20 km."""
    if pascals < 22632.06:
        return 11000.0 + 6341.62 * log(22632.06 / pascals)
    return 44330.77 * (1.0 - float((pascals / 101325.0) ** 0.190263))


def screen(sample: Pressure, settings: Settings) -> Pressure | str:
    return sample if 5e3 < sample.pascals < 1.2e5 else "not an air pressure in pascals"


STREAM: Final[Stream] = Stream(Pressure, "barometer", screen, Delivery.NEWEST)


@final
class PressureAid(Aid):
    def __init__(self) -> None:
        super().__init__("pressure", Pressure, Policy(Role.VERTICAL, "barometer", slew=POSITION_SLEW), [OFFSET, SCALE])
        self._noise = MeasurementNoise(smoothing=0.0, most=10.0)
        self._first = nan

    def take(self, context: Context, aids: Aids, sample: Pressure) -> bool:
        self._noise.take(sample.t, _NOISE)
        return True

    def measure(self, sample: Pressure, at: StateAt) -> Measurement:
        altitude = pressure_altitude(sample.pascals)
        climbed = altitude - self._first
        residual = at.solution.alt + at[OFFSET].x + at[SCALE].x * climbed - altitude
        return Measurement.scalar(residual, {DOWN_POSITION: -1.0, OFFSET: 1.0, SCALE: climbed}, self._noise.variance)

    def begin(self, sample: Pressure, at: StateAt) -> None:
        """If nothing has given a height, the standard atmosphere does."""
        self._first = pressure_altitude(sample.pascals)
        if at.states.variance(DOWN_POSITION).x > (0.9 * DOWN_POSITION.sigma.x) ** 2:
            at.states[DOWN_POSITION] += X * (at.solution.alt - self._first)
            at.states.restart(OFFSET, ZERO, X * _WEATHER)
            at.solution = at.solution.with_vertical(self._first, at.solution.velocity_n.z)
        at.states[OFFSET] = X * (self._first - at.solution.alt)

    def learned(self) -> dict[str, float]:
        return {"first": self._first}

    def resume(self, learned: dict[str, float]) -> None:
        self._first = learned["first"]
        super().resume(learned)

    def add_noise(self, context: Context, noise: BlockMatrix, interval: Interval) -> None:
        walk = _WALK_PER_ACCELERATION * interval.force_n.level().norm()
        climb = abs(interval.solution.velocity_n.z)
        walk = hypot(walk, _WALK_PER_CLIMB * climb * climb)
        noise[OFFSET, OFFSET] = walk**2 * interval.dt + context.flight.misplaced**2

    def learn(self, context: Context, sample: Pressure, innovation: Innovation) -> None:
        self._noise.learn(innovation)

    def shows_biases(self, aids: Aids, t: float) -> bool:
        """Only beside the GPS's heights. Alone, a moving bias could not be told from the barometer's own errors."""
        return aids["height"].gate.is_present(t) and aids["height"].shows_biases(aids, t)

    def bias_step(self, context: Context, size: float) -> dict[Block, float]:
        return steps.behind_height(size)

    def reset(self, context: Context, aids: Aids, t: float, size: float) -> Reset:
        return Reset({OFFSET: 10.0 * size})
