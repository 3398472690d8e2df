"""Settings from a YAML file: a ROS 2 parameter file, or the same settings without the node's name above them."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import yaml

from ..base.errors import InputError
from ..base.text import open_text
from . import Settings, declarations
from .sections import applying

MAX_CHARACTERS = 1_000_000
_MAX_ENTRIES = 10_000
_MAX_DEPTH = 20
_SECTION = "ros__parameters"
_OF_EVERY_NODE = ("use_sim_time", "start_type_description_service", "qos_overrides")

_Entry = tuple[tuple[str, ...], Any]
"""The keys that lead to a value, and its YAML node."""


def read_config(path: str | os.PathLike[str], *, namespace: str | None = None) -> Settings:
    """The default settings, changed as the file says. Raises InputError, naming the line of anything wrong.

    ``namespace`` chooses the vehicle, in a file that holds several.
    """
    return Settings().updated(read_changes(Path(path), namespace))


def read_changes(path: Path, namespace: str | None = None) -> dict[str, Any]:
    """Only the settings that the file gives, by dotted name."""
    plain, nodes = _sections(path, _entries(path))
    keys = [] if namespace is None else applying(nodes, namespace, "sinsgps")
    if all(key.endswith("*") for key in keys) and not (keys and len(_named_ours(nodes)) > 1):
        keys = _only_node(path, nodes)
    return _checked(path, [plain, *(nodes[key] for key in keys)])


def node_keys(path: Path) -> list[str]:
    """The node names and patterns under which a file has parameters."""
    return list(_sections(path, _entries(path))[1])


def read_parameters(path: Path, keys: Sequence[str]) -> dict[str, Any]:
    """What a file sets under those of its ``node_keys``, by dotted name, with the parameters that every node has."""
    plain, nodes = _sections(path, _entries(path))
    sections = [plain, *(nodes[key] for key in keys)]
    entries = {".".join(names): node for section in sections for names, node in section}
    general = {name: node for name, node in entries.items() if name.split(".")[0] in _OF_EVERY_NODE}
    given = {name: _value(node, False) for name, node in general.items() if not node.tag.endswith(":null")}
    return given | _checked(path, sections)


def _checked(path: Path, sections: list[list[_Entry]]) -> dict[str, Any]:
    """The settings that the sections give, by dotted name. The later one wins."""
    settings, declared, given = Settings(), declarations(), []
    for section in sections:
        lines: dict[str, int] = {}
        for keys, node in section:
            name, line = ".".join(keys), node.start_mark.line + 1
            if name.split(".")[0] in _OF_EVERY_NODE:
                continue
            try:
                if name in lines:
                    raise InputError(f"{name} is also set on line {lines[name]}; keep one")
                lines[name] = line
                if node.tag.endswith(":null"):
                    if any(other.startswith(name + ".") for other in declared):
                        continue  # a group whose members are all commented out
                    if name in declared:
                        raise InputError(f'{name} has no value; give one ("" for empty text) or remove the line')
                is_text = name in declared and isinstance(declared[name].default, str)
                settings = settings.updated({name: _value(node, is_text)})
                given.append(name)
            except (ValueError, yaml.YAMLError) as error:
                raise InputError(f"{path}, line {line}: {' '.join(str(error).split())}") from None
    values = settings.as_dict()
    return {name: values[name] for name in given}


def config_text(changes: Mapping[str, Any]) -> str:
    """A parameter file for the nodes and the command line alike, from settings given by dotted name."""
    checked = Settings().updated(changes).as_dict()
    tree: dict[str, Any] = {}
    for name in changes:
        *groups, leaf = name.split(".")
        branch = tree
        for group in groups:
            branch = branch.setdefault(group, {})
        branch[leaf] = list(checked[name]) if isinstance(checked[name], tuple) else checked[name]
    # ROS refuses a parameter file without a parameter, so state a default.
    parameters = tree or {"filter": checked["filter"]}
    return str(yaml.dump({"/**": {_SECTION: parameters}}, Dumper=_Dumper, sort_keys=False))


class _Dumper(yaml.SafeDumper):
    """Lists on one line, mappings indented."""


_Dumper.add_representer(list, lambda dumper, items: dumper.represent_sequence("tag:yaml.org,2002:seq", items, True))


def _entries(path: Path) -> list[_Entry]:
    try:
        with open_text(path, errors="replace") as file:
            text = file.read(MAX_CHARACTERS + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the config: {error.strerror}") from None
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path}: over {MAX_CHARACTERS:,} characters, so this is not a config")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    # Text pasted from a web page brings no-break spaces and code fences.
    text = "\n".join("" if line.startswith("```") else line for line in text.replace("\xa0", " ").split("\n"))
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = "a tab; indent with spaces" if "'\\t'" in str(error.problem) else error.problem
        raise InputError(f"{path}, line {line}: not valid YAML: {cause}") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{path}: not a YAML text file") from None
    if root is None or root.tag.endswith(":null"):
        return []
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}, line {root.start_mark.line + 1}: expected lines of the form `name: value`")
    entries = list(islice(_walk(path, root, ()), _MAX_ENTRIES + 1))
    if len(entries) > _MAX_ENTRIES:
        raise InputError(f"{path}: over {_MAX_ENTRIES:,} values, so this is not a config")
    return [(keys, node) for keys, node in entries if not isinstance(node, yaml.MappingNode)]


def _walk(path: Path, node: Any, keys: tuple[str, ...]) -> Iterator[_Entry]:
    yield keys, node
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            if len(keys) > _MAX_DEPTH or not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{path}, line {key.start_mark.line + 1}: nested too deeply to be a setting")
            yield from _walk(path, value, keys if key.tag.endswith(":merge") else (*keys, key.value.strip()))


def _sections(path: Path, entries: list[_Entry]) -> tuple[list[_Entry], dict[str, list[_Entry]]]:
    """What stands under no node's name, and what stands under each."""
    nodes: dict[str, list[_Entry]] = {}
    plain = []
    for keys, node in entries:
        if _SECTION not in keys:
            if len(keys) > 1 and (keys[0].startswith("/") or keys[1] == "ros_parameters"):
                line = node.start_mark.line + 1
                raise InputError(f"{path}, line {line}: expected `{_SECTION}:` (two underscores) under {keys[0]}")
            plain.append((keys, node))
        elif keys[-1] != _SECTION:
            split = keys.index(_SECTION)
            nodes.setdefault("/".join(keys[:split]), []).append((keys[split + 1 :], node))
    return plain, nodes


