"""The air that the vehicle moves through."""

from math import cos, exp, radians
from typing import Final, final

from ...inertial.states import ATTITUDE, VELOCITY
from ...maths.blocks import Block, Entry
from ...maths.data import Record
from ...maths.estimator import Estimator
from ...maths.vector import ZERO, Matrix, Vector, diagonal, outer, skew
from ...records.state import UNKNOWN_WIND
from ..context import StateAt

WIND: Final = Block("air.wind", 2, UNKNOWN_WIND, local=True)  # m/s north and east
SHEAR: Final = Block("air.shear", 2, 0.015, tau=300.0)  # 1/s: the change of the wind with height
GUST: Final = Block("air.gust", 3, 0.2, tau=5.0)  # m/s, as a plane meets it
SLOW_GUST: Final = Block("air.slow_gust", 3, 0.3, tau=15.0)  # m/s: a multirotor stays in one eddy for longer

_LEVEL: Final = diagonal(Vector(1.0, 1.0, 0.0))
_SHORTEST_LEG: Final = 5.0  # s
_LAYER: Final = 80.0  # m, up and down, over which one shear holds
_SAME_LEG: Final = cos(radians(10.0))  # gusts alone turn a plane's path by less


def wind_n(states: Estimator, rise: float) -> Vector:
    return states[WIND] + states[SHEAR] * rise


def wind_variance(states: Estimator, rise: float) -> float:
    """Of the less certain axis."""
    own = states.variance(WIND) + states.variance(SHEAR) * (rise * rise)
    return (own + states.between(WIND, SHEAR) * (2.0 * rise)).largest()


def next_rise(rise: float, climbed: float, dt: float) -> float:
    """The height at which the wind is estimated follows the vehicle slowly, and stays within its layer."""
    return min(max(rise * exp(-dt / SHEAR.tau) + climbed, -_LAYER), _LAYER)


@final
class Leg(Record):
    """A stretch of straight flight through the air. Its direction stays at its first estimate."""

    def __init__(self) -> None:
        self._along_n = ZERO
        self._began = 0.0

    def follow(self, t: float, air_n: Vector) -> Vector:
        """The leg's level direction, or zero during a manoeuvre."""
        if self._along_n.dot(air_n.unit()) < _SAME_LEG:
            self._along_n, self._began = air_n.unit(), t
        return self._along_n.level().unit() if t - self._began > _SHORTEST_LEG else ZERO


@final
class Window:
    """The sample of an airframe: a stretch of time over which the IMU is averaged."""

    def __init__(self, t: float, length: float) -> None:
        self.t = t  # its middle
        self.length = length


@final
class Flow:
    """The velocity u through the air, in body axes. With no ``gust``, it is that over the ground."""

    def __init__(self, at: StateAt, gust: Block | None) -> None:
        self._at = at
        self._gust = gust
        gust_n = ZERO if gust is None else at[gust]
        self._mat_bn = at.solution.attitude.inverse().matrix()
        moving_n = ZERO if gust is None else wind_n(at.states, at.context.flight.rise) + gust_n
        self._air_n = at.solution.velocity_n - moving_n
        self.u = self._mat_bn.apply(self._air_n)
        self.speed = self.u.norm()
        self.steady_u = self.u + self._mat_bn.apply(gust_n)
        """Without the gust. A gust that is fitted to the residuals would bias any coefficient that it multiplied."""

    def constrained(self, by_u: Matrix, by_speed: Vector) -> Matrix:
        """The derivative under an observability constraint: along the leg, it is ``by_speed`` whatever the attitude.

        On a straight leg, a tailwind cannot be told from airspeed. Gusts swing the nose, and so seem to show the
        difference. But they also make the residuals, so the true derivative would push the wind ever further one way.
        """
        leg_b = self._mat_bn.apply(self._at.context.flight.leg_n)
        return by_u + outer(by_speed * leg_b.dot(self.u.unit()) - by_u.apply(leg_b), leg_b)

    def jacobian(self, by_u: Matrix) -> dict[Block, Entry]:
        """Of a function of u, from its derivative. δu = C_n^b (δv - δwind - δgust + air_n × δattitude)."""
        by_air = by_u @ self._mat_bn
        by_velocity = by_air @ _LEVEL if self._at.borrowed_variance else by_air
        blocks: dict[Block, Entry] = {VELOCITY: by_velocity, ATTITUDE: by_air @ skew(self._air_n)}
        if self._gust is not None:
            blocks[WIND] = blocks[self._gust] = -by_air
            blocks[SHEAR] = by_air * -self._at.context.flight.rise
        return blocks

    def variance(self, by_u: Matrix) -> Vector:
        """What the error of a borrowed down velocity adds."""
        by_down = by_u.apply(self._mat_bn.transposed().z)
        return by_down.times(by_down) * self._at.borrowed_variance
