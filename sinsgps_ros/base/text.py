"""Text files, however they were saved: the one place that deals with encodings and line ends."""

import codecs
from pathlib import Path
from typing import TextIO

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"version https://git-lfs": "a Git LFS pointer; fetch the real file with git lfs pull",
}
AS_WESTERN = "sinsgps-western"
"""Reads bytes that are not UTF-8 as Windows-1252, which has the °, ² and µ of units. Digits are alike in all pages."""


def _as_western(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(AS_WESTERN, _as_western)


def open_text(path: Path, errors: str = AS_WESTERN, binary: bool = False) -> TextIO:
    """Open for reading, with every line end turned into a newline. ``binary``: other data may lie among the text."""
    with path.open("rb") as file:
        head = file.read(256)
    for magic, cause in _PACKED.items():
        if head.startswith(magic):
            raise InputError(f"{path}: this is {cause}")
    encoding = _encoding(head)
    if binary and encoding == "utf-8-sig":
        return path.open(encoding="latin-1")
    return path.open(encoding=encoding, errors=errors if encoding == "utf-8-sig" else "replace")


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 16:  # UTF-16 without its mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def excerpt(text: str, length: int = 40) -> str:
    """Text from a file, short and safe to print within a one-line message."""
    return repr(text if len(text) <= length else text[:length] + "...")
