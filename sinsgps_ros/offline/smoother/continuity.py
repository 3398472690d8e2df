"""Spreads the jumps that the backward pass leaves in position and velocity over the time before them.

A filter that resets to a measurement takes its error to have arisen in that instant, so Rauch-Tung-Striebel keeps the
jump. It also keeps every correction of a stretch that is not taped. In truth such an error grew before it was noticed.
"""

from collections.abc import Callable, Iterable

import numpy as np

from ...core.filters.predictor import Predictor
from ...core.inertial import earth
from ...core.maths.angles import wrapped
from ...core.maths.vector import Array
from ...logs.spool import Spool
from .. import replay as r

_MOTION = slice(r.POSITION.start, r.VELOCITY.stop)
_SHORTEST, _LONGEST = 0.5, 20.0
"""Seconds over which a jump is spread."""
_SLEW = 0.5
"""m/s: within those times, a jump of position alone comes in at this mean rate."""
_NEGLIGIBLE = 1e-3
"""m, or m/s."""


class Jumps:
    """Watches a forward pass, whose state at the time of a step is the one from before that step's corrections."""

    def __init__(self) -> None:
        self._steps = Spool([""] * 8)
        """Rows of the run, the time, and the latitude, longitude, height and velocity after each step."""
        self._jumps = np.empty((0, 8))
        """Likewise, of their jumps."""

    def watch(self, predictor: Predictor) -> None:
        at = predictor.solve(predictor.epoch)
        self._steps.append((predictor.run, predictor.epoch.t, at.lat, at.lon, at.alt, *at.velocity_n.parts()))

    def measure(self, forward: Iterable[Array], correct: Callable[[Array], None]) -> None:
        """Find the jumps that ``correct`` leaves in the blocks of forward states, each of which is of one run."""
        found, steps = [self._jumps], self._steps.rows()
        for states in forward:
            own = steps[steps[:, 0] == states[r.RUN, 0]]
            _, at, among = np.intersect1d(states[r.TIME], own[:, 1], return_indices=True)
            if not len(at):
                continue
            before, after, own = states[:, at], states[:, at], own[among]
            after[r.TIME], after[_MOTION] = np.nextafter(own[:, 1], np.inf), own[:, 2:].T
            correct(before)
            correct(after)
            jumps = after[_MOTION] - before[_MOTION]
            jumps[1] = wrapped(jumps[1])
            large = np.abs(jumps * _to_metres(states)).max(axis=0) > _NEGLIGIBLE
            found.append(np.hstack([own[:, :2], jumps.T])[large])
        self._jumps = np.concatenate(found)

    def spread(self, states: Array) -> None:
        """Lead a corrected block of states, of one run, up to each later jump. The sigmas grow by what it is moved."""
        t, scale = states[r.TIME], _to_metres(states)
        runs, times = self._jumps[:, :2].T
        shift = np.zeros((6, len(t)))
        for _, end, *parts in self._jumps[(runs == states[r.RUN, 0]) & (times >= t[0]) & (times < t[-1] + _LONGEST)]:
            jump = np.array(parts)[:, None] * scale
            during = slice(*np.searchsorted(t, (end - _LONGEST, end), "right"))
            for channel in ([0, 1, 3, 4], [2, 5]):  # so that a fault of height leaves the horizontal solution alone
                position, velocity = np.split(jump[channel], 2)
                shift[channel, during] += _growth(position, velocity, end - t[during])
        states[_MOTION] += shift / scale
        states[r.POSITION][1] = wrapped(states[r.POSITION][1])
        states[r.VARIANCE] += np.square(shift)


def _growth(position: Array, velocity: Array, left: Array) -> Array:
    """How much of a jump in position and velocity is there with so many seconds left, as rows of the same.

    A constant acceleration explains the velocity, and as much of the position as it can. The rest is taken for a jump
    of the fixes, which has no velocity, and comes in as 3s² - 2s³.
    """
    length = np.clip(2.0 * np.vdot(position, velocity) / max(np.vdot(velocity, velocity), 1e-12), _SHORTEST, _LONGEST)
    share = np.maximum(1.0 - left / length, 0.0)
    rest = position - 0.5 * length * velocity
    s = np.maximum(1.0 - left / np.clip(np.linalg.norm(rest) / _SLEW, _SHORTEST, _LONGEST), 0.0)
    return np.vstack([0.5 * length * velocity * share**2 + rest * s**2 * (3.0 - 2.0 * s), velocity * share])


def _to_metres(states: Array) -> Array:
    """A column of factors that take a change of position and velocity to m and m/s north, east and down."""
    return np.array([*earth.metres_per_radian(float(states[r.POSITION][0, 0]), 0.0), -1.0, 1.0, 1.0, 1.0])[:, None]
