"""On its wheels, a vehicle moves along its own length, whatever the wind."""

from typing import Final, final

from ...inertial.states import GYRO_BIAS
from ...maths.blocks import Block
from ...maths.estimator import Measurement
from ...maths.vector import ZERO, Matrix, Vector, X, Y, Z
from ..context import StateAt
from ..learner import Errors
from .air import Flow, Window
from .model import Model

TRACKING: Final = Block("ground.tracking", 2, 0.08, walk=2e-4)  # rad from the x axis to the direction of travel
OVERHANG: Final = Block("ground.overhang", 1, 1.0)  # m from the fixed axle forward to the IMU
SKID: Final = Block("ground.skid", 2, 0.03, tau=2.0)  # m/s of skid and bounce


@final
class Ground(Model):
    def __init__(self) -> None:
        super().__init__("ground", [TRACKING, OVERHANG], Errors(SKID, white=Vector(0.15, 0.15, 0.0), worst=0.4))

    def measure(self, sample: Window, at: StateAt) -> Measurement:
        """u_y = b_y u_x + l ω_z, and u_z = b_z u_x - l ω_y."""
        flow, rate_b, b = Flow(at, None), at.rate_b(), at[TRACKING]
        u, swing = flow.u, Vector(rate_b.z, -rate_b.y, 0.0)
        residual = Vector(u.y, u.z, 0.0) - b * u.x - swing * at[OVERHANG].x - at[SKID]
        by_u = Matrix(Y - X * b.x, Z - X * b.y, ZERO)
        jacobian = flow.jacobian(by_u)
        jacobian[TRACKING], jacobian[OVERHANG], jacobian[SKID] = -u.x, -swing, -1.0
        jacobian[GYRO_BIAS] = Matrix(Z, -Y, ZERO) * at[OVERHANG].x
        return Measurement(2, residual, jacobian, self.errors.white / sample.length + flow.variance(by_u))
