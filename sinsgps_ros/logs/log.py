"""A flight log in the navigator's own units and axes, whatever format it came from."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from math import nan
from pathlib import Path

import numpy as np

from ..core.maths.vector import Array
from ..core.records.samples import Aid, Fix, Geometry, Imu, ImuFlags, Sample, Velocity
from ..messages.sensors import OPTIONAL_SENSORS
from .spool import Spool

AID_TYPES: tuple[type[Aid], ...] = (Fix, Velocity, *(sensor.kind for sensor in OPTIONAL_SENSORS), ImuFlags)
AID_COLUMNS = ("after", "kind", "t", "a", "b", "c", "d", "e")
"""How many IMU samples arrived before it, its index in AID_TYPES, then its fields, padded with NaN."""
REFERENCE_COLUMNS = ("t", "lat", "lon", "alt", "vn", "ve", "vd", "roll", "pitch", "yaw")
"""As in reference.csv: degrees, and NaN where unknown."""


@dataclass
class Log:
    """Samples in the order of their arrival. Units, axes and the IMU's mounting rotation are already applied."""

    name: str
    format: str
    imu: Spool = field(default_factory=lambda: Spool(Imu._fields))
    aids: Spool = field(default_factory=lambda: Spool(AID_COLUMNS))
    geometry: Geometry | None = None
    """From the log's own TF. None leaves it to the settings."""
    reference: Spool | None = None
    reference_kind: str = ""
    """truth, onboard, or "unstated" for a reference.csv of unknown origin."""
    height_datum: str = "as in the input"
    files: list[Path] = field(default_factory=list)
    """Every file that was read, so that none is overwritten."""
    warnings: list[str] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)
    """What the reader could not use, by reason."""

    def add(self, sample: Sample) -> None:
        """Append the sample that arrived next."""
        if isinstance(sample, Imu):
            self.imu.append(sample)
        else:
            self.aids.append((len(self.imu), AID_TYPES.index(type(sample)), *sample, *[nan] * (6 - len(sample))))

    def merge_by_time(self, streams: Iterable[tuple[type[Aid], Array]]) -> None:
        """Add aids, each stream as rows of its type's fields, among the IMU samples that are already there.

        For formats that keep no arrival order. An aid goes before an IMU sample of the same stamp.
        """
        tables = [np.empty((0, len(AID_COLUMNS)))]
        for kind, rows in streams:
            table = np.full((len(rows), len(AID_COLUMNS)), nan)
            table[:, 0], table[:, 1], table[:, 2 : 2 + rows.shape[1]] = 0, AID_TYPES.index(kind), rows
            tables.append(table)
        aids = np.concatenate(tables)
        aids = aids[np.lexsort((aids[:, 1], aids[:, 2]))]
        for block in self.imu.blocks(1 << 16):
            aids[:, 0] += np.searchsorted(np.sort(block[:, 0]), aids[:, 2])
        self.aids.extend(aids)

    def stream(self, kind: type[Aid]) -> Array:
        """All aids of one type, as rows of its fields."""
        index, width = AID_TYPES.index(kind), len(kind._fields)
        parts = (block[block[:, 1] == index, 2 : 2 + width] for block in self.aids.blocks())
        return np.concatenate([np.empty((0, width)), *parts])

    def arrivals(self) -> Iterator[tuple[int, Aid]]:
        """Each aid, with the number of IMU samples that arrived before it."""
        for block in self.aids.blocks():
            for after, index, *values in block.tolist():
                kind = AID_TYPES[int(index)]
                yield int(after), kind._make(values[: len(kind._fields)])

    def samples(self) -> Iterator[Sample]:
        """Every sample, in the order of arrival."""
        imu = (Imu._make(row) for block in self.imu.blocks() for row in block.tolist())
        given = 0
        for after, aid in self.arrivals():
            yield from islice(imu, after - given)
            given = after
            yield aid
        yield from imu
