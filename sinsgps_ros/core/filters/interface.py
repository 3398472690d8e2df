"""What the loop asks of a filter."""

from math import inf, nan
from typing import Final, final

from ..aids.context import Context
from ..aids.gps import Receiver
from ..aids.stream import Reading
from ..inertial.clipping import MissedMotion
from ..inertial.preintegration import Bias, Epoch
from ..inertial.strapdown import Frame, Solution, levelled
from ..maths.blocks import Block
from ..maths.data import Record, Value
from ..maths.kalman import Innovation
from ..maths.rotation import IDENTITY, Rotation
from ..maths.vector import ZERO, Array, Vector
from ..records.prior import Prior
from ..records.saved import SavedState
from ..records.state import UNKNOWN_WIND, Status

NEARER: Final = 0.5  # of one side's misfit: the other's must be less, for a witness to take sides


@final
class Air(Value):
    """The fields of State that tell of the air."""

    def __init__(self, wind_n: Vector, wind_std: float, vehicle: str) -> None:
        self.wind_n = wind_n
        self.wind_std = wind_std
        self.vehicle = vehicle


UNKNOWN_AIR: Final = Air(ZERO, UNKNOWN_WIND, "none")


@final
class Estimate(Value):
    """A filter's estimate at the latest epoch, and what carries it to the epochs that follow."""

    def __init__(
        self, solution: Solution, frame: Frame, bias: Bias, covariance: Array, aligned: bool, air: Air = UNKNOWN_AIR
    ) -> None:
        self.solution = solution
        self.frame = frame
        self.bias = bias
        self.covariance = covariance  # as State.covariance, but for the IMU
        self.aligned = aligned
        self.air = air


@final
class KnownAir(Value):
    """An airframe's model and its air, as they were at some time."""

    def __init__(self, kind: str, states: list[tuple[Block, Vector]]) -> None:
        self.kind = kind
        self.states = states


class Filter(Record):
    """A step calls :meth:`propagate`, :meth:`fuse` for each reading, perhaps :meth:`rest`, and :meth:`conclude`."""

    def propagate(self, context: Context, start: Epoch, missed: MissedMotion) -> None:
        """Move the estimate and its covariance from the previous step's epoch to the present."""
        raise NotImplementedError

    def fuse(self, context: Context, reading: Reading) -> None:
        raise NotImplementedError

    def rest(self, context: Context, lasted: bool) -> bool:
        """The vehicle seems to have been at rest over the latest block, or for longer. Says whether it is believed."""
        raise NotImplementedError

    def conclude(self, context: Context) -> Estimate:
        raise NotImplementedError

    def is_coasting(self, now: float) -> bool:
        raise NotImplementedError

    def describe(self, status: Status) -> None:
        """Fill in the lags and biases."""
        raise NotImplementedError

    def longest_step(self) -> float:
        """Seconds that may pass before the next step."""
        return 0.1

    def gps_lag(self) -> float:
        """Seconds by which a fix is older than its stamp."""
        raise NotImplementedError

    def gps_spacing(self) -> float:
        """The least time between fixes that the filter can afford at present."""
        return 0.0

    def work_ahead(self, context: Context) -> None:
        """Do a small part of the work that a later step would do."""

    def prior(self, now: float) -> Prior | None:
        """What a filter that starts after a pause can take over."""
        return None

    def start_without_gps(self) -> None:
        """Its first fix was no GPS's."""

    def recall(self, saved: SavedState, own: bool) -> None:
        """Start from the calibration of an earlier run, which is its ``own`` if it came before a pause."""

    def resume(self, context: Context, saved: SavedState) -> None:
        """Go on from its solution too."""

    def save(self, t: float, solution: Solution, turn_rate: float, vehicle: str) -> SavedState | None:
        """With the IMU's solution at ``t``, and all else as of the latest step."""
        return None

    # The rest serves to find a false GPS. A filter that keeps these defaults never doubts it.

    def doubts_gps_since(self, now: float, receiver: Receiver) -> float:
        """When the GPS may have gone wrong, if its innovations are unusual at present."""
        return inf

    def can_judge_gps(self, now: float) -> bool:
        """Whether the solution has been proved well enough to stand against the GPS."""
        return False

    def is_anchored(self, now: float, receiver: Receiver) -> bool:
        """Whether another source vouches for the position."""
        return False

    def uses(self, now: float, receiver: Receiver) -> bool:
        return not self.is_coasting(now)

    def rejects_fixes(self, now: float, receiver: Receiver) -> bool:
        return False

    def steering_witnesses(self, now: float) -> int:
        """How many sensors of velocity over the ground have proved themselves, and agree with the solution."""
        return 0

    def missed_fix_by(self, now: float) -> float:
        """The distance from the solution to the latest position fix, before that was fused. NaN if it is old."""
        return nan

    def compare(self, context: Context, reading: Reading) -> Innovation | None:
        """The horizontal innovation of a reading of the GPS, which is not fused."""
        return None

    def velocity_at(self, context: Context, t: float) -> Vector:
        """Horizontal, at a time within the last few seconds."""
        raise NotImplementedError

    def velocity_variance(self) -> float:
        return inf

    def known_air(self, kind: str) -> KnownAir | None:
        return None

    def misfit(self, context: Context, known: KnownAir) -> float:
        """How far the solution is from what that model expects, in the model's own units."""
        raise NotImplementedError

    def imu_contradicts(self, rate_n: Vector) -> bool:
        """Whether the IMU alone sides with the solution against a GPS whose velocity is ``rate_n`` less."""
        return False

    def airframe_contradicts(self, context: Context, known: KnownAir, rate_n: Vector) -> bool:
        raise NotImplementedError

    def on_gps_change(self, now: float, error_n: Vector, rate_n: Vector) -> None:
        """The GPS is left out from here on, or is taken back. The solution is to be taken as wrong by so much."""


def first_attitude(context: Context) -> Rotation:
    """An attitude in which the recent specific force points up. Its heading means nothing."""
    return levelled(IDENTITY, context.force_b())