def _named_ours(keys: Iterable[str]) -> list[str]:
    return [key for key in keys if key.rpartition("/")[2].startswith("sinsgps")]


def _only_node(path: Path, nodes: Mapping[str, list[_Entry]]) -> list[str]:
    """The keys that are meant for this program, the more specific last."""
    general = [name for name in nodes if name.endswith("*") or not name]
    named = [name for name in nodes if name not in general]
    known = declarations()
    ours = (
        _named_ours(named)
        or [name for name in named if any(".".join(keys) in known for keys, _ in nodes[name])]
        or ([] if general else named)
    )
    if len(ours) > 1:
        raise InputError(f"{path}: holds parameters for {' and '.join(ours)}; keep one node's, or put them under /**")
    return general + ours


def _value(node: Any, is_text: bool, in_list: bool = False) -> Any:
    if isinstance(node, yaml.SequenceNode) and not in_list:
        return [_value(item, False, True) for item in node.value]
    if not isinstance(node, yaml.ScalarNode):
        raise InputError("a list may hold only numbers")
    if "\ufffd" in node.value:
        raise InputError("this value is in a legacy code page; save the file as UTF-8")
    # YAML 1.1 reads `no` as false, 090 as text, 045 as 37 and 1:30 as 90, so only booleans are left to it.
    if node.tag.endswith(":bool") and not is_text:
        return node.value.lower() in ("true", "yes", "on")
    if not is_text:
        for number in (int, float):
            try:
                return number(node.value)
            except ValueError:
                continue
    return node.value
