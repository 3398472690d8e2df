"""On its wheels, a vehicle moves along its own length, whatever the wind."""

from typing import Final

from ...maths.blocks import Block
from ...maths.estimator import Measurement
from ...maths.vector import ZERO, Matrix, Vector, X, Y, Z
from ..interface import Context, Moment
from .air import Flow
from .model import Model

TRACKING: Final = Block("direction of travel, off the x axis", 2, 0.08, walk=2e-4)
OVERHANG: Final = Block("distance of the IMU ahead of the fixed axle, m", 1, 1.0)
SKID: Final = Block("skid and bounce", 2, 0.03, memory=2.0)


class Ground(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context, "ground", [TRACKING, OVERHANG], SKID, Vector(0.15, 0.15, 0.0), worst=0.4)

    def measure(self, then: Moment) -> Measurement:
        """u_y = b_y u_x + l ω_z, and u_z = b_z u_x - l ω_y."""
        flow, rate_b, b = Flow(then, None), then.rate_b(), then[TRACKING]
        u, swing = flow.u, Vector(rate_b.z, -rate_b.y, 0.0)
        residual = Vector(u.y, u.z, 0.0) - b * u.x - swing * then[OVERHANG].x - then[SKID]
        by_u = Matrix(Y - X * b.x, Z - X * b.y, ZERO)
        jacobian = flow.jacobian(by_u)
        jacobian[TRACKING], jacobian[OVERHANG], jacobian[SKID] = -u.x, -swing, -1.0
        return Measurement(2, residual, jacobian, self.white / self.held.length + flow.variance(by_u))
