"""The photos in a folder, and the times that the camera wrote into them."""

import math
import re
import warnings
from datetime import datetime, timezone
from pathlib import Path
from typing import NamedTuple

from ...base.errors import InputError
from ...base.libraries import install_advice

MOST_PHOTOS = 50_000
"""Of events, and of image files."""
_SUFFIXES = (".jpg", ".jpeg", ".tif", ".tiff", ".png", ".dng", ".arw", ".cr2", ".cr3", ".nef", ".raf", ".rw2", ".iiq")
_EXIF_IFD, _DATE_TIME_ORIGINAL, _SUBSEC_TIME_ORIGINAL = 0x8769, 0x9003, 0x9291
_DATE_TIME, _SUBSEC_TIME = 0x0132, 0x9290


class Photo(NamedTuple):
    """One exposure."""

    files: list[Path]
    """Several if it was saved in several formats, such as raw and JPEG."""
    t: float
    """Seconds on the camera's clock, or NaN."""

    @property
    def name(self) -> str:
        return self.files[0].name


def list_images(folder: Path) -> list[Path]:
    """In the order of their names, in which 9 comes before 10."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; --images takes the folder that holds the photos")
    files = []
    for path in folder.iterdir():
        if path.suffix.lower() in _SUFFIXES and not path.name.startswith(".") and path.is_file():
            files.append(path)
            if len(files) > MOST_PHOTOS:
                raise InputError(f"{folder}: more than the limit of {MOST_PHOTOS:,} images")
    if not files:
        raise InputError(f"{folder}: no JPEG, TIFF, PNG or raw images; its subfolders are not searched")
    return sorted(files, key=lambda path: (re.sub(r"\d+", lambda n: n[0].zfill(20), path.name.casefold()), path.name))


def read_photos(folder: Path) -> list[Photo]:
    """In the order of their names."""
    by_stem: dict[str, list[Path]] = {}
    for path in list_images(folder):
        by_stem.setdefault(path.stem, []).append(path)
    return [
        Photo(files, next((t for t in map(_time_taken, files) if not math.isnan(t)), math.nan))
        for files in by_stem.values()
    ]


def _time_taken(path: Path) -> float:
    try:
        from PIL import Image
    except ModuleNotFoundError:
        raise InputError(f"reading the photos' times needs Pillow; {install_advice('pillow')}") from None

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of odd tags, and of many pixels, none of which is decoded here
        try:
            with Image.open(path, formats=("JPEG", "TIFF", "PNG")) as image:
                exif = Image.Image.getexif(image)  # a PNG's own method decodes all its pixels
                tags = {**exif, **exif.get_ifd(_EXIF_IFD)}
        except Exception:  # Pillow raises many kinds for a damaged file, and knows few raw formats
            return math.nan
    for whole, fraction in ((_DATE_TIME_ORIGINAL, _SUBSEC_TIME_ORIGINAL), (_DATE_TIME, _SUBSEC_TIME)):
        try:
            taken = datetime.strptime(str(tags.get(whole))[:19], "%Y:%m:%d %H:%M:%S").replace(tzinfo=timezone.utc)
        except ValueError:
            continue
        digits = re.match(r"[0-9]{1,9}", str(tags.get(fraction)).strip())
        return taken.timestamp() + (float(f"0.{digits[0]}") if digits else 0.0)
    return math.nan
