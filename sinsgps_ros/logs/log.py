"""A flight log in the navigator's own units and axes, whatever format it came from."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from math import nan
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.maths.vector import Array
from ..core.records import samples
from ..core.records.samples import Aid, Fix, Geometry, Imu, ImuFlags, Sample
from .spool import Spool

AID_TYPES: tuple[type[Aid], ...] = (
    Fix,
    samples.Velocity,
    *(samples.Pressure, samples.Heading, samples.MagneticField, samples.Airspeed),
    *(samples.SecondFix, samples.SecondVelocity, samples.PositionFix),
    *(samples.OdometerPose, samples.WheelSpeed, samples.OpticalFlow, samples.Range),
    ImuFlags,
    samples.Interference,
)
_POSITIONS = (Fix, samples.SecondFix, samples.PositionFix)
_WIDEST = max(len(kind._fields) for kind in AID_TYPES)
AID_COLUMNS = ("after", "kind", "t", *(f"field_{number}" for number in range(1, _WIDEST)))
"""How many IMU samples arrived before it, its index in AID_TYPES, then its fields, padded with NaN."""
REFERENCE_COLUMNS = ("t", "lat", "lon", "alt", "vn", "ve", "vd", "roll", "pitch", "yaw")
"""As in reference.csv: degrees, and NaN where unknown."""
SEA_LEVEL = "mean sea level"
ELLIPSOID = "WGS84 ellipsoid"
POWER_UP_PAUSE = 10.0
"""The least number of seconds that is left between two power-ups."""


class PowerUp(NamedTuple):
    """One of several in a log, whose clock started again in each. They are moved to follow one another."""

    start: float
    end: float
    shift: float
    """What was added to its times. ``start`` and ``end`` include it."""

    @property
    def span(self) -> tuple[float, float]:
        """With its half of each pause, as other sensors may begin before the IMU, and end after it."""
        return self.start - POWER_UP_PAUSE / 2, self.end + POWER_UP_PAUSE / 2

    def holds(self, times: Array) -> NDArray[np.bool_]:
        return (times > self.span[0]) & (times < self.span[1])


class Remark(NamedTuple):
    """Something that an autopilot noted in its log."""

    t: float
    kind: str
    """mode, arming or message."""
    text: str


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
    geoid: Array | None = None
    """Rows of time and the height of sea level above the ellipsoid, if the log has both heights."""
    topics: dict[str, str] = field(default_factory=dict)
    """Of a bag: the topic that was read for each role."""
    power_ups: list[PowerUp] = field(default_factory=list)
    """Empty unless there are several."""
    utc_offset: float | None = None
    """What takes the IMU's clock to Unix seconds, if the log knows the time of day. Of the first power-up.

    Where it comes from a receiver's own time, it takes the stamp of a fix to the time at which that was measured.
    """
    gps_shift: float | None = None
    """What took the Unix times of a GPS file to the stamps of its fixes, if one replaced the log's own GPS."""
    camera_events: Array | None = None
    """Rows of the time of each photo on the IMU's clock, and its number in the log."""
    remarks: list[Remark] = field(default_factory=list)
    gps_quality: Array | None = None
    """Rows of time, the number of satellites and the HDOP, with NaN where unknown."""

    def add(self, sample: Sample) -> None:
        """Append the sample that arrived next."""
        if isinstance(sample, Imu):
            self.imu.append(sample)
        else:
            self.aids.append((len(self.imu), AID_TYPES.index(type(sample)), *sample, *[nan] * (_WIDEST - len(sample))))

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
            of_kind = [
                map(kind._make, block[block[:, 1] == index, 2 : 2 + len(kind._fields)].tolist())
                for index, kind in enumerate(AID_TYPES)
            ]
            for after, index in block[:, :2].astype(int).tolist():
                yield after, next(of_kind[index])

    def samples(self) -> Iterator[Sample]:
        """Every sample, in the order of arrival."""
        imu = (Imu._make(row) for block in self.imu.blocks() for row in block.tolist())
        given = 0
        for after, aid in self.arrivals():
            yield from islice(imu, after - given)
            given = after
            yield aid
        yield from imu

    def excerpt(self, first: float, last: float) -> "Log":
        """The IMU samples between two stamps, and the aids that arrived among them."""
        begin, end, done = len(self.imu), 0, 0
        for block in self.imu.blocks(1 << 16):
            inside = done + np.flatnonzero((block[:, 0] >= first) & (block[:, 0] <= last))
            done += len(block)
            if len(inside):
                begin, end = min(begin, int(inside[0])), int(inside[-1]) + 1
            elif end:
                break
        imu, aids = Spool(self.imu.columns), Spool(AID_COLUMNS)
        for start in range(begin, end, 1 << 16):
            imu.extend(self.imu.rows(start, min(start + (1 << 16), end)))
        for block in self.aids.blocks():
            block[:, 0] -= begin
            aids.extend(block[(block[:, 0] >= 0) & (block[:, 0] < end - begin)])
        power_ups = [each for each in self.power_ups if each.start <= last and each.end >= first]
        return replace(self, imu=imu, aids=aids, power_ups=power_ups if len(power_ups) > 1 else [])

    def pauses(self) -> list[tuple[float, float]]:
        """The end of each power-up, and the start of the next."""
        return [(one.end, following.start) for one, following in zip(self.power_ups, self.power_ups[1:])]

    def flagged_as_clipped(self) -> int:
        """How many IMU samples the log itself marks so."""
        return int(self.stream(ImuFlags)[:, 1:3].any(axis=1).sum())

    def datum_for(self, wanted: str) -> str:
        """The datum of an output whose format defines SEA_LEVEL or ELLIPSOID: that one, if the log can give it."""
        return self.height_datum if self.geoid is None else wanted

    def height_shift(self, wanted: str, times: Array) -> Array:
        """What takes a height at each time to ``datum_for(wanted)``."""
        if self.geoid is None or wanted == self.height_datum:
            return np.zeros(len(times))
        return np.asarray(np.interp(times, self.geoid[:, 0], self.geoid[:, 1]) * (1 if wanted == ELLIPSOID else -1))

    def height_warnings(self, wanted: str, output: str) -> list[str]:
        """What to say if an output's heights are known to be on another datum than its format defines."""
        if {self.datum_for(wanted), wanted} != {SEA_LEVEL, ELLIPSOID}:
            return []
        return [
            f"{output} should have heights above {_spoken(wanted)}, but the log has them only above "
            f"{_spoken(self.height_datum)}; they are left so, and may be up to 106 m off"
        ]

    def on_ellipsoid(self) -> "Log":
        """With the heights that NavSatFix defines, or else with a warning that says which they are."""
        warnings = self.warnings + self.height_warnings(ELLIPSOID, "NavSatFix")
        if self.datum_for(ELLIPSOID) == self.height_datum:
            return replace(self, warnings=warnings)
        aids, reference = Spool(AID_COLUMNS), None
        for block in self.aids.blocks():
            fixes = np.isin(block[:, 1], [AID_TYPES.index(kind) for kind in _POSITIONS])
            block[fixes, 2 + Fix._fields.index("alt")] += self.height_shift(ELLIPSOID, block[fixes, 2])
            aids.extend(block)
        if self.reference is not None:
            reference = Spool(REFERENCE_COLUMNS)
            for block in self.reference.blocks():
                block[:, REFERENCE_COLUMNS.index("alt")] += self.height_shift(ELLIPSOID, block[:, 0])
                reference.extend(block)
        return replace(self, aids=aids, reference=reference, height_datum=ELLIPSOID, warnings=warnings)


def _spoken(datum: str) -> str:
    return f"the {datum}" if datum == ELLIPSOID else datum
