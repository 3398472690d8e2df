"""Photos, and files of camera events, as cameras and their programs write them."""

import csv
import math
from datetime import datetime, timedelta

from PIL import Image

NOON = 1_717_156_800.0
"""31 May 2024, a Friday in GPS week 2316, on which GPS time was 18 s ahead."""


def write_photo(path, seconds=None, fraction=False):
    """``seconds`` count from some midnight on the camera's clock."""
    exif = Image.Exif()
    if seconds is not None:
        own = {0x9003: f"{datetime(2019, 3, 9) + timedelta(seconds=math.floor(seconds)):%Y:%m:%d %H:%M:%S}"}
        exif[0x8769] = own | ({0x9291: f"{seconds % 1:.4f}"[2:4]} if fraction else {})
    path.parent.mkdir(exist_ok=True)
    Image.new("RGB", (8, 8)).save(path, exif=exif.tobytes())


def mrk_line(number, after_noon, offset_mm=(0, 0, 0), lat=38.13, lon=46.24):
    offsets = "\t".join(f"{mm:6d},{axis}" for mm, axis in zip(offset_mm, "NEV"))
    place = f"{lat:.8f},Lat\t{lon:.8f},Lon\t100.339,Ellh\t0.012, 0.013, 0.029\t50,Q"
    return f"{number}\t{5.5 * 86400 + 18 + after_noon:.6f}\t[2316]\t{offsets}\t{place}\r\n"


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))
