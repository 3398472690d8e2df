"""A plane points into the air: its angles of slip and attack follow from the forces, and its speed is near cruise."""

from typing import Final, final

from ...inertial.earth import STANDARD_GRAVITY
from ...inertial.states import ACCEL_BIAS, VELOCITY
from ...inertial.strapdown import DOWN, Interval
from ...maths.blocks import Block, BlockMatrix
from ...maths.checked import sqrt
from ...maths.estimator import Estimator, Measurement
from ...maths.kalman import Innovation
from ...maths.vector import ZERO, Matrix, Vector, X, Y, Z
from ..adaptive import AdaptiveNoise
from ..context import Context, StateAt
from ..learner import add_disturbance
from .air import GUST, WIND, Flow, Window
from .model import AirborneModel

SIDE_FORCE: Final = Block("plane.side_force", 1, 10.0, start=-10.0)  # m: the sideslip that a side force shows
LIFT: Final = Block("plane.lift", 1, 1.5, start=-1.3)  # m: the angle of attack that a lift shows
TRIM: Final = Block("plane.trim", 2, 0.06, walk=2e-4)  # rad of slip and attack at no force
CRUISE: Final = Block("plane.cruise", 1, 30.0)  # m/s
SURGE: Final = Block("plane.surge", 1, 0.3, tau=30.0)  # m/s above cruise
_WIND_WALK: Final = 0.1  # m/s/√s
_CRUISE_WALK: Final = 0.1  # m/s/√s
_PUSH_TIME: Final = 3.0  # s: the correlation time of the acceleration in a take-off
_WRONG_LIFT: Final = 0.4  # m: a wing lifts more at a higher angle of attack, so LIFT exceeds zero only by noise
_UNKNOWN_SPEED: Final = 15.0  # m/s, as a sigma
_TYPICAL_CRUISE: Final = 20.0  # m/s
_SLOWEST: Final = 5.0  # m/s: keeps the divisions by speed finite on the runway


@final
class Plane(AirborneModel):
    def __init__(self) -> None:
        white = Vector(0.8, 0.8, 0.5)
        super().__init__("plane", [SIDE_FORCE, LIFT, TRIM, CRUISE, SURGE], GUST, white, _WIND_WALK)
        self._surge = AdaptiveNoise(2.0, SURGE.sigma.x, 10.0, time=4.0, target=1.0, gain=0.1)

    def begin(self, sample: Window, at: StateAt) -> None:
        """Where the speed is not known, the plane is taken to cruise. Otherwise that speed is its cruise.

        A recalled cruise stays, but the plane may be far from it.
        """
        recalled = at.states.variance(CRUISE).x < (0.5 * CRUISE.sigma.x) ** 2
        if at.states.variance(VELOCITY).x > _UNKNOWN_SPEED**2:
            at.take_velocity(at.solution.attitude.apply(X) * (at[CRUISE].x if recalled else _TYPICAL_CRUISE))
        speed = Flow(at, GUST).speed
        if recalled:
            at.states.inflate({SURGE: abs(speed - at[CRUISE].x)})
        else:
            at.states[CRUISE] = X * speed

    def learned(self) -> dict[str, float]:
        return super().learned() | {"surge": self._surge.variance}

    def recall(self, learned: dict[str, float]) -> None:
        super().recall(learned)
        self._surge.recall(learned.get("surge", 0.0))

    def is_plausible(self, states: Estimator) -> bool:
        return states[LIFT].x < max(_WRONG_LIFT, sqrt(states.variance(LIFT).x))

    def measure(self, sample: Window, at: StateAt) -> Measurement:
        """u_y = c_y f_y / V + b_y u_x, the same in z, and V = cruise + surge."""
        flow, f = Flow(at, GUST), at.mean_force_b(sample.length)
        u, speed, along = flow.u, max(flow.speed, _SLOWEST), flow.u.unit()
        c_y, c_z, b = at[SIDE_FORCE].x, at[LIFT].x, at[TRIM]
        slip, attack = c_y * f.y / speed, c_z * f.z / speed
        residual = Vector(u.y - slip - b.x * u.x, u.z - attack - b.y * u.x, flow.speed - at[CRUISE].x - at[SURGE].x)

        by_u = Matrix(Y - X * b.x + along * (slip / speed), Z - X * b.y + along * (attack / speed), along)
        jacobian = flow.jacobian(flow.constrained(by_u, Z))
        jacobian[SIDE_FORCE], jacobian[LIFT] = X * (-f.y / speed), Y * (-f.z / speed)
        jacobian[TRIM] = Matrix(X * -u.x, Y * -u.x, ZERO)
        jacobian[CRUISE] = jacobian[SURGE] = -Z
        jacobian[ACCEL_BIAS] = Matrix(Y * (c_y / speed), Z * (c_z / speed), ZERO)
        second_order = 0.5 * at.states.variance(WIND).largest() / speed  # V is not linear in the wind
        variance = self.errors.white / sample.length + flow.variance(by_u) + Z * second_order**2
        return Measurement(3, residual, jacobian, variance)

    def add_noise(self, context: Context, noise: BlockMatrix, interval: Interval) -> None:
        super().add_noise(context, noise, interval)
        noise.add(CRUISE, _CRUISE_WALK**2 * context.flight.restlessness * interval.dt)
        if context.flight.setting_off:
            push = (interval.force_n + DOWN * STANDARD_GRAVITY).dot(interval.solution.velocity_n.unit())
            noise.add(CRUISE, push * push * _PUSH_TIME * interval.dt)
        add_disturbance(noise, SURGE, self._surge, interval.dt)

    def learn_disturbance(self, t: float, innovation: Innovation) -> None:
        self.learn_gusts(t, innovation.whitened.level())
        self._surge.take(t, X * innovation.whitened.z, 1)
