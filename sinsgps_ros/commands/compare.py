"""`sinsgps compare`."""

from pathlib import Path
from typing import Any

import click

from ..settings.navigation import FILTERS
from .options import Outage, input_options, load_settings, progress_bar


@click.command(short_help="Run every filter on a log, and compare them.")
@click.argument("source", metavar="INPUT", type=click.Path(path_type=Path))
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(path_type=Path),
    default="out/compare",
    show_default=True,
    help="Folder for the report and the figures.",
)
@click.option(
    "--outage",
    "outages",
    type=Outage(),
    multiple=True,
    help="Withhold GPS to measure drift. START counts from the first IMU sample. May be repeated.",
)
@input_options
def compare(source: Path, out: Path, outages: tuple[tuple[float, float], ...], **options: Any) -> None:
    """Run every filter on a log, print their errors and write a report."""
    from ..logs.detect import read_log
    from ..offline.exports.staging import staged
    from ..review.compare.runs import run_filters, without_gps
    from ..review.compare.tables import table_text
    from ..review.report.page import write_report

    settings = load_settings(options)
    log = read_log(source, settings)
    thinned = without_gps(log, settings, outages)
    with staged(out, [*log.files, *filter(None, [options["config"]])]) as folder:
        with progress_bar(len(FILTERS) * len(log.imu), "navigating") as progress:
            trajectories = run_filters(thinned, settings, progress)
        write_report(folder, log, trajectories, outages, figure_files=True)
    for warning in trajectories[settings.filter].warnings:
        click.echo(f"sinsgps: warning: {warning}", err=True)
    click.echo(table_text(log, trajectories, outages))
    click.echo(f"\nfigures: {out / 'figure-*.png'}\nreport: {out / 'report.html'}")
