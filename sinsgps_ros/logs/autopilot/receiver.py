"""A GPS receiver's messages in an autopilot's log."""

from math import nan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.maths.vector import Array, Triple
from ...settings import Settings

_UNKNOWN_SATELLITES, _UNKNOWN_HDOP = 255, 99.0


class Receiver(NamedTuple):
    """Each array has a row for each message, with or without a fix."""

    fixes: Array
    """In the fields of Fix, but in degrees."""
    velocities: Array
    has_fix: NDArray[np.bool_]
    antennas: Array
    """The place of the antenna that gave it."""
    quality: Array
    """The number of satellites, and the HDOP."""

    @classmethod
    def joined(cls, *parts: "Receiver") -> "Receiver":
        whole = cls(*map(np.concatenate, zip(*parts)))
        return whole.where(np.argsort(whole.t, kind="stable"))

    @property
    def t(self) -> Array:
        return self.fixes[:, 0]

    @property
    def heights(self) -> Array:
        """Rows of time and height."""
        return np.asarray(self.fixes[self.has_fix][:, [0, 3]])

    def where(self, chosen: NDArray[Any]) -> "Receiver":
        return Receiver._make(np.asarray(rows)[chosen] for rows in self)

    def usual_antenna(self, largest: float) -> Triple:
        """The place that gave the most fixes, of those nearer than ``largest``."""
        usable = self.has_fix & (np.abs(self.antennas) < largest).all(axis=1)
        places, counts = np.unique(self.antennas[usable], axis=0, return_counts=True)
        x, y, z = places[np.argmax(counts)].tolist() if len(places) else (0.0, 0.0, 0.0)
        return x, y, z

    def samples(self, settings: Settings) -> tuple[Array, Array]:
        """The rows of its fixes and of its velocities."""
        fixes, velocities = self.fixes[self.has_fix], self.velocities[self.has_fix]
        fixes[:, 1:3] = np.radians(fixes[:, 1:3])
        if settings.gps.velocity_axes == "enu":
            velocities[:, 1:4] = velocities[:, [2, 1, 3]] * (1, 1, -1)
        for sigmas in (fixes[:, 4:], velocities[:, 4:]):
            sigmas[~(sigmas > 0)] = nan
        return fixes, velocities[np.isfinite(velocities[:, 1:3]).all(axis=1)]

    def known_quality(self, settings: Settings) -> Array | None:
        """As ``Log.gps_quality``."""
        satellites, hdop = self.quality.T
        satellites = np.where((satellites >= 0) & (satellites < _UNKNOWN_SATELLITES), satellites, nan)
        hdop = np.where((hdop > 0) & (hdop < _UNKNOWN_HDOP), hdop, nan)
        rows = np.column_stack([self.t + settings.gps.time_offset, satellites, hdop])
        return rows if np.isfinite(rows[:, 1:]).any() else None


def takes_two(settings: Settings) -> bool:
    """Whether two receivers are read side by side. Otherwise one stream follows the autopilot's choice."""
    return settings.log.gps_instance < 0 and settings.use.gps_2 and settings.filter == "decomposed"
