"""A running loop as bytes and back, for ``pickle`` and ``copy.deepcopy`` of a Navigator. Never compiled."""

import io
import pickle
import sys
from importlib import import_module
from typing import Any

from .inertial.passage import Passage
from .inertial.strapdown import Frame, Solution
from .inertial.track import Mark
from .loop import Loop
from .maths.vector import Matrix

_ARGUMENTS: dict[type, str] = {
    Matrix: "x y z",
    Mark: "t turn sum double_sum gyro accel",
    Solution: "lat lon alt velocity_n attitude",
    Frame: "rate_n accel_n north_scale east_scale",
    Passage: "dt solution frame mat_nb rate_b force_n coupled",
}
"""These are made too often to afford being Copyable, so they are made anew from their fields."""


class _Pickler(pickle.Pickler):
    """Blocks and the core's other constants are told apart by identity, so they go by name."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._names = {
            id(value): (home, name)
            for home, module in list(sys.modules.items())
            if home.startswith(f"{__package__}.")
            for name, value in vars(module).items()
            if type(value).__module__.startswith(f"{__package__}.")
        }

    def persistent_id(self, obj: object) -> tuple[str, str] | None:
        return self._names.get(id(obj))

    def reducer_override(self, obj: object) -> Any:
        if type(obj) not in _ARGUMENTS:
            return NotImplemented
        return type(obj), tuple(getattr(obj, name) for name in _ARGUMENTS[type(obj)].split())


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, pid: tuple[str, str]) -> object:
        return getattr(import_module(pid[0]), pid[1])


def to_bytes(loop: Loop) -> bytes:
    while loop.filter is not None and loop.filter.work_ahead():  # a fit that is half done cannot be stored
        pass
    file = io.BytesIO()
    _Pickler(file).dump(loop)
    return file.getvalue()


def from_bytes(data: bytes) -> Loop:
    loop: Loop = _Unpickler(io.BytesIO(data)).load()
    return loop
