"""What ArduPilot's log messages mean, and which of its sensors it used when."""

from collections.abc import Mapping
from math import inf, nan
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...core.maths.angles import wrapped
from ...core.maths.vector import Array, Triple
from ...core.records.samples import Aid, Airspeed, Heading, ImuFlags, Interference, MagneticField, Pressure
from ...settings import Settings
from ..log import Log
from ..spool import Spool
from .airframe import place, set_geometry, without_trim
from .choice import follow, nearest
from .flags import clipped_by_count, imu_flags
from .streams import GAUSS, add_aids, add_imu, changes, no_such_instance, set_geoid, set_reference, true_airspeeds

Tables = dict[str, dict[int, Spool]]
"""For each name in FIELDS, its instances, each with seconds since boot and the fields; NaN for one that it lacks."""

FIELDS = {
    "IMU": ("GyrX", "GyrY", "GyrZ", "AccX", "AccY", "AccZ", "GH", "AH"),
    "VIBE": ("Clip", "Clip0", "Clip1", "Clip2"),
    "GPS": ("Status", "Lat", "Lng", "Alt", "Spd", "GCrs", "VZ", "Yaw", "U"),
    "GPA": ("HAcc", "VAcc", "SAcc", "VV", "YAcc", "Und", "AEl"),
    "UBX1": ("jamInd",),
    "UBX3": ("hAcc", "vAcc", "sAcc", "VV", "YAcc", "Und", "AEl"),
    "BARO": ("Press", "Health", "H"),
    "MAG": ("MagX", "MagY", "MagZ", "Health"),
    "ARSP": ("Airspeed", "H", "Health", "Pri", "Primary"),
    "ATT": ("Roll", "Pitch", "Yaw"),
    "POS": ("Lat", "Lng", "Alt"),
    **dict.fromkeys(["XKF1", "NKF1", "EKF1"], ("VN", "VE", "VD")),
    **dict.fromkeys(["XKF4", "NKF4"], ("PI",)),
    "XKFS": ("BI", "MI"),
    "ARM": ("ArmState",),
    "EV": ("Id",),
}
_GPS_WIDTH = 1 + len(FIELDS["GPS"]) + len(FIELDS["GPA"])
_SAME_EPOCH = 0.1
"""Seconds between a GPS message and the accuracies that belong to it."""
_BLENDED = 2
"""The instance of GPS that is a blend of the two receivers."""
_ARMED, _DISARMED = 10, 11


def ends_armed(tables: Tables) -> bool:
    events = _first(tables, "EV")
    events = events[np.isin(events[:, 1], (_ARMED, _DISARMED))]
    states = np.concatenate([_first(tables, "ARM"), np.column_stack([events[:, 0], events[:, 1] == _ARMED])])
    return bool(len(states) and states[np.argmax(states[:, 0]), 1])


def add_messages(log: Log, path: Path, tables: Tables, parameters: Mapping[str, float], settings: Settings) -> None:
    version = 2 if not tables["XKF4"] or (tables["NKF4"] and parameters.get("AHRS_EKF_TYPE") == 2) else 3
    cores = _first(tables, "XKF4" if version == 3 else "NKF4")
    cores = cores[cores[:, 1] >= 0]
    turns = _imu_turns(path, tables, cores, parameters.get(f"EK{version}_IMU_MASK", 0.0), settings.log.imu_instance)
    imu, flags = _add_imu(log, tables, turns, settings)
    receivers = _receivers(path, tables, settings.log.gps_instance)
    gps, instances = follow(receivers, lambda _, rows: 2.0 * (rows[:, 1] >= 3) + (rows[:, 9] == 1), _GPS_WIDTH)
    estimate = next((name for name in ("XKF1", "NKF1", "EKF1") if tables[name]), "XKF1")
    attitude = without_trim(_first(tables, "ATT"), parameters)
    set_reference(log, attitude, _first(tables, "POS"), _of_primary_core(tables, estimate, cores))

    t, status, lat, lon, alt, speed, course, down, _, _, std_h, std_v, std_speed, has_down, _, und, ellipsoid = gps.T
    north, east = speed * np.cos(np.radians(course)), speed * np.sin(np.radians(course))
    fixes, has_fix = np.column_stack([t, lat, lon, alt, std_h, std_v]), status >= 3
    velocities = np.column_stack([t, north, east, np.where(has_down == 0, nan, down), std_speed, std_speed])
    ellipsoid = np.where(np.isnan(ellipsoid), alt - und, ellipsoid)  # Und has the opposite of the usual sign
    set_geoid(log, t[has_fix], alt[has_fix], ellipsoid[has_fix])
    antennas = np.array([antenna(parameters, instance) for instance in instances.tolist()]).reshape(-1, 3)
    set_geometry(log, place(parameters, f"INS_POS{imu + 1}_"), antennas, fixes, has_fix, settings)

    selection = _of_primary_core(tables, "XKFS", cores)
    pressures = _pressures(tables, selection[:, [0, 1]], parameters)
    others: dict[type[Aid], Array] = {
        Pressure: pressures,
        Heading: _headings(tables),
        MagneticField: _compass(tables, selection[:, [0, 2]], parameters),
        Airspeed: true_airspeeds(_airspeeds(tables), pressures, fixes[has_fix][:, [0, 3]]),
        ImuFlags: flags,
        Interference: _interference(tables, np.column_stack([t, instances])),
    }
    add_aids(log, fixes, velocities, has_fix, others, settings)


