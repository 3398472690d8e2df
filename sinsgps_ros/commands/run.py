"""``sinsgps run``."""

from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import click

from ..errors import InputError
from ..settings import Settings
from ..settings.navigation import FILTERS
from .options import input_options, load_settings, progress_bar


class Job(NamedTuple):
    source: Path
    out: Path
    settings: Settings
    smooth: bool
    report: bool
    exports: tuple[str, ...]
    protected: tuple[Path, ...]


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--out", metavar="DIR", required=True, type=click.Path(path_type=Path), help="Folder for the results.")
@click.option("--filter", "filter_name", type=click.Choice(FILTERS), help="[default: decomposed]")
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

    INPUT is a folder of CSV files, a ROS bag, a PX4 ULog or an ArduPilot log. Several are run in parallel, each into
    a folder of its name under DIR.
    """
    settings = load_settings(options).updated({"filter": filter_name} if filter_name else {})
    protected: tuple[Path, ...] = (options["config"],) if options["config"] else ()
    if len(inputs) == 1:
        _tell(*_do(Job(inputs[0], out, settings, smooth, report, exports, protected), show_progress=True))
        return
    names = [source.resolve().name for source in inputs]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} inputs are called {name}, so their results would share a folder; run them apart")
    protected += inputs
    _do_all([Job(path, out / name, settings, smooth, report, exports, protected) for path, name in zip(inputs, names)])


def _do(job: Job, show_progress: bool = False) -> tuple[str, list[str]]:
    """Returns a line on the result, and the warnings."""
    from ..analysis.offline import navigate
    from ..logs.detect import read_log
    from ..logs.export import write_results
    from ..logs.output import staged

    log = read_log(job.source, job.settings)
    with progress_bar(len(log.imu), "navigating", show_progress) as progress:
        trajectory = navigate(log, job.settings, smooth=job.smooth, progress=progress)
    with staged(job.out, [*log.files, *job.protected]) as folder:
        write_results(folder, log, trajectory, job.exports)
        if job.report:
            from ..analysis.report import write_report

            write_report(folder, log, {job.settings.filter: trajectory})
    line = f"{job.out / 'trajectory.csv'}: {len(trajectory)} states; height datum: {log.height_datum}"
    return line + (f"\nreport: {job.out / 'report.html'}" if job.report else ""), trajectory.warnings


def _do_all(jobs: list[Job]) -> None:
    from concurrent.futures import ProcessPoolExecutor

    failed = 0
    with ProcessPoolExecutor() as pool:
        for job, future in [(job, pool.submit(_do, job)) for job in jobs]:
            try:
                line, warnings = future.result()
                _tell(line, [f"{job.source}: {warning}" for warning in warnings])
            except (InputError, OSError) as error:
                failed += 1
                click.echo(f"sinsgps: error: {error}", err=True)
    if failed:
        raise InputError(f"{failed} of {len(jobs)} inputs failed; the results of the others are written")


def _tell(line: str, warnings: list[str]) -> None:
    for warning in warnings:
        click.echo(f"sinsgps: warning: {warning}", err=True)
    click.echo(line)
