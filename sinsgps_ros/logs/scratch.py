"""Temporary files: what to say when there is no room for them, and folders that outlive no run for long."""

import errno
import fcntl
import os
import re
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PREFIX = ".sinsgps-"
_NAME = re.compile(re.escape(_PREFIX) + r"[a-z0-9_]{8}")
_LOCK = "owner.lock"
_ABANDONED_AFTER = 24 * 3600.0
"""Seconds after which a folder without a lock is taken to have no owner."""

_own: dict[str, tuple[int, Path]] = {}
"""The folders in use, by name, each with its process. A process is not kept out by its own locks."""


class TemporaryFolderError(OSError):
    """The temporary folder is at fault, and not the log that was being read."""


def no_temporary_room(cause: object) -> TemporaryFolderError:
    if isinstance(cause, TemporaryFolderError):
        return cause
    folder = tempfile.tempdir or os.environ.get("TMPDIR") or "/tmp"  # gettempdir fails if it can write nowhere
    return TemporaryFolderError(
        f"{folder}: cannot write to this temporary folder ({getattr(cause, 'strerror', None) or cause}); "
        "free some space there, or set TMPDIR to a folder that has more"
    )


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """A ``scratch_folder`` under TMPDIR."""
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(scratch_folder(Path(tempfile.gettempdir())))
        except OSError as error:
            raise no_temporary_room(error) from None
        yield folder


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """An empty folder for the length of the block.

    Its owner holds a lock in it, which the system releases however the process ends. So the folders that killed runs
    left are known from those of live ones, and are removed here.
    """
    for place in (parent, *parent.parents):  # the parent may not have existed when the killed run began
        _remove_abandoned(place)
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
    _own[folder.name] = os.getpid(), folder
    try:
        with _removing_on_termination(), _locked(folder):
            yield Path(tempfile.mkdtemp(prefix="", dir=folder))
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        del _own[folder.name]


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The lock gets its name only once it is held. Unlike flock's, it does not pass to forked workers."""
    descriptor, name = tempfile.mkstemp(dir=folder)
    try:
        with suppress(OSError):  # a file system may have no locks
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            os.replace(name, folder / _LOCK)
        yield
    finally:
        os.close(descriptor)


def _remove_abandoned(parent: Path) -> None:
    with suppress(OSError):
        for name in os.listdir(parent):
            if _NAME.fullmatch(name) and name not in _own and _is_abandoned(parent / name):
                shutil.rmtree(parent / name, ignore_errors=True)


def _is_abandoned(folder: Path) -> bool:
    try:
        if not (folder / _LOCK).exists():
            return time.time() - folder.lstat().st_mtime > _ABANDONED_AFTER
        with (folder / _LOCK).open("rb") as lock:
            fcntl.lockf(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


@contextmanager
def _removing_on_termination() -> Iterator[None]:
    """These signals end Python without its ``finally`` clauses. One that the program handles itself is left to it."""
    numbers = (signal.SIGTERM, signal.SIGHUP) if threading.current_thread() is threading.main_thread() else ()
    taken = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, _terminate)
    try:
        yield
    finally:
        for number in taken:
            if signal.getsignal(number) is _terminate:
                signal.signal(number, signal.SIG_DFL)


def _terminate(number: int, _frame: object) -> None:
    for process, folder in list(_own.values()):
        if process == os.getpid():
            shutil.rmtree(folder, ignore_errors=True)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
