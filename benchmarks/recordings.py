"""Every filter and peer on the shared recordings, scored from its output file by the recordings' own tool."""

import functools
import json
import shlex
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest.mock import patch

from sinsgps_ros.core.maths.vector import Array

from . import peers
from .markdown import table

SHARED = peers.ROOT.parent / "shared"
_RUN = (sys.executable, "-m", "sinsgps_ros.cli", "run")
OURS = {
    "`decomposed`": [],
    "`decomposed`, smoothed": ["--smooth"],
    "`paper`": ["--filter", "paper"],
    "`ekf`": ["--filter", "ekf"],
}
REAL = {"roll": "Roll, °", "pitch": "Pitch, °", "yaw": "Yaw, °", "coast": "Drift, m"}
SIMULATED = REAL | {
    "position": "Position, m",
    "height": "Height, m",
    "velocity": "Velocity, m/s",
    "inside_3sigma": "Within 3σ",
    "sigma_excess": "σ / error",
}


@functools.cache
def tool(shared: Path, name: str) -> ModuleType:
    """A script of tools/, loaded without leaving bytecode beside it."""
    path = shared / "tools" / f"{name}.py"
    if not path.is_file():
        sys.exit(f"{path} is missing")
    with patch.object(sys, "path", [str(path.parent), *sys.path]), patch.object(sys, "dont_write_bytecode", True):
        return import_module(name)


def scorer(shared: Path) -> ModuleType:
    return tool(shared, "score")


def cases(*folders: str) -> list[Path]:
    """The recordings in those folders that can be scored."""
    found = [path.parent for folder in folders for path in sorted(SHARED.glob(f"{folder}/*/case.json"))]
    if not found:
        sys.exit(f"{SHARED} has no {' or '.join(folders)} to score")
    return found


def case(recording: Path) -> dict[str, Any]:
    return json.loads((recording / "case.json").read_text())


def template(*options: str) -> str:
    """`sinsgps run`, as the tools call a navigator."""
    return shlex.join([*_RUN, "{recording}", "--out", "{out}", *options])


def ours(*options: str) -> Callable[[Path], Array]:
    return scorer(SHARED).from_command(template(*options))


def command(system: str, recording: Path | str, out: Path | str, given: peers.Hints) -> list[str]:
    if system in OURS:
        return [*_RUN, str(recording), "--out", str(out), *OURS[system]]
    return peers.command(system, recording, out, given)


def score(system: str, recording: Path, given: peers.Hints) -> dict[str, float]:
    navigate = scorer(SHARED).from_command(shlex.join(command(system, "{recording}", "{out}", given)))
    return scorer(SHARED).score(recording, navigate)


def tables() -> dict[str, str]:
    recordings = cases("recordings")
    peers.install()
    with ProcessPoolExecutor() as pool:
        given = dict(zip(recordings, pool.map(peers.hints, recordings)))
        jobs = {r: {s: pool.submit(score, s, r, given[r]) for s in (*OURS, *peers.PROGRAMS)} for r in recordings}
        scores = {r: {system: job.result() for system, job in own.items()} for r, own in jobs.items()}

    def listed(columns: dict[str, str], simulated: bool) -> str:
        rows = []
        for recording, own in scores.items():
            if (case(recording)["reference"] == "truth") == simulated:
                for number, (system, figures) in enumerate(own.items()):
                    partly = "" if figures["coverage"] > 0.99 else f" (solved {figures['coverage']:.0%})"
                    rows.append(
                        ["" if number else f"**{recording.name}**", system + partly, *map(figures.get, columns)]
                    )
        return table(["Recording", "Filter", *columns.values()], rows)

    return {"real": listed(REAL, False), "simulated": listed(SIMULATED, True)}
