"""Finds a wrong scale, sign or axis in a sensor of velocity, by least squares against a known velocity."""

from math import atan2, exp
from typing import Final, final

from ..maths.data import Record
from ..maths.vector import ZERO, Vector

_MEMORY: Final = 60.0  # s
_COHERENT: Final = 0.8  # the share of the readings' power that a fit must explain
_CLEARLY: Final = 0.3  # of what the direct fit leaves unexplained: the mirrored one must leave less


@final
class GainCheck(Record):
    """Taken as complex numbers, the readings are a gain times the velocity, or times its mirror image."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._true = self._read = 0.0  # sums of squares
        self._direct = self._mirrored = ZERO  # sums of products

    def add(self, true: Vector, read: Vector, dt: float) -> None:
        kept, mirrored = exp(-dt / _MEMORY), Vector(true.x, -true.y, 0.0)
        self._true, self._read = self._true * kept + true.dot(true), self._read * kept + read.dot(read)
        self._direct = self._direct * kept + Vector(true.dot(read), true.cross(read).z, 0.0)
        self._mirrored = self._mirrored * kept + Vector(mirrored.dot(read), mirrored.cross(read).z, 0.0)
        self.seconds += dt

    def scale(self) -> float:
        return self._direct.norm() / self._true

    def angle(self) -> float:
        return atan2(self._direct.y, self._direct.x)

    def is_coherent(self) -> bool:
        return self._explained(self._direct) > _COHERENT

    def is_mirrored(self) -> bool:
        """It shows only once the vehicle has moved in more than one direction of its own."""
        direct, mirrored = self._explained(self._direct), self._explained(self._mirrored)
        return mirrored > _COHERENT and 1.0 - mirrored < _CLEARLY * (1.0 - direct) - 0.01

    def _explained(self, products: Vector) -> float:
        return products.dot(products) / (self._true * self._read + 1e-12)
