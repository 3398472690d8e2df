"""INSLIB and python-ins, as subprocesses in .venv/peers. docs/results.md says how each is set up, and why."""

import subprocess
import sys
import venv
from pathlib import Path

import numpy as np

from sinsgps_ros import navigate, read_log

Hints = dict[str, list[float]]

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv" / "peers"
PYTHON = ENVIRONMENT / "bin" / "python"

PROGRAMS = {"python-ins": "peer_pyins.py", "INSLIB": "peer_inslib.py", "INSLIB, own start": "peer_inslib.py"}


def install() -> None:
    """Make the peers' environment, unless it is up to date."""
    requirements, stamp = ROOT / "benchmarks" / "requirements.txt", ENVIRONMENT / "requirements.stamp"
    wanted = f"{sys.version}\n{requirements.read_text()}"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    if sys.version_info < (3, 11):
        sys.exit("the peers' pinned packages need Python 3.11 or newer; set up with PYTHON=python3.11 scripts/setup")
    print(f"installing the peers into {ENVIRONMENT}", file=sys.stderr)
    venv.create(ENVIRONMENT, clear=True, symlinks=True, with_pip=True)
    options = ["--quiet", "--disable-pip-version-check", "--no-deps"]
    subprocess.run([PYTHON, "-E", "-m", "pip", "install", *options, "-r", requirements], check=True)
    stamp.write_text(wanted)


def command(peer: str, recording: Path | str, out: Path | str, given: Hints) -> list[str]:
    if peer == "INSLIB, own start":
        given = {"--lag": given["--lag"]}
    options = [word for option, numbers in given.items() for word in (option, *(f"{n:.6f}" for n in numbers))]
    return [str(PYTHON), "-E", str(ROOT / "benchmarks" / PROGRAMS[peer]), str(recording), str(out), *options]


def hints(recording: Path) -> Hints:
    """The options that tell a peer what sinsgps finds from the whole recording."""
    trajectory = navigate(read_log(recording), smooth=True)
    return {
        "--attitude": [trajectory[name][0] for name in ("roll", "pitch", "yaw")],
        "--gyro-bias": [np.median(trajectory.history[f"gyro_bias_{axis}"]) for axis in "xyz"],
        "--lag": [trajectory.status.position_lag, trajectory.status.velocity_lag],
    }
