"""The sensors that a log has, and whose samples came to nothing."""

from collections.abc import Iterator

from ...core.records.samples import Aid, Fix, Velocity
from ...core.records.state import Status
from ...logs.log import Log
from ...messages.sensors import OPTIONAL_SENSORS
from ..compare.measures import start_time

_KINDS: dict[str, type[Aid]] = {"GPS fixes": Fix, "GPS velocity": Velocity}
_KINDS |= {sensor.title: sensor.kind for sensor in OPTIONAL_SENSORS}


def lost_in_reading(log: Log) -> Iterator[tuple[str, str]]:
    """The title of each optional sensor that sent messages, none of which held a sample, and what to say."""
    for sensor in OPTIONAL_SENSORS:
        if (reasons := _reasons(sensor.role, log.dropped)) and not len(log.stream(sensor.kind)):
            yield sensor.title, f"all {sum(reasons.values()):,} were dropped: {max(reasons, key=reasons.__getitem__)}"


def lost_in_navigating(title: str, log: Log, status: Status) -> str:
    """What to say if most of the samples of the sensor with this title could not be used."""
    if title not in _KINDS:
        return ""
    times, reasons = log.stream(_KINDS[title])[:, 0], _reasons(_KINDS[title].__name__.lower(), status.dropped)
    is_optional = _KINDS[title] not in (Fix, Velocity)  # the line on clocks covers the GPS
    if is_optional and not ((times >= start_time(log)) & (times <= log.imu.rows(-1)[0, 0])).any():
        return "all were dropped: not on the IMU's clock"
    lost = sum(reasons.values())
    if 2 * lost <= len(times):
        return ""
    return f"{'all' if lost >= len(times) else f'{lost:,}'} were dropped: {max(reasons, key=reasons.__getitem__)}"


def _reasons(name: str, dropped: dict[str, int]) -> dict[str, int]:
    return {key.partition(": ")[2]: count for key, count in dropped.items() if key.partition(": ")[0] == name}
