"""Each aid of a log: how often it came, how much of it was used, and what the filter learned of it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.maths.vector import Array
from ..core.records import samples
from ..core.records.state import AidStatus, Status
from ..logs.log import Log
from .compare.tables import Table, number
from .times import is_wild

_JUMPED = "imu: stamp jumped"
_TRUST = ("used", "suspect", "probation", "refused")


class Source(NamedTuple):
    title: str
    kind: type[samples.Aid]
    aids: tuple[str, ...]
    """Its names in Status.aids."""
    prefix: str = ""
    """Of its names in Status.calibration."""


GPS_FIXES, GPS_VELOCITY, *_ = SOURCES = (
    Source("GPS fixes", samples.Fix, ("position", "height")),
    Source("GPS velocity", samples.Velocity, ("velocity", "climb")),
    Source("GPS 2 fixes", samples.SecondFix, ("gps_2.position", "gps_2.height"), "second GPS"),
    Source("GPS 2 velocity", samples.SecondVelocity, ("gps_2.velocity", "gps_2.climb")),
    Source("Barometer", samples.Pressure, ("pressure",), "barometer"),
    Source("Heading aid", samples.Heading, ("heading",)),
    Source("Compass", samples.MagneticField, ("compass",), "compass"),
    Source("Airspeed", samples.Airspeed, ("airspeed",), "pitot"),
    Source("Position fixes", samples.PositionFix, ("position_fix",)),
    Source("Odometry", samples.OdometerPose, ("odometry",), "odometer"),
    Source("Wheel speed", samples.WheelSpeed, ("speed",), "wheel speed"),
    Source("Optical flow", samples.OpticalFlow, ("flow",), "optical flow"),
    Source("Rangefinder", samples.Range, ("range",), "rangefinder"),
)


class Use(NamedTuple):
    fused: int
    rejected: int
    trust: str
    """As of its last measurement."""
    learned: list[str]

    def told(self) -> str:
        """Counts are of measurements, into which the filter may gather several samples."""
        if not self.fused + self.rejected:
            return "never used"
        counts = f"measurements used: {self.fused:,}, rejected: {self.rejected:,}; trust at the end: {self.trust}"
        return counts + (f"; learned: {', '.join(self.learned)}" if self.learned else "")


def use_of(source: Source, status: Status) -> Use:
    """The counts are those of its first aid: of a GPS, the horizontal one."""
    aids = [status.aids.get(name, AidStatus()) for name in source.aids]
    trust = max((aid.trust for aid in aids), key=_TRUST.index)
    return Use(aids[0].fused, aids[0].rejected, trust, _learned(source, status))


def sound_stamps(stamps: Array) -> Array:
    stamps = stamps[np.abs(stamps) < 1e11]
    return np.asarray(stamps[~is_wild(stamps)])


def gaps_among(steps: Array, shortest: float) -> NDArray[np.bool_]:
    """Stamps may come in bursts, so the usual step is taken from the long end."""
    return np.asarray(steps > max(shortest, 2.5 * float(np.percentile(steps[steps > 0], 75))))


def rate_text(steps: Array, shortest_gap: float = 1.0) -> str:
    """Of samples at these intervals, gaps apart."""
    if not (steps > 0).any():
        return "-"
    period = float(steps[~gaps_among(steps, shortest_gap) & (steps > 0)].mean())
    return f"{1 / period:.1f} Hz" if period < 2.5 else f"one in {period:.0f} s"


def unusable(log: Log, status: Status, holes: int) -> list[tuple[str, int]]:
    """Counts of samples, by reason. The filter takes the first after each of the log's ``holes`` for a wild stamp."""
    counts = dict(status.dropped)
    counts[_JUMPED] = max(counts.get(_JUMPED, 0) - holes, 0)
    return [(reason, count) for reason, count in [*log.dropped.items(), *counts.items()] if count]


def aid_table(log: Log, status: Status) -> Table:
    rows = []
    for source in SOURCES:
        if len(stamps := log.stream(source.kind)[:, 0]):
            use, rate = use_of(source, status), rate_text(np.diff(np.sort(sound_stamps(stamps))))
            trust = use.trust if use.fused + use.rejected else "never used"
            counts = (f"{count:,}" for count in (use.fused, use.rejected))
            rows.append([source.title, f"{len(stamps):,}", rate, *counts, trust, "; ".join(use.learned)])
    if others := _learned(None, status):
        rows.append(["Other", *[""] * 5, "; ".join(others)])
    note = "Used and rejected count measurements, into which the filter may gather several samples."
    return Table("Aids", [], ["Aid", "Samples", "Rate", "Used", "Rejected", "Trust at the end", "Learned"], rows, note)


def _learned(source: Source | None, status: Status) -> list[str]:
    """Of that source, or of none. Status names each as in "odometer lag, s"."""
    told = []
    for label, (value, sigma) in status.calibration.items():
        name, _, unit = label.partition(", ")
        owner = next((each for each in SOURCES if each.prefix and name.startswith(each.prefix)), None)
        if owner == source:
            name = name.removeprefix(owner.prefix if owner else "")
            told.append(f"{name} {number(value)} ± {number(sigma)} {unit}".strip())
    return told
