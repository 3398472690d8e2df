"""Every filter and peer on the shared recordings, scored from its output file by the recordings' own tool."""

import functools
import json
import shlex
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from types import ModuleType

from . import peers
from .markdown import table

SHARED = peers.ROOT.parent / "shared"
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
def scorer(shared: Path) -> ModuleType:
    """tools/score.py, loaded without leaving bytecode beside it."""
    path = shared / "tools" / "score.py"
    module = ModuleType("score")
    exec(compile(path.read_text(), path, "exec"), module.__dict__)
    return module


def command(system: str, recording: Path | str, out: Path | str, given: peers.Hints) -> list[str]:
    if system in OURS:
        return [sys.executable, "-m", "sinsgps_ros.cli", "run", str(recording), "--out", str(out), *OURS[system]]
    return peers.command(system, recording, out, given)


def score(system: str, recording: Path, given: peers.Hints) -> dict[str, float]:
    tool = scorer(SHARED)
    return tool.score(recording, tool.from_command(shlex.join(command(system, "{recording}", "{out}", given))))


def tables() -> dict[str, str]:
    recordings = sorted(case.parent for case in SHARED.glob("recordings/*/case.json"))
    if not recordings:
        sys.exit(f"{SHARED} has no recordings to score")
    peers.install()
    with ProcessPoolExecutor() as pool:
        given = dict(zip(recordings, pool.map(peers.hints, recordings)))
        jobs = {r: {s: pool.submit(score, s, r, given[r]) for s in (*OURS, *peers.PROGRAMS)} for r in recordings}
        scores = {r: {system: job.result() for system, job in own.items()} for r, own in jobs.items()}

    def listed(columns: dict[str, str], simulated: bool) -> str:
        rows = []
        for recording, own in scores.items():
            case = json.loads((recording / "case.json").read_text())
            if (case["reference"] == "truth") == simulated:
                limits = (f"*{case['limits'][key]}*" if key in case["limits"] else None for key in columns)
                rows.append([f"**{recording.name}**", "*limit for `decomposed`*", *limits])
                for system, figures in own.items():
                    partly = "" if figures["coverage"] > 0.99 else f" (solved {figures['coverage']:.0%})"
                    rows.append(["", system + partly, *map(figures.get, columns)])
        return table(["Recording", "Filter", *columns.values()], rows)

    return {"real": listed(REAL, False), "simulated": listed(SIMULATED, True)}
