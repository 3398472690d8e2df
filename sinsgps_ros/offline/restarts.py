"""Runs each power-up of a log through the loop, from a fresh start."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

from ..core.filters.predictor import Predictor
from ..core.maths.vector import Array
from ..core.records.samples import Aid, Overrule
from ..core.supervisor import Supervisor
from ..logs.log import Log
from .replay import replay


def replay_power_ups(
    log: Log,
    supervisor: Supervisor,
    on_step: Callable[[Predictor], None] | None = None,
    on_block: Callable[[Array, list[object]], object] | None = None,
    overrules: Iterable[tuple[float, Overrule]] = (),
) -> Iterator[Array]:
    """As ``replay``. After a mere pause the filter keeps its biases and heading, which do not outlast switching off.

    Each of the ``overrules`` takes effect before the first aid that is stamped after its time.
    """
    waiting = deque(overrules)
    parts = (log.excerpt(*power_up.span) for power_up in log.power_ups) if log.power_ups else [log]
    for number, part in enumerate(parts):
        if number:
            supervisor.restart(None)
        yield from replay(part.imu.blocks(), _with(part.arrivals(), waiting), supervisor, on_step, on_block)


def _with(arrivals: Iterator[tuple[int, Aid]], waiting: deque[tuple[float, Overrule]]) -> Iterator[tuple[int, object]]:
    for after, sample in arrivals:
        while waiting and waiting[0][0] < sample.t:
            yield after, waiting.popleft()[1]
        yield after, sample
