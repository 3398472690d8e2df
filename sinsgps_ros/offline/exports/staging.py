"""Output that appears whole or not at all, and never in the place of an input."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ...base.errors import InputError
from ...logs.scratch import NO_ROOM, scratch_folder


@contextmanager
def staged(directory: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A temporary folder, whose entries move into ``directory`` if the block succeeds. Other files there stay."""
    directory = Path(os.path.realpath(directory))
    with _scratch(directory) as scratch:
        fresh, replaced = scratch / "new", scratch / "old"
        fresh.mkdir()
        replaced.mkdir()
        yield fresh
        if directory.exists():
            _move_in(fresh, directory, replaced, [Path(path) for path in inputs])
        else:
            directory.parent.mkdir(parents=True, exist_ok=True)
            fresh.rename(directory)


@contextmanager
def staged_file(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A temporary path, whose file (or bag folder) moves to ``path`` if the block succeeds."""
    path, inputs = Path(os.path.abspath(path)), list(inputs)
    _protect(path, inputs)
    with staged(path.parent, inputs) as folder:
        yield folder / path.name


def check_output(directory: Path, files: Iterable[str] = (), inputs: Iterable[Path] = ()) -> None:
    """Raise now what ``staged`` would raise after the work, for a folder that is to get these plain files."""
    directory, inputs = Path(os.path.realpath(directory)), list(inputs)
    with _scratch(directory) as scratch:
        for name in files:
            (scratch / name).touch()
            _protect(directory / name, inputs)
            _check_replaceable(directory / name, scratch / name)


@contextmanager
def _scratch(directory: Path) -> Iterator[Path]:
    existing = next(folder for folder in (directory, *directory.parents) if folder.exists())
    if not existing.is_dir():
        raise InputError(f"{existing}: this is a file, and the output needs a folder; choose another name")
    with ExitStack() as stack:
        try:  # on the destination's file system, so that moving is renaming
            scratch = stack.enter_context(scratch_folder(existing))
        except OSError as error:
            raise InputError(f"{directory}: cannot write there: {error.strerror}") from None
        try:
            yield scratch
        except OSError as error:
            if error.errno not in NO_ROOM:
                raise
            cure = "free some space there, or choose another output"
            raise InputError(f"{directory}: cannot write there: {error.strerror}; {cure}") from None


def _move_in(fresh: Path, directory: Path, replaced: Path, inputs: list[Path]) -> None:
    entries = sorted(fresh.iterdir())
    for entry in entries:
        _protect(directory / entry.name, inputs)
        _check_replaceable(directory / entry.name, entry)
    moves = [(directory / e.name, replaced / e.name) for e in entries if os.path.lexists(directory / e.name)]
    moves += [(entry, directory / entry.name) for entry in entries]
    done = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise


def _protect(target: Path, inputs: list[Path]) -> None:
    if not target.exists():
        return
    for source in inputs:
        real = Path(source).resolve()
        if real.exists() and any(target.samefile(place) for place in (real, *real.parents)):
            raise InputError(f"{target}: writing this would replace the input {source}; choose another output")


def _check_replaceable(target: Path, entry: Path) -> None:
    """A folder gives way only to a folder, and only if it holds nothing but an earlier output of that kind."""
    if not target.exists():
        return
    if target.is_dir() != entry.is_dir():
        raise InputError(f"{target}: a {'folder' if target.is_dir() else 'file'} is in the way; choose another output")
    if target.is_dir():
        for old in target.iterdir():
            if old.is_dir() or not (entry / old.name).exists():
                raise InputError(f"{target}: replacing this folder would delete {old.name}; choose another output")
