"""A table of floats that moves to a temporary file as it grows, so that memory does not depend on a log's length."""

import weakref
from collections.abc import Iterator, Sequence
from contextlib import suppress
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np

from ..core.maths.vector import Array
from .scratch import no_temporary_room

_IN_MEMORY = 4 << 20
_BLOCK_ROWS = 4096


class Spool:
    """Rows are appended, then read back in blocks, by column or whole."""

    def __init__(self, columns: Sequence[str]) -> None:
        self.columns = tuple(columns)
        self._file = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 - it lives as long as the spool
        weakref.finalize(self, _discard, self._file)
        self._stored = 0
        self._pending: list[Sequence[float]] = []
        self._unpickled: Array | None = None

    def __getstate__(self) -> tuple[tuple[str, ...], Array]:
        return self.columns, self.rows()

    def __setstate__(self, state: tuple[tuple[str, ...], Array]) -> None:
        Spool.__init__(self, state[0])
        self._unpickled = state[1]  # stored at its first use: an error here would only break the pool of workers

    def __len__(self) -> int:
        return self._stored + len(self._pending) + (0 if self._unpickled is None else len(self._unpickled))

    def append(self, row: Sequence[float]) -> None:
        self._pending.append(row)
        if len(self._pending) >= _BLOCK_ROWS:
            self._flush()

    def extend(self, rows: Array) -> "Spool":
        self._flush()
        self._store(rows)
        return self

    def rows(self, start: int = 0, stop: int | None = None) -> Array:
        """A copy of the rows from ``start`` up to ``stop``; all of them by default."""
        self._flush()
        start, stop, _ = slice(start, stop).indices(self._stored)
        width = len(self.columns)
        self._file.seek(start * width * 8)
        return np.frombuffer(bytearray(self._file.read(max(stop - start, 0) * width * 8))).reshape(-1, width)

    def blocks(self, size: int = _BLOCK_ROWS) -> Iterator[Array]:
        for start in range(0, len(self), size):
            yield self.rows(start, start + size)

    def has(self, *columns: str) -> bool:
        return set(columns) <= set(self.columns)

    def select(self, *columns: str) -> Array:
        """All rows of these columns. Raises KeyError with the name of one that is absent."""
        places = {name: place for place, name in enumerate(self.columns)}
        wanted = [places[name] for name in columns]
        return np.concatenate([np.empty((0, len(wanted))), *(block[:, wanted] for block in self.blocks())])

    def __getitem__(self, column: str) -> Array:
        if column not in self.columns:
            raise KeyError(f"no column {column!r}; there are {', '.join(self.columns)}")
        index = self.columns.index(column)
        return np.concatenate([np.empty(0), *(block[:, index].copy() for block in self.blocks())])

    def _flush(self) -> None:
        if self._unpickled is not None:
            self._store(self._unpickled)
            self._unpickled = None
        if self._pending:
            self._store(np.array(self._pending, dtype=float))
            self._pending = []

    def _store(self, rows: Array) -> None:
        if rows.ndim != 2 or rows.shape[1] != len(self.columns):
            raise ValueError(f"expected rows of {len(self.columns)} columns, got shape {rows.shape}")
        try:
            self._file.seek(0, 2)
            self._file.write(np.ascontiguousarray(rows, dtype=float).ravel().view(np.uint8).data)
            self._file.flush()  # or a full disk would show only at a later read
        except OSError as error:
            raise no_temporary_room(error) from None
        self._stored += len(rows)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # closing tries again to write what did not fit
        file.close()
