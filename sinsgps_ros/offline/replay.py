"""Runs a log through the loop, and gathers its states a block at a time."""

from collections.abc import Callable, Iterable, Iterator
from struct import Struct
from typing import Final

import numpy as np

from ..core.filters.predictor import Predictor
from ..core.filters.published.error_model import euler_from_misalignment
from ..core.inertial.states import UNKNOWN_HEADING
from ..core.inertial.strapdown import turned
from ..core.maths.angles import euler_angles
from ..core.maths.rotation import Rotation
from ..core.maths.vector import Array, Vector
from ..core.records.state import VEHICLES
from ..core.supervisor import Supervisor

# A block of states has one column a state, and these rows. VARIANCE is that of position and velocity.
TIME: Final = 0
POSITION: Final = slice(1, 4)
VELOCITY: Final = slice(4, 7)
ATTITUDE: Final = slice(7, 11)
RATE: Final = slice(11, 14)
VARIANCE: Final = slice(14, 20)
ATTITUDE_COVARIANCE: Final = slice(20, 29)
ALIGNED: Final = 29
RUN: Final = 30
WIND: Final = slice(31, 33)
WIND_SIGMA: Final = 33
VEHICLE: Final = 34
GPS: Final = 35
STATE_ROWS: Final = 36

_UNCERTAINTY: Final = np.array([0, 10, 20, 30, 40, 50, 60, 61, 62, 69, 70, 71, 78, 79, 80])
"""VARIANCE and ATTITUDE_COVARIANCE within a flattened State.covariance."""
_SAMPLE: Final = Struct("7d")
_pack: Final = Struct("14d").pack
"""Numbers pass to and from arrays as bytes, at a fifth of what lists cost."""


def replay(
    imu: Iterable[Array],
    arrivals: Iterator[tuple[int, object]],
    supervisor: Supervisor,
    on_step: Callable[[Predictor], None] | None = None,
    on_block: Callable[[Array, list[object]], object] | None = None,
) -> Iterator[Array]:
    """Blocks of the states that ``Navigator.push`` would return, from a log's blocks of IMU rows and its arrivals.

    ``on_block`` is given each block of IMU rows, and the aids that arrived among them.
    """
    coming = next(arrivals, None)
    done = 0
    for block in imu:
        aids: list[tuple[int, object]] = []
        while coming is not None and coming[0] < done + len(block):
            aids.append((coming[0] - done, coming[1]))
            coming = next(arrivals, None)
        states = _run(supervisor, block, aids, on_step)
        done += len(block)
        if on_block is not None:
            on_block(block, [sample for _, sample in aids])
        if states is not None:
            yield states


def _run(
    supervisor: Supervisor, block: Array, aids: list[tuple[int, object]], on_step: Callable[[Predictor], None] | None
) -> Array | None:
    """``aids`` has the number of the block's IMU samples that arrived before each."""
    solved: list[bytes] = []
    predictors: list[Predictor] = []
    starts: list[int] = []
    loop = supervisor.loop
    announced, offered = loop.state.predictor, 0
    index = -1
    for row in _SAMPLE.iter_unpack(block.tobytes()):
        t, gx, gy, gz, ax, ay, az = row
        index += 1
        while offered < len(aids) and aids[offered][0] <= index:
            supervisor.offer(aids[offered][1])
            offered += 1
        epoch = supervisor.feed(t, Vector(gx, gy, gz), Vector(ax, ay, az))
        predictor = loop.state.predictor
        if epoch is None or predictor is None:
            continue
        if not predictors or predictor is not predictors[-1]:
            predictors.append(predictor)
            starts.append(len(solved))
            if on_step is not None and predictor is not announced:
                on_step(predictor)
        solution, rate_b = predictor.solve(epoch), predictor.rate_b(epoch)
        v, q = solution.velocity_n, solution.attitude
        lat, lon, alt = solution.lat, solution.lon, solution.alt
        solved.append(_pack(t, lat, lon, alt, v.x, v.y, v.z, q.w, q.x, q.y, q.z, rate_b.x, rate_b.y, rate_b.z))
    if not predictors:
        return None
    uncertainty = np.array([predictor.covariance for predictor in predictors]).reshape(-1, 81)[:, _UNCERTAINTY]
    held = np.hstack([uncertainty, [_held(predictor) for predictor in predictors]]).T
    states = np.empty((STATE_ROWS, len(solved)))
    states[: RATE.stop] = np.frombuffer(b"".join(solved)).reshape(len(solved), -1).T
    states[RATE.stop :] = np.repeat(held, np.diff([*starts, len(solved)]), axis=1)
    return states


def _held(predictor: Predictor) -> list[float]:
    """The rows from ALIGNED on."""
    air, aligned = predictor.estimate.air, 1.0 if predictor.estimate.aligned else 0.0
    vehicle, gps = float(VEHICLES.index(air.vehicle)), float(predictor.gps)
    return [aligned, float(predictor.run), air.wind_n.x, air.wind_n.y, air.wind_std, vehicle, gps]


def turn_attitudes(attitudes: Array, rotations_n: Array) -> Array:
    """Columns of quaternions, each after a rotation about north, east and down."""
    rows = np.vstack([attitudes, rotations_n]).T.tolist()
    return np.array([turned(Rotation(w, x, y, z), Vector(n, e, d)).parts() for w, x, y, z, n, e, d in rows]).T


def to_rows(states: Array) -> Array:
    """A block of states as rows of a trajectory."""
    euler = euler_angles(states[ATTITUDE].T).T
    covariance = states[ATTITUDE_COVARIANCE].reshape(3, 3, -1)
    to_angles = euler_from_misalignment(euler[1], euler[2])
    euler_variance = (np.einsum("ijn,jkn->ikn", to_angles, covariance) * to_angles).sum(axis=1)
    return np.vstack(
        [
            states[TIME],
            np.degrees(states[POSITION][:2]),
            states[POSITION][2],
            states[VELOCITY],
            np.degrees(euler),
            np.sqrt(states[VARIANCE]),
            np.degrees(np.minimum(np.sqrt(euler_variance), UNKNOWN_HEADING)),
            states[ALIGNED],
            states[WIND],
            states[WIND_SIGMA],
            np.sqrt(np.square(states[VELOCITY][:2] - states[WIND]).sum(axis=0) + np.square(states[VELOCITY][2])),
            states[VEHICLE],
            states[GPS],
            np.degrees(states[RATE]),
            np.degrees(np.sqrt(states[ATTITUDE_COVARIANCE][::4])),
        ]
    ).T
