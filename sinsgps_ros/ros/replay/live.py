"""Plays a log through both real nodes over DDS, and returns what they published."""

import subprocess
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile

from sensor_msgs.msg import Imu, NavSatFix

from ...offline.trajectory import Trajectory
from ...settings import Settings
from ..nodes.inbox import Inbox
from ..nodes.qos import best_effort
from ..nodes.runtime import ros_node
from .pace import RECORDER
from .processes import executable, private_domain, running
from .recorder import Recorder

_PATIENCE = 60.0


def fly(log: Path, filter_name: str, progress: Callable[[int], object]) -> dict[str, Trajectory]:
    """By node: sinsgps, which runs that filter, and ekf. ``progress`` is told of each Odometry of the first."""
    with ExitStack() as stack:
        domain = stack.enter_context(private_domain())
        node = stack.enter_context(ros_node(RECORDER, domain=domain))
        inbox, topics = Inbox(node), Settings().topics
        for kind, topic in ((Imu, topics.imu), (NavSatFix, topics.fix)):  # so that the player finds us, and waits
            inbox.subscribe(kind, topic, lambda *_: None, best_effort(1), raw=True)
        main, ekf = Recorder(inbox, "sinsgps"), Recorder(inbox, "ekf")
        said = stack.enter_context(TemporaryFile())

        def start(name: str, *arguments: object) -> "subprocess.Popen[bytes]":
            return stack.enter_context(running(executable(name), *arguments, stdout=said, stderr=subprocess.STDOUT))

        clock = "--ros-args", "-p", "use_sim_time:=true"
        nodes = start("sinsgps_node", *clock, "-p", f"filter:={filter_name}"), start("conventional_ekf_node", *clock)
        deadline = time.monotonic() + _PATIENCE
        while not (main.connected and ekf.connected) and time.monotonic() < deadline and _alive(nodes):
            inbox.spin_for(0.1)
        player = start("sinsgps", "play", log, "--rate=inf", "--subscribers=3")
        counts, changed = (0, 0), time.monotonic()
        # After the last sample, wait for one more round of diagnostics.
        while player.poll() is None or time.monotonic() - changed < 1.5:
            inbox.spin_for(0.1)
            if (now := (len(main.rows), len(ekf.rows))) != counts:
                progress(now[0] - counts[0])
                counts, changed = now, time.monotonic()
            if player.poll() or time.monotonic() - changed > _PATIENCE or not _alive(nodes):
                break
        if player.poll() != 0 or not all(counts) or not _alive(nodes):
            said.seek(0)
            raise OSError("the replay failed. The nodes and the player said:\n" + said.read().decode(errors="replace"))
    return {
        "sinsgps": main.trajectory(Settings().updated({"filter": filter_name})),
        "ekf": ekf.trajectory(Settings().updated({"filter": "ekf"})),
    }


def _alive(processes: Iterable["subprocess.Popen[bytes]"]) -> bool:
    return all(process.poll() is None for process in processes)
