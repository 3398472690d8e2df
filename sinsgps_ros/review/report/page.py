"""The report: one HTML file that needs no network and runs no script."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timezone
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np

from ... import __version__
from ...logs.log import Log
from ...offline.trajectory import Trajectory
from ..check.diagnosis import changed_settings
from ..compare.measures import Comparison, Outage, Run
from ..compare.tables import detail_table, drift_table, error_table, number, refusal_table
from ..compare.trials import Trial, try_outages
from .figures import coasting as figures_coasting
from .figures import flight as figures
from .figures import quality as figures_quality
from .figures.refusal import both_tracks
from .figures.style import png
from .verdict import judge

_MAX_EVENTS = 100
_MAX_REFUSALS_DRAWN = 3
_UNIX_TIMES = (9.5e8, 4.1e9)
"""The years 2000 to 2099. Other stamps are taken as time since power-on."""


class _Event(NamedTuple):
    start: float
    seconds: float | None
    text: str


@np.errstate(invalid="ignore")  # numpy 1.21 warns of the NaN that stands for an unknown angle
def write_report(
    folder: Path,
    log: Log,
    trajectories: Mapping[str, Trajectory],
    outages: Sequence[Outage] = (),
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
    if any(len(series.t) for series in run.innovations):
        pictures["gates"] = png(figures_quality.gates(comparison, run))
        if comparison.kind != "truth":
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
    events = sorted(_events(comparison, run), key=lambda event: event.start)
    page = _template().render(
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
        events=events[:_MAX_EVENTS],
        more_events=len(events[_MAX_EVENTS:]),
        facts=_facts(comparison, run),
    )
    path = folder / "report.html"
    path.write_text(page, encoding="utf-8", errors="replace")  # a file's name need not be valid Unicode
    return path


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string((files(__package__) / "report.html.jinja").read_text(encoding="utf-8"))


def _what_if(trials: Sequence[Trial]) -> str:
    if not trials:
        return "No outage could be tried. That takes 10 s of motion with GPS, some time after heading is found."
    seconds = round(max(float(trial.t[-1]) for trial in trials), -1)
    drifts = ", ".join(number(float(trial.drift[-1])) for trial in trials)
    sigmas = ", ".join(number(float(trial.sigma[-1])) for trial in trials)
    return f"After {seconds:.0f} s without GPS it would have been off by {drifts} m, and claimed a σ of {sigmas} m."


def _events(comparison: Comparison, run: Run) -> Iterator[_Event]:
    for text, spans in (("no GPS fix in the log", comparison.gaps()), ("GPS withheld", comparison.outages)):
        yield from (_Event(start, seconds, text) for start, seconds in spans)
    for aid in run.updates:
        times = np.sort(run.rejections(aid))
        if len(times) and aid != "rest":
            for burst in np.split(times, 1 + np.flatnonzero(np.diff(times) > 3.0)):
                yield _Event(
                    float(burst[0]), float(np.ptp(burst)) or None, f"rejected {aid} measurements: {len(burst)}"
                )
    for trouble in run.trajectory.status.troubles:
        more = f" (the first of {trouble.episodes} times; their lengths are added up)" if trouble.episodes > 1 else ""
        yield _Event(trouble.first - comparison.origin, trouble.seconds, trouble.text + more)
    yield from (_Event(notice.t - comparison.origin, None, notice.text) for notice in run.trajectory.notices)


def _facts(comparison: Comparison, run: Run) -> dict[str, Any]:
    log, origin = comparison.log, comparison.origin
    start = f"the first IMU sample, stamped {origin:.3f} s"
    if _UNIX_TIMES[0] < origin < _UNIX_TIMES[1]:
        start += f" ({datetime.fromtimestamp(origin, timezone.utc):%Y-%m-%d %H:%M:%S} UTC, if that is Unix time)"
    dropped = [*log.dropped.items(), *run.trajectory.status.dropped.items()]
    changed = changed_settings(comparison.settings)
    return {
        "Input": f"{log.name} ({log.format})",
        "Samples": f"{len(log.imu):,} IMU, {len(comparison.fixes):,} fixes, {len(comparison.velocities):,} velocities",
        "Not usable": ", ".join(f"{reason}: {count}" for reason, count in dropped) or "none",
        "Time counts from": start,
        "Height datum": log.height_datum,
        "Settings": ", ".join(f"{name}: {value}" for name, value in changed.items()) or "the defaults",
        "Made by": f"sinsgps {__version__}",
    }
