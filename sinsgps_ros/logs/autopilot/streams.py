"""What the readers of autopilots' logs share."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from math import nan
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...core.inertial.mounting import imu_matrices
from ...core.maths.angles import wrapped
from ...core.maths.vector import Array
from ...core.records.samples import (
    Aid,
    Fix,
    Heading,
    Imu,
    ImuFlags,
    Interference,
    MagneticField,
    SecondFix,
    SecondVelocity,
    Velocity,
)
from ...messages.atmosphere import standard_pressure, true_airspeed
from ...messages.sensors import OPTIONAL_SENSORS
from ...settings import Settings
from ..failover import follow_living
from ..log import REFERENCE_COLUMNS, Log
from ..spool import Spool
from ..streams import count_dropped, merge_aids, mounting, thinned
from .receiver import Receiver
from .stamps import is_believed, without_wild_stamps

SLOW_IMU = 20.0
"""Hz. Autopilots log slower than this by keeping single samples, not averages."""
_LONGEST_BRIDGE = 0.6
"""Seconds across which the on-board estimate is interpolated."""
_MOST_TOLD = 3
_MOST_GEOID = 120.0
_GEOID_PERIOD = 60.0
_HIGHEST = 40_000.0
"""Metres. Not far above, the formula of the standard atmosphere has no pressure left."""
GAUSS = 1e-4


class _Discard(io.TextIOBase):
    def write(self, text: str) -> int:
        return len(text)


@contextmanager
def parsing(path: Path, format_name: str) -> Iterator[None]:
    """Around a library that prints its complaints, and that can fail in any way on a damaged file."""
    try:
        with redirect_stdout(_Discard()), redirect_stderr(_Discard()):  # type: ignore[type-var,unused-ignore]
            yield
    except (InputError, OSError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{path}: not a readable {format_name} ({type(error).__name__}: {error})") from None


def set_imu(
    log: Log, imu: Spool, spares: Mapping[int, Spool], settings: Settings, cure: str = "log it at 50 Hz or more"
) -> Array:
    """From rows of time, rates and specific force in the autopilot's forward-right-down axes.

    Where that IMU dies, one of the spares goes on, if it was logged fast enough. Returns the time of each change.
    """
    if (rate := _rate(imu)) < SLOW_IMU / 1.05:
        log.warnings.append(
            f"{log.name}: the IMU was logged at only {rate:.3g} Hz, so vibration and fast turns will spoil the "
            f"result; {cure}"
        )
    numbers = [number for number in sorted(spares) if _rate(spares[number]) >= SLOW_IMU / 1.05]
    imu, taken = follow_living([without_wild_stamps(log, imu), *(spares[number] for number in numbers)])
    for t, index in taken[:_MOST_TOLD]:
        other = f"IMU number {numbers[index - 1]}" if index else "the first IMU"
        log.warnings.append(f"{log.name}: {other} is read from t = {t:.1f} s, where the one in use had stopped or hung")
    gyro, accel = imu_matrices(settings, "frd")
    for rows in (without_wild_stamps(log, imu) if taken else imu).blocks(1 << 15):
        log.imu.extend(np.column_stack([rows[:, 0], rows[:, 1:4] @ gyro.T, rows[:, 4:7] @ accel.T]))
    return np.array([t for t, _ in taken])


def imu_spool(blocks: Iterable[Array]) -> Spool:
    """Of the first seven columns of each block."""
    spool = Spool(Imu._fields)
    for block in blocks:
        spool.extend(block[:, :7])
    return spool


def _rate(imu: Spool) -> float:
    """NaN if there are too few samples to tell."""
    steps = np.sort(np.diff(imu.rows(0, 4096)[:, 0]))
    return 1 / max(float(steps[len(steps) // 2]), 1e-9) if len(steps) > 1 else nan


def add_aids(
    log: Log,
    receivers: Sequence[Receiver],
    others: Mapping[type[Aid], Array],
    settings: Settings,
    heading_of_nose: bool = True,
) -> None:
    """``receivers`` has the GPS, and perhaps a second one.

    ``others`` has the rows of each optional sensor that the format holds, of the IMU's flags and of interference. A
    compass is in the autopilot's axes. A heading is the GPS's, with its stamps; ``heading_of_nose`` is whether it is
    surely the nose's.
    """
    streams: list[tuple[type[Aid], Array]] = []
    for receiver, kinds, name in zip(receivers, ((Fix, Velocity), (SecondFix, SecondVelocity)), ("GPS", "second GPS")):
        count_dropped(log, f"{name} message without a 3D fix", int((~receiver.has_fix).sum()))
        streams += zip(kinds, receiver.samples(settings))
    if (quality := receivers[0].known_quality(settings)) is not None:
        log.gps_quality = quality[is_believed(log, quality[:, 0])]
    defaults = Settings()
    for sensor in OPTIONAL_SENSORS:
        if sensor.kind not in others or (sensor.topic(defaults) and not sensor.topic(settings)):
            continue
        rows = others[sensor.kind]
        rows = rows[np.isfinite(rows[:, : 1 if sensor.keeps_unknown else 1 + len(sensor.values)]).all(axis=1)]
        if sensor.kind is MagneticField:
            rows = rows[rows[:, 1:].any(axis=1)]
            rows[:, 1:] = rows[:, 1:] @ mounting(settings).T
        if sensor.kind is Heading and len(rows):
            rows[~(rows[:, 2] > 0), 2] = nan
            rows[:, 0] += settings.gps.time_offset  # the navigator moves only fixes and velocities onto the IMU's clock
            if settings.heading.offset and heading_of_nose:
                log.warnings.append(
                    f"{log.name}: heading.offset is added to a GPS heading that the autopilot has already turned to "
                    "the nose; leave it at 0 unless the autopilot's own offset was wrong"
                )
        streams.append((sensor.kind, thinned(rows) if sensor.thinned else rows))
    streams += [(kind, others[kind]) for kind in (ImuFlags, Interference) if kind in others]
    believed = [(kind, rows[is_believed(log, rows[:, 0])]) for kind, rows in streams]
    count_dropped(log, "other sample with a wild stamp", sum(len(a[1]) - len(b[1]) for a, b in zip(streams, believed)))
    merge_aids(log, believed, settings)


def set_geoid(log: Log, times: Array, sea_level: Array, ellipsoid: Array) -> None:
    """From both heights of each fix. A driver that lacks the second gives 0, or the first again."""
    geoid = ellipsoid - sea_level
    known = (ellipsoid != 0) & (np.abs(geoid) > 0.0005) & (np.abs(geoid) < _MOST_GEOID) & np.isfinite(times)
    if 2 * known.sum() > len(known):
        rows = np.column_stack([times, geoid])[known]
        rows = rows[np.argsort(rows[:, 0])]
        periods = np.split(rows, np.flatnonzero(np.diff(rows[:, 0] // _GEOID_PERIOD)) + 1)
        log.geoid = np.array([np.median(period, axis=0) for period in periods])


def true_airspeeds(indicated: Array, pressures: Array, heights: Array) -> Array:
    """From rows of time and value, by the density that the standard atmosphere has at the static pressure.

    Without a barometer, it is the density at the GPS's height above sea level.
    """
    if not len(pressures):
        heights = heights[np.abs(heights[:, 1]) < _HIGHEST]
        pressures = np.column_stack([heights[:, 0], standard_pressure(heights[:, 1])])
    if not len(pressures):
        return indicated
    pressure = np.interp(indicated[:, 0], *pressures[np.argsort(pressures[:, 0])].T)
    return np.column_stack([indicated[:, 0], true_airspeed(indicated[:, 1], pressure)])


def changes(rows: Array) -> Array:
    """Without the rows whose values only repeat those before, as a slow sensor's do beside a fast one."""
    return np.asarray(rows[np.concatenate([[True], (rows[1:, 1:] != rows[:-1, 1:]).any(axis=1)])[: len(rows)]])


