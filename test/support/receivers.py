"""A known flight, and the files that receivers would write of it, made from each format's description."""

import struct
from datetime import datetime, timedelta, timezone
from functools import reduce

import numpy as np
from log_makers import IMU_HEADER, table

START = datetime(2024, 6, 1, 23, 59, 30, tzinfo=timezone.utc)
"""A Saturday, so that a new day and a new GPS week begin in flight."""
UNIX, LEAP, GEOID = START.timestamp(), 18, 47.25
A, E2 = 6378137.0, 0.00669437999014


def flight(t, place=(47.0, 8.0, 500.0), seed=0, vigour=1.0):
    """Rows of t, lat, lon, alt, vn, ve, vd and of the IMU, for a level body that faces north and wanders about."""
    rng = np.random.default_rng(seed)
    rates, phases = rng.uniform(0.2, 1.3, (3, 6)), rng.uniform(0, 7, (3, 6))
    angles, size = rates * np.reshape(t, (-1, 1, 1)) + phases, vigour * np.array([[1.0], [1.0], [0.5]])
    moved, velocity = (-size * np.sin(angles) / rates**2).sum(2), (-size * np.cos(angles) / rates).sum(2)
    force = (size * np.sin(angles)).sum(2) - [0, 0, 9.81]
    per_degree = 111_200 * np.array([1, np.cos(np.radians(place[0]))])
    fixes = np.column_stack([t, place[:2] + moved[:, :2] / per_degree, place[2] - moved[:, 2], velocity])
    return fixes, np.column_stack([t, np.zeros((len(t), 3)), force])


def imu_file(path, start=0.0, seconds=80, **how):
    rows = flight(np.arange(0, seconds, 0.05), **how)[1]
    rows[:, 0] += start
    path.write_text(table(IMU_HEADER, rows.round(5).tolist()))
    return path


def local_axes(lat, lon):
    """East, north and up, as rows in Earth-fixed axes."""
    sp, cp, sl, cl = np.sin(np.radians(lat)), np.cos(np.radians(lat)), np.sin(np.radians(lon)), np.cos(np.radians(lon))
    return np.array([[-sl, cl, 0], [-sp * cl, -sp * sl, cp], [cp * cl, cp * sl, sp]])


def ecef(lat, lon, alt):
    radius = A / np.sqrt(1 - E2 * np.sin(np.radians(lat)) ** 2)
    return local_axes(lat, lon)[2] * [radius + alt, radius + alt, radius * (1 - E2) + alt]


