"""PX4 ULog files, through pyulog."""

import io
from pathlib import Path

import numpy as np
from pyulog import ULog

from ...settings import Settings
from ..log import SEA_LEVEL, Log
from ..streams import cut_short
from .px4 import FIELDS, Topics, add_topics, new_topic
from .streams import parsing

_MESSAGE_HEADER = 3
_USUAL_DROPOUT = 0.1
"""Seconds. Sound logs lose a little too."""
_BLOCK = 1 << 15


class _File(io.BufferedReader):
    """Notices a file that ends within a message, which pyulog passes over in silence."""

    cut = False

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        self.cut = len(data) != size and (size != _MESSAGE_HEADER or bool(data))
        return data


def read_ulog(path: Path, settings: Settings) -> Log:
    log = Log(name=path.name, format="ulog", height_datum=SEA_LEVEL, files=[path])
    with parsing(path, "ULog"), _File(io.FileIO(path)) as file:
        ulog = ULog(file, list(FIELDS))
    if ulog.file_corruption:
        log.warnings.append(f"{path}: the log is damaged; what could not be read was skipped")
    elif file.cut:
        log.warnings.append(cut_short(path))
    if (seconds := sum(dropout.duration for dropout in ulog.dropouts) / 1000) > _USUAL_DROPOUT:
        log.warnings.append(f"{path}: the autopilot's logger lost {seconds:.2f} s (dropouts: {len(ulog.dropouts)})")
    topics: Topics = {name: {} for name in FIELDS}
    for data in ulog.data_list:
        fields = [name for name in ("timestamp", *FIELDS[data.name]) if name in data.data]
        if "timestamp" in fields:
            topic = topics[data.name][data.multi_id] = new_topic(fields)
            for start in range(0, len(data.data["timestamp"]), _BLOCK):
                with np.errstate(invalid="ignore"):  # a damaged float may be a signalling NaN
                    topic.extend(np.column_stack([data.data[name][start : start + _BLOCK] for name in fields]))
    add_topics(log, path, topics, ulog.initial_parameters, settings)
    return log
