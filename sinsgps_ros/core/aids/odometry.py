"""Visual or lidar odometry. Only its increments count, in a frame whose direction and drift are learned."""

from math import atan2, inf, radians
from typing import Final, final

from ...settings import Settings
from ..inertial.states import ATTITUDE, DOWN_VELOCITY, VELOCITY
from ..inertial.strapdown import DOWN, Interval
from ..maths.blocks import Block, BlockMatrix, Entry
from ..maths.data import Record
from ..maths.estimator import Estimator, Measurement
from ..maths.kalman import Innovation
from ..maths.rotation import IDENTITY, Rotation, wrap
from ..maths.vector import ZERO, Vector, X
from ..records.samples import OdometerPose
from .context import Context, StateAt
from .gate import Blame
from .interface import Aid, Aids
from .learner import PROBATION, Errors, Learner
from .motion import WINDOW, Mean, MotionAid, acceleration_n
from .policy import Policy, Role
from .stream import Delivery, Stream

SCALE: Final = Block("odometry.scale", 1, 0.12, walk=5e-4)
MOUNTING: Final = Block("odometry.mounting", 1, radians(7.0), walk=5e-4)
LAG: Final = Block("odometry.lag", 1, 0.15, start=0.05, walk=3e-4, low=-0.4, high=1.0)  # s
FRAME: Final = Block("odometry.frame", 1, 1.0, walk=6e-4, local=True)  # rad from north to its x axis
DRIFT: Final = Block("odometry.drift", 1, radians(1.5) / 60.0, local=True)  # rad/s at which that turns
ERROR: Final = Block("odometry.error", 2, 0.02, tau=3.0)  # m/s
HEADING_ERROR: Final = Block("odometry.heading_error", 1, radians(0.3), tau=20.0)
CLIMB_ERROR: Final = Block("odometry.climb_error", 1, 1.0, tau=60.0)  # in units of the next two
_CLIMB_NOISE: Final = 0.05  # m/s
_SLOPE: Final = 0.03  # rad by which its frame may be tilted
_LONGEST_INTERVAL: Final = 1.5  # s between two poses of one unbroken track
_JUMP: Final = 0.5  # m beyond what the motion explains: a larger step is a reset or a loop closure
_HARDEST: Final = 20.0  # m/s²
_JUMP_ANGLE: Final = radians(10.0)  # beyond what the gyros show
_TIMING: Final = 0.3  # s by which a pose may be off the gyros' time
_GYRO_DRIFT: Final = radians(0.2)  # rad/s at which the frame is lost while there are no poses
_ANCHOR: Final = radians(2.0)  # the sigma with which one pose gives the frame
_FASTER: Final = 5.0  # m/s more than before that it may have gone during a restart


def screen(sample: OdometerPose, settings: Settings) -> OdometerPose | str:
    length = sample.qw**2 + sample.qx**2 + sample.qy**2 + sample.qz**2 if abs(sample.qw) < 2.0 else 0.0
    return sample if 0.8 < length < 1.2 and abs(sample.x) + abs(sample.y) + abs(sample.z) < 1e8 else "tracking lost"


STREAM: Final[Stream] = Stream(OdometerPose, "odometry", screen, Delivery.ALL, "odometer")


