"""Definitions of the types that are not standard. They differ between versions, so none is built in."""

import os
import re
from pathlib import Path
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore


def store_for(kind: str, recorded: str) -> Any:
    """A store that can decode the type, by the bag's own definition or else the installed one. None without either."""
    store = get_typestore(Stores.ROS2_JAZZY)
    try:
        if re.match(r"=+\nIDL: ", recorded):
            for part in re.split(r"^=+\nIDL: .*\n", recorded, flags=re.MULTILINE)[1:]:
                _register(store, get_types_from_idl(part))
        elif recorded:
            _register(store, get_types_from_msg(recorded, kind))
        else:
            _register_installed(store, kind)
        store.get_msgdef(kind)
    except Exception:  # the parsers fail in many ways on a damaged definition
        return None
    return store


def undefined(kind: str) -> str:
    package = kind.partition("/")[0]
    return f"the bag does not define {kind}; source the {package} that it was recorded with, or record as MCAP"


def _register(store: Any, types: dict[str, Any]) -> None:
    store.register({name: fields for name, fields in types.items() if name not in store.types})


def _register_installed(store: Any, kind: str) -> None:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    file = next(file for prefix in prefixes if (file := Path(prefix, "share", f"{kind}.msg")).is_file())
    types = get_types_from_msg(file.read_text(encoding="utf-8"), kind)
    _register(store, types)
    for _, (_, detail) in types[kind][1]:
        if isinstance(detail, str) and detail not in store.types:
            _register_installed(store, detail)
