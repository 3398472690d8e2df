"""``sinsgps run``."""

import os
import signal
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from ..base.errors import InputError
from ..settings import Settings
from ..settings.navigation import FILTERS
from .options import input_options, load_settings, progress_bar, topic_flags, unused_topic_flags

if TYPE_CHECKING:
    from concurrent.futures import Future

Result = tuple[str, list[str]]
"""What to say about a run, and its warnings."""


class Job(NamedTuple):
    source: Path
    out: Path
    settings: Settings
    smooth: bool
    report: bool
    exports: tuple[str, ...]
    protected: tuple[Path, ...]
    topic_flags: tuple[str, ...]


@click.command(short_help="Navigate a log, and write its trajectory.")
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--out", metavar="DIR", required=True, type=click.Path(path_type=Path), help="Folder for the results.")
@click.option("--filter", "filter_name", type=click.Choice(FILTERS), help="[default: the config's, else decomposed]")
@click.option("--smooth", is_flag=True, help="Use the whole log for every state (filter decomposed only).")
@click.option("--report", is_flag=True, help="Also write report.html.")
@click.option(
    "--export",
    "exports",
    multiple=True,
    type=click.Choice(["bag", "tum", "kml", "geojson"]),
    help="Also write this format. May be repeated.",
)
@input_options
def run(
    inputs: tuple[Path, ...],
    out: Path,
    filter_name: str | None,
    smooth: bool,
    report: bool,
    exports: tuple[str, ...],
    **options: Any,
) -> None:
    """Navigate a log, and write DIR/trajectory.csv and DIR/summary.json.

    INPUT is a folder of CSV files, a ROS bag, a MAVLink .tlog, or a log of PX4, ArduPilot, INAV or Betaflight.
    Several are run in parallel, each into a folder of its name under DIR.
    """
    settings = load_settings(options).updated({"filter": filter_name} if filter_name else {})
    protected: tuple[Path, ...] = (options["config"],) if options["config"] else ()
    flags = topic_flags(options)
    if len(inputs) == 1:
        _tell(*_do(Job(inputs[0], out, settings, smooth, report, exports, protected, flags), show_progress=True))
        return
    names = [source.resolve().name for source in inputs]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} inputs are called {name}, so their results would share a folder; run them apart")
    protected += inputs
    _do_all(
        [
            Job(path, out / name, settings, smooth, report, exports, protected, flags)
            for path, name in zip(inputs, names)
        ]
    )


def _do(job: Job, show_progress: bool = False) -> Result:
    from ..logs.detect import read_log
    from ..offline.exports.results import EXPORTS, export_warnings, write_results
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
        write_results(folder, log, trajectory, job.exports)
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
    return "\n".join(lines), [*trajectory.warnings, *export_warnings(log, job.exports)]


def _reuse_freed_memory() -> None:
    """glibc hands each large array back to the system, and the page faults of the next add half to reading a CSV file.

    Once one block has been freed, it keeps those up to that size (mallopt(3)). This one's pages are never touched.
    """
    bytes(8 << 20)


def _do_all(jobs: list[Job]) -> None:
    from concurrent.futures import BrokenExecutor

    failed = 0
    try:
        for job, future in _finished(jobs):
            try:
                text, warnings = future.result()
                _tell(text, [_about(job, warning) for warning in warnings])
            except (InputError, OSError) as error:
                failed += 1
                click.echo("sinsgps: error: " + _about(job, " ".join(str(error).splitlines())), err=True)
    except BrokenExecutor:
        raise OSError("a worker process was killed, perhaps for lack of memory; run fewer inputs at once") from None
    if failed:
        others = "; the results of the others are written" if failed < len(jobs) else ""
        raise InputError(f"{failed} of {len(jobs)} inputs failed{others}")


def _finished(jobs: list[Job]) -> Iterator[tuple[Job, "Future[Result]"]]:
    """Each job as it ends. None is queued before a worker is free, because Ctrl-C could not take it back."""
    from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait

    waiting, workers = iter(jobs), min(len(jobs), os.cpu_count() or 1)
    with ProcessPoolExecutor(workers, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)) as pool:
        running = {pool.submit(_do_in_worker, job): job for job in islice(waiting, workers)}
        while running:
            future = wait(running, return_when=FIRST_COMPLETED).done.pop()
            yield running.pop(future), future
            running |= {pool.submit(_do_in_worker, job): job for job in islice(waiting, 1)}


def _do_in_worker(job: Job) -> Result:
    """Ctrl-C ends the job. An idle worker ignores it, or it would print a traceback."""
    idle = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return _do(job)
    finally:
        signal.signal(signal.SIGINT, idle)


def _about(job: Job, message: str) -> str:
    named = message.startswith((f"{job.source}:", f"{job.source},", f"{job.source}{os.sep}"))
    return message if named else f"{job.source}: {message}"


def _tell(text: str, warnings: list[str]) -> None:
    for warning in warnings:
        click.echo(f"sinsgps: warning: {warning}", err=True)
    click.echo(text)
