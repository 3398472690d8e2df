"""From the launch arguments to what is started.

ROS merges parameter files by rules that depend on the namespace and on the order of sections. So the user's file is
resolved here, and each process gets one file with just its own values.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...base.errors import InputError
from ...settings import Settings, declarations
from ...settings.config import node_keys, read_parameters
from ...settings.sections import applying, full_name
from .arguments import flag
from .frames import as_prefix, prefixed


@dataclass
class Plan:
    main: Path
    """The main node's parameter file."""
    ekf: Path | None = None
    """The comparison's, if it is to run."""
    view: Path | None = None
    """RViz's config, if it is wanted."""
    use_sim_time: bool | None = None
    live: bool = True
    """Whether the sensors are real, so that a main node that crashes is worth starting again."""
    commands: list[list[str]] = field(default_factory=list)
    """Arguments of `sinsgps`, to be run one after another."""


def make_plan(given: dict[str, str], pushed: str, config: Path, folder: Path, warn: Callable[[str], object]) -> Plan:
    """``pushed`` is the namespace of the including file, ``config`` holds the presets, and files go to ``folder``.

    Raises InputError for anything that would stop the main node.
    """
    compare, demo, loop, rviz = (flag(given, name) for name in ("compare", "demo", "loop", "rviz"))
    if demo and given["bag"]:
        raise InputError("give bag:=PATH or demo:=true, not both")
    namespace = full_name("" if given["namespace"].startswith("/") else pushed, given["namespace"])
    file = _params_file(given["params_file"], config) if given["params_file"] else None
    keys = node_keys(file) if file else []
    main_keys = applying(keys, namespace, "sinsgps")
    if _misses_the_node(keys, main_keys):
        warn(f"{file} has no section for {full_name(namespace, 'sinsgps')}, only {', '.join(keys)}")
    live = not (demo or given["bag"])
    overrides, prefix = _overrides(given, not live), as_prefix(given["frame_prefix"])

    def parameters(sections: list[str]) -> dict[str, Any]:
        return (read_parameters(file, sections) if file else {}) | overrides

    def write(name: str, values: dict[str, Any]) -> Path:
        values = values | prefixed(_settings(values), prefix)
        return _write(folder / f"{name}.yaml", full_name(namespace, name), values)

    main = parameters(main_keys)
    if live and not main.get("state.file"):
        main["state.file"] = str(folder / "state.json")
    plan, settings = Plan(write("sinsgps", main), use_sim_time=main.get("use_sim_time"), live=live), _settings(main)
    same_inputs = False
    if compare:
        try:
            ekf = parameters(main_keys + [key for key in applying(keys, namespace, "ekf") if key not in main_keys])
            plan.ekf, topics = write("ekf", ekf), _settings(ekf).topics
            same_inputs = (topics.imu, topics.fix) == (settings.topics.imu, settings.topics.fix)
        except InputError as error:
            warn(f"the comparison EKF is not started: {error}")
    if rviz:
        plan.view = _write_view(config / "airborne.rviz", folder, settings.updated(prefixed(settings, prefix)))
    if not live:
        log = str(folder / "flight" if demo else Path(given["bag"]).expanduser())
        play = ["play", log, "--subscribers=1", f"--optional={int(same_inputs)}", f"--namespace={namespace}"]
        play += [f"--rate={given['rate'] or (20 if demo else 1)}", f"--frame-prefix={prefix}", *["--loop"] * loop]
        play.append(f"--config={_write(folder / 'play.yaml', '/**', main)}")
        plan.commands = [_simulate(log), play] if demo else [play]
    return plan


def _simulate(folder: str) -> list[str]:
    from ...simulation.showcase import demo_options  # a launch on live sensors need not load the simulator

    return ["simulate", "--out", folder, *demo_options()]


def _params_file(name: str, config: Path) -> Path:
    presets = {path.stem: path for path in sorted(config.glob("*.yaml"))}
    path = Path(name).expanduser()
    if not path.is_file() and name not in presets:
        raise InputError(f"params_file {name} is neither a file nor a preset ({', '.join(presets)})")
    return path if path.is_file() else presets[name]


def _misses_the_node(keys: list[str], used: list[str]) -> bool:
    """Whether nothing in the file is for this node, or it names other vehicles and not this one."""
    named = [key for key in keys if key.endswith("/sinsgps")]
    return bool(keys and not used) or bool(named and all(key.endswith("*") for key in used))


def _overrides(given: dict[str, str], replaying: bool) -> dict[str, Any]:
    values: dict[str, Any] = {"use_sim_time": True} if replaying else {}
    if given["use_sim_time"]:
        values["use_sim_time"] = flag(given, "use_sim_time")
    if given["filter"]:
        values["filter"] = given["filter"]
    for role in ("imu", "fix", "velocity"):
        if topic := given[f"{role}_topic"]:
            values[f"topics.{role}"] = "" if role != "imu" and topic.lower() == "none" else topic
    return values


def _settings(values: Mapping[str, Any]) -> Settings:
    declared = declarations()
    return Settings().updated({name: value for name, value in values.items() if name in declared})


def _write(path: Path, node: str, values: Mapping[str, Any]) -> Path:
    """Text is always quoted, or ROS would read a topic named ``on`` as true. ROS refuses a file with no parameter."""
    pairs = (values or {"filter": Settings().filter}).items()
    lines = "".join(f"    {name}: {json.dumps(value, ensure_ascii=False)}\n" for name, value in pairs)
    path.write_text(f"{node}:\n  ros__parameters:\n{lines}", encoding="utf-8")
    return path


def _write_view(shipped: Path, folder: Path, settings: Settings) -> Path:
    """The shipped view, in this vehicle's frames."""
    text = shipped.read_text(encoding="utf-8")
    text = text.replace("Fixed Frame: map", f"Fixed Frame: {json.dumps(settings.frames.map)}")
    text = text.replace("Target Frame: base_link", f"Target Frame: {json.dumps(settings.frames.base_link)}")
    if settings.frames == Settings().frames:
        return shipped
    (folder / shipped.name).write_text(text, encoding="utf-8")
    return folder / shipped.name
