"""`sinsgps check`."""

import sys
import textwrap
from pathlib import Path
from shutil import get_terminal_size
from typing import Any

import click

from .options import gps_option, input_options, load_settings, progress_bar, topic_flags, unused_topic_flags

_COLOURS = {"ok": "green", "warning": "yellow", "problem": "red"}
_MARGIN = 25


@click.command(short_help="Diagnose a log, and name the cures.")
@click.argument("source", metavar="INPUT", type=click.Path(path_type=Path))
@click.option(
    "--write-config",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="Write the settings in force, with a cure for what was found, to this new config.",
)
@gps_option
@input_options
def check(source: Path, write_config: Path | None, gps: Path | None, **options: Any) -> None:
    """Diagnose a log: rates, gaps, clocks, units, axes, vibration, GPS lag and heading."""
    from ..offline.exports.staging import staged_file
    from ..review.check.diagnosis import changed_settings, cure_inputs, try_navigating
    from ..review.check.line import Line
    from ..review.times import coverage, utc, when
    from ..settings.config import config_text

    settings = load_settings(options)
    inputs = cure_inputs(source, settings, gps)
    with progress_bar(len(inputs.log.imu), "navigating") as progress:
        log, lines, cures = try_navigating(inputs, settings, progress)
    lines = [Line("warning", "Reading", text) for text in unused_topic_flags(log, topic_flags(options))] + lines

    first, last, *_ = coverage(log)
    day = f", from {date:%Y-%m-%d}" if (date := utc(log, first)) else ""
    click.echo(f"{click.format_filename(log.name)} ({log.format}): {when(log, first, last)}{day}\n")
    for level, topic, text in lines:
        label = click.style(level.ljust(9), fg=_COLOURS.get(level)) + topic.ljust(_MARGIN - 9)
        click.echo(label + ("\n" + " " * _MARGIN).join(_wrapped(text)))
    problems, warnings = (sum(line.level == level for line in lines) for level in ("problem", "warning"))
    click.echo(f"\nProblems: {problems}. Warnings: {warnings}.")
    if inputs.cures:
        click.echo("Everything else was measured as if the cures were in force.")
    if write_config is not None:
        with staged_file(write_config, [*log.files, *options["config"]]) as path:
            path.write_text(config_text(changed_settings(settings.updated(cures))), encoding="utf-8")
        cured = f"which sets {', '.join(cures)}" if cures else "with nothing to cure"
        click.echo(f"Wrote {write_config}, {cured}. Use it with --config, or as the nodes' params_file.")
    elif cures:
        click.echo("Nothing has been changed. Add --write-config FILE to write a config with the cures.")


def _wrapped(text: str) -> list[str]:
    """Wrapped on a terminal. Elsewhere a finding stays on one line, for grep."""
    if not sys.stdout.isatty():
        return [text]
    return textwrap.wrap(text, max(get_terminal_size().columns - _MARGIN - 1, 40))
