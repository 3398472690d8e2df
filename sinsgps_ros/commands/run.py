"""``sinsgps run``."""

from collections import Counter
from pathlib import Path
from typing import Any

import click

from ..base.errors import InputError
from ..settings.navigation import FILTERS
from .job import Job, do
from .options import gps_option, input_options, load_settings, topic_flags

_PATH = click.Path(path_type=Path)


@click.command(short_help="Navigate a log, and write its trajectory.")
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=_PATH)
@click.option("--out", metavar="DIR", required=True, type=_PATH, help="Folder for the results.")
@click.option("--filter", "filter_name", type=click.Choice(FILTERS), help="[default: the config's, else decomposed]")
@click.option("--smooth", is_flag=True, help="Use the whole log for every state (filter decomposed only).")
@click.option("--report", is_flag=True, help="Also write report.html.")
@click.option(
    "--export",
    "exports",
    multiple=True,
    type=click.Choice(["bag", "tum", "kml", "geojson", "cameras"]),
    help="Also write this format. May be repeated.",
)
@click.option("--events", metavar="FILE", type=_PATH, help="Times of the photos: CSV, RTKLIB events or DJI .MRK.")
@click.option("--images", metavar="DIR", type=_PATH, help="The photos to tag, in cameras.csv and geo.txt.")
@click.option("--load-state", metavar="FILE", type=_PATH, help="Start from what an earlier run learned.")
@click.option("--save-state", metavar="FILE", type=_PATH, help="Keep what this run learned.")
@gps_option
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
    Several are run in parallel, each into a folder of its name under DIR, and listed in DIR/index.html.
    """
    settings = load_settings(options).updated({"filter": filter_name} if filter_name else {})
    cameras = "cameras" in exports or bool(options["events"] or options["images"])
    job = Job(
        inputs[0],
        out,
        settings,
        smooth or (cameras and settings.filter == "decomposed"),
        report,
        tuple(name for name in exports if name != "cameras"),
        cameras,
        options["config"],
        topic_flags(options),
        **{name: options[name] for name in ("gps", "events", "images", "load_state", "save_state")},
    )
    if len(inputs) == 1:
        do(job, show_progress=True).tell()
    else:
        _run_batch(job, inputs)


def _run_batch(job: Job, inputs: tuple[Path, ...]) -> None:
    from ..review.report.index import INDEX_FILES
    from .batch import do_all

    for flag, path in {"--events": job.events, "--images": job.images, "--save-state": job.save_state}.items():
        if path is not None:
            raise InputError(f"{flag} belongs to one log, and there are {len(inputs)}; run them one at a time")
    names = [source.resolve().name for source in inputs]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} inputs are called {name}, so their results would share a folder; run them apart")
    if taken := set(names) & set(INDEX_FILES):
        raise InputError(f"an input is called {min(taken)}, as the batch's index is; rename it, or run it apart")
    job = job._replace(protected=job.protected + inputs)
    do_all([job._replace(source=path, out=job.out / name) for path, name in zip(inputs, names)], job.out)
