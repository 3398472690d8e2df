"""A plane points into the air: its angles of slip and attack follow from the forces, and its speed is near cruise."""

from typing import Final

from ...inertial.passage import Passage
from ...inertial.states import ACCEL_BIAS
from ...maths.blocks import Block, BlockMatrix
from ...maths.estimator import Measurement
from ...maths.kalman import Trial
from ...maths.vector import ZERO, Matrix, Vector, X, Y, Z
from ..interface import Context, Moment
from ..learner import add_disturbance
from ..unrest import Unrest
from .air import GUST, WIND, Flow
from .model import AirborneModel

SIDE_FORCE: Final = Block("sideslip for a side force, m", 1, 10.0, start=-10.0)
LIFT: Final = Block("angle of attack for a lift, m", 1, 1.5, start=-1.3)
TRIM: Final = Block("slip and attack at no force", 2, 0.06, walk=2e-4)
CRUISE: Final = Block("cruise speed", 1, 30.0, walk=0.1)
SURGE: Final = Block("airspeed above cruise", 1, 0.3, memory=30.0)
_WIND_WALK: Final = 0.1
_SLOWEST: Final = 5.0


class Plane(AirborneModel):
    def __init__(self, context: Context) -> None:
        white = Vector(0.8, 0.8, 0.5)
        super().__init__(context, "plane", [SIDE_FORCE, LIFT, TRIM, CRUISE, SURGE], GUST, white, _WIND_WALK)
        self._surge = Unrest(2.0, SURGE.sigma.x, 10.0, memory=4.0, calm=1.0, pace=0.1)

    def begin(self, then: Moment) -> None:
        then.states[CRUISE] = X * Flow(then, GUST).speed

    def measure(self, then: Moment) -> Measurement:
        """u_y = c_y f_y / V + b_y u_x, the same in z, and V = cruise + surge."""
        flow, f = Flow(then, GUST), self.force_b(then)
        u, speed, along = flow.u, max(flow.speed, _SLOWEST), flow.u.unit()
        c_y, c_z, b = then[SIDE_FORCE].x, then[LIFT].x, then[TRIM]
        slip, attack = c_y * f.y / speed, c_z * f.z / speed
        residual = Vector(u.y - slip - b.x * u.x, u.z - attack - b.y * u.x, flow.speed - then[CRUISE].x - then[SURGE].x)

        by_u = Matrix(Y - X * b.x + along * (slip / speed), Z - X * b.y + along * (attack / speed), along)
        jacobian = flow.jacobian(by_u)
        jacobian[SIDE_FORCE], jacobian[LIFT] = X * (-f.y / speed), Y * (-f.z / speed)
        jacobian[TRIM] = Matrix(X * -u.x, Y * -u.x, ZERO)
        jacobian[CRUISE] = jacobian[SURGE] = -Z
        jacobian[ACCEL_BIAS] = Matrix(Y * (c_y / speed), Z * (c_z / speed), ZERO)
        bend = 0.5 * then.states.variance(WIND).largest() / speed  # V is not linear in a wind that is barely known
        return Measurement(3, residual, jacobian, self.white / self.held.length + flow.variance(by_u) + Z * bend**2)

    def disturb(self, noise: BlockMatrix, passage: Passage) -> None:
        super().disturb(noise, passage)
        add_disturbance(noise, SURGE, self._surge, passage.dt)

    def learn_disturbance(self, trial: Trial) -> None:
        self.learn_gusts(trial.whitened.level())
        self._surge.take(self.held.t, X * trial.whitened.z, 1)
