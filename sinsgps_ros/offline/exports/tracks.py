"""A trajectory for other tools: TUM poses for evo, and KML and GeoJSON lines for maps."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...core.maths.rotation import Rotation
from ...core.maths.vector import ZERO, Array
from ...core.records.samples import Fix
from ...core.records.state import State
from ...logs.log import ELLIPSOID, SEA_LEVEL, Log
from ...messages.outbound import MapFrame
from ..trajectory import COLUMNS, Trajectory
from .table import format_rows
from .utc import iso_times, utc_offset

_MAP_POINTS = 20_000
_MAP_PERIOD = 0.2
_COVARIANCE_PERIOD = 0.1
_SIGMAS = ("std_n", "std_e", "std_d", "std_vn", "std_ve", "std_vd", "std_tilt_n", "std_tilt_e", "std_heading")


def map_frame(log: Log, trajectory: Trajectory) -> MapFrame:
    """At the datum of the settings, else at the first good fix, so that all runs on one log share it."""
    if frame := MapFrame.from_settings(trajectory.settings):
        return frame
    start, fixes = trajectory.table.rows(0, 1), log.stream(Fix)
    for rows in (start, fixes):
        rows[:, 3] += log.height_shift(ELLIPSOID, rows[:, 0])
    (lat, lon, alt), fixes = start[0, 1:4].tolist(), fixes[:, 1:4]
    good = fixes[(np.abs(fixes[:, 0]) <= math.pi / 2) & np.isfinite(fixes[:, 1]) & fixes[:, :2].any(axis=1)].tolist()
    if not good:
        return MapFrame(math.radians(lat), math.radians(lon), alt)
    return MapFrame(good[0][0], good[0][1], good[0][2] if math.isfinite(good[0][2]) else alt)


def states(log: Log, trajectory: Trajectory) -> Iterator[State]:
    """Each row as a state, on the ellipsoid if the log allows.

    A trajectory keeps no specific force and only the diagonal of the covariance.
    """
    covariance, covariance_time = np.eye(9), -math.inf
    for block in trajectory.table.blocks():
        t, lat, lon, alt = _columns(block, "t", "lat", "lon", "alt").T
        places = np.column_stack([t, np.radians(lat), np.radians(lon), alt + log.height_shift(ELLIPSOID, t)]).tolist()
        velocities = _columns(block, "vn", "ve", "vd").tolist()
        angles = np.radians(_columns(block, "roll", "pitch", "yaw")).tolist()
        attitudes = [Rotation.from_euler(*euler).parts() for euler in angles]
        rates = np.radians(_columns(block, "rate_x", "rate_y", "rate_z")).tolist()
        variances = (_columns(block, *_SIGMAS) * np.repeat([1.0, 1.0, math.pi / 180], 3)) ** 2
        rows = zip(places, velocities, attitudes, rates, variances, _columns(block, "aligned")[:, 0] > 0)
        for (time, north, east, height), velocity, attitude, rate, variance, aligned in rows:
            if abs(time - covariance_time) > 0.99 * _COVARIANCE_PERIOD:
                covariance, covariance_time = np.diag(variance), time
            yield State(time, north, east, height, velocity, attitude, rate, ZERO.parts(), covariance, bool(aligned))


def write_tum(path: Path, log: Log, trajectory: Trajectory) -> None:
    frame = map_frame(log, trajectory)
    lat, lon, alt = frame.datum
    datum = f"latitude {math.degrees(lat):.9f}, longitude {math.degrees(lon):.9f}, height {alt:.4f}"
    offset = utc_offset(log)
    clock = "" if offset is None else f"; utc = t {offset:+.6f}"
    with path.open("wb") as file:
        file.write(f"# t x y z qx qy qz qw; east-north-up at {datum}{clock}\n".encode())
        rows = []
        for number, state in enumerate(states(log, trajectory), 1):
            position, q = frame.pose(state)
            rows.append((state.t, *position.parts(), q.x, q.y, q.z, q.w))
            if len(rows) == 4096 or number == len(trajectory):
                file.write(format_rows(np.array(rows), (6, 4, 4, 4, 9, 9, 9, 9), " "))
                rows = []


def write_kml(path: Path, log: Log, trajectory: Trajectory) -> None:
    def add(parent: ElementTree.Element, tag: str, text: str | None = None) -> ElementTree.Element:
        element = ElementTree.SubElement(parent, tag)
        element.text = text
        return element

    datum = log.datum_for(SEA_LEVEL)
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add(root, "Document")
    add(document, "name", "".join(c if c.isprintable() else "\ufffd" for c in log.name))
    add(document, "description", f"Height datum: {datum}. KML viewers take heights as above sea level.")
    points = _map_points(log, trajectory, SEA_LEVEL)
    coordinates = format_rows(points[:, :3], (8, 8, 2)).decode()
    # A height on another datum can lie below the viewer's terrain, so the track is also drawn on the ground.
    for name, colour, mode in (("Flight path", "ff0e7fff", "absolute"), ("Ground track", "b0ffffff", "clampToGround")):
        placemark = add(document, "Placemark")
        add(placemark, "name", name)
        style = add(add(placemark, "Style"), "LineStyle")
        add(style, "color", colour)
        add(style, "width", "3")
        line = add(placemark, "LineString")
        add(line, "altitudeMode", mode)
        add(line, "coordinates", coordinates)
    if (offset := utc_offset(log)) is not None:  # for a viewer's time slider
        root.set("xmlns:gx", "http://www.google.com/kml/ext/2.2")
        placemark = add(document, "Placemark")
        add(placemark, "name", "Vehicle")
        track = add(placemark, "gx:Track")
        add(track, "altitudeMode", "absolute")
        for time in iso_times(points[:, 3] + offset):
            add(track, "when", time)
        for point in coordinates.split():
            add(track, "gx:coord", point.replace(",", " "))
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, "utf-8", xml_declaration=True)


def write_geojson(path: Path, log: Log, trajectory: Trajectory) -> None:
    points, datum = _map_points(log, trajectory, ELLIPSOID), log.datum_for(ELLIPSOID)
    parts = _cut_at_date_line(points)
    lines = [np.round(part[:, :3], 8).tolist() for part in parts]
    geometry = {"type": "LineString", "coordinates": lines[0]}
    if len(lines) > 1:
        geometry = {"type": "MultiLineString", "coordinates": lines}
    properties = {"name": log.name, "height_datum": datum, "start": points[0, 3], "end": points[-1, 3]}
    if (offset := utc_offset(log)) is not None:
        utc = [np.round(part[:, 3] + offset, 3).tolist() for part in parts]
        properties["utc"] = utc if len(parts) > 1 else utc[0]
    feature = {"type": "Feature", "properties": properties, "geometry": geometry}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}) + "\n", encoding="utf-8")


def _columns(block: Array, *names: str) -> Array:
    return block[:, [COLUMNS.index(name) for name in names]]


def _map_points(log: Log, trajectory: Trajectory, datum: str) -> Array:
    """Longitude, latitude, height and time of few enough rows for a viewer, the first and the last among them."""
    first, last = trajectory.table.rows(0, 1), trajectory.table.rows(-1)
    wanted = min(max(abs(last[0, 0] - first[0, 0]) / _MAP_PERIOD, 100.0), _MAP_POINTS - 1)
    step = math.ceil(len(trajectory) / wanted)
    blocks = trajectory.table.blocks(step * math.ceil(4096 / step))
    rows = np.concatenate([*(block[::step].copy() for block in blocks), last])
    points = _columns(rows, "lon", "lat", "alt", "t")
    points[:, 0] = (points[:, 0] + 180) % 360 - 180
    points[:, 2] = (points[:, 2] + log.height_shift(datum, points[:, 3])).round(2)
    return points


def _cut_at_date_line(points: Array) -> list[Array]:
    """RFC 7946 asks for this; a map would otherwise draw the crossing the long way round."""
    lines = np.split(points, np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180) + 1)
    for index in range(1, len(lines)):
        before, after = lines[index - 1][-1], lines[index][0].copy()
        edge = math.copysign(180.0, before[0])
        after[0] += 2 * edge
        crossing = before + (after - before) * (edge - before[0]) / (after[0] - before[0])
        lines[index - 1] = np.vstack([lines[index - 1], crossing])
        lines[index] = np.vstack([crossing * (-1, 1, 1, 1), lines[index]])
    return lines
