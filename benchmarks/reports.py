"""Situations from bug reports on other navigators, made and judged by the recordings' own tool."""

import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from .markdown import table
from .recordings import SHARED, tool


def verdict(name: str, seed: int, fault: bool) -> str:
    reports = tool(SHARED, "reports")
    flight = reports.CASES[name](np.random.default_rng(seed), fault)
    rows, summary = reports.navigate(str(Path(sys.executable).with_name("sinsgps")), flight)
    return reports.judge(reports.CASES[name], fault, flight, rows, summary["warnings"])[0]


def tables(seeds: Sequence[int] = range(101, 106)) -> dict[str, str]:
    rows = []
    with ProcessPoolExecutor() as pool:
        for name in tool(SHARED, "reports").CASES:
            jobs = [[pool.submit(verdict, name, seed, fault) for seed in seeds] for fault in (True, False)]
            faulty, sound = ([job.result() for job in each] for each in jobs)
            rows.append([f"`{name}`", *map(faulty.count, ("PASS", "WARNED", "FAIL")), sound.count("PASS")])
    return {"reports": table(["Situation", "Passed", "Warned", "Failed", "Passed without the fault"], rows)}
