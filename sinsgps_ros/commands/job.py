"""The run of one log, from its files to its results."""

from pathlib import Path
from typing import NamedTuple

import click

from ..settings import Settings
from .options import progress_bar, unused_topic_flags


class Job(NamedTuple):
    source: Path
    out: Path
    settings: Settings
    smooth: bool
    report: bool
    exports: tuple[str, ...]
    protected: tuple[Path, ...]
    """Inputs besides the source."""
    topic_flags: tuple[str, ...]


class Result(NamedTuple):
    text: str
    warnings: list[str]

    def tell(self) -> None:
        for warning in self.warnings:
            click.echo(f"sinsgps: warning: {warning}", err=True)
        click.echo(self.text)


def do(job: Job, show_progress: bool = False) -> Result:
    from ..logs.detect import read_log
    from ..offline.exports.results import EXPORTS, write_results
    from ..offline.exports.staging import check_output, staged
    from ..offline.navigate import navigate

    files = ["trajectory.csv", "summary.json", *["report.html"] * job.report]
    files += [EXPORTS[name][0] for name in job.exports if name != "bag"]
    check_output(job.out, files, [job.source, *job.protected])
    _reuse_freed_memory()
    log = read_log(job.source, job.settings)
    log.warnings += unused_topic_flags(log, job.topic_flags)
    with progress_bar(len(log.imu), "navigating", show_progress) as progress:
        trajectory = navigate(log, job.settings, smooth=job.smooth, progress=progress)
    with staged(job.out, [*log.files, *job.protected]) as folder:
        warnings = write_results(folder, log, trajectory, job.exports)
        if job.report:
            from ..review.report.page import write_report

            write_report(folder, log, {job.settings.filter: trajectory})
    lines = [f"{job.out / 'trajectory.csv'}: {len(trajectory)} states; height datum: {log.height_datum}"]
    if log.topics:
        topics = {role: name if name.isprintable() else repr(name) for role, name in log.topics.items()}
        topics.setdefault("velocity", "none")
        lines.append("topics: " + ", ".join(f"{role} {name}" for role, name in topics.items()))
    if job.report:
        lines.append(f"report: {job.out / 'report.html'}")
    return Result("\n".join(lines), warnings)


def _reuse_freed_memory() -> None:
    """glibc hands each large array back to the system, and the page faults of the next add half to reading a CSV file.

    Once one block has been freed, it keeps those up to that size (mallopt(3)). This one's pages are never touched.
    """
    bytes(8 << 20)
