"""A multirotor's thrust is along its z axis, so across that axis its accelerometers feel only drag."""

from typing import Final

from ...inertial.states import ACCEL_BIAS
from ...maths.blocks import Block
from ...maths.estimator import Measurement
from ...maths.vector import Matrix, Vector, X, Y, Z, diagonal, outer
from ..interface import Context, Moment
from .air import SLOW_GUST, WIND, Flow
from .model import AirborneModel

DRAG: Final = Block("rotor drag, 1/s", 1, 0.09, start=0.17, walk=0.0002, low=0.15, high=1.5)
"""Gusts bias the fit low, and a low drag would read them as speed. Hence the floor."""
ASYMMETRY: Final = Block("more drag in y than in x, 1/s", 1, 0.05, low=-0.2, high=0.2)
BLUFFNESS: Final = Block("drag of the body, 1/m", 1, 0.006, start=0.001, low=0.0, high=0.1)
FLUTTER: Final = Block("passing change of the drag, 1/s", 1, 0.03, memory=30.0)
"""With thrust, climb and the rotors' wakes. So the model is trusted less at speed."""
_TURNING: Final = Vector(1.5, 1.5, 0.5)
"""m/s² for a rad/s of roll, pitch and yaw: the rotors flap, and the IMU is not at the centre of mass."""
MOUNTING: Final = Block("tilt of the thrust axis", 2, 0.012, walk=1e-4)
_WIND_WALK: Final = 0.03


class Multirotor(AirborneModel):
    def __init__(self, context: Context) -> None:
        blocks, white = [DRAG, ASYMMETRY, BLUFFNESS, FLUTTER, MOUNTING], Vector(0.17, 0.17, 0.0)
        super().__init__(context, "multirotor", blocks, SLOW_GUST, white, _WIND_WALK)

    def measure(self, then: Moment) -> Measurement:
        """f_x = -(k_x + q V) u_x + a_x f_z, and the same in y."""
        flow, f = Flow(then, SLOW_GUST), self.force_b(then)
        u, q, a = flow.u, then[BLUFFNESS].x, then[MOUNTING]
        sides = Vector(-0.5, 0.5, 0.0)
        k = Vector.all(then[DRAG].x + then[FLUTTER].x + q * flow.speed) + sides * then[ASYMMETRY].x

        by_u = -(diagonal(k) + outer(u * q, u.unit()))
        jacobian = flow.jacobian(by_u)
        steady = flow.steady_u
        jacobian[DRAG] = jacobian[FLUTTER] = -steady
        jacobian[ASYMMETRY] = -steady.times(sides)
        jacobian[BLUFFNESS] = -steady * steady.norm()
        jacobian[MOUNTING] = f.z
        jacobian[ACCEL_BIAS] = Matrix(X - Z * a.x, Y - Z * a.y, Z)
        product = then.states.variance(DRAG).x * then.states.variance(WIND).largest()  # of the errors in k and u
        turning = (_TURNING.times(then.mean_rate_b(self.held.length))).norm()
        variance = self.white / self.held.length + flow.variance(by_u) + Vector.all(product + turning**2)
        return Measurement(2, a * f.z - k.times(u) - f, jacobian, variance)
