"""The folder that pyulog's ulog2csv makes of a PX4 log: LOG_TOPIC_INSTANCE.csv for each topic."""

import re
from pathlib import Path

from ...base.errors import InputError
from ...settings import Settings
from ..csv.layout import Column
from ..csv.reader import CsvTable
from ..csv.spooled import spooled
from ..log import SEA_LEVEL, Log
from .px4.flight import add_topics
from .px4.topics import FIELDS, Topics, new_topic

_AS_LOGGED = {"": 1.0}


def read_ulog2csv(path: Path, settings: Settings) -> Log:
    """From the folder, or from any one of a log's files."""
    folder = path if path.is_dir() else path.parent
    files = sorted(file for file in folder.iterdir() if not file.name.startswith("."))
    prefix = _prefix(path, files)
    log = Log(name=folder.resolve().name if path.is_dir() else path.name, format="ulog2csv", height_datum=SEA_LEVEL)
    topics: Topics = {name: {} for name in FIELDS}
    for file in files:
        match = re.fullmatch(re.escape(prefix) + r"(\w+)_(\d+)\.(?i:csv)", file.name)
        if match and match[1] in FIELDS:
            columns = [Column(name, _AS_LOGGED, name == "timestamp") for name in ("timestamp", *FIELDS[match[1]])]
            table = spooled(log, CsvTable(file, columns))
            topic = topics[match[1]][int(match[2])] = new_topic(list(table.columns))
            for block in table.blocks():
                topic.extend(block)
    add_topics(log, path, topics, {}, settings)
    return log


def _prefix(path: Path, files: list[Path]) -> str:
    """What the names of one log's files start with."""
    matches = (re.fullmatch(r"(.*?)(?:sensor_combined|vehicle_imu)_\d+\.(?i:csv)", file.name) for file in files)
    prefixes = sorted({match[1] for match in matches if match}, key=len)
    if path.is_file():
        prefixes = [prefix for prefix in prefixes if path.name.startswith(prefix)][-1:]
    if not prefixes:
        raise InputError(f"{path}: no IMU data among this log's files (neither sensor_combined nor vehicle_imu)")
    if len(prefixes) > 1:
        example = next(file.name for file in files if file.name.startswith(prefixes[-1]))
        raise InputError(f"{path}: holds the files of several logs; name a file of one, such as {example}")
    return prefixes[0]
