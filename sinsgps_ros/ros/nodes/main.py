"""The two executables."""

import gc
import os
import signal
import sys
import traceback
from collections.abc import Callable

from ...base.errors import InputError
from ...base.threads import limit_blas_threads
from .runtime import CRASHED, require_ros, ros_node

_LONGEST_SHUTDOWN = 10


def sinsgps_node() -> None:
    _main("sinsgps", comparison=False)


def conventional_ekf_node() -> None:
    _main("ekf", comparison=True)


def _main(name: str, comparison: bool) -> None:
    stopped = _catch_signals()
    limit_blas_threads()
    try:
        require_ros()
        from .inbox import Inbox
        from .node import NavigationNode
        from .parameters import missed_sections, with_uniform_lists

        with with_uniform_lists(sys.argv) as arguments, ros_node(name, arguments) as node:
            for line in missed_sections(sys.argv, node.get_fully_qualified_name()):
                node.get_logger().warning(line)
            wrapper = NavigationNode(Inbox(node), comparison)
            gc.freeze()  # a full collection over everything imported would stall the output for many samples
            try:
                wrapper.run(stopped)
            except Exception:
                traceback.print_exc()
                os._exit(CRASHED)  # at once, as its successor waits; and what it now knows is not worth saving
            # Under launch, one Ctrl-C can arrive twice, and Python removes the handler as it exits.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            if hasattr(signal, "alarm"):  # DDS can deadlock while it closes
                signal.alarm(_LONGEST_SHUTDOWN)
            wrapper.close()
    except InputError as error:
        sys.exit(f"{name}: error: {error}")


def _catch_signals() -> Callable[[], bool]:
    """Returns a function that tells whether the process has been asked to end."""
    caught: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _frame: caught.append(received))
    return lambda: bool(caught)
