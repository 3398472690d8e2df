"""The dynamic stress error of a receiver: how far its tracking loops and its own filter may be behind the motion."""

from math import exp, inf
from typing import Final, final

from ..inertial.earth import STANDARD_GRAVITY
from ..maths.data import Record
from .context import FORCE_SPAN, Context

_TRACKED: Final = 3.0 * STANDARD_GRAVITY  # the specific force up to which a receiver keeps up
_VELOCITY_TIME: Final = 0.7  # s: the time constant with which its velocities catch up,
_POSITION_TIME: Final = 4.0  # and its fixes
_MARGIN: Final = 3.0  # on the sigmas, as many samples in a row share the error


@final
class DynamicStress(Record):
    """It is worked out from the size of the specific force alone, so neither the GPS nor the attitude has a say."""

    def __init__(self) -> None:
        self._t = -inf
        self._velocity = self._position = 0.0

    def advance(self, context: Context, dt: float) -> None:
        """Take in the latest step, once however many hypotheses make it."""
        now = context.now
        if now.t > self._t:
            self._t, force_b = now.t, context.sums.mean_force_b(now.t - max(dt, FORCE_SPAN), now.t, now)
            self._velocity = _lagged(self._velocity, max(force_b.norm() - _TRACKED, 0.0), dt, _VELOCITY_TIME)
            self._position = _lagged(self._position, self._velocity, dt, _POSITION_TIME)

    def velocity_sigma(self, age: float) -> float:
        """The most that it can have been ``age`` seconds ago."""
        return _MARGIN * self._velocity * exp(age / _VELOCITY_TIME)

    def position_sigma(self, age: float) -> float:
        return _MARGIN * self._position * exp(age / _POSITION_TIME)


def _lagged(error: float, rate: float, dt: float, time: float) -> float:
    """An error that grows at a rate, and fades with a time constant."""
    kept = exp(-dt / time)
    return error * kept + rate * time * (1.0 - kept)
