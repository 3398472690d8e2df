"""What the navigator asks of a filter."""

from typing import Final, final

from ..aids.interface import Context
from ..inertial.strapdown import Frame, Solution, levelled
from ..inertial.track import Bias, Mark
from ..inertial.unseen import Unseen
from ..maths.copyable import Copyable
from ..maths.rotation import IDENTITY, Rotation
from ..maths.vector import ZERO, Array, Vector
from ..records.state import UNKNOWN_WIND, Status


@final
class Air(Copyable):
    """The fields of State that tell of the air."""

    def __init__(self, wind_n: Vector, wind_std: float, vehicle: str) -> None:
        self.wind_n = wind_n
        self.wind_std = wind_std
        self.vehicle = vehicle


UNKNOWN_AIR: Final = Air(ZERO, UNKNOWN_WIND, "none")


@final
class Estimate(Copyable):
    """A filter's estimate at the latest mark, and what carries it to the marks that follow."""

    def __init__(
        self, solution: Solution, frame: Frame, bias: Bias, covariance: Array, aligned: bool, air: Air = UNKNOWN_AIR
    ) -> None:
        self.solution = solution
        self.frame = frame
        self.bias = bias
        self.covariance = covariance
        """As State.covariance, but for the IMU."""
        self.aligned = aligned
        self.air = air


class Filter(Copyable):
    def __init__(self, context: Context) -> None:
        self.context = context

    def longest_step(self) -> float:
        """Seconds that may pass before the next step."""
        return 0.1

    def gps_spacing(self) -> float:
        """The least time between fixes that the filter can afford at present."""
        return 0.0

    def work_ahead(self) -> bool:
        """Do a small part of the work that a later step would do. Says whether it is in the middle of a fit."""
        return False

    def step(self, start: Mark, end: Mark, unseen: Unseen) -> None:
        """Move the estimate and its covariance from the previous step's mark to the latest."""
        raise NotImplementedError

    def fuse(self, sample: object) -> None:
        """Take a screened sample from the recent past."""
        raise NotImplementedError

    def rest(self, lasted: bool) -> bool:
        """The vehicle seems to have been at rest over the latest block, or for longer. Says whether it is believed."""
        raise NotImplementedError

    def conclude(self) -> None:
        """Every sample of this step has been given."""

    def resume(self, earlier: "Filter") -> None:
        """This filter follows another after a pause, and may take over what that one knew."""

    def estimate(self) -> Estimate:
        raise NotImplementedError

    def describe(self, status: Status) -> None:
        """Fill in the lags and biases."""
        raise NotImplementedError


def first_attitude(context: Context) -> Rotation:
    """An attitude in which the recent specific force points up. Its heading means nothing."""
    now = context.track.now.t
    return levelled(IDENTITY, context.track.mean_force_b(now - 0.3, now))