def antenna(parameters: Mapping[str, float], instance: int) -> Triple:
    if instance == _BLENDED:
        x, y, z = ((a + b) / 2 for a, b in zip(antenna(parameters, 0), antenna(parameters, 1)))
        return x, y, z
    return place(parameters, f"GPS_POS{instance + 1}_", f"GPS{instance + 1}_POS_")


def _all(tables: Tables, name: str) -> dict[int, Array]:
    return {instance: table.rows() for instance, table in tables[name].items()}


def _first(tables: Tables, name: str) -> Array:
    """The rows of the lowest instance."""
    return tables[name][min(tables[name])].rows() if tables[name] else np.empty((0, 1 + len(FIELDS[name])))


def _is_named(instance: int, rows: Array, selection: Array, default: float) -> Array:
    """Whether rows of time and instance name this one, at the time of each of ``rows``."""
    return np.asarray(np.nan_to_num(nearest(selection, rows[:, 0])[:, 0], nan=default) == instance)


def _of_primary_core(tables: Tables, name: str, cores: Array) -> Array:
    return follow(_all(tables, name), lambda core, rows: _is_named(core, rows, cores, 0), 1 + len(FIELDS[name]))[0]


def _imu_turns(path: Path, tables: Tables, cores: Array, mask: float, wanted: int) -> list[tuple[float, int]]:
    """From when on each IMU is read. The estimator runs a core for each IMU in its mask, and flies on one of them."""
    present = sorted(tables["IMU"])
    if not present:
        raise InputError(f"{path}: no IMU messages in this log; turn on IMU logging in the autopilot's LOG_BITMASK")
    if wanted >= 0:
        if wanted not in present:
            raise no_such_instance(path, "IMU", wanted, present)
        return [(-inf, wanted)]
    healthy = [i for i in present if (tables["IMU"][i].select("GH", "AH") != 0).all(axis=1).mean() > 0.5] or present
    imus = [bit for bit in range(8) if (int(mask) if 0 < mask < 256 else 255) >> bit & 1]
    turns = [(t, imus[int(core)]) for t, core in changes(cores).tolist() if core < len(imus)]
    turns = sorted(turn for turn in turns if turn[1] in present)
    return [(-inf, turns[0][1] if turns else healthy[0]), *turns[1:]]


def _add_imu(log: Log, tables: Tables, turns: list[tuple[float, int]], settings: Settings) -> tuple[int, Array]:
    """Returns the IMU that gave the most samples, and the flags."""
    spans = [(start, end, imu) for (start, imu), (end, _) in zip(turns, [*turns[1:], (inf, 0)])]
    given = dict.fromkeys(tables["IMU"], 0)
    for start, end, imu in spans:
        for block in tables["IMU"][imu].blocks():
            rows = block[(block[:, 0] >= start) & (block[:, 0] < end), :7]
            add_imu(log, rows, settings)
            given[imu] += len(rows)
    clipped = [np.empty(0)]
    for imu in {imu for _, _, imu in spans}:
        stamps = clipped_by_count(log, _clip_counts(tables, imu))
        clipped += [stamps[(stamps >= start) & (stamps < end)] for start, end, each in spans if each == imu]
    changed = changes(np.array(turns, float))[1:, 0]
    return max(given, key=given.__getitem__), imu_flags(log, np.empty(0), np.concatenate(clipped), changed)


