"""Which sections of a ROS parameter file are meant for a node."""

import re
from collections.abc import Iterable

_WILDCARDS = {"*": r"/\w+", "**": r"(/\w+)*"}
_EXECUTABLES = {"sinsgps": "sinsgps_node", "ekf": "conventional_ekf_node"}


def full_name(*parts: str) -> str:
    return "/" + "/".join(word for part in parts for word in part.split("/") if word)


def matches(key: str, node: str) -> bool:
    """Whether ROS itself gives that section to the node of that full name."""
    pattern = "".join(_WILDCARDS.get(word, "/" + re.escape(word)) for word in key.split("/") if word)
    return bool(re.fullmatch(pattern, node))


def applying(keys: Iterable[str], namespace: str, name: str) -> list[str]:
    """The keys for a node, the most specific last.

    Beyond ROS's rules, the bare name of the node or its executable serves in every namespace. So does ``/name``,
    unless the node has a section under its full name.
    """
    keys, node, names = list(keys), full_name(namespace, name), (name, _EXECUTABLES[name])
    wild = sorted((key for key in keys if not key or ("*" in key and matches(key, node))), key=_specificity)
    exact = [key for key in keys if full_name(key) == node]
    bare = [key for key in keys if key not in exact and (key if exact else key.lstrip("/")) in names]
    return wild + bare + exact


def _specificity(key: str) -> int:
    return sum(word not in ("", *_WILDCARDS) for word in key.split("/"))