def pos(fixes, form="deg", scale="GPST", weeks=False, separator=" ", velocity=True, header=True, quality=1):
    """Ellipsoidal heights. The sigmas are 0.02 m north, 0.01 m east and 0.05 m up, and ten times that in m/s."""
    base = fixes[0, 1:4] + [0.05, -0.05, -30]
    names = {
        "deg": ["latitude(deg)", "longitude(deg)", "height(m)"],
        "dms": ["latitude(d'\")", "longitude(d'\")", "height(m)"],
        "ecef": ["x-ecef(m)", "y-ecef(m)", "z-ecef(m)"],
        "enu": ["e-baseline(m)", "n-baseline(m)", "u-baseline(m)"],
    }[form]
    lines = ["% program   : RTKPOST ver.2.4.3", "% ref pos   :{:13.9f}{:14.9f} {:10.4f}".format(*base), "%"]
    lines += ["% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float)"] * (form in ("deg", "dms"))
    lines = [*lines, separator.join([f"%  {scale}   ", *names, "Q", "ns"])] * header
    for t, lat, lon, alt, vn, ve, vd in fixes:
        at = START + timedelta(seconds=t + {"GPST": LEAP, "UTC": 0, "JST": 9 * 3600}[scale])
        week, seconds = divmod((at - datetime(1980, 1, 6, tzinfo=timezone.utc)).total_seconds(), 604800)
        cells = [f"{week:.0f}", f"{seconds:10.3f}"] if weeks else [f"{at:%Y/%m/%d %H:%M:%S.%f}"[:-3]]
        turn = local_axes(lat, lon).T if form in ("ecef", "enu") else np.eye(3)[[1, 0, 2]]
        turn = local_axes(*base[:2]) @ turn if form == "enu" else turn
        if form == "deg":
            cells += [f"{lat:14.9f}", f"{lon:14.9f}", f"{alt:10.4f}"]
        elif form == "dms":
            for angle in (lat, lon):
                minutes, rest = divmod(round(abs(angle) * 3600, 5), 60)
                cells += [f"{np.copysign(minutes // 60, angle):4.0f}", f"{minutes % 60:02.0f}", f"{rest:08.5f}"]
            cells.append(f"{alt:10.4f}")
        else:
            xyz = ecef(lat, lon, alt)
            cells += [f"{x:14.4f}" for x in (xyz if form == "ecef" else local_axes(*base[:2]) @ (xyz - ecef(*base)))]
        terms = (turn @ np.diag([0.01, 0.02, 0.05]) ** 2 @ turn.T)[[0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]
        roots = np.copysign(np.sqrt(abs(terms)), terms)
        cells += [f"{quality:3}", " 12", *(f"{root:8.4f}" for root in roots), "1.00", "9.9"]
        cells += [f"{x:10.5f}" for x in (*turn @ [ve, vn, -vd], *10 * roots)] * velocity
        lines.append(separator.join(cells))
    return "\r\n".join(lines) + "\r\n"


def ubx_frame(kind, payload):
    body = kind + struct.pack("<H", len(payload)) + payload
    sums = np.cumsum(list(body))
    return b"\xb5\x62" + body + bytes([sums[-1] % 256, sums.sum() % 256])


def ubx(fixes, flags=0x81, fix_type=3, fine=False, leap=LEAP):
    """``leap`` is what the receiver believes. The default flags say fixed."""
    frames = []
    for t, lat, lon, alt, *velocity in fixes:
        at, in_week = START + timedelta(seconds=t + LEAP - leap), round((UNIX + t + LEAP - 315964800) % 604800 * 1000)
        precise = np.array([lon * 1e9, lat * 1e9, alt * 1e4, (alt - GEOID) * 1e4]).round().astype(int)
        coarse = (precise / [100, 100, 10, 10]).round().astype(int)
        head = struct.pack(
            "<IH5BBIi4B", in_week, *at.timetuple()[:6], 7, 20, at.microsecond * 1000, fix_type, flags, 0, 12
        )
        speeds = (round(each * 1000) for each in velocity)
        frames.append(
            ubx_frame(b"\1\7", head + struct.pack("<4i2I5iI", *coarse, 28, 50, *speeds, 0, 0, 200) + bytes(20))
        )
        if fine:
            rest = precise - coarse * [100, 100, 10, 10]
            frames.append(ubx_frame(b"\1\x14", struct.pack("<4xI4i4b2I", in_week, *coarse, *rest, 280, 500)))
    return frames


def sentence(text):
    return f"${text}*{reduce(lambda total, byte: total ^ byte, text.encode(), 0):02X}\r\n"


def nmea(fixes, kinds=("RMC", "VTG", "GGA", "GST"), quality=4):
    lines = []
    for t, lat, lon, alt, vn, ve, _ in fixes:
        at = START + timedelta(seconds=t)
        clock, knots, course = f"{at:%H%M%S.%f}"[:-4], np.hypot(vn, ve) / 0.514444, np.degrees(np.arctan2(ve, vn)) % 360
        place = ",".join(
            f"{int(abs(angle)):0{digits}}{abs(angle) % 1 * 60:011.8f},{letters[int(angle < 0)]}"
            for angle, digits, letters in ((lat, 2, "NS"), (lon, 3, "EW"))
        )
        texts = {
            "GGA": f"{clock},{place},{quality},12,0.8,{alt - GEOID:.4f},M,{GEOID},M,1.0,0000",
            "GNS": f"{clock},{place},NRNN,12,0.8,{alt - GEOID:.4f},{GEOID},1.0,0000,V",
            "RMC": f"{clock},A,{place},{knots:.4f},{course:.3f},{at:%d%m%y},,,R,V",
            "VTG": f"{course:.3f},T,,M,{knots:.4f},N,{knots * 1.852:.4f},K,D",
            "GST": f"{clock},1.0,0.02,0.01,0.0,0.02,0.01,0.05",
            "ZDA": f"{clock},{at:%d,%m,%Y},00,00",
        }
        lines += [sentence(f"GN{kind},{texts[kind]}") for kind in kinds]
    return "".join(lines)
