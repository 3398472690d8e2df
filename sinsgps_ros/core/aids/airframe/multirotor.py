"""A multirotor's thrust is along its z axis, so across that axis its accelerometers feel only drag."""

from typing import Final, final

from ...inertial.states import ACCEL_BIAS
from ...maths.blocks import Block
from ...maths.checked import sqrt
from ...maths.estimator import Estimator, Measurement
from ...maths.vector import Matrix, Vector, X, Y, Z, diagonal, outer
from ..context import StateAt
from .air import SLOW_GUST, WIND, Flow, Window
from .model import AirborneModel

DRAG: Final = Block("multirotor.drag", 1, 0.09, start=0.17, walk=0.0002, low=0.02, high=1.5)  # 1/s, of the rotors
ASYMMETRY: Final = Block("multirotor.asymmetry", 1, 0.05, low=-0.2, high=0.2)  # 1/s more drag in y than in x
BODY_DRAG: Final = Block("multirotor.body_drag", 1, 0.006, start=0.001, low=0.0, high=0.1)  # 1/m
DRAG_CHANGE: Final = Block("multirotor.drag_change", 1, 0.03, tau=30.0)  # 1/s, with thrust, climb and the rotors' wakes
MOUNTING: Final = Block("multirotor.mounting", 2, 0.012, walk=1e-4)  # rad of tilt of the thrust axis
_TURNING: Final = Vector(1.5, 1.5, 0.5)  # m/s² for a rad/s: the rotors flap, and the IMU is off the centre of mass
_FIRST_FLOOR: Final = 0.15  # 1/s: gusts bias a short fit of DRAG low, and a low drag would read them as speed
_SHORT_FIT: Final = 60.0  # s
_LEAST_DRAG: Final = 0.5  # m/s² at _BRISK: a helicopter has less, too little to show its speed
_BRISK: Final = 10.0  # m/s
_WIND_WALK: Final = 0.03  # m/s/√s


@final
class Multirotor(AirborneModel):
    def __init__(self) -> None:
        blocks, white = [DRAG, ASYMMETRY, BODY_DRAG, DRAG_CHANGE, MOUNTING], Vector(0.17, 0.17, 0.0)
        super().__init__("multirotor", blocks, SLOW_GUST, white, _WIND_WALK)
        self._lowest = DRAG.start  # 1/s of drag at _BRISK

    def review(self, states: Estimator, dt: float) -> None:
        """The wind is seen through the drag. If that proves lower, the wind was seen less well than it seemed."""
        super().review(states, dt)
        if self.errors.seconds < _SHORT_FIT:
            states[DRAG] = X * max(states[DRAG].x, _FIRST_FLOOR)
        drag = states[DRAG].x + states[BODY_DRAG].x * _BRISK
        if drag < self._lowest and dt and self.errors.seconds >= _SHORT_FIT:
            variance = min(states.variance(WIND).largest(), WIND.sigma.x**2)
            states.inflate({WIND: sqrt(variance * ((self._lowest / drag) ** 2 - 1.0))})
            self._lowest = drag

    def learned(self) -> dict[str, float]:
        return super().learned() | {"lowest_drag": self._lowest}

    def recall(self, learned: dict[str, float]) -> None:
        super().recall(learned)
        self._lowest = max(learned.get("lowest_drag", DRAG.start), DRAG.low)

    def start_again(self) -> None:
        super().start_again()
        self._lowest = DRAG.start

    def is_plausible(self, states: Estimator) -> bool:
        return (states[DRAG].x + states[DRAG_CHANGE].x + states[BODY_DRAG].x * _BRISK) * _BRISK > _LEAST_DRAG

    def measure(self, sample: Window, at: StateAt) -> Measurement:
        """f_x = -(k_x + q V) u_x + a_x f_z, and the same in y."""
        flow, f = Flow(at, SLOW_GUST), at.mean_force_b(sample.length)
        u, q, a = flow.u, at[BODY_DRAG].x, at[MOUNTING]
        sides = Vector(-0.5, 0.5, 0.0)
        k = Vector.all(at[DRAG].x + at[DRAG_CHANGE].x + q * flow.speed) + sides * at[ASYMMETRY].x

        by_u = -(diagonal(k) + outer(u * q, u.unit()))
        jacobian = flow.jacobian(by_u)
        steady = flow.steady_u
        jacobian[DRAG] = jacobian[DRAG_CHANGE] = -steady
        jacobian[ASYMMETRY] = -steady.times(sides)
        jacobian[BODY_DRAG] = -steady * steady.norm()
        jacobian[MOUNTING] = f.z
        jacobian[ACCEL_BIAS] = Matrix(X - Z * a.x, Y - Z * a.y, Z)
        product = at.states.variance(DRAG).x * at.states.variance(WIND).largest()  # of the errors in k and u
        turning = (_TURNING.times(at.mean_rate_b(sample.length))).norm()
        variance = self.errors.white / sample.length + flow.variance(by_u) + Vector.all(product + turning**2)
        return Measurement(2, a * f.z - k.times(u) - f, jacobian, variance)
