"""`sinsgps compare`."""

from pathlib import Path
from typing import Any

import click

from .options import Outage, gps_option, input_options, load_settings, progress_bar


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
@gps_option
@input_options
def compare(
    source: Path, out: Path, outages: tuple[tuple[float, float], ...], gps: Path | None, **options: Any
) -> None:
    """Run every filter on a log, print their errors and write a report."""
    from ..logs.detect import read_log
    from ..offline.exports.staging import staged
    from ..review.compare.runs import filters_for, run_filters, without_gps
    from ..review.compare.tables import table_text
    from ..review.report.page import write_report

    settings = load_settings(options)
    log = read_log(source, settings, gps=gps)
    filters = filters_for(log, settings)
    thinned = without_gps(log, settings, outages)
    with staged(out, [*log.files, *options["config"]]) as folder:
        with progress_bar(len(filters) * len(log.imu), "navigating") as progress:
            trajectories = run_filters(thinned, settings, progress)
        write_report(folder, log, trajectories, outages, figure_files=True)
    for warning in trajectories[filters[0]].warnings:
        click.echo(f"sinsgps: warning: {warning}", err=True)
    if len(filters) == 1:
        click.echo(f"sinsgps: warning: only the filter {filters[0]} was run, as the others need a GPS", err=True)
    click.echo(table_text(log, trajectories, outages))
    click.echo(f"\nfigures: {out / 'figure-*.png'}\nreport: {out / 'report.html'}")
