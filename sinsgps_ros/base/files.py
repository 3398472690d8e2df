"""Writing a file so that a crash cannot leave half of it."""

import os
from pathlib import Path
from threading import get_ident


def write_whole(path: Path, text: str) -> None:
    path = path.resolve()
    partial = path.with_name(f".{path.name}.{os.getpid()}.{get_ident()}.partial")
    try:
        with partial.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
