"""The sizes past which a reader that holds a file in memory refuses it."""

from pathlib import Path

from ..base.errors import InputError

MAX_FILE_BYTES = 500_000_000


def check_size(path: Path) -> None:
    if (size := path.stat().st_size) > MAX_FILE_BYTES:
        limit = f"the limit of {MAX_FILE_BYTES // 10**6} MB for this kind of file"
        raise InputError(f"{path}: {size / 1e6:,.0f} MB is over {limit}; cut it to the time that you need")
