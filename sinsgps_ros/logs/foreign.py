"""Formats that are recognised and not read, each with what to do instead."""

import re

_RECORDING = "convert its IMU and GPS samples to imu.csv and gnss.csv"
_GPS_ALONE = "which has no IMU samples; navigating takes an IMU and a GPS, such as the autopilot's own log"
_WITH_GPS = "which has no IMU samples that are read; give the IMU's log, and this file with --gps"
_FOREIGN = {
    rb"(?s)\xa3\x95\x80.*(?:TIMEQ\0{15}StartTime|LPSPf|ATSPf)": (
        "a .px4log from the sdlog2 logger of early PX4, which is not read; export it with "
        f"Tools/sdlog2/sdlog2_dump.py from a PX4 release of that time, and {_RECORDING}"
    ),
    rb"ULogEnc": "an encrypted ULog; decrypt it with Tools/log_encryption/decrypt_logs.py of PX4 and its private key",
    rb"\d{4}-\d\d-\d\d [\d:.]+: \w+ \{": "a listing by mavlogdump.py; give the .bin or .tlog that it was made from",
    rb"(?:[^\n]{0,82}\n)?\$G[PNLAB](?:GGA|RMC|GSV|GSA),": f"NMEA from a GPS receiver, {_WITH_GPS}",
    rb"\xb5\x62[\x01\x02\x05\x0a\x10]": f"a u-blox UBX stream, {_WITH_GPS}",
    rb"(?s)%.*(?:GPST|UTC|JST)\W+(?:latitude|x-ecef|e-baseline)": f"an RTKLIB solution, {_WITH_GPS}",
    rb"(?s).{0,400}<(?:gpx|kml)[\s>]": f"a GPX or KML track, {_GPS_ALONE}",
    rb"\xfd7zXZ\0|BZh[1-9]1AY|7z\xbc\xaf|Rar!\x1a": "a compressed archive; unpack it first",
}


def foreign_format(head: bytes) -> str:
    """What a file that starts so is, and the advice; empty if it is none of these."""
    return next((text for pattern, text in _FOREIGN.items() if re.match(pattern, head)), "")
