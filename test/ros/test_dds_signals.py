"""Every executable can be stopped, even if a script's & has started it with SIGINT ignored."""

import signal
import subprocess
import sys

import psutil
import pytest
from sensor_msgs.msg import Imu, NavSatFix

from sinsgps_ros.offline.exports.recording import write_recording
from sinsgps_ros.ros.nodes.qos import best_effort
from sinsgps_ros.ros.replay.processes import executable, running
from sinsgps_ros.simulation.simulator import Scenario, simulate

IGNORING = "sh", "-c", 'trap "" INT; exec "$@"', "sh"


def test_looping_player_and_node_end_on_sigint(rig, tmp_path):
    write_recording(tmp_path, simulate(Scenario(duration=5.0)))
    imu, _ = rig.listen(Imu, "/imu/data", best_effort(100)), rig.listen(NavSatFix, "/gps/fix")
    player = rig.run("play", *IGNORING, executable("sinsgps"), "play", tmp_path, "--loop", "--subscribers=1")
    node = rig.run("node", *IGNORING, executable("sinsgps_node"))
    rig.until(lambda: imu and "listening to" in node[1].read_text())
    for process, said in (player, node):
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0, said.read_text()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def test_a_stopped_demo_leaves_no_node_running(rig, tmp_path, number):
    command = sys.executable, "-m", "sinsgps_ros.commands.demo", "--duration=60", "--out", tmp_path / "out"
    demo, said = rig.run("demo", *IGNORING, *command)
    rig.until(lambda: len(psutil.Process(demo.pid).children()) == 3)
    children = psutil.Process(demo.pid).children()
    demo.send_signal(number)
    try:
        assert demo.wait(60) == 1, said.read_text()
        assert not [child for child in children if child.is_running()]
    finally:
        for child in children:
            if child.is_running():
                child.kill()


def test_a_child_does_not_inherit_an_ignored_sigint():
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        with running("sleep", 60, stdout=subprocess.DEVNULL) as child:
            assert signal.getsignal(signal.SIGINT) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGINT, before)
    assert child.returncode == -signal.SIGINT
