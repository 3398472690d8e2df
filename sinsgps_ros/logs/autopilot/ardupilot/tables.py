"""The messages and fields that are read, and how to get at them."""

import numpy as np

from ....core.maths.vector import Array
from ...spool import Spool

Tables = dict[str, dict[int, Spool]]
"""For each name in FIELDS, its instances, each with seconds since boot and the fields; NaN for one that it lacks."""

FIELDS = {
    "IMU": ("GyrX", "GyrY", "GyrZ", "AccX", "AccY", "AccZ", "GH", "AH"),
    "VIBE": ("Clip", "Clip0", "Clip1", "Clip2"),
    "GPS": (
        "Status",
        "Lat",
        "Lng",
        "Alt",
        "Spd",
        "GCrs",
        "VZ",
        "Yaw",
        "U",
        "NSats",
        "HDop",
        "GWk",
        "GMS",
        "Week",
        "TimeMS",
    ),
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
    "ERR": ("Subsys", "ECode"),
    "MODE": ("ModeNum", "Mode"),
    **dict.fromkeys(["CAM", "TRIG"], ("Img",)),
    "OF": ("flowX", "flowY", "Qual"),
    "RFND": tuple(field + number for number in ("", "1", "2") for field in ("Dist", "Stat", "Orient")),
    "VISP": ("CTimeMS", "PX", "PY", "PZ", "R", "P", "Y", "Roll", "Pitch", "Yaw", "Rst", "RstCnt", "Ign"),
    "WENC": ("Dist0", "Dist1", "Qual0", "Qual1"),
}


def every(tables: Tables, name: str) -> dict[int, Array]:
    """The rows of each instance."""
    return {instance: table.rows() for instance, table in tables[name].items()}


def first(tables: Tables, name: str) -> Array:
    """The rows of the lowest instance."""
    return tables[name][min(tables[name])].rows() if tables[name] else np.empty((0, 1 + len(FIELDS[name])))
