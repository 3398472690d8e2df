"""The files that a run leaves: trajectory.csv and summary.json, and the exports that were asked for."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import __version__
from ...base.errors import InputError
from ...base.libraries import install_advice
from ...core.maths.vector import Array
from ...logs.log import AID_TYPES, ELLIPSOID, SEA_LEVEL, Log
from ..trajectory import AIR_COLUMNS, CSV_COLUMNS, SIGMA_COLUMNS, Trajectory
from .recording import STATE_DECIMALS
from .table import write_csv
from .utc import iso_times, utc_offset

if TYPE_CHECKING:
    from ..cameras.tags import Tags

SUMMARY_FORMAT = 1
"""Keys may be added under one number. It rises only if one is removed or changes its meaning."""
EXPORTS = {
    "bag": ("trajectory_bag", "bag"),
    "tum": ("trajectory.tum", "tracks"),
    "kml": ("trajectory.kml", "tracks"),
    "geojson": ("trajectory.geojson", "tracks"),
}
"""Each format's file, and the module that has its ``write_<format>``."""
_DATUMS = {"bag": ELLIPSOID, "kml": SEA_LEVEL, "geojson": ELLIPSOID}
"""Of the formats that define what their heights are above."""

_SIGMA_DECIMALS = 5


def write_results(
    folder: Path,
    log: Log,
    trajectory: Trajectory,
    formats: Iterable[str] = (),
    tags: "Tags | None" = None,
    judgement: Mapping[str, Any] | None = None,
) -> list[str]:
    """Returns the warnings of the trajectory and of its exports. ``judgement`` has further keys for the summary."""
    formats = list(dict.fromkeys(formats))
    if unknown := [name for name in formats if name not in EXPORTS]:
        raise InputError(f"unknown export format {unknown[0]}; there are {', '.join(EXPORTS)}")
    decimals = {**STATE_DECIMALS, **dict.fromkeys(SIGMA_COLUMNS, _SIGMA_DECIMALS), "aligned": 0}
    decimals |= {**dict.fromkeys(AIR_COLUMNS, 2), "vehicle": 0, "gps": 0}
    offset = utc_offset(log)
    columns = {name: decimals[name] for name in CSV_COLUMNS} | ({} if offset is None else {"utc": decimals["t"]})
    write_csv(folder / "trajectory.csv", columns, _csv_blocks(trajectory, offset))
    for name in formats:
        file, module = EXPORTS[name]
        try:
            writer = getattr(import_module(f".{module}", __package__), f"write_{name}")
        except ModuleNotFoundError as error:
            advice = install_advice(str(error.name).partition(".")[0])
            raise InputError(f"the {name} export needs {error.name}; {advice}") from None
        writer(folder / file, log, trajectory)
    warnings = [*trajectory.warnings, *_export_warnings(log, formats)]
    datums = {"trajectory.csv": log.height_datum}
    datums |= {EXPORTS[name][0]: log.datum_for(_DATUMS.get(name, ELLIPSOID)) for name in formats}
    summary = _summary(log, trajectory) | dict(judgement or {})
    if tags is not None:
        from .geotags import write_geotags

        files, unfit = write_geotags(folder, tags, with_angles=not trajectory.settings.camera.gimbal)
        warnings += [*tags.warnings, *unfit]
        datums |= dict.fromkeys(files, log.height_datum)
        summary["cameras"] = tags.counts
    summary |= {"warnings": warnings, "outputs": list(datums), "height_datums": datums}
    (folder / "summary.json").write_text(json.dumps(_plain(summary), indent=2) + "\n", encoding="utf-8")
    return warnings


def _export_warnings(log: Log, formats: Iterable[str]) -> list[str]:
    wanted = [name for name in dict.fromkeys(formats) if name in _DATUMS]
    return [warning for name in wanted for warning in log.height_warnings(_DATUMS[name], EXPORTS[name][0])]


def _csv_blocks(trajectory: Trajectory, offset: float | None) -> Iterator[Array]:
    sigmas = [CSV_COLUMNS.index(name) for name in SIGMA_COLUMNS]
    for block in trajectory.table.blocks():
        columns = np.asfortranarray(block[:, : len(CSV_COLUMNS) + (offset is not None)])
        if offset is not None:
            columns[:, -1] = columns[:, 0] + offset
        for index in sigmas:
            np.maximum(columns[:, index], 10.0**-_SIGMA_DECIMALS, out=columns[:, index])
        yield columns


def _summary(log: Log, trajectory: Trajectory) -> dict[str, Any]:
    status = trajectory.status
    first, last = trajectory.table.rows(0, 1), trajectory.table.rows(-1)
    kinds = np.bincount(log.aids["kind"].astype(int), minlength=len(AID_TYPES))
    dropped = {name: log.dropped.get(name, 0) + status.dropped.get(name, 0) for name in log.dropped | status.dropped}
    return {
        "format": SUMMARY_FORMAT,
        "version": __version__,
        "input": {
            "name": log.name,
            "format": log.format,
            "files": [str(path) for path in log.files],
            "topics": log.topics,
            "height_datum": log.height_datum,
            "geoid_height_m": None if log.geoid is None else log.geoid[0, 1].round(3),
            "reference": log.reference_kind or None,
            "power_ups": [power_up._asdict() for power_up in log.power_ups],
        },
        "filter": trajectory.settings.filter,
        "smoothed": trajectory.smoothed,
        "start": first[0, 0] if len(first) else None,
        "end": last[0, 0] if len(last) else None,
        "utc": _utc(log, np.concatenate([first[:, 0], last[:, 0]])),
        "heading_aligned": status.aligned,
        "biases": {"gyro_rad_s": status.gyro_bias, "accel_m_s2": status.accel_bias},
        "lag": {"position_s": status.position_lag, "velocity_s": status.velocity_lag, "std_s": status.lag_std},
        "calibration": {name: {"value": value, "std": std} for name, (value, std) in status.calibration.items()},
        "counts": {
            "rows": len(trajectory),
            "samples": {"imu": len(log.imu), **{kind.__name__.lower(): n for kind, n in zip(AID_TYPES, kinds)}},
            "aids": {
                name: {key: asdict(aid)[key] for key in ("fused", "rejected", "resets", "trust")}
                for name, aid in status.aids.items()
            },
            "dropped": dropped,
            "imu_gaps": status.gaps,
            "imu_clipped": max(status.clipped, log.flagged_as_clipped()),
            "restarts": status.restarts,
            "faults": status.faults,
        },
        "gps_refusals": [refusal._asdict() for refusal in status.refusals],
        "warnings": trajectory.warnings,
        "notices": [notice._asdict() for notice in trajectory.notices],
        "settings": trajectory.settings.as_dict(),
    }


def _utc(log: Log, ends: Array) -> dict[str, Any] | None:
    if log.utc_offset is None or not len(ends):
        return None
    start, end = iso_times(ends + log.utc_offset)
    return {"offset_s": log.utc_offset, "start": start, "end": None if utc_offset(log) is None else end}


def _plain(value: Any) -> Any:
    """What strict JSON can hold: no numpy types, and null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
