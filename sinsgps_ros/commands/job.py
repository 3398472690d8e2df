"""The run of one log, from its files to its results."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from ..base.errors import InputError
from ..settings import Settings
from .options import progress_bar, unused_topic_flags

if TYPE_CHECKING:
    from ..core.records.saved import SavedState
    from ..logs.log import Log
    from ..offline.cameras.tags import Tags
    from ..offline.trajectory import Trajectory
    from ..review.report.index import Entry
    from ..review.verdict.findings import Verdict


class Job(NamedTuple):
    source: Path
    out: Path
    settings: Settings
    smooth: bool
    report: bool
    exports: tuple[str, ...]
    """Of the trajectory."""
    cameras: bool
    protected: tuple[Path, ...]
    """The configs, and the other logs of a batch."""
    topic_flags: tuple[str, ...]
    gps: Path | None
    events: Path | None
    images: Path | None
    load_state: Path | None
    save_state: Path | None


class Result(NamedTuple):
    text: str
    warnings: list[str]
    entry: "Entry"
    files: list[Path]
    """Those of the log."""

    def tell(self) -> None:
        for warning in self.warnings:
            click.echo(f"sinsgps: warning: {warning}", err=True)
        click.echo(self.text)


def do(job: Job, show_progress: bool = False) -> Result:
    from ..logs.detect import read_log
    from ..offline.exports.results import write_results
    from ..offline.exports.staging import staged
    from ..offline.navigate import navigate
    from ..review.report.index import entry
    from ..review.verdict.judge import verdict_on

    inputs = [path for path in (job.source, *job.protected, job.gps, job.events, job.images) if path is not None]
    _check_outputs(job, inputs, [])
    _reuse_freed_memory()
    log = read_log(job.source, job.settings, gps=job.gps)
    log.warnings += unused_topic_flags(log, job.topic_flags)
    inputs += log.files
    tagger = None
    if job.cameras:
        from ..offline.cameras.tags import Tagger

        tagger = Tagger(log, job.settings, job.events, job.images)
    _check_outputs(job, inputs, tagger.files if tagger else [])
    saved = _load_state(job.load_state, log) if job.load_state else None
    with progress_bar(len(log.imu), "navigating", show_progress) as progress:
        trajectory = navigate(log, job.settings, smooth=job.smooth, progress=progress, saved=saved)
    verdict, tags = verdict_on(log, trajectory), tagger.tags(trajectory) if tagger else None
    if job.save_state and trajectory.saved_state is None:
        trajectory.warnings.append(f"{job.save_state} was not written: the filter was not running at the log's end")
    with staged(job.out, inputs) as folder:
        warnings = write_results(folder, log, trajectory, job.exports, tags, verdict.as_dict())
        if job.report:
            from ..review.report.page import write_report

            write_report(folder, log, {job.settings.filter: trajectory})
    if job.save_state and trajectory.saved_state is not None:  # last, so that a failed run can be repeated
        job.save_state.parent.mkdir(parents=True, exist_ok=True)
        trajectory.saved_state.save(job.save_state)
    if earlier := _earlier_outputs(job, inputs):
        warnings.append(f"{job.out} still holds {', '.join(earlier)} from an earlier run")
    lines = _lines(job, log, trajectory, tags, saved) + _verdict_lines(verdict, warnings)
    if job.report:
        lines.append(f"report: {job.out / 'report.html'}")
    return Result("\n".join(lines), warnings, entry(job.out.name, log, verdict), log.files)


def _lines(
    job: Job, log: "Log", trajectory: "Trajectory", tags: "Tags | None", saved: "SavedState | None"
) -> list[str]:
    """What was read and written."""
    lines = [f"{job.out / 'trajectory.csv'}: {len(trajectory)} states; height datum: {log.height_datum}"]
    if log.topics:
        topics = {role: name if name.isprintable() else repr(name) for role, name in log.topics.items()}
        topics.setdefault("velocity", "none")
        lines.append("topics: " + ", ".join(f"{role} {name}" for role, name in topics.items()))
    if tags is not None:
        from ..offline.exports.geotags import unfit_names

        tagged = "{tagged} of {photos} photos tagged".format(**tags.counts) if job.images else "geo.txt needs --images"
        lacking = f", but geo.txt lacks {len(unfit)}" if (unfit := unfit_names(tags)) else ""
        lines.append(f"{job.out / 'cameras.csv'}: {len(tags.times)} poses; {tagged}{lacking}")
    if saved is not None and job.settings.filter == "decomposed":  # the others use no saved state
        goes_on = saved.for_clock(log.utc_offset).holds_at(log.imu.rows(0, 1)[0, 0])
        lines.append(f"{job.load_state}: " + ("navigation went on from it" if goes_on else "it gave calibration alone"))
    if job.save_state and trajectory.saved_state is not None:
        lines.append(f"{job.save_state}: saved")
    return lines


def _verdict_lines(verdict: "Verdict", warnings: list[str]) -> list[str]:
    """With the leading findings, but for those that a warning has already told."""
    told = "\n".join(warnings).lower()
    news = [finding.text for finding in verdict.leading if finding.text.lower().rstrip(".") not in told]
    return [f"verdict: {verdict.level}", *(f"  {text if text.isprintable() else repr(text)}" for text in news)]


def _outputs(job: Job) -> dict[str, bool]:
    """The name of all that a run can write, and whether this one does."""
    from ..offline.exports.results import EXPORTS

    written = {"trajectory.csv": True, "summary.json": True, "report.html": job.report}
    written |= {file: name in job.exports for name, (file, _) in EXPORTS.items()}
    return written | {"cameras.csv": job.cameras, "geo.txt": job.images is not None}


def _earlier_outputs(job: Job, inputs: list[Path]) -> list[str]:
    """They would pass for this run's."""
    read = {path.resolve() for path in inputs}
    others = [job.out / name for name, written in _outputs(job).items() if not written]
    return [path.name for path in others if path.exists() and path.resolve() not in read]


def _check_outputs(job: Job, inputs: list[Path], images: list[Path]) -> None:
    """Refuse before the work what could not be written after it. Only the state may replace the one that was loaded."""
    from ..offline.exports.results import EXPORTS
    from ..offline.exports.staging import check_output

    files = [name for name, written in _outputs(job).items() if written and name != EXPORTS["bag"][0]]
    check_output(job.out, files, [*inputs, job.load_state] if job.load_state else inputs)
    if job.save_state is None:
        return
    state, out = Path(os.path.realpath(job.save_state)), Path(os.path.realpath(job.out))
    if state in (out, *out.parents, *(out / name for name in files)) or out / EXPORTS["bag"][0] in (
        state,
        state.parent,
    ):
        raise InputError(f"{job.save_state}: the results go there; choose another file for --save-state")
    if state.exists() and not state.is_file():
        raise InputError(f"{job.save_state}: not a regular file; choose another file for --save-state")
    check_output(state.parent, [state.name], inputs + images)


def _load_state(path: Path, log: "Log") -> "SavedState | None":
    from ..core.records.saved import SavedState

    try:
        return SavedState.load(path)
    except InputError as error:
        log.warnings.append(f"{error}; this is a cold start")
        return None


def _reuse_freed_memory() -> None:
    """glibc hands each large array back to the system, and the page faults of the next add half to reading a CSV file.

    Once one block has been freed, it keeps those up to that size (mallopt(3)). This one's pages are never touched.
    """
    bytes(8 << 20)
