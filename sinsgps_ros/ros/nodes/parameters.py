"""ROS parameters from the declaration of the settings."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import yaml
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor

from ...base.errors import InputError
from ...settings import Settings, declarations
from ...settings.config import node_keys
from ...settings.declaration import Declaration
from ...settings.files import FileGroups
from ...settings.sections import matches

SWITCHES = "use."
"""How the names begin of the parameters that can be set while a node runs."""

_OF_EVERY_NODE = ("use_sim_time", "start_type_description_service", "qos_overrides")
_OF_FILES = tuple(group.name for group in fields(FileGroups))
"""Checked, so that one file serves the nodes and the command line, but not declared."""
_INT, _FLOAT = "tag:yaml.org,2002:int", "tag:yaml.org,2002:float"


def declare_settings(node: Any, fixed: Mapping[str, Any]) -> Settings:
    """Declare every setting, and return their values. Raises InputError for a bad or unknown one."""
    given = {
        name: parameter.value
        for name, parameter in node._parameter_overrides.items()  # rclpy has no public view of undeclared ones
        if name.split(".")[0] not in _OF_EVERY_NODE
    }
    settings = Settings().updated(given).updated(fixed)
    values = settings.as_dict()
    for name, declaration in declarations().items():
        if name.split(".")[0] in _OF_FILES:
            continue
        value = list(values[name]) if isinstance(values[name], tuple) else values[name]
        node.declare_parameter(name, value, _descriptor(name, declaration), ignore_override=True)
    return settings


def _descriptor(name: str, declaration: Declaration) -> Any:
    unit = f" [{declaration.unit}]" if declaration.unit else ""
    descriptor = ParameterDescriptor(
        description=declaration.description + unit, read_only=not name.startswith(SWITCHES)
    )
    if declaration.choices:
        descriptor.additional_constraints = "one of " + ", ".join(declaration.choices)
    elif declaration.limits:
        low, high = declaration.limits
        if isinstance(declaration.default, float):
            descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=float(high))]
        elif isinstance(declaration.default, int):
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
        else:
            descriptor.additional_constraints = f"each from {low:g} to {high:g}"
    return descriptor


def missed_sections(arguments: Sequence[str], full_name: str) -> Iterator[str]:
    """A line for each parameter file that names this node only in another namespace, which ROS passes over."""
    for flag, path in pairwise(arguments):
        try:
            keys = node_keys(Path(path)) if flag == "--params-file" and Path(path).is_file() else []
        except InputError:
            continue  # ROS has read it, which is what counts
        named = [key for key in keys if key.rpartition("/")[2] == full_name.rpartition("/")[2]]
        if named and not any(matches(key, full_name) for key in named):
            yield f"{path}: `{named[0]}:` does not apply to {full_name}; write `{full_name}:` or `/**:`"


@contextmanager
def with_uniform_lists(arguments: Sequence[str]) -> Iterator[list[str]]:
    """The command line with ``[180, 0, 22.5]``, which ROS refuses, as ``[180.0, 0.0, 22.5]``.

    A parameter file that holds such a list is replaced by a mended copy. That has no name in any folder, so a node
    that is killed leaves nothing behind.
    """
    mended = list(arguments)
    with ExitStack() as copies:
        for index, (flag, value) in enumerate(pairwise(arguments), start=1):
            try:
                if flag in ("-p", "--param"):
                    name, _, text = value.partition(":=")
                    if uniform := _uniform(text):
                        mended[index] = f"{name}:={uniform.strip()}"
                elif flag == "--params-file" and (uniform := _uniform(Path(value).read_text(encoding="utf-8"))):
                    copy = copies.enter_context(TemporaryFile("w+", encoding="utf-8"))
                    copy.write(uniform)
                    copy.seek(0)
                    mended[index] = f"/dev/fd/{copy.fileno()}"
            except (OSError, ValueError, RecursionError, yaml.YAMLError):
                continue  # rclpy names the fault when it reads the same text
        yield mended


def _uniform(text: str) -> str:
    """The YAML text with its mixed lists mended. Empty if it has none."""
    root = yaml.compose(text, yaml.SafeLoader)
    whole_numbers = list(_whole_among_fractions(root))
    for item in whole_numbers:
        item.tag, item.value = _FLOAT, item.value + ".0"
    return str(yaml.serialize(root, allow_unicode=True)) if whole_numbers else ""


def _whole_among_fractions(node: Any) -> Iterator[Any]:
    if isinstance(node, yaml.MappingNode):
        for _, value in node.value:
            yield from _whole_among_fractions(value)
    elif isinstance(node, yaml.SequenceNode) and any(item.tag != _INT for item in node.value):
        yield from (item for item in node.value if item.tag == _INT)
