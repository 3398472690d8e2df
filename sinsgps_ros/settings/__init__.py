"""Every setting, declared once. ROS parameters, config files and the parameter reference all come from here."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..base.errors import InputError
from .camera import CameraGroups
from .declaration import Declaration, walk
from .files import FileGroups
from .navigation import NavigationGroups
from .ros import RosGroups


@dataclass(frozen=True)
class Settings(CameraGroups, FileGroups, RosGroups, NavigationGroups):
    """Immutable settings. Start from ``Settings()`` and change them with :meth:`updated`."""

    def __post_init__(self) -> None:
        for name, declaration, value in walk(self):
            declaration.check(name, value)

    def updated(self, changes: Mapping[str, Any]) -> "Settings":
        """A copy with the changes, given by dotted name or as nested mappings. Names any unknown or bad one."""
        declared = declarations() if changes else {}
        settings = self
        for name, value in _flatten(changes):
            if name not in declared:
                from difflib import get_close_matches

                near = get_close_matches(name, declared, 1) or [n for n in declared if n.endswith("." + name)]
                raise InputError(f"unknown setting {name}" + (f"; did you mean {near[0]}?" if near else ""))
            settings = _replace(settings, name.split("."), declared[name].check(name, value))
        return settings

    def as_dict(self) -> dict[str, Any]:
        """Every value by its dotted name."""
        return {name: value for name, _, value in walk(self)}


def declarations() -> dict[str, Declaration]:
    """Every declaration by its dotted name."""
    return {name: declaration for name, declaration, _ in walk(Settings())}


def _flatten(changes: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in changes.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _replace(group: Any, path: list[str], value: Any) -> Any:
    head, *rest = path
    return replace(group, **{head: _replace(getattr(group, head), rest, value) if rest else value})
