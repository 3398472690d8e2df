"""The stretches in which a trajectory left the GPS out, and the two tracks in each."""

import math
from typing import NamedTuple

import numpy as np

from ...core.maths.vector import Array
from ...logs.log import REFERENCE_COLUMNS
from ...offline.trajectory import Trajectory
from . import metrics


class Refused(NamedTuple):
    """A Refusal, with its fixes."""

    start: float
    noticed: float
    end: float
    """The end of the trajectory, unless it was taken back."""
    taken_back: bool
    reason: str
    fixes: Array
    """Those that were left out, in the columns of reference.csv, stamped when they were measured."""

    @property
    def span(self) -> tuple[float, float]:
        return self.start, self.end - self.start

    def separation(self, trajectory: Trajectory) -> tuple[Array, Array, Array]:
        """The stamps of the fixes, their horizontal distances from the trajectory, and its horizontal sigmas."""
        t, errors, sigmas = metrics.errors(trajectory, self.fixes)
        return t, np.hypot(*errors.T[:2]), np.hypot(*sigmas.T[:2])

    def furthest(self, trajectory: Trajectory) -> tuple[float, float, float] | None:
        """The same at the fix that is furthest off, if there was any."""
        t, distance, sigma = self.separation(trajectory)
        if not len(t):
            return None
        worst = int(np.argmax(distance))
        return float(t[worst]), float(distance[worst]), float(sigma[worst])


def find_refusals(trajectory: Trajectory, fixes: Array, lag: float) -> list[Refused]:
    """``fixes`` are ``lag`` seconds old at their stamps."""
    last, found = float(trajectory.table.rows(-1)[0, 0]), []
    for start, noticed, end, reason in trajectory.status.refusals:
        taken_back = math.isfinite(end)
        end = end if taken_back else last
        own = fixes[(fixes[:, 0] >= start) & (fixes[:, 0] < end)]
        rows = np.full((len(own), len(REFERENCE_COLUMNS)), math.nan)
        rows[:, 0], rows[:, 1:3] = own[:, 0] - lag, np.degrees(own[:, 1:3])
        found.append(Refused(start, noticed, end, taken_back, reason, rows[np.argsort(rows[:, 0])]))
    return found