@final
class Track(Record):
    """Turns poses into mean velocities, and carries the frame across resets and losses of tracking by the gyros."""

    def __init__(self) -> None:
        self.attitude = IDENTITY  # in the middle of the latest window
        self.turn = 0.0  # rad that resets have added to the frame
        self.broken_at = -inf  # the filter's time at the latest of those
        self.turn_sigma = 0.0  # what it has left uncertain
        self.t, self.position = -inf, ZERO  # of the latest pose
        self._latest = self._gyros = self._start_attitude = IDENTITY
        self._start_t, self._start = -inf, ZERO
        self._knows_speed = False

    def add(self, context: Context, pose: OdometerPose, mean: Mean) -> bool:
        """Says whether that completes a window."""
        position, dt = Vector(pose.x, pose.y, pose.z), pose.t - self.t
        attitude, gyros = Rotation(pose.qw, pose.qx, pose.qy, pose.qz).normalised(), context.sums.at(pose.t).rotation
        slip = twist(self._latest * self._gyros.inverse() * gyros * attitude.inverse())
        step = (position - self.position - mean.value * dt).norm() if self._knows_speed and dt < inf else 0.0
        allowed = _JUMP_ANGLE + _TIMING * context.sums.gyro_near(pose.t).norm()
        if not 0.0 < dt < _LONGEST_INTERVAL or abs(slip) > allowed or step > _JUMP + _HARDEST * dt * (dt + WINDOW):
            if self._start_t > -inf:
                self.turn, self.broken_at = wrap(self.turn + slip), context.now.t
                self.turn_sigma = min(allowed - _JUMP_ANGLE + _ANCHOR + _GYRO_DRIFT * abs(dt), 1.0)
            self._start_t, self._start, self._start_attitude, self._knows_speed = pose.t, position, attitude, False
        self.t, self.position, self._latest, self._gyros = pose.t, position, attitude, gyros
        span = pose.t - self._start_t
        if span < WINDOW:
            return False
        mean.complete((position - self._start) / span, span, 0.0)
        self.attitude = self._start_attitude.toward(attitude, 0.5)
        self._start_t, self._start, self._start_attitude, self._knows_speed = pose.t, position, attitude, True
        return True


@final
class OdometryAid(MotionAid):
    def __init__(self) -> None:
        errors = Errors(ERROR, white=Vector(0.15, 0.15, 0.0), worst=0.8)
        super().__init__("odometry", OdometerPose, "odometer", [SCALE, MOUNTING, LAG, FRAME, DRIFT], errors)
        self.track = Track()
        self.completed = False  # whether the latest sample has completed a window
        self._anchored_at = 0.0
        self._left_t, self._left, self._left_speed = inf, ZERO, 0.0  # where it was before a restart

    def take(self, context: Context, aids: Aids, sample: OdometerPose) -> bool:
        if self._left_t < inf:  # unless it has gone on from there, it has restarted too
            reach = (self._left_speed + _FASTER) * (sample.t - self._left_t)
            self.anchored, self._left_t = (Vector(sample.x, sample.y, sample.z) - self._left).norm() < reach, inf
        self.completed = self.track.add(context, sample, self.mean)
        return self.completed

    def learns_any_mounting(self) -> bool:
        return True

    def read_b(self, at: StateAt) -> Vector:
        return self.track.attitude.inverse().apply(self.mean.value)

    def frame(self, at: StateAt) -> float:
        return at.horizontal[FRAME].x + at.horizontal[DRIFT].x * (at.t - self._anchored_at) + self.track.turn

    def anchor(self, at: StateAt) -> None:
        """The frame follows from the two attitudes."""
        super().anchor(at)
        self._anchored_at, self.track.turn = at.t, 0.0
        at.states[FRAME] = X * (twist(at.solution.attitude * self.track.attitude.inverse()) + at[MOUNTING].x)
        at.states.inflate({FRAME: 10.0})
        at.states.update(at.states.innovation(self.heading(at, _ANCHOR**2)))

    def heading(self, at: StateAt, variance: float) -> Measurement:
        """heading + mounting = frame + the heading that it reads."""
        apart = twist(at.solution.attitude * self.track.attitude.inverse())
        jacobian: dict[Block, Entry] = {ATTITUDE: DOWN, MOUNTING: 1.0, FRAME: -1.0, DRIFT: self._anchored_at - at.t}
        return Measurement.scalar(wrap(apart + at[MOUNTING].x - self.frame(at)), jacobian, variance)

    def measure(self, sample: OdometerPose, at: StateAt) -> Measurement:
        """read = (1 + scale) R(-frame) v + error."""
        turn, gain = Rotation.about(DOWN * -self.frame(at)).matrix(), 1.0 + at[SCALE].x
        velocity, share = turn.apply(at.mean_velocity_n(self.mean.span)), self.error_share(self.mean.value)
        by_frame = -DOWN.cross(velocity) * gain
        jacobian: dict[Block, Entry] = {VELOCITY: turn * gain, SCALE: velocity, ERROR: share}
        jacobian[FRAME], jacobian[DRIFT] = by_frame, by_frame * (at.t - self._anchored_at)
        jacobian[LAG] = -turn.apply(acceleration_n(at)) * gain
        return Measurement(2, velocity * gain + at[ERROR] * share - self.mean.value, jacobian, self.errors.white)

    def add_noise(self, context: Context, noise: BlockMatrix, interval: Interval) -> None:
        super().add_noise(context, noise, interval)
        if abs(context.now.t - interval.dt - self.track.broken_at) < 1e-4:
            noise.add(FRAME, self.track.turn_sigma**2)

    def learned(self) -> dict[str, float]:
        track, position = self.track, self.track.position
        frame = {"anchored_at": self._anchored_at, "turn": track.turn, "t": track.t, "speed": self.mean.value.norm()}
        return super().learned() | frame | {"x": position.x, "y": position.y, "z": position.z}

    def resume(self, learned: dict[str, float]) -> None:
        super().resume(learned)
        self._anchored_at, self.track.turn, self._left_t = learned["anchored_at"], learned["turn"], learned["t"]
        self._left, self._left_speed = Vector(learned["x"], learned["y"], learned["z"]), learned["speed"]


