"""``sinsgps run``."""

from collections import Counter
from pathlib import Path
from typing import Any

import click

from ..base.errors import InputError
from ..settings.navigation import FILTERS
from .job import Job, do
from .options import input_options, load_settings, topic_flags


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
    job = Job(inputs[0], out, settings, smooth, report, exports, protected, topic_flags(options))
    if len(inputs) == 1:
        do(job, show_progress=True).tell()
    else:
        _run_batch(job, inputs)


def _run_batch(job: Job, inputs: tuple[Path, ...]) -> None:
    from .batch import do_all

    names = [source.resolve().name for source in inputs]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} inputs are called {name}, so their results would share a folder; run them apart")
    job = job._replace(protected=job.protected + inputs)
    do_all([job._replace(source=path, out=job.out / name) for path, name in zip(inputs, names)])
