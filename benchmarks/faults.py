"""The faults that pilots report, made and judged by the recordings' own tool."""

import os
import re
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from .markdown import table
from .recordings import SHARED, tool

QUANTITIES = {"position": "Position, m", "height": "Height, m", "tilt": "Tilt, °", "heading": "Heading, °"}
_FIGURES = re.compile(r"(\w+) ([\d.]+)/(\d+)%/[\d.]+")
"""A quantity, its worst error, its share beyond three sigmas, and its final RMS."""


def judge(name: str, seed: int) -> tuple[str, str]:
    faults = tool(SHARED, "faults")
    os.environ["SINSGPS"] = str(Path(sys.executable).with_name("sinsgps"))
    return faults.judge(getattr(faults, name)(np.random.default_rng(seed)))


def row(name: str, judged: Sequence[tuple[str, str]]) -> list[object]:
    verdicts, lines = zip(*judged)
    figures = _FIGURES.findall(" ".join(lines))
    worst = (max((float(error) for own, error, _ in figures if own == key), default=None) for key in QUANTITIES)
    beyond = f"{max(int(share) for *_, share in figures)}%" if figures else None
    return [f"`{name}`", *map(verdicts.count, ("PASS", "WARNED", "FAIL")), *worst, beyond]


def tables(seeds: Sequence[int] = range(1, 11)) -> dict[str, str]:
    names = [make.__name__ for make in tool(SHARED, "faults").SCENARIOS]
    with ProcessPoolExecutor() as pool:
        rows = [row(name, list(pool.map(judge, [name] * len(seeds), seeds))) for name in names]
    return {"faults": table(["Fault", "Passed", "Warned", "Failed", *QUANTITIES.values(), "Beyond 3σ"], rows)}
