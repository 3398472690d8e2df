"""PX4's GPS receivers."""

from collections.abc import Mapping
from math import nan
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....core.maths.vector import Array
from ....messages.px4 import INTERFERENCE_FIELDS
from ....settings import Settings
from ...log import Log
from ...spool import Spool
from ...utc import find_utc_offset
from ..airframe import place
from ..choice import nearest
from ..receiver import Receiver, takes_two
from ..streams import (
    no_such_instance,
    set_geoid,
)
from .topics import ANTENNAS, CLOCK, FIELDS, HEADING, POSITIONS, QUALITY, VELOCITIES, Topics, column, table

FIX_TYPES = (3, 4, 5, 6)
"""3D, differential, RTK float and RTK fixed. Left out: 2 is 2D, and 8 is extrapolated."""
_EXTRAPOLATED = 8
_SAME_EPOCH = 0.15
"""Seconds within which a receiver's own topic only repeats the autopilot's."""


def read_receivers(
    log: Log, topics: Topics, gps: Spool, instance: int, parameters: Mapping[str, float], settings: Settings
) -> list[Receiver]:
    """The first and perhaps a second. It also gives the log its time of day and its geoid."""
    chosen, (_, ellipsoid) = _receiver(gps, instance, parameters), _fixes(gps)
    set_geoid(log, chosen.t[chosen.has_fix], chosen.heights[:, 1], ellipsoid[chosen.has_fix])
    utc, relative = (column(gps, name, default=0.0) / 1e6 for name in CLOCK)
    log.utc_offset = find_utc_offset(
        (chosen.t + relative + settings.gps.time_offset)[chosen.has_fix], utc[chosen.has_fix]
    )
    if not takes_two(settings):
        return [chosen]
    own = topics["sensor_gnss"] or topics["sensor_gps"] or topics["vehicle_gps_position"]
    others = [number for number, topic in own.items() if _has_fix(topic).any()]
    if len(others) < 2:
        return [chosen]
    sources = np.full(len(gps), instance) if gps in own.values() else _sources(gps, own)
    if 2 * np.isin(sources[chosen.has_fix], others).sum() < chosen.has_fix.sum():
        return [chosen]  # a blend already holds both
    numbers = sorted(others, key=lambda number: -np.count_nonzero(sources[chosen.has_fix] == number))[:2]
    return [_filled(chosen.where(sources == number), _receiver(own[number], number, parameters)) for number in numbers]


def _sources(gps: Spool, receivers: Mapping[int, Spool]) -> Array:
    """The instance that gave each of the autopilot's messages. One that has no receiver's ID is a blend."""
    devices = column(gps, "device_id", default=0.0)
    ids = {number: column(topic, "device_id", default=0.0)[-1] for number, topic in receivers.items() if len(topic)}
    if len(set(ids.values()) - {0.0}) < len(ids):
        return column(gps, "selected_instance", "selected")
    return np.select([devices == device for device in ids.values()], list(map(float, ids)), nan)


def _filled(in_use: Receiver, own: Receiver) -> Receiver:
    """PX4 logs every message of a receiver only while it is in use, and else one a second in its own topic."""
    absent = np.isnan(nearest(in_use.fixes[:, [0, 0]], own.t, _SAME_EPOCH)[:, 0])
    return Receiver.joined(in_use, own.where(absent))


def _receiver(gps: Spool, instance: int, parameters: Mapping[str, float]) -> Receiver:
    quality = np.column_stack([column(gps, name) for name in QUALITY])
    return Receiver(_fixes(gps)[0], _velocities(gps), _has_fix(gps), _antennas(gps, instance, parameters), quality)


def _has_fix(gps: Spool) -> NDArray[np.bool_]:
    return np.isin(gps.select("fix_type")[:, 0], FIX_TYPES)


