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
    if not log.power_ups:
        yield from replay(log, loop, on_step, on_block)
    for number, power_up in enumerate(log.power_ups):
        if number:
            loop.restart(None)
        yield from replay(log.excerpt(*power_up.span), loop, on_step, on_block)
