"""Which witnesses side with a solution that has left the GPS out, against the one that has followed it."""

from typing import final

from ..filters.interface import NEARER, Filter
from .source import Source


@final
class Votes:
    def __init__(self, now: float, main: Filter, copy: Filter, followed: Source, tested: Source, other: Source) -> None:
        """The receiver is ``followed`` in the main filter and ``tested`` in the copy, beside the ``other``."""
        own, second = tested.separation, other.separation
        self.imu = tested.imu_contradicts
        self.airframe = tested.airframe_contradicts and tested.misfit < NEARER * followed.misfit
        self.vetoed = followed.misfit < NEARER * tested.misfit  # the airframe sides with the GPS
        nearer = (
            second.offset_n.norm() < NEARER * own.offset_n.norm() and second.rate_n.norm() < NEARER * own.rate_n.norm()
        )
        self.other_receiver = nearer and now <= other.present_until and second.is_within_sigmas()
        self.aids = copy.steering_witnesses(now) + int(copy.missed_fix_by(now) < NEARER * main.missed_fix_by(now))

    def are_enough(self) -> bool:
        """An aid that steers the copy could have misled it, and needs a second. The other receiver does not."""
        if self.other_receiver or (self.imu and self.airframe):
            return True
        return not self.vetoed and self.aids + int(self.imu or self.airframe) >= 2

    def see_the_ground(self) -> bool:
        """Whether any of them measures the motion over the ground, which no change of wind can feign."""
        return self.other_receiver or self.aids > 0
