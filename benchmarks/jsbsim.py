"""Flights whose physics is JSBSim's, made by the recordings' own tool and kept in the peers' environment."""

import subprocess
from pathlib import Path

from . import peers
from .recordings import SHARED

_FLY = "import sys, jsbsim_flights as tool; tool.SECONDS = int(sys.argv[1]); tool.main(*sys.argv[2:])"


def flight(name: str, seed: int, seconds: int = 900) -> Path:
    """Call ``peers.install`` first."""
    folder = peers.ENVIRONMENT / "flights" / f"{seed}-{seconds}" / name
    if not (folder / "case.json").exists():
        command = [peers.PYTHON, "-B", "-E", "-c", _FLY, *map(str, (seconds, folder, name, seed))]
        subprocess.run(command, cwd=SHARED / "tools", check=True, stdout=subprocess.DEVNULL)
    return folder