def _clip_counts(tables: Tables, imu: int) -> Array:
    """Before VIBE had instances, it had a field for each IMU."""
    for instance, field in ((imu, "Clip"), (0, f"Clip{imu}")):
        table = tables["VIBE"].get(instance)
        if table and table.has(field) and np.isfinite(table[field]).any():
            return table.select("t", field)
    return np.empty((0, 2))


def _with_accuracies(tables: Tables, instance: int) -> Array:
    """The fields of GPS, then those of the accuracy message of the same epoch."""
    rows, source = tables["GPS"][instance].rows(), tables["GPA"].get(instance) or tables["UBX3"].get(instance)
    accuracies = source.rows() if source else np.empty((0, 1 + len(FIELDS["GPA"])))
    return np.column_stack([rows, nearest(accuracies, rows[:, 0], _SAME_EPOCH)])


def _receivers(path: Path, tables: Tables, wanted: int) -> dict[int, Array]:
    present = sorted(tables["GPS"])
    if not present:
        raise InputError(
            f"{path}: no GPS data (or only old messages, without a time since boot); an IMU alone gives no position"
        )
    if wanted >= 0 and wanted not in present:
        raise no_such_instance(path, "GPS", wanted, present)
    return {instance: _with_accuracies(tables, instance) for instance in present if wanted in (-1, instance)}


def _interference(tables: Tables, receivers: Array) -> Array:
    """The jamming level of the receiver that is read, by rows of time and instance. ArduPilot logs no state."""
    parts = [np.empty((0, 2))]
    for instance, rows in _all(tables, "UBX1").items():
        read = np.logical_or(_is_named(instance, rows, receivers, 0), _is_named(_BLENDED, rows, receivers, 0))
        parts.append(rows[read])
    t, level = np.concatenate(parts).T
    return np.column_stack([t, np.zeros((len(t), 2)), level])


def _headings(tables: Tables) -> Array:
    """Already the nose's. Of a moving-base pair, it may come from the receiver that is not in use."""
    receivers = {instance: _with_accuracies(tables, instance) for instance in tables["GPS"]}
    with_yaw = {
        i: rows[(rows[:, 1] >= 3) & (np.abs(rows[:, 8]) > 0)][:, [0, 8, 14, 9]] for i, rows in receivers.items()
    }
    rows = follow(with_yaw, lambda _, rows: rows[:, 3] == 1, 4)[0]
    return np.column_stack([rows[:, 0], wrapped(np.radians(rows[:, 1])), np.radians(rows[:, 2])])


def _pressures(tables: Tables, selection: Array, parameters: Mapping[str, float]) -> Array:
    """Barometers differ by metres, so each is levelled with the one that was used the most."""
    sensors = {
        i: rows[(rows[:, 1] > 0) & (rows[:, 2:] != 0).all(axis=1), :2] for i, rows in _all(tables, "BARO").items()
    }
    primary = parameters.get("BARO_PRIMARY", parameters.get("GND_PRIMARY", 0.0))
    rows, instances = follow(sensors, lambda i, rows: _is_named(i, rows, selection, primary), 2)
    for instance in np.unique(instances):
        own, main = sensors[instance], sensors[int(np.argmax(np.bincount(instances)))]
        differences = nearest(main, own[:, 0], _SAME_EPOCH)[:, 0] - own[:, 1]
        if np.isfinite(differences).any():
            rows[instances == instance, 1] += np.nanmedian(differences)
    return rows


def _compass(tables: Tables, selection: Array, parameters: Mapping[str, float]) -> Array:
    sensors = {instance: rows[rows[:, 4] != 0, :4] for instance, rows in _all(tables, "MAG").items()}
    first = next((i for i, end in enumerate(("", "2", "3")) if parameters.get(f"COMPASS_USE{end}", 1.0)), 0)
    primary = parameters.get("COMPASS_PRIMARY", first)
    rows = follow(sensors, lambda i, rows: _is_named(i, rows, selection, primary), 4)[0]
    return np.column_stack([rows[:, 0], rows[:, 1:] * GAUSS / 1000])


def _airspeeds(tables: Tables) -> Array:
    """Indicated. ARSP is only ever a sensor's; the synthetic airspeed is in CTUN."""
    sensors = {instance: rows[(rows[:, 2:4] != 0).all(axis=1)] for instance, rows in _all(tables, "ARSP").items()}
    return follow(sensors, lambda i, rows: (rows[:, 4:] == i).any(axis=1), 6)[0][:, :2]
