"""What the commands that read a log have in common."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from ..settings import Settings

if TYPE_CHECKING:
    from ..logs.log import Log

F = TypeVar("F", bound=Callable[..., Any])

_TOPICS = {"imu": "IMU", "fix": "GPS fix", "velocity": "GPS velocity"}


def input_options(command: F) -> F:
    """Add the options that :func:`load_settings` reads."""
    for role, label in reversed(_TOPICS.items()):
        command = click.option(f"--{role}-topic", metavar="TOPIC", help=f"The ROS topic of the {label}.")(command)
    text = "YAML file of settings. May be repeated; the later file wins."
    config = click.option("--config", metavar="FILE", type=click.Path(path_type=Path), multiple=True, help=text)
    return config(command)


def gps_option(command: F) -> F:
    """Add ``gps``, for ``read_log``."""
    text = "Take the GPS from this RTKLIB .pos, UBX, NMEA or CSV file, in place of the log's own."
    return click.option("--gps", metavar="FILE", type=click.Path(path_type=Path), help=text)(command)


def load_settings(options: Mapping[str, Any]) -> Settings:
    """From a fleet's file, those of the vehicle in the namespace, if the command has one."""
    settings = Settings()
    for path in options["config"]:
        from ..settings.config import read_changes

        settings = settings.updated(read_changes(path, options.get("namespace")))
    topics = {role: options[f"{role}_topic"] for role in _TOPICS}
    return settings.updated({f"topics.{role}": topic for role, topic in topics.items() if topic is not None})


def topic_flags(options: Mapping[str, Any]) -> tuple[str, ...]:
    """Those that were given."""
    return tuple(f"--{role}-topic" for role in _TOPICS if options[f"{role}_topic"] is not None)


def unused_topic_flags(log: "Log", flags: tuple[str, ...]) -> list[str]:
    """A warning, if they were given for a log that has no topics."""
    if not flags or "bag" in log.format:
        return []
    return [f"{' and '.join(flags)} had no effect: only a ROS bag has topics, and this log is {log.format}"]


@contextmanager
def progress_bar(total: int, label: str, wanted: bool = True) -> Iterator[Callable[[int], object]]:
    """A bar on a terminal. Elsewhere nothing, so that logs and pipes stay clean."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda _: None
        return
    bar: Any
    with click.progressbar(length=total, label=label, file=sys.stderr) as bar:
        yield bar.update


class Outage(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    """``START:SECONDS`` as a pair of floats."""

    name = "START:SECONDS"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[float, float]:
        try:
            start, seconds = map(float, str(value).split(":"))
        except ValueError:
            start = seconds = math.nan
        if not (0.0 <= start < math.inf and 0.0 < seconds < math.inf):
            self.fail(f"{value!r} is not a start and a length in seconds, such as 300:30", param, ctx)
        return start, seconds
