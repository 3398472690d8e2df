"""Prints docs/parameters.md from the declaration of the settings."""

import json
from itertools import groupby

from . import declarations
from .declaration import Declaration

_HEAD = """\
# Parameters

<!-- Generated. To update: python -m sinsgps_ros.settings.reference > docs/parameters.md -->

No parameter is required. One file serves the nodes (`params_file:=` or `--params-file`) and the command line
(`--config`):

```yaml
/**:
  ros__parameters:
    imu:
      mount_rpy: [180, 0, 22.5]
    gps:
      antenna_position: [-0.4, 0, 0.1]
```

Parameters are read once, at start; only the group `use` can be changed later. A bad or unknown one ends the program
with a line that names it. `1` serves for `1.0`. The groups `log` and `csv` apply to files only. The presets in
[config/](../config) are `mavros`, `px4`, `ardupilot`, `ublox`, `nmea` and `gazebo`.
"""


def markdown() -> str:
    lines = [_HEAD]
    for group, members in groupby(sorted(declarations().items(), key=_is_grouped), key=_group):
        lines += [f"## {group}\n", "| Name | Default | Allowed | Meaning |", "|---|---|---|---|"]
        lines += [_row(name, declaration) for name, declaration in members]
        lines.append("")
    return "\n".join(lines)


def _is_grouped(entry: tuple[str, Declaration]) -> bool:
    return "." in entry[0]


def _group(entry: tuple[str, Declaration]) -> str:
    return entry[0].rpartition(".")[0] or "General"


def _row(name: str, declaration: Declaration) -> str:
    default = declaration.default
    if declaration.choices:
        allowed = ", ".join(f"`{choice}`" for choice in declaration.choices)
    elif declaration.limits:
        allowed = f"{declaration.limits[0]:g} to {declaration.limits[1]:g} {declaration.unit}".rstrip()
    else:
        allowed = {bool: "`true`, `false`", str: "text"}.get(type(default), declaration.unit)
    shown = default if default and isinstance(default, str) else json.dumps(default)
    return f"| `{name}` | `{shown}` | {allowed} | {declaration.description} |"


if __name__ == "__main__":
    print(markdown(), end="")
