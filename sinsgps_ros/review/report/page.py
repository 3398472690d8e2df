"""The report: one HTML file that needs no network and runs no script."""

import base64
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ...logs.log import Log
from ...offline.trajectory import Trajectory
from ..aids import aid_table, unusable
from ..check.diagnosis import changed_settings
from ..compare.measures import Comparison, Run
from ..compare.tables import detail_table, drift_table, error_table, number, refusal_table
from ..compare.trials import Trial, try_outages
from ..times import Span, time_of_day, utc, when
from ..verdict.judge import judge
from .figures import coasting as figures_coasting
from .figures import flight as figures
from .figures import quality as figures_quality
from .figures import vehicle as figures_vehicle
from .figures.refusal import both_tracks
from .figures.style import png
from .templates import render
from .timeline import timeline

_MAX_REFUSALS_DRAWN = 3


@np.errstate(invalid="ignore")  # numpy 1.21 warns of the NaN that stands for an unknown angle
def write_report(
    folder: Path,
    log: Log,
    trajectories: Mapping[str, Trajectory],
    outages: Sequence[Span] = (),
    *,
    figure_files: bool = False,
) -> Path:
    """Write ``folder/report.html``, whose verdict is on the first trajectory, and on request the paper's figures.

    ``log`` is whole; the trajectories were made with GPS withheld in ``outages``.
    """
    comparison = Comparison(log, trajectories, outages)
    run = comparison.runs[0]
    pictures = {name: png(draw(comparison)) for name, draw in figures.PAPER_FIGURES.items()}
    if figure_files:
        for name, picture in pictures.items():
            (folder / f"{name}.png").write_bytes(picture)
    if comparison.kind != "none":
        scored = [each for each in comparison.runs if any(len(series.t) for series in each.errors)]
        pictures |= {f"errors-{each.name}": png(figures_quality.errors(comparison, each)) for each in scored}
    if any(len(rows) for aid, rows in run.updates.items() if aid != "rest"):
        pictures["gates"] = png(figures_quality.gates(comparison, run))
    if comparison.kind != "truth" and any(len(series.t) for series in run.innovations):
        pictures["innovations"] = png(figures_quality.innovations(comparison, run))
    if len(run.trajectory.history):
        pictures["biases"] = png(figures_quality.biases_and_lag(comparison, run))
    if figures_coasting.knows_the_air(run):
        pictures["air"] = png(figures_coasting.air(comparison, run))
    if trials := try_outages(comparison):
        pictures["what-if"] = png(figures_coasting.drift(run, trials))
    longest = sorted(comparison.refusals, key=lambda refusal: -refusal.span[1])[:_MAX_REFUSALS_DRAWN]
    drawn = {f"refusal-{index}": each for index, each in enumerate(sorted(longest, key=lambda each: each.start), 1)}
    pictures |= {name: png(both_tracks(comparison, refusal)) for name, refusal in drawn.items()}
    if log.remarks:
        pictures["modes"] = png(figures_vehicle.modes(comparison))
    for draw in (figures_vehicle.vibration, figures_vehicle.vibration_spectrum, figures_vehicle.gps_quality):
        if (figure := draw(comparison)) is not None:
            pictures[draw.__name__] = png(figure)
    events, more_events = timeline(comparison)
    path = folder / "report.html"
    render(
        "report",
        path,
        when=partial(when, log),
        time_of_day=partial(time_of_day, log),
        aids=aid_table(log, run.trajectory.status),
        comparison=comparison,
        run=run,
        verdict=judge(comparison),
        errors=error_table(comparison),
        details=detail_table(comparison),
        drift=drift_table(comparison),
        refusals=refusal_table(comparison),
        refusals_drawn=drawn,
        what_if=_what_if(trials),
        pictures={name: base64.b64encode(picture).decode() for name, picture in pictures.items()},
        events=events,
        more_events=more_events,
        facts=_facts(comparison, run),
    )
    return path


def _what_if(trials: Sequence[Trial]) -> str:
    if not trials:
        return "No outage could be tried. That takes 10 s of motion with GPS, some time after heading is found."
    seconds = round(max(float(trial.t[-1]) for trial in trials), -1)
    drifts = ", ".join(number(float(trial.drift[-1])) for trial in trials)
    sigmas = ", ".join(number(float(trial.sigma[-1])) for trial in trials)
    return f"After {seconds:.0f} s without GPS it would have been off by {drifts} m, and claimed a σ of {sigmas} m."


def _facts(comparison: Comparison, run: Run) -> dict[str, Any]:
    log, covered = comparison.log, comparison.coverage
    date = utc(log, covered.first)
    dropped = unusable(log, run.trajectory.status, len(covered.pauses + covered.imu_gaps))
    changed = changed_settings(comparison.settings)
    return {
        "Input": f"{log.name} ({log.format})",
        "Samples": f"{len(log.imu):,} IMU, {len(comparison.fixes):,} fixes, {len(comparison.velocities):,} velocities",
        "Not usable": ", ".join(f"{reason}: {count}" for reason, count in dropped) or "none",
        "Times": f"as in trajectory.csv; the log runs over {when(log, covered.first, covered.last)}",
        "Date": f"{date:%Y-%m-%d}" if date else "not in the log",
        "Height datum": log.height_datum,
        "Settings": ", ".join(f"{name}: {value}" for name, value in changed.items()) or "the defaults",
        "Made by": f"sinsgps {__version__}",
    }
