"""What the four aids of a GPS receiver share: its lags, its slow errors and the checks between them."""

from math import inf
from typing import Any, Final, final

from ..inertial.states import ATTITUDE
from ..inertial.strapdown import Interval
from ..maths.blocks import Block, BlockMatrix
from ..maths.data import Value
from ..maths.estimator import Estimator
from ..maths.kalman import Innovation
from ..maths.vector import Vector
from ..records.samples import Fix, SecondFix, SecondVelocity, Velocity
from .consistency import PositionVelocityCheck
from .context import Context, StateAt
from .gate import Blame
from .interface import Aid, Aids
from .noise import MeasurementNoise
from .policy import Policy, Role
from .stream import stream_id
from .tracking import DynamicStress

# A fix's reported error is taken to be a Gauss-Markov state, with some white noise on top. If it were all white,
# the filter would average away an error that does not average away.
_CORRELATION_TIME: Final = 120.0  # s
WHITE_SHARE: Final = 0.45  # of the reported sigma
POSITION_FLOOR: Final = 0.05  # m: below these, errors of timing and of the lever arm outweigh the receiver's
HEIGHT_FLOOR: Final = 0.1  # m
VELOCITY_FLOOR: Final = 0.05  # m/s
POSITION_SLEW: Final = 5.0  # m/s: no IMU's errors move a position residual faster
_VELOCITY_SLEW: Final = 1.5  # m/s², likewise
_POSITION_TIMEOUT: Final = 12.0  # s: outlasts most multipath
_LARGEST_IMU_FAULT: Final = 5.0  # m/s
_LONGEST_DRIFT: Final = 60.0  # s for which IMU and velocities may overrule the fixes: they could share a slow error
_PROVEN: Final = 10.0  # s of agreement before they may


@final
class Receiver(Value):
    """Its names and its states."""

    def __init__(self, id: str, fix: type, velocity: type, standby: bool) -> None:
        """One that stands by learns where its antenna is, and how far its fixes lie from those of the first."""
        self.id = id
        self.standby = standby
        self.label = "second GPS" if standby else "GPS"
        self.fix, self.velocity = fix, velocity
        self.fixes, self.velocities = stream_id(fix), stream_id(velocity)
        self.prefix = f"{id}." if standby else ""  # of the ids of its aids
        # In seconds. The lag of the velocities is negative where the IMU's stamps are the later ones.
        self.lag = Block(f"{id}.velocity_lag", 1, 0.253, start=0.2, walk=3e-4, low=-0.2, high=1.0)
        self.fix_delay = Block(f"{id}.fix_delay", 1, 0.08, walk=3e-4, low=-0.5, high=0.5)  # behind the velocities
        # In units of the reported sigmas.
        self.position_error = Block(f"{id}.position_error", 2, 1.0, tau=_CORRELATION_TIME)
        self.height_error = Block(f"{id}.height_error", 1, 1.0, tau=_CORRELATION_TIME)
        self.climb_error = Block(f"{id}.climb_error", 1, 1.0, tau=_CORRELATION_TIME)
        # In metres.
        self.antenna = Block(f"{id}.antenna", 3, Vector(0.5, 0.5, 0.2))  # from where it is said to be
        self.offset = Block(f"{id}.offset", 2, 2.0, local=True)
        self.height_offset = Block(f"{id}.height_offset", 1, 3.0, local=True)

    def fix_lag(self, horizontal: Estimator) -> float:
        return horizontal[self.lag].x + horizontal[self.fix_delay].x

    def fix_lag_variance(self, horizontal: Estimator) -> float:
        between = horizontal.between(self.lag, self.fix_delay).x
        return max(horizontal.variance(self.lag).x + horizontal.variance(self.fix_delay).x + 2.0 * between, 0.0)


GPS: Final = Receiver("gps", Fix, Velocity, False)
GPS_2: Final = Receiver("gps_2", SecondFix, SecondVelocity, True)
LAG: Final = GPS.lag
FIX_DELAY: Final = GPS.fix_delay


