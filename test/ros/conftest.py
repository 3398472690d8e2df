"""Fixtures for tests that talk to the real executables over DDS."""

import platform
import sys
from contextlib import ExitStack

import pytest

from sinsgps_ros.base.errors import InputError
from sinsgps_ros.ros.nodes.runtime import require_ros
from sinsgps_ros.simulation.simulator import Scenario, simulate

collect_ignore_glob = []
try:
    require_ros()
except InputError:
    if (sys.platform, platform.machine()) == ("linux", "x86_64") and sys.version_info < (3, 14):
        raise  # the wheels exist here, so these tests may not be left out
    collect_ignore_glob.append("test_dds_*.py")


def _rig(folder):
    from rig import Rig

    with ExitStack() as stack:
        yield Rig(stack, folder)


@pytest.fixture
def rig(tmp_path):
    yield from _rig(tmp_path)


@pytest.fixture(scope="class")
def class_rig(tmp_path_factory):
    yield from _rig(tmp_path_factory.mktemp("rig"))


@pytest.fixture(scope="session")
def scenario():
    """Starts in the air, and has turned enough by half way to know its heading."""
    return Scenario(seed=3, duration=60.0, in_flight=True, start_time=1000.0)


@pytest.fixture(scope="session")
def flight(scenario):
    return simulate(scenario)
