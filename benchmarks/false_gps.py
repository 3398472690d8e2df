"""A minute of jamming or spoofing, made and judged by the recordings' own tool."""

import sys
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from . import jsbsim, peers
from .markdown import table
from .recordings import SHARED, cases, template, tool

SEED = 8
PLANES = "survey", "cub", "glider"


def trials(recording: Path, aids: bool) -> tuple[float, dict[str, list[list[float]]]]:
    judge = tool(SHARED, "false_gps")
    return judge.trials(recording, Namespace(cases=list(judge.CASES), aids=aids, seed=SEED, command=template()))


def rows(label: str, recordings: list[Path], aids: bool) -> list[list[object]]:
    with ProcessPoolExecutor() as pool:
        refused, found = zip(*pool.map(trials, recordings, [aids] * len(recordings)))
    print(f"{label}: a true GPS was left out for {max(refused):.1%} of a flight at most", file=sys.stderr)
    listed = []
    for name, (_, limits) in tool(SHARED, "false_gps").CASES.items():
        runs = np.array([run for each in found for run in each[name]])
        shares = dict(zip(("held", "honest", "named", "back"), runs[:, 1:].mean(axis=0)))
        cells = [f"{share:.0%}" + " (missed)" * bool(share < limits.get(key, 0.0)) for key, share in shares.items()]
        listed.append(["" if listed else f"**{label}**, {len(runs)} runs", f"`{name}`", np.median(runs[:, 0]), *cells])
    return listed


def tables() -> dict[str, str]:
    peers.install()
    shared = cases("recordings") + [path for path in cases("flights") if path.name.startswith(("plane", "quad"))]
    planes = [jsbsim.flight(name, SEED) for name in PLANES]
    listed = [*rows("Recordings", shared, False), *rows("With aids", shared, True), *rows("JSBSim", planes, False)]
    return {"false-gps": table(["Flights", "Case", "Median error, m", "Held", "Honest", "Named", "Back"], listed)}
