"""An ArduPilot log's messages put together, and which of its sensors it used when."""

from collections.abc import Mapping
from math import inf
from pathlib import Path

import numpy as np

from ....base.errors import InputError
from ....core.maths.vector import Array
from ....core.records.samples import Aid, Airspeed, Heading, ImuFlags, Interference, MagneticField, Pressure
from ....settings import Settings
from ...log import Log
from ..airframe import place, set_geometry, without_trim
from ..choice import follow, is_named, nearest
from ..flags import clipped_by_count, imu_flags
from ..streams import (
    GAUSS,
    add_aids,
    changes,
    imu_spool,
    no_such_instance,
    set_imu,
    set_reference,
    true_airspeeds,
)
from .aids import ground_aids
from .gps import SAME_EPOCH, headings, read_receivers
from .tables import FIELDS, Tables, every, first


def add_messages(log: Log, path: Path, tables: Tables, parameters: Mapping[str, float], settings: Settings) -> None:
    version = 2 if not tables["XKF4"] or (tables["NKF4"] and parameters.get("AHRS_EKF_TYPE") == 2) else 3
    cores = first(tables, "XKF4" if version == 3 else "NKF4")
    cores = cores[cores[:, 1] >= 0]
    turns = _imu_turns(path, tables, cores, parameters.get(f"EK{version}_IMU_MASK", 0.0), settings.log.imu_instance)
    imu, flags = _add_imu(log, tables, turns, settings)
    estimate = next((name for name in ("XKF1", "NKF1", "EKF1") if tables[name]), "XKF1")
    attitude = without_trim(first(tables, "ATT"), parameters)
    set_reference(log, attitude, first(tables, "POS"), _of_primary_core(tables, estimate, cores))
    receivers, interference = read_receivers(log, path, tables, parameters, settings)
    set_geometry(log, place(parameters, f"INS_POS{imu + 1}_"), receivers, settings)

    selection = _of_primary_core(tables, "XKFS", cores)
    pressures = _pressures(tables, selection[:, [0, 1]], parameters)
    others: dict[type[Aid], Array] = {
        Pressure: pressures,
        Heading: headings(tables),
        MagneticField: _compass(tables, selection[:, [0, 2]], parameters),
        Airspeed: true_airspeeds(_airspeeds(tables), pressures, receivers[0].heights),
        ImuFlags: flags,
        Interference: interference,
    }
    add_aids(log, receivers, others | ground_aids(tables, parameters), settings)


def _of_primary_core(tables: Tables, name: str, cores: Array) -> Array:
    return follow(every(tables, name), lambda core, rows: is_named(core, rows, cores, 0), 1 + len(FIELDS[name]))[0]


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
    given, followed = dict.fromkeys(tables["IMU"], 0), imu_spool(())
    for start, end, imu in spans:
        for block in tables["IMU"][imu].blocks():
            rows = block[(block[:, 0] >= start) & (block[:, 0] < end), :7]
            followed.extend(rows)
            given[imu] += len(rows)
    unread = [imu for imu in given if given[imu] < len(tables["IMU"][imu]) and settings.log.imu_instance < 0]
    spares = {
        imu: imu_spool(rows[(rows[:, 7:] != 0).all(axis=1)] for rows in tables["IMU"][imu].blocks()) for imu in unread
    }
    taken = set_imu(log, followed, spares, settings)
    clipped = [np.empty(0)]
    for imu in {imu for _, _, imu in spans}:
        stamps = clipped_by_count(log, _clip_counts(tables, imu))
        clipped += [stamps[(stamps >= start) & (stamps < end)] for start, end, each in spans if each == imu]
    changed = changes(np.array(turns, float))[1:, 0]
    return max(given, key=given.__getitem__), imu_flags(log, np.empty(0), np.concatenate(clipped), changed, taken)


def _clip_counts(tables: Tables, imu: int) -> Array:
    """Before VIBE had instances, it had a field for each IMU."""
    for instance, field in ((imu, "Clip"), (0, f"Clip{imu}")):
        table = tables["VIBE"].get(instance)
        if table and table.has(field) and np.isfinite(table[field]).any():
            return table.select("t", field)
    return np.empty((0, 2))


def _pressures(tables: Tables, selection: Array, parameters: Mapping[str, float]) -> Array:
    """Barometers differ by metres, so each is levelled with the one that was used the most."""
    sensors = {
        i: rows[(rows[:, 1] > 0) & (rows[:, 2:] != 0).all(axis=1), :2] for i, rows in every(tables, "BARO").items()
    }
    primary = parameters.get("BARO_PRIMARY", parameters.get("GND_PRIMARY", 0.0))
    rows, instances = follow(sensors, lambda i, rows: is_named(i, rows, selection, primary), 2)
    for instance in np.unique(instances):
        own, main = sensors[instance], sensors[int(np.argmax(np.bincount(instances)))]
        differences = nearest(main, own[:, 0], SAME_EPOCH)[:, 0] - own[:, 1]
        if np.isfinite(differences).any():
            rows[instances == instance, 1] += np.nanmedian(differences)
    return rows


def _compass(tables: Tables, selection: Array, parameters: Mapping[str, float]) -> Array:
    sensors = {instance: rows[rows[:, 4] != 0, :4] for instance, rows in every(tables, "MAG").items()}
    lowest = next((i for i, end in enumerate(("", "2", "3")) if parameters.get(f"COMPASS_USE{end}", 1.0)), 0)
    primary = parameters.get("COMPASS_PRIMARY", lowest)
    rows = follow(sensors, lambda i, rows: is_named(i, rows, selection, primary), 4)[0]
    return np.column_stack([rows[:, 0], rows[:, 1:] * GAUSS / 1000])


def _airspeeds(tables: Tables) -> Array:
    """Indicated. ARSP is only ever a sensor's; the synthetic airspeed is in CTUN."""
    sensors = {instance: rows[(rows[:, 2:4] != 0).all(axis=1)] for instance, rows in every(tables, "ARSP").items()}
    return follow(sensors, lambda i, rows: (rows[:, 4:] == i).any(axis=1), 6)[0][:, :2]
