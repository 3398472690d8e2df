"""The sensors that a log has, and whose samples came to nothing."""

from collections.abc import Iterator

from ...core.records.state import Status
from ...logs.log import Log
from ...messages.sensors import SENSOR_OF
from ..aids import GPS_FIXES, GPS_VELOCITY, SOURCES, Source
from ..times import coverage


def lost_in_reading(log: Log) -> Iterator[tuple[str, str]]:
    """The title of each optional sensor that sent messages, none of which held a sample, and what to say."""
    for source in (each for each in SOURCES if each not in (GPS_FIXES, GPS_VELOCITY)):
        if (reasons := _reasons(SENSOR_OF[source.kind].role, log.dropped)) and not len(log.stream(source.kind)):
            yield source.title, f"all {sum(reasons.values()):,} were dropped: {max(reasons, key=reasons.__getitem__)}"


def lost_in_navigating(source: Source, log: Log, status: Status) -> str:
    """What to say if most of its samples could not be used."""
    times, reasons = log.stream(source.kind)[:, 0], _reasons(source.kind.__name__.lower(), status.dropped)
    is_optional = source not in (GPS_FIXES, GPS_VELOCITY)  # the line on clocks covers the GPS
    first, last, *_ = coverage(log)
    if is_optional and not ((times >= first - 30.0) & (times <= last)).any():
        return "all were dropped: not on the IMU's clock"
    lost = sum(reasons.values())
    if 2 * lost <= len(times):
        return ""
    return f"{'all' if lost >= len(times) else f'{lost:,}'} were dropped: {max(reasons, key=reasons.__getitem__)}"


def _reasons(name: str, dropped: dict[str, int]) -> dict[str, int]:
    return {key.partition(": ")[2]: count for key, count in dropped.items() if key.partition(": ")[0] == name}
