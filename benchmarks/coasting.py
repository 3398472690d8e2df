"""Drift in a minute without GPS, with and without the airframe and the aids, by the recordings' own tool."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean

from .markdown import table
from .recordings import SHARED, case, cases, ours, tool

RUNS = {"`vehicle: none`": ("none", False), "default": ("auto", False), "with aids": ("auto", True)}
"""The setting `vehicle`, and whether the run gets the compass, barometer and pitot."""
DRIFTS = {"10": "10 s, m", "30": "30 s, m", "60": "60 s, m"}
COLUMNS = DRIFTS | {"worst": "Worst at 60 s, m", "honest": "Within 3σ", "sigma": "σ / error"}


def coast(recording: Path, run: str) -> dict[str, float]:
    vehicle, aids = RUNS[run]
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "config.yaml")
        config.write_text(f"vehicle: {vehicle}\n")
        return tool(SHARED, "coast").coast(recording, ours("--config", str(config)), aids)


def tables() -> dict[str, str]:
    recordings = [recording for recording in cases("recordings", "flights") if "coasting" in case(recording)]
    with ProcessPoolExecutor() as pool:
        jobs = {
            recording: {
                run: pool.submit(coast, recording, run)
                for run, (_, aids) in RUNS.items()
                if not aids or (recording / "aids").is_dir()
            }
            for recording in recordings
        }
    return listed({recording: {run: job.result() for run, job in own.items()} for recording, own in jobs.items()})


def listed(scores: dict[Path, dict[str, dict[str, float]]]) -> dict[str, str]:
    rows = [
        ["" if number else f"**{recording.name}**", run, *map(figures.get, COLUMNS)]
        for recording, own in scores.items()
        for number, (run, figures) in enumerate(own.items())
    ]
    real = [own for recording, own in scores.items() if case(recording)["reference"] != "truth"]
    means = [
        [run, *(geometric_mean(own.get(run, own["default"])[key] for own in real) for key in DRIFTS)] for run in RUNS
    ]
    return {
        "coasting-means": table([f"Geometric mean of {len(real)} real recordings", *DRIFTS.values()], means),
        "coasting": table(["Recording", "Run", *COLUMNS.values()], rows),
    }
