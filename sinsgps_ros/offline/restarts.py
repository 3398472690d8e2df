"""Runs each power-up of a log through the loop, from a fresh start."""

from collections.abc import Callable, Iterator

from ..core.filters.predictor import Predictor
from ..core.loop import Loop
from ..core.maths.vector import Array
from ..logs.log import Log
from .replay import replay


def replay_power_ups(
    log: Log,
    loop: Loop,
    on_step: Callable[[Predictor], None] | None = None,
    on_block: Callable[[Array, list[object]], object] | None = None,
) -> Iterator[Array]:
    """As ``replay``. After a mere pause the filter keeps its biases and heading, which do not outlast switching off."""
    parts = (log.excerpt(*power_up.span) for power_up in log.power_ups) if log.power_ups else [log]
    for number, part in enumerate(parts):
        if number:
            loop.restart(None)
        yield from replay(part.imu.blocks(), part.arrivals(), loop, on_step, on_block)