def positive(rows: Array) -> Array:
    """The rows whose first value is above zero. An autopilot logs 0 for a sensor that has not answered yet."""
    return np.asarray(rows[rows[:, 1] > 0])


def set_reference(log: Log, attitude: Array, position: Array, velocity: Array) -> None:
    """The on-board estimate at the times of its attitude. Each table is time and three columns, angles in degrees."""
    attitude = thinned(attitude[np.isfinite(attitude).all(axis=1) & is_believed(log, attitude[:, 0])])
    if not len(attitude):
        return
    times = attitude[:, 0]
    position = position[np.isfinite(position).all(axis=1) & position[:, 1:3].any(axis=1)]
    position[:, 2] = np.unwrap(position[:, 2], period=360)
    rows = np.column_stack([times, _bridged(position, times), _bridged(velocity, times), attitude[:, 1:]])
    rows[:, [2, 7, 9]] = np.degrees(wrapped(np.radians(rows[:, [2, 7, 9]])))
    log.reference, log.reference_kind = Spool(REFERENCE_COLUMNS).extend(rows), "onboard"


def _bridged(rows: Array, times: Array) -> Array:
    if len(rows) < 2:
        return np.full((len(times), 3), nan)
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    values = np.column_stack([np.interp(times, rows[:, 0], column, nan, nan) for column in rows.T[1:]])
    following = np.searchsorted(rows[:, 0], times).clip(1, len(rows) - 1)
    values[rows[following, 0] - rows[following - 1, 0] > _LONGEST_BRIDGE] = nan
    return values


def no_such_instance(path: Path, sensor: str, wanted: int, present: Sequence[int]) -> InputError:
    listed = ", ".join(map(str, sorted(present))) or "none"
    setting = f"log.{sensor.lower()}_instance"
    return InputError(f"{path}: no {sensor} number {wanted} (the log has {listed}); change {setting}")