@final
class OdometerHeadingAid(Learner):
    """It holds the heading where no acceleration shows it."""

    def __init__(self, odometer: OdometryAid) -> None:
        errors = Errors(HEADING_ERROR, white=X * radians(1.5), worst=radians(6.0))
        policy = Policy(Role.COMPASS, standby=True)
        super().__init__("odometry_heading", OdometerPose, policy, [MOUNTING], errors, "")
        self._odometer = odometer

    def take(self, context: Context, aids: Aids, sample: OdometerPose) -> bool:
        return self._odometer.completed and self._odometer.anchored

    def lag(self, horizontal: Estimator) -> float:
        return self._odometer.lag(horizontal)

    def fits(self) -> bool:
        return self._odometer.fits() and (self.errors.fit() or self.errors.seconds <= PROBATION)

    def measure(self, sample: OdometerPose, at: StateAt) -> Measurement:
        own = self._odometer.heading(at, self.errors.white.x + (0.1 * at.rate_b().norm()) ** 2)
        jacobian = own.jacobian | {HEADING_ERROR: 1.0, LAG: -at.solution.attitude.apply(at.rate_b()).z}
        return Measurement(1, own.residual + at[HEADING_ERROR], jacobian, own.variance)

    def cross_check(self, context: Context, aids: Aids, sample: OdometerPose, innovation: Innovation) -> Blame:
        return Blame.AID


@final
class OdometerClimbAid(Aid):
    def __init__(self, odometer: OdometryAid) -> None:
        super().__init__("odometry_climb", OdometerPose, Policy(Role.VERTICAL, standby=True), [CLIMB_ERROR], "")
        self._odometer = odometer

    def take(self, context: Context, aids: Aids, sample: OdometerPose) -> bool:
        odometer = self._odometer
        return odometer.completed and odometer.started and odometer.fits() and not odometer.gate.failing

    def lag(self, horizontal: Estimator) -> float:
        return self._odometer.lag(horizontal)

    def measure(self, sample: OdometerPose, at: StateAt) -> Measurement:
        read = self._odometer.mean.value / (1.0 + at.horizontal[SCALE].x)
        sigma = _CLIMB_NOISE + _SLOPE * read.norm()
        residual = at.solution.velocity_n.z + at[CLIMB_ERROR].x * sigma - read.z
        variance = self._odometer.errors.white.x + at.horizontal.variance(SCALE).x * read.z**2
        return Measurement.scalar(residual, {DOWN_VELOCITY: 1.0, CLIMB_ERROR: sigma}, variance)

    def cross_check(self, context: Context, aids: Aids, sample: OdometerPose, innovation: Innovation) -> Blame:
        return Blame.AID


def aids() -> list[Aid]:
    odometer = OdometryAid()
    return [odometer, OdometerHeadingAid(odometer), OdometerClimbAid(odometer)]


def twist(rotation: Rotation) -> float:
    """Its angle about the vertical."""
    return wrap(2.0 * atan2(rotation.z, rotation.w))
