"""Runs a log through a navigator, and solves its states a block at a time instead of one by one."""

from collections.abc import Callable, Iterator
from itertools import chain
from math import inf
from typing import Any

import numpy as np

from ..core.error_model import euler_from_misalignment
from ..core.filter_base import UNKNOWN_HEADING, Estimate
from ..core.navigator import Anchor, Navigator, solve
from ..core.records.samples import Aid
from ..core.rotations import Array, Vector3, to_euler, wrap
from ..core.strapdown import Frame, Solution
from ..core.track import Bias, Mark
from ..logs.log import Log

# A block of states has one column a state, and these rows. VARIANCE is that of position and velocity.
TIME, PLACE, VELOCITY, ATTITUDE, RATE = 0, slice(1, 4), slice(4, 7), slice(7, 11), slice(11, 14)
VARIANCE, ATTITUDE_COVARIANCE, ALIGNED, RUN = slice(14, 20), slice(20, 29), 29, 30
STATE_ROWS = 31

_UNCERTAINTY = np.array([0, 10, 20, 30, 40, 50, 60, 61, 62, 69, 70, 71, 78, 79, 80])
"""VARIANCE and ATTITUDE_COVARIANCE within a flattened State.covariance."""


def replay(
    log: Log,
    navigator: Navigator,
    on_anchor: Callable[[Anchor], None] | None = None,
    on_block: Callable[[Array, list[Aid]], object] | None = None,
) -> Iterator[Array]:
    """Blocks of the states that ``navigator.push`` would return.

    ``on_block`` is given each block of IMU rows, and the aids that arrived among them.
    """
    arrivals = log.arrivals()
    after, aid = next(arrivals, (inf, None))
    done, feed, latest = 0, navigator.feed, None
    for block in log.imu.blocks():
        marks: list[Mark] = []
        anchors: list[Anchor] = []
        starts: list[int] = []
        aids = []
        current = None
        for index, row in enumerate(block.tolist(), done):
            while aid is not None and after <= index:
                navigator.push(aid)
                aids.append(aid)
                after, aid = next(arrivals, (inf, None))
            mark = feed(row)
            if mark is None:
                continue
            if navigator.anchor is not current and navigator.anchor:
                current = navigator.anchor
                anchors.append(current)
                starts.append(len(marks))
                if on_anchor and current is not latest:
                    on_anchor(current)
                latest = current
            marks.append(mark)
        done += len(block)
        if on_block:
            on_block(block, aids)
        if marks:
            yield _solve(anchors, np.diff([*starts, len(marks)]).tolist(), marks, navigator.origin_b)


def _solve(anchors: list[Anchor], counts: list[int], marks: list[Mark], origin_b: Vector3) -> Array:
    flat = [
        (lat, lon, alt, *velocity_n, *attitude, *rate_n, *accel_n, north, east, *bias.gyro, aligned, run, *mark[:11])
        for (
            (lat, lon, alt, velocity_n, attitude),
            (rate_n, accel_n, north, east),
            bias,
            _,
            aligned,
        ), mark, run in anchors
    ]
    a: Any = np.repeat(np.array(flat).T, counts, axis=1)
    solution, frame = Solution(a[0], a[1], a[2], a[3:6], a[6:10]), Frame(a[10:13], a[13:16], a[16], a[17])
    columns = (
        np.fromiter(chain.from_iterable(marks), float, len(marks) * len(marks[0])).reshape(len(marks), -1).T.copy()
    )
    anchor = Anchor(Estimate(solution, frame, Bias(a[18:21]), np.empty(0), False), a[23:])
    (lat, lon, alt, velocity_n, attitude), rate_b = solve(anchor, columns, origin_b)
    uncertainty = np.array([each.estimate.covariance for each in anchors]).reshape(-1, 81)[:, _UNCERTAINTY]
    uncertainty = np.repeat(uncertainty.T, counts, axis=1)
    return np.vstack([columns[0], lat, lon, alt, *velocity_n, *attitude, *rate_b, uncertainty, a[21:23]])


def to_rows(states: Array) -> Array:
    """A block of states as rows of a trajectory."""
    lat, lon, alt = states[PLACE]
    euler = to_euler(tuple(states[ATTITUDE]))
    covariance = states[ATTITUDE_COVARIANCE].reshape(3, 3, -1)
    to_angles = euler_from_misalignment(euler[1], euler[2])
    euler_variance = (np.einsum("ijn,jkn->ikn", to_angles, covariance) * to_angles).sum(axis=1)
    return np.vstack(
        [
            states[TIME],
            np.degrees([lat, wrap(lon)]),
            alt,
            states[VELOCITY],
            np.degrees(euler),
            np.sqrt(states[VARIANCE]),
            np.degrees(np.minimum(np.sqrt(euler_variance), UNKNOWN_HEADING)),
            states[ALIGNED],
            np.degrees(states[RATE]),
            np.degrees(np.sqrt(states[ATTITUDE_COVARIANCE][::4])),
        ]
    ).T
