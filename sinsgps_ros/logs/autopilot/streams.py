"""What the readers of autopilots' logs share."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from math import nan
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...core.inertial.mounting import imu_matrices
from ...core.maths.angles import wrapped
from ...core.maths.vector import Array
from ...core.records.samples import Aid, Fix, Heading, ImuFlags, Interference, MagneticField, Velocity
from ...messages.atmosphere import standard_pressure, true_airspeed
from ...messages.sensors import OPTIONAL_SENSORS
from ...settings import Settings
from ..log import REFERENCE_COLUMNS, Log
from ..spool import Spool
from ..streams import count_dropped, merge_aids, thinned

SLOW_IMU = 20.0
"""Hz. Autopilots log slower than this by keeping single samples, not averages."""
_LONGEST_BRIDGE = 0.6
"""Seconds across which the on-board estimate is interpolated."""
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


def add_imu(log: Log, rows: Array, settings: Settings, cure: str = "log it at 50 Hz or more") -> None:
    """From rows of time, rates and specific force in the autopilot's forward-right-down axes."""
    gyro, accel = imu_matrices(settings, "frd")
    if not len(log.imu) and len(rows) > 2 and (step := np.median(np.diff(rows[:, 0]))) > 1.05 / SLOW_IMU:
        log.warnings.append(
            f"{log.name}: the IMU was logged at only {1 / step:.3g} Hz, so vibration and fast turns will spoil the "
            f"result; {cure}"
        )
    log.imu.extend(np.column_stack([rows[:, 0], rows[:, 1:4] @ gyro.T, rows[:, 4:7] @ accel.T]))


def add_aids(
    log: Log,
    fixes: Array,
    velocities: Array,
    has_fix: Array,
    others: Mapping[type[Aid], Array],
    settings: Settings,
    heading_of_nose: bool = True,
) -> None:
    """``fixes`` (in degrees) and ``velocities`` have a row for each GPS message, in the fields of their samples.

    ``others`` has the rows of each optional sensor that the format holds, of the IMU's flags and of interference. A
    compass is in the autopilot's axes. A heading is the GPS's, with its stamps; ``heading_of_nose`` is whether it is
    surely the nose's.
    """
    valid = has_fix.astype(bool)
    count_dropped(log, "GPS message without a 3D fix", int((~valid).sum()))
    fixes, velocities = fixes[valid], velocities[valid]
    fixes[:, 1:3] = np.radians(fixes[:, 1:3])
    if settings.gps.velocity_axes == "enu":
        velocities[:, 1:4] = velocities[:, [2, 1, 3]] * (1, 1, -1)
    for sigmas in (fixes[:, 4:], velocities[:, 4:]):
        sigmas[~(sigmas > 0)] = nan
    known = np.isfinite(velocities[:, 1:3]).all(axis=1)
    streams: list[tuple[type[Aid], Array]] = [(Fix, fixes), (Velocity, velocities[known])]
    for sensor in OPTIONAL_SENSORS:
        if sensor.kind not in others or not sensor.topic(settings):
            continue
        rows = others[sensor.kind]
        rows = rows[np.isfinite(rows[:, : 1 + len(sensor.values)]).all(axis=1)]
        if sensor.kind is MagneticField:
            rows = rows[rows[:, 1:].any(axis=1)]
            mounting = imu_matrices(settings.updated({"imu.gyro_unit": "rad/s"}), "frd")[0]
            rows[:, 1:] = rows[:, 1:] @ mounting.T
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
    merge_aids(log, streams, settings)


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
    attitude = thinned(attitude[np.isfinite(attitude).all(axis=1)])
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
