"""What outlives a run of the filter, and its file. Never compiled."""

import json
import math
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import InputError
from ...base.files import write_whole
from ..maths.blocks import Block
from ..maths.estimator import Estimator
from ..maths.vector import Array, Triple, Vector
from .state import VEHICLES

FORMAT, VERSION = "sinsgps state", 1
FRESH = 30.0
"""Seconds after its time within which navigation goes on from a saved state."""
_OVERLAP = 2.0  # s by which an input may begin before that time
_LARGEST_FILE = 4_000_000  # bytes, ten times the most that is written
GPS_STATES = ("never", "used", "absent", "refused", "held")


class Blocks(NamedTuple):
    """Estimates by the ids of their blocks, and their joint covariance in that order."""

    values: dict[str, list[float]]
    covariance: Array

    @classmethod
    def of(cls, states: Estimator, blocks: list[Block]) -> "Blocks":
        cells = states.layout.indices(blocks)
        values = {block.id: list(states[block].parts()[: block.size]) for block in blocks}
        return cls(values, states.covariance[np.ix_(cells, cells)])

    def among(self, blocks: list[Block]) -> list[Block]:
        """Those that it has, and in the same size."""
        return [block for block in blocks if len(self.values.get(block.id, ())) == block.size]

    def only(self, ids: list[str]) -> "Blocks":
        starts = dict(zip(self.values, np.cumsum([0, *map(len, self.values.values())]).tolist()))
        cells = [starts[id] + k for id in ids for k in range(len(self.values[id]))]
        return Blocks({id: self.values[id] for id in ids}, self.covariance[np.ix_(cells, cells)])

    def joined(self, other: "Blocks") -> "Blocks":
        """With the other's further blocks."""
        more = other.only([id for id in other.values if id not in self.values])
        size, covariance = len(self.covariance), np.zeros((len(self.covariance) + len(more.covariance),) * 2)
        covariance[:size, :size], covariance[size:, size:] = self.covariance, more.covariance
        return Blocks(self.values | more.values, covariance)

    def vector(self, block: Block) -> Vector:
        return Vector.of([*self.values[block.id], 0.0, 0.0][:3])

    def put(self, states: Estimator, blocks: list[Block]) -> None:
        """Those blocks become independent of the others."""
        cells, covariance = states.layout.indices(blocks), states.covariance.copy()
        covariance[cells, :] = covariance[:, cells] = 0.0
        covariance[np.ix_(cells, cells)] = self.only([block.id for block in blocks]).covariance
        states.covariance = covariance
        for block in blocks:
            states[block] = self.vector(block)


class SavedState(NamedTuple):
    """The solution and all that was learned. Only ``t``, ``datum``, ``holds_at``, ``save`` and ``load`` are public."""

    t: float
    position: Triple
    velocity_n: Triple
    attitude: tuple[float, float, float, float]
    turn_rate: float  # about the vertical
    heading: str  # unknown, known or proved
    vehicle: str
    horizontal: Blocks
    vertical: Blocks
    learned: dict[str, dict[str, float]]
    """Whatever is no block, by the id of each aid that fitted."""
    gps: str = "never"  # of GPS_STATES. It is held if the operator has refused it.
    without_gps: float = 0.0
    at_rest: bool = False
    datum: Triple | None = None
    """The origin of the map: latitude and longitude in radians, and height."""
    utc_offset: float | None = None
    """The Unix time at which its clock read zero, if a log has shown that."""

    def holds_at(self, t: float) -> bool:
        """Whether navigation would go on from it at that time. Otherwise it gives calibration alone."""
        return -_OVERLAP <= t - self.t <= FRESH

    def for_clock(self, utc_offset: float | None) -> "SavedState":
        """A clock that counts from another power-up may show the same time, at which this state does not hold."""
        if utc_offset is None or self.utc_offset is None or abs(utc_offset - self.utc_offset) <= FRESH:
            return self
        return self._replace(t=-math.inf)

    def save(self, path: str | PathLike[str]) -> None:
        """The file is written whole or not at all."""
        stored: dict[str, Any] = {"format": FORMAT, "version": VERSION} | self._asdict()
        for name in ("horizontal", "vertical"):
            stored[name] = {"values": stored[name].values, "covariance": stored[name].covariance.tolist()}
        write_whole(Path(path), json.dumps(stored, allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "SavedState":
        try:
            with Path(path).open("rb") as file:
                return _checked(json.loads(file.read(_LARGEST_FILE)))
        except OSError as error:
            raise InputError(f"{path}: cannot read the saved state: {error.strerror}") from None
        except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as error:
            raise InputError(f"{path}: not a saved state of sinsgps, or a damaged one: {error}") from None


def _checked(stored: dict[str, Any]) -> SavedState:
    if stored["format"] != FORMAT or stored["version"] != VERSION:
        raise ValueError(f"its version is {stored['version']}, and this release reads {VERSION}")
    attitude = _numbers(stored["attitude"], 4, 1.1)
    if abs(math.hypot(*attitude) - 1.0) > 1e-6:
        raise ValueError("its attitude is no unit quaternion")
    t, turn_rate, without_gps = _numbers([stored["t"], stored["turn_rate"], stored["without_gps"]], 3, 1e11)
    return SavedState(
        t,
        _place(stored["position"]),
        _numbers(stored["velocity_n"], 3, 1e4),
        attitude,
        turn_rate,
        _one_of(stored["heading"], ("unknown", "known", "proved")),
        _one_of(stored["vehicle"], VEHICLES),
        _blocks(**stored["horizontal"]),
        _blocks(**stored["vertical"]),
        {id: dict(zip(own, _numbers(own.values(), len(own), 1e11))) for id, own in stored["learned"].items()},
        _one_of(stored["gps"], GPS_STATES),
        without_gps,
        bool(stored["at_rest"]),
        None if stored["datum"] is None else _place(stored["datum"]),
        None if stored["utc_offset"] is None else _numbers([stored["utc_offset"]], 1, 1e11)[0],
    )


def _numbers(given: Any, count: int, largest: float) -> Any:
    numbers = tuple(map(float, given))
    if len(numbers) != count or not all(abs(number) < largest for number in numbers):
        raise ValueError(f"{str(given)[:80]} are not {count} numbers within range")
    return numbers


def _place(given: Any) -> Triple:
    lat, lon, alt = _numbers(given, 3, 1e6)
    if abs(lat) > math.pi / 2 or abs(lon) > math.tau:
        raise ValueError("a position is out of range")
    return lat, lon, alt


def _one_of(given: Any, choices: tuple[str, ...]) -> str:
    if given not in choices:
        raise ValueError(f"{str(given)[:80]} is none of {', '.join(choices)}")
    return str(given)


def _blocks(values: dict[str, Any], covariance: Any) -> Blocks:
    checked = {id: list(_numbers(own, len(own), 1e7)) for id, own in values.items()}
    matrix, size = np.asarray_chkfinite(covariance, dtype=float), sum(map(len, checked.values()))
    if matrix.shape != (size, size) or not (matrix.diagonal() > 0.0).all():
        raise ValueError("a covariance does not match its states")
    sigmas = np.sqrt(matrix.diagonal())
    correlation = matrix / np.outer(sigmas, sigmas)
    if np.abs(correlation - correlation.T).max() > 1e-3 or np.linalg.eigvalsh(correlation).min() < -1e-3:
        raise ValueError("a covariance is not positive definite")
    return Blocks(checked, matrix)
