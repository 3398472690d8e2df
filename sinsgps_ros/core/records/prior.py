"""What one run of the filter hands to another: after a pause, for a new alignment or to smooth. Never compiled."""

from typing import NamedTuple

from ..maths.blocks import Block
from ..maths.estimator import Estimator
from ..maths.rotation import Rotation
from ..maths.vector import Array, Vector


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
