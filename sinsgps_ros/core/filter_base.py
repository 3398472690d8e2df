"""What the navigator asks of a filter."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from ..settings import Settings
from .imu_quality import ImuQuality, Unseen
from .records.ledger import Ledger
from .records.samples import Aid
from .records.state import Status
from .rotations import ZERO, Array, Quaternion, Vector3, add, scaled, shortest_rotation
from .strapdown import Frame, Solution, shifted
from .track import GYRO, Bias, Mark, Track

UNKNOWN_HEADING = math.pi / math.sqrt(3.0)
"""The sigma of an angle that is equally likely anywhere."""
UNKNOWN_SPEED, UNKNOWN_PLACE, UNKNOWN_HEIGHT = 150.0, 1000.0, 3000.0
UP: Vector3 = (0.0, 0.0, -1.0)


@dataclass
class Context:
    """What a filter reads, but does not own."""

    settings: Settings
    track: Track
    quality: ImuQuality
    ledger: Ledger
    lever_b: Vector3
    """From the IMU to the antenna."""

    def rate_b(self, t: float, bias: Bias) -> Vector3:
        """Angular rate around a time, averaged a little against vibration."""
        near = self.track.near
        total = add(add(near(t - 0.02)[GYRO], near(t)[GYRO]), near(t + 0.02)[GYRO])
        return add(scaled(total, 1.0 / 3.0), bias.gyro, -1.0)

    def at_antenna(self, solution: Solution, frame: Frame, t: float, bias: Bias) -> Solution:
        if self.lever_b == ZERO:
            return solution
        return shifted(solution, frame, self.lever_b, self.rate_b(t, bias))

    def levelled(self) -> Quaternion:
        """An attitude in which the recent specific force points up. Its heading means nothing."""
        now = self.track.now[0]
        return shortest_rotation(self.track.mean_force_b(now - 0.3, now), UP)


class Estimate(NamedTuple):
    """A filter's estimate at the latest mark, and what carries it to the marks that follow."""

    solution: Solution
    frame: Frame
    bias: Bias
    covariance: Array
    """As State.covariance, but for the IMU."""
    aligned: bool


class Filter(ABC):
    longest_step = 0.5

    def gps_spacing(self) -> float:
        """The least time between fixes that the filter can afford at present."""
        return 0.0

    def work_ahead(self) -> None:
        """Do a small part of the work that a later step would do, if there is any."""
        return

    @abstractmethod
    def step(self, start: Mark, end: Mark, unseen: Unseen) -> None:
        """Move the estimate and its covariance from the previous step's mark to the latest."""

    @abstractmethod
    def fuse(self, aid: Aid) -> None:
        """Take a screened measurement from the recent past."""

    @abstractmethod
    def rest(self) -> bool:
        """The vehicle seems to have been at rest over the latest block of samples. Says whether that was believed."""

    @abstractmethod
    def estimate(self) -> Estimate: ...

    @abstractmethod
    def describe(self, status: Status) -> None:
        """Fill in the lags and biases."""
