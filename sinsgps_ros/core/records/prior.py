"""What one run of the filter hands to another: after a pause, for a new alignment or to smooth. Never compiled."""

import json
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import InputError
from ..maths.blocks import Block
from ..maths.estimator import Estimator
from ..maths.rotation import Rotation
from ..maths.vector import Array, Vector

VERSION = 1


class BlockPrior(NamedTuple):
    value: Vector
    covariance: Array | None = None
    """None leaves the covariance as it is: the value is then only a better point to start from."""


class Prior(NamedTuple):
    t: float  # when it held, on the IMU's clock
    horizontal: dict[str, BlockPrior]
    vertical: dict[str, BlockPrior]
    """Each filter's blocks, by id. Any block of the IMU, a receiver, a compass or an airframe can be among them."""
    attitude: Rotation | None = None
    """Its covariance is the block ``attitude``. Without that, it is only the likeliest heading."""

    def to_json(self) -> str:
        stored: dict[str, Any] = {"version": VERSION, "t": self.t}
        for channel, blocks in (("horizontal", self.horizontal), ("vertical", self.vertical)):
            stored[channel] = {
                id: {"value": value.parts(), "covariance": None if covariance is None else covariance.tolist()}
                for id, (value, covariance) in blocks.items()
            }
        return json.dumps(stored | {"attitude": self.attitude and self.attitude.parts()}, allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> "Prior":
        try:
            stored = json.loads(text)
            if stored["version"] != VERSION:
                raise ValueError(f"its version is {stored['version']}, and this release reads {VERSION}")
            horizontal, vertical = (
                {id: _block(**block) for id, block in stored[channel].items()} for channel in ("horizontal", "vertical")
            )
            attitude = stored["attitude"] and Rotation.of(_finite(stored["attitude"]))
            if attitude and abs(np.linalg.norm(attitude.parts()) - 1.0) > 1e-6:
                raise ValueError("its attitude is no unit quaternion")
            return cls(float(_finite(stored["t"])), horizontal, vertical, attitude or None)
        except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as error:
            raise InputError(f"not a saved state of sinsgps: {error}") from None


def capture(states: Estimator, blocks: list[Block]) -> dict[str, BlockPrior]:
    spans = map(states.layout.span, blocks)
    return {block.id: BlockPrior(states[block], states.covariance[s, s].copy()) for block, s in zip(blocks, spans)}


def restore(states: Estimator, priors: dict[str, BlockPrior]) -> None:
    """Blocks that the filter does not have, or has in another size, are passed over."""
    for block in states.layout.blocks:
        if block.id in priors:
            value, covariance = priors[block.id]
            if covariance is None or len(covariance) == block.size:
                states[block] = value
                if covariance is not None:
                    states.decorrelate(states.layout.span(block), covariance)


def _block(value: list[float], covariance: list[list[float]] | None) -> BlockPrior:
    matrix = None if covariance is None else _finite(covariance)
    if matrix is not None:
        np.linalg.cholesky(matrix)  # raises a ValueError unless it is positive definite
    return BlockPrior(Vector.of(_finite(value)), matrix)


def _finite(numbers: Any) -> Array:
    return np.asarray_chkfinite(numbers, dtype=float)
