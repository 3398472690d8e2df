"""Fixtures that every test folder may use."""

import subprocess
import sys
from pathlib import Path

import pytest

from sinsgps_ros.base.threads import limit_blas_threads

limit_blas_threads()


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and logs beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "recordings").is_dir():
        pytest.skip("needs the real recordings and logs in ../shared, which are not part of this repository")
    return folder


@pytest.fixture(scope="session")
def sinsgps():
    """Runs the real command line, and returns the finished process."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "sinsgps_ros.cli", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False, **options)

    return run