def choose_gps(log: Log, path: Path, topics: Topics, wanted: int) -> tuple[Spool, int]:
    """And its instance. A vehicle_ topic is the autopilot's choice; before sensor_gps, it had an instance for each."""
    chosen = topics["vehicle_gnss"] or topics["vehicle_gps_position"]
    receivers = topics["sensor_gnss"] or topics["sensor_gps"]
    if wanted < 0 and not (chosen or receivers):
        return Spool(("timestamp", *FIELDS["sensor_gps"])), 0
    if wanted < 0:
        candidates = [(group[key], key) for group in (chosen, receivers) for key in sorted(group)]
        return next((each for each in candidates if _has_fix(each[0]).any()), candidates[0])
    if wanted not in (receivers or chosen):
        raise no_such_instance(path, "GPS", wanted, list(receivers or chosen))
    gps, used = (receivers or chosen)[wanted], chosen.get(0)
    if not receivers or not used or len(used) < 1.5 * len(gps):
        return gps, wanted
    device = column(gps, "device_id")[0]
    same_device = device > 0 and (column(used, "device_id") == device).all()
    if len(receivers) == 1 or same_device or (column(used, "selected_instance", "selected") == wanted).all():
        return used, wanted
    rate = (len(gps) - 1) / max(float(np.ptp(gps["timestamp"])) / 1e6, 1.0)
    log.warnings.append(
        f"{path}: GPS number {wanted} was logged at only {rate:.2g} Hz; PX4 logs every fix only of the receiver in "
        "use, which is read if log.gps_instance is left at -1"
    )
    return gps, wanted


def _fixes(gps: Spool) -> tuple[Array, Array]:
    """And their heights above the ellipsoid."""
    names = next((names for names in POSITIONS if gps.has(*names[:3])), list(POSITIONS)[-1])
    rows = table(gps, *names[:3], "eph", "epv")
    rows[:, 1:4] /= POSITIONS[names][:3]
    return rows, column(gps, names[3]) / POSITIONS[names][3]


def _velocities(gps: Spool) -> Array:
    names = next((names for names in VELOCITIES if gps.has(names[0])), VELOCITIES[-1])
    rows = table(gps, *names, names[3])
    rows[gps.select("vel_ned_valid")[:, 0] == 0, 1:] = nan
    return rows


def interference(gps: Spool) -> Array:
    """From every message that says anything of it, with or without a fix."""
    rows = np.column_stack([table(gps), *(np.nan_to_num(column(gps, name)) for name in INTERFERENCE_FIELDS)])
    return np.asarray(rows[rows[:, 1:].any(axis=1)])


def _antennas(gps: Spool, instance: int, parameters: Mapping[str, float]) -> Array:
    """For each message: the place that it gives, else that in the parameters of its receiver."""
    instances, devices = column(gps, "selected_instance", "selected", default=instance), column(gps, "device_id")
    places = np.tile(place(parameters, "EKF2_GPS_POS_"), (len(gps), 1))
    for family in ("SENS_GPS", "SENS_GNSS"):
        ids = [parameters.get(f"{family}{slot}_ID", 0) for slot in range(2)]
        for slot, device in enumerate(ids):
            if any(offset := place(parameters, f"{family}{slot}_OFF")):
                places[(devices == device) & (device != 0) if any(ids) else instances == slot] = offset
    for names in ANTENNAS:
        if gps.has(*names):
            given = np.nan_to_num(gps.select(*names))
            places[given.any(axis=1)] = given[given.any(axis=1)]
    return places


def headings(topics: Topics, gps: Spool) -> tuple[Array, Array]:
    """Rows of time, heading and sigma, and the ``heading_offset`` of each. None that was dead-reckoned."""
    for topic in (*topics["vehicle_gnss_heading"].values(), gps, *topics["sensor_gps"].values()):
        heading, offset, sigma = (column(topic, name) for name in HEADING)
        if (known := np.isfinite(heading) & (heading != 0) & (column(topic, "fix_type") != _EXTRAPOLATED)).any():
            return np.column_stack([table(topic), heading, sigma])[known], offset[known]
    return np.empty((0, 3)), np.empty(0)
