"""Camera poses as a table, and as OpenDroneMap's geo.txt."""

import csv
import math
from pathlib import Path

from ..cameras.matching import listed
from ..cameras.poses import POSE_COLUMNS
from ..cameras.tags import Tags

TABLE, GEO = "cameras.csv", "geo.txt"
_PLACE = {"lat": 9, "lon": 9, "alt": 4, "std_n": 5, "std_e": 5, "std_d": 5}
_ANGLES = {"roll": 4, "pitch": 4, "yaw": 4, "std_roll": 5, "std_pitch": 5, "std_yaw": 5}


def write_geotags(folder: Path, tags: Tags, with_angles: bool) -> tuple[list[str], list[str]]:
    """Returns the names of the files, and warnings."""
    poses = [dict(zip(POSE_COLUMNS, row)) for row in tags.poses.tolist()]
    names = [[path.name for path in photo.files] if photo else [] for photo in tags.photos or [None] * len(poses)]
    _write_table(folder / TABLE, tags, poses, names, _PLACE | _ANGLES if with_angles else _PLACE)
    if tags.photos is None:
        return [TABLE], []
    lines, unfit = ["EPSG:4326"], unfit_names(tags)
    for pose, files in zip(poses, names):
        lines += [f"{name} {_geo_numbers(pose, with_angles)}" for name in files if _fits(name)]
    (folder / GEO).write_text("\n".join(lines) + "\n", encoding="utf-8", errors="surrogateescape")
    warning = f"{GEO} cannot hold a name that has a space or starts with #, so it lacks {listed(unfit)}; rename them"
    return [TABLE, GEO], [warning] * bool(unfit)


def unfit_names(tags: Tags) -> list[str]:
    """Of the tagged files, those that geo.txt cannot hold."""
    return [path.name for photo in tags.photos or [] if photo for path in photo.files if not _fits(path.name)]


def _fits(name: str) -> bool:
    return name.split() == [name] and not name.startswith("#")


def _write_table(
    path: Path, tags: Tags, poses: list[dict[str, float]], names: list[list[str]], decimals: dict[str, int]
) -> None:
    clocks = {"t": tags.times} | ({} if tags.utc is None else {"utc": tags.utc})
    named = tags.photos is not None
    with path.open("w", encoding="utf-8", errors="surrogateescape", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*["image"] * named, "number", *clocks, *decimals])
        for index, (pose, files) in enumerate(zip(poses, names)):
            cells = [f"{tags.numbers[index]:.0f}", *(f"{times[index]:.6f}" for times in clocks.values())]
            cells += [f"{pose[name]:.{places}f}" for name, places in decimals.items()]
            writer.writerows([*[name] * named, *cells] for name in files or [""])


def _geo_numbers(pose: dict[str, float], with_angles: bool) -> str:
    """OpenDroneMap keeps a photo's own angles where these are NaN, and takes the accuracies for sigmas."""
    angles = [pose["yaw"] % 360.0, pose["pitch"], pose["roll"]] if with_angles and pose["aligned"] else [math.nan] * 3
    rest = [pose["alt"], *angles, max(pose["std_n"], pose["std_e"], 1e-4), max(pose["std_d"], 1e-4)]
    return f"{pose['lon']:.9f} {pose['lat']:.9f} " + " ".join(f"{value:.4f}" for value in rest)
