"""PX4 ULog files, through pyulog."""

import io
import lzma
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from ...settings import Settings
from ..log import SEA_LEVEL, Log, Remark
from ..streams import cut_short
from .px4.flight import add_topics
from .px4.topics import FIELDS, Topics, new_topic
from .remarks import message
from .streams import parsing

_MESSAGE_HEADER = 3
_USUAL_DROPOUT = 0.1
"""Seconds. Sound logs lose a little too."""
_BLOCK = 1 << 15
_LARGEST_DEFINITIONS = 1 << 24
"""Bytes, unpacked. PX4's own take under a megabyte."""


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
        ulog = ULog(file, [*FIELDS, "event"])
        messages = _messages(ulog)
    if ulog.file_corruption:
        log.warnings.append(f"{path}: the log is damaged; what could not be read was skipped")
    elif file.cut:
        log.warnings.append(cut_short(path))
    if (seconds := sum(dropout.duration for dropout in ulog.dropouts) / 1000) > _USUAL_DROPOUT:
        log.warnings.append(f"{path}: the autopilot's logger lost {seconds:.2f} s (dropouts: {len(ulog.dropouts)})")
    topics: Topics = {name: {} for name in FIELDS}
    for data in (data for data in ulog.data_list if data.name in FIELDS):
        fields = [name for name in ("timestamp", *FIELDS[data.name]) if name in data.data]
        if "timestamp" in fields:
            topic = topics[data.name][data.multi_id] = new_topic(fields)
            for start in range(0, len(data.data["timestamp"]), _BLOCK):
                with np.errstate(invalid="ignore"):  # a damaged float may be a signalling NaN
                    topic.extend(np.column_stack([data.data[name][start : start + _BLOCK] for name in fields]))
    add_topics(log, path, topics, ulog.initial_parameters, settings, messages)
    return log


def _messages(ulog: Any) -> list[Remark]:
    """PX4 ends a text with a tab if it has also sent it as an event."""
    events = _events(ulog)
    texts = [*ulog.logged_messages, *(each for tagged in ulog.logged_messages_tagged.values() for each in tagged)]
    told = [(each.timestamp, each.message) for each in texts if not (events and each.message.endswith("\t"))]
    return [message(int(microseconds) / 1e6, text) for microseconds, text in told + events]


def _events(ulog: Any) -> list[tuple[int, str]]:
    """None unless the log holds their definitions. pyulog would otherwise fetch those from the internet."""
    if "metadata_events" not in ulog.msg_info_multiple_dict:
        return []
    try:
        from pyulog.px4_events import PX4Events

        unpacker = lzma.LZMADecompressor()
        unpacker.decompress(b"".join(ulog.msg_info_multiple_dict["metadata_events"][0]), _LARGEST_DEFINITIONS)
        if not unpacker.eof or unpacker.unused_data:
            return []
        events = PX4Events()
        events.set_default_json_definitions_cb(lambda _: None)
        return [(t, text) for t, _, text in events.get_logged_events(ulog) if not text.startswith("[Unknown event")]
    except Exception:  # an old pyulog, or damaged definitions: the texts then serve alone
        return []