class GpsAid(Aid):
    def __init__(
        self,
        receiver: Receiver,
        lever_b: Vector,
        name: str,
        partner: str,
        kind: type,
        policy: Policy,
        blocks: list[Block],
    ) -> None:
        """``lever_b`` leads from the IMU to the antenna. ``partner`` names the aid that it is checked against."""
        super().__init__(receiver.prefix + name, kind, policy, blocks)
        self.receiver = receiver
        self.lever_b = lever_b
        self.partner = receiver.prefix + partner
        self.noise = MeasurementNoise(1.0, 1.0)
        self.stress = DynamicStress()

    def source(self) -> str:
        return self.receiver.id

    def is_proved(self) -> bool:
        return self.gate.passing > _PROVEN

    def arm_b(self, at: StateAt) -> Vector:
        """From the IMU to the antenna."""
        learned = self.receiver.standby and at.horizontal.layout.has(self.receiver.antenna)
        return self.lever_b + at.horizontal[self.receiver.antenna] if learned else self.lever_b

    def stress_sigma(self, age: float) -> float:
        """How far the receiver may have been behind the motion, so many seconds ago."""
        raise NotImplementedError

    def keeps_up(self) -> bool:
        return self.stress_sigma(0.0) ** 2 < self.noise.variance

    def variance(self, at: StateAt) -> float:
        return self.noise.variance + self.stress_sigma(-at.back.dt) ** 2

    def add_noise(self, context: Context, noise: BlockMatrix, interval: Interval) -> None:
        self.stress.advance(context, interval.dt)

    def bias_weight(self) -> float:
        return self.noise.sensitivity() if self.policy.role is Role.HORIZONTAL else 1.0

    def learn(self, context: Context, sample: Any, innovation: Innovation) -> None:
        if self.keeps_up():
            self.noise.learn(innovation)


class FixAid(GpsAid):
    """Position or height."""

    def __init__(
        self, receiver: Receiver, lever_b: Vector, name: str, partner: str, role: Role, blocks: list[Block]
    ) -> None:
        policy = Policy(
            role, receiver.label, _POSITION_TIMEOUT, absolute=True, slew=POSITION_SLEW, standby=receiver.standby
        )
        super().__init__(receiver, lever_b, name, partner, receiver.fix, policy, blocks)

    def check(self, aids: Aids) -> PositionVelocityCheck:
        partner = aids[self.partner]
        assert isinstance(partner, RateAid)
        return partner.check

    def lag(self, horizontal: Estimator) -> float:
        return self.receiver.fix_lag(horizontal)

    def stress_sigma(self, age: float) -> float:
        return self.stress.position_sigma(age)

    def shows_biases(self, aids: Aids, t: float) -> bool:
        return self.keeps_up() and not aids[self.partner].gate.is_present(t)

    def cross_check(self, context: Context, aids: Aids, sample: Any, innovation: Innovation) -> Blame:
        """Fixes that have jumped are followed in the end, but not while they drift from IMU and velocities alike."""
        t: float = sample.t
        proven = self.gate.passing > _PROVEN and t - self.gate.failing_since < _LONGEST_DRIFT
        drift = proven and aids[self.partner].gate.agrees(t) and self.check(aids).fixes_drift(t)
        return Blame.AID if drift else Blame.UNKNOWN


class RateAid(GpsAid):
    """Velocity or climb rate."""

    def __init__(
        self, receiver: Receiver, lever_b: Vector, name: str, partner: str, role: Role, blocks: list[Block]
    ) -> None:
        limit = _LARGEST_IMU_FAULT if role is Role.HORIZONTAL else inf
        policy = Policy(
            role, receiver.label, absolute=True, slew=_VELOCITY_SLEW, imu_limit=limit, standby=receiver.standby
        )
        super().__init__(receiver, lever_b, name, partner, receiver.velocity, policy, blocks)
        self.check = PositionVelocityCheck()

    def lag(self, horizontal: Estimator) -> float:
        return horizontal[self.receiver.lag].x

    def stress_sigma(self, age: float) -> float:
        return self.stress.velocity_sigma(age)

    def shows_biases(self, aids: Aids, t: float) -> bool:
        return True

    def cross_check(self, context: Context, aids: Aids, sample: Any, innovation: Innovation) -> Blame:
        t: float = sample.t
        self.check.add_residual(t, innovation.residual)
        if not self.keeps_up():  # its fixes and velocities fall behind together, so their agreement proves nothing
            self.check.restart()
        if self.check.blames_imu(t) and self.gate.is_ramp(t):  # both of a receiver's outputs jump when it slips
            return Blame.IMU
        # Had this velocity been right, the fixes would have run away from the filter by now.
        fixes = aids[self.partner]
        assert isinstance(fixes, FixAid)
        sigma = fixes.noise.reported + fixes.stress_sigma(0.0)
        refuted = fixes.gate.agrees(t) and self.gate.excess.norm() > 2.0 * innovation.size * sigma + 1.0
        return Blame.AID if refuted else Blame.UNKNOWN


def swing_variance(arm_n: Vector, at: StateAt) -> float:
    """Of the second-order effect that an uncertain heading has on a lever-arm term."""
    return 0.5 * (arm_n.level().norm() * min(at.states.variance(ATTITUDE).z, 1.0)) ** 2
