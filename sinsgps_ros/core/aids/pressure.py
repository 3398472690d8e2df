"""Changes of height from a barometer."""

from math import log, nan
from typing import Final

from ...settings import Settings
from ..inertial.passage import Passage
from ..inertial.states import DEPTH
from ..maths.blocks import Block, BlockMatrix
from ..maths.estimator import Measurement
from ..maths.kalman import Trial
from ..maths.vector import X
from ..records.samples import Pressure
from . import steps
from .gps import PLACE_PACE
from .interface import Aid, Channel, Context, Moment, Reset, Source
from .noise import AidNoise

OFFSET: Final = Block("barometer's offset", 1, 3000.0, walk=0.05)
SCALE: Final = Block("barometer's scale", 1, 0.05, walk=1e-4)
_NOISE: Final = 0.5
_WALK_PER_ACCELERATION: Final = 0.1
"""Airflow over the static port changes with speed."""


def pressure_altitude(pascals: float) -> float:
    """In the International Standard Atmosphere, to 20 km."""
    if pascals < 22632.06:
        return 11000.0 + 6341.62 * log(22632.06 / pascals)
    return 44330.77 * (1.0 - float((pascals / 101325.0) ** 0.190263))


def screen(sample: Pressure, settings: Settings) -> Pressure | str:
    return sample if 5e3 < sample.pascals < 1.2e5 else "not an air pressure in pascals"


SOURCE: Final[Source] = Source(Pressure, "barometer", screen, sampled=True)


class PressureAid(Aid):
    def __init__(self, context: Context) -> None:
        super().__init__(context, "pressure", Pressure, "barometer", Channel.VERTICAL, [OFFSET, SCALE], 5.0)
        self.gate.pace = PLACE_PACE
        self._noise = AidNoise(smoothing=0.0, most=10.0)
        self._altitude = self._first = nan

    def take(self, sample: object) -> bool:
        if not isinstance(sample, Pressure):
            return False
        self.held.t, self._altitude = sample.t, pressure_altitude(sample.pascals)
        self._noise.take(self.held.t, _NOISE)
        return True

    def measure(self, then: Moment) -> Measurement:
        climbed = self._altitude - self._first
        predicted = then.solution.alt + then[OFFSET].x + then[SCALE].x * climbed
        return Measurement.scalar(
            predicted - self._altitude, {DEPTH: -1.0, OFFSET: 1.0, SCALE: climbed}, self._noise.variance
        )

    def begin(self, then: Moment) -> None:
        self._first = self._altitude
        then.states[OFFSET] = X * (self._altitude - then.solution.alt)

    def disturb(self, noise: BlockMatrix, passage: Passage) -> None:
        noise[OFFSET, OFFSET] = (_WALK_PER_ACCELERATION * passage.force_n.level().norm()) ** 2 * passage.dt

    def learn(self, trial: Trial) -> None:
        self._noise.learn(trial)

    def shows_biases(self) -> bool:
        """Beside the heights, where there is no climb rate. Alone, it could not be told from its own errors."""
        return self.witness is not None and self.witness.gate.present(self.held.t) and self.witness.shows_biases()

    def opening_for_step(self, miss: float) -> dict[Block, float]:
        return steps.behind_height(miss)

    def reset(self, miss: float) -> Reset:
        return Reset({OFFSET: 10.0 * miss})
