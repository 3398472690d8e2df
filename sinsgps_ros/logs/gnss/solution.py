"""A receiver's solution, whichever format it came in."""

from dataclasses import dataclass
from enum import IntEnum
from math import nan
from pathlib import Path

import numpy as np

from ...core.maths.vector import Array
from ..log import Log
from ..streams import count_dropped

UNKNOWN_DATUM = Log("", "").height_datum
EPOCH_COLUMNS = (
    *("t", "lat", "lon", "alt", "std_h", "std_v"),
    *("vn", "ve", "vd", "std_vel_h", "std_vel_v"),
    *("quality", "satellites", "hdop", "geoid"),
)
"""Angles are in degrees. ``geoid`` is the height of sea level above the ellipsoid."""


class Quality(IntEnum):
    """Numbered as in RTKLIB."""

    NONE = 0
    FIXED = 1
    FLOAT = 2
    SBAS = 3
    DGPS = 4
    SINGLE = 5
    PPP = 6


_SIGMAS = {
    Quality.FIXED: (0.005, 0.02),
    Quality.FLOAT: (0.15, 0.4),
    Quality.SBAS: (0.3, nan),
    Quality.DGPS: (0.3, nan),
    Quality.SINGLE: (0.5, nan),
    Quality.PPP: (0.02, 0.2),
}
"""Horizontal, in metres: the least that is believed, and that of a fix which states none. Heights get twice that.

A solution whose ambiguities are not fixed wanders by decimetres, however small its formal sigma has become.
"""


@dataclass(eq=False, repr=False)
class Solution:
    fixes: Array
    velocities: Array
    """Rows of each kind of sample, with the file's times."""
    quality: Array | None
    """As ``Log.gps_quality``."""
    in_utc: bool
    """Whether those times are known to be Unix seconds."""
    datum: str = UNKNOWN_DATUM
    geoid: Array | None = None
    """For each fix."""


def from_epochs(log: Log, path: Path, epochs: Array, in_utc: bool, datum: str) -> Solution:
    """From rows of EPOCH_COLUMNS, with NaN where unknown. What there is to say of them goes into the log."""
    t, lat, lon = epochs[:, :3].T
    placed = np.isfinite(t) & (np.abs(lat) <= 90) & (np.abs(lon) <= 360) & ((lat != 0) | (lon != 0))
    valid = placed & np.isin(epochs[:, EPOCH_COLUMNS.index("quality")], list(_SIGMAS))
    count_dropped(log, "GPS solution without a fix", int((~valid).sum()))
    epochs = epochs[valid]
    epochs = epochs[np.unique(epochs[:, 0], return_index=True)[1]]
    fixes, velocities = epochs[:, :6], epochs[:, [0, 6, 7, 8, 9, 10]]
    quality, satellites, hdop, geoid = epochs[:, 11:].T
    fixes[:, 1:3] = np.radians(fixes[:, 1:3])
    for sigmas in (fixes[:, 4:], velocities[:, 4:]):
        sigmas[~(sigmas > 0)] = nan
    for kind, (least, usual) in _SIGMAS.items():
        stated = fixes[quality == kind, 4:]
        fixes[quality == kind, 4:] = np.where(stated > 0, np.maximum(stated, [least, 2 * least]), [usual, 2 * usual])
    if (loose := int((quality != Quality.FIXED).sum())) and np.isin(quality, (Quality.FIXED, Quality.FLOAT)).any():
        log.warnings.append(
            f"{path}: {loose} of {len(quality)} solutions are float or worse, and good to decimetres at best; their "
            f"sigmas count as at least {_SIGMAS[Quality.FLOAT][0]} m"
        )
    velocities = velocities[np.isfinite(velocities[:, 1:3]).all(axis=1)]
    return Solution(fixes, velocities, np.column_stack([fixes[:, 0], satellites, hdop]), in_utc, datum, geoid)
