"""The tables in a zip archive, as phones export them."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from ..base.errors import InputError
from .csv.folder import TABLE_SUFFIXES
from .limits import MAX_FILE_BYTES
from .scratch import temporary_folder

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_TABLES = 200


def is_archive(path: Path) -> bool:
    if not path.is_file() or path.suffix.lower() in (".xlsx", ".ods"):
        return False
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")


@contextmanager
def unpacked(path: Path) -> Iterator[tuple[Path, Path]]:
    """A temporary folder with the tables, and the folder within it that holds the topmost of them."""
    with temporary_folder() as root:
        try:
            with zipfile.ZipFile(path) as archive:
                # It gives no more of a member than the size that it states, and keeps every name inside the folder.
                files = [Path(archive.extract(member, root)) for member in _tables(path, archive)]
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError, NotADirectoryError) as error:
            raise InputError(f"{path}: not a readable zip archive ({error})") from None
        depth = min(len(file.parts) for file in files)
        tops = sorted({file.parent for file in files if len(file.parts) == depth})
        if len(tops) > 1:
            raise InputError(f"{path}: it holds {len(tops)} folders; unpack it, and name one, such as {tops[0].name}")
        yield root, tops[0]


def _tables(path: Path, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Photos, sound and what macOS adds are left in the archive."""
    names = {member: PurePosixPath(member.filename) for member in archive.infolist() if not member.is_dir()}
    wanted = [
        member
        for member, name in names.items()
        if (name.suffix.lower() in TABLE_SUFFIXES or name.name == "case.json") and not name.name.startswith(".")
    ]
    if not wanted:
        raise InputError(f"{path}: a zip archive or a workbook that holds no CSV file; unpack it, or save it as CSV")
    sizes = [member.file_size for member in wanted]
    if sum(sizes) > MAX_UNPACKED_BYTES or max(sizes) > MAX_FILE_BYTES or len(wanted) > MAX_TABLES:
        raise InputError(
            f"{path}: it unpacks to {sum(sizes) / 1e6:,.0f} MB in {len(wanted):,} table(s), over the limits of "
            f"{MAX_FILE_BYTES // 10**6} MB each, {MAX_UNPACKED_BYTES // 10**6:,} MB in all and {MAX_TABLES} tables"
        )
    return wanted
