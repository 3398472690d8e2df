"""The default filter on the further real flights, scored from its output file by the recordings' own tool."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from .markdown import table
from .recordings import SHARED, cases, ours, scorer

RUNS = {"`decomposed`": ([], False), "with aids": ([], True), "smoothed": (["--smooth"], False)}
"""The options of `sinsgps run`, and whether it gets the compass, barometer and pitot."""
COLUMNS = {
    "roll": "Roll, °",
    "pitch": "Pitch, °",
    "yaw": "Yaw, °",
    "coast": "Drift, m",
    "fix_gap": "From fixes, m",
    "height_gap": "From heights, m",
    "coverage": "Share solved",
}


def score(flight: Path, run: str) -> dict[str, float]:
    options, aids = RUNS[run]
    return scorer(SHARED).score(flight, ours(*options), aids)


def tables() -> dict[str, str]:
    with ProcessPoolExecutor() as pool:
        jobs = {
            flight: {
                run: pool.submit(score, flight, run)
                for run, (_, aids) in RUNS.items()
                if not aids or (flight / "aids").is_dir()
            }
            for flight in cases("flights")
        }
    rows = [
        ["" if number else f"**{flight.name}**", run, *map(job.result().get, COLUMNS)]
        for flight, own in jobs.items()
        for number, (run, job) in enumerate(own.items())
    ]
    return {"flights": table(["Flight", "Run", *COLUMNS.values()], rows)}
