"""The package's rooms, checked from its source: every import counts, also one within a function."""

import ast
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "sinsgps_ros"
ROOMS = ("base", "settings", "core", "messages", "logs", "offline", "review", "simulation", "ros", "commands", "cli")
CORE_ROOMS = (
    "maths",
    "records",
    "inertial",
    "aids",
    "screening",
    "filters",
    "integrity",
    "config",
    "start",
    "loop",
    "history",
    "late_fixes",
    "supervisor",
    "navigator",
)
WRITING_CALLS = {"write", "writelines", "write_text", "write_bytes", "mkdir", "touch", "unlink", "rename", "savetxt"}
SCRATCH_USERS = {"logs/scratch.py", "logs/spool.py", "logs/bag/salvage.py", "logs/archive.py"}
"""They write temporary files, to hold a long log or to unpack a bag or an archive."""

SOURCES = {path.relative_to(PACKAGE): path.read_text(encoding="utf-8") for path in sorted(PACKAGE.rglob("*.py"))}


def imported(path, source):
    """The package's own names that a file imports, each split at its dots, less the package's name."""
    home = ".".join((PACKAGE.name, *path.parent.parts))
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), home)
            names = [f"{module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            name = node.args[0].values[0] if isinstance(node.args[0], ast.JoinedStr) else node.args[0]
            names = [resolve_name(name.value, home)] if isinstance(name, ast.Constant) else []
        for name in names:
            top, *parts = name.rstrip(".").split(".")
            if top == PACKAGE.name and parts and parts != ["__version__"]:
                yield tuple(parts)


def upward(sources, order, within=()):
    """Imports from one room of a folder to a later one, or to something there that is no room."""
    depth, found = len(within), []
    for path, source in sources.items():
        place = path.with_suffix("").parts
        if place[:depth] == within and place[depth] in order:
            allowed = order[: order.index(place[depth]) + 1]
            targets = [name for name in imported(path, source) if name[:depth] == within and len(name) > depth]
            found += [f"{path} imports {'.'.join(name)}" for name in targets if name[depth] not in allowed]
    return found


def entries(*folder):
    """The files and folders of source that lie directly in a folder."""
    return {path.parts[len(folder)] for path in SOURCES if path.parts[: len(folder)] == folder}


def test_only_rooms_and_the_command_lie_at_the_top():
    assert entries() == {"__init__.py", *ROOMS[:-1], "cli.py"}


def test_only_rooms_and_the_navigator_lie_in_the_core():
    assert entries("core") == {"__init__.py", *CORE_ROOMS[:-7], *(f"{name}.py" for name in CORE_ROOMS[-7:])}


def test_imports_run_downward():
    assert upward(SOURCES, ROOMS) == []


def test_imports_run_downward_within_the_core():
    assert upward(SOURCES, CORE_ROOMS, ("core",)) == []


def test_a_node_needs_nothing_that_serves_logs():
    barred = [("logs",), ("offline",), ("review",), ("simulation",), ("ros", "replay")]
    nodes = {path: source for path, source in SOURCES.items() if path.parts[:2] == ("ros", "nodes")}
    used = [(path, name) for path, source in nodes.items() for name in imported(path, source)]
    assert used
    assert [(path, name) for path, name in used if name[:1] in barred or name[:2] in barred] == []


def test_logs_are_only_read():
    found = []
    for path, source in SOURCES.items():
        for node in ast.walk(ast.parse(source)) if path.parts[0] == "logs" else ():
            if isinstance(node, ast.FunctionDef) and node.name.lstrip("_").startswith(("write_", "save_", "export_")):
                found.append(f"{path} defines {node.name}")
            elif isinstance(node, ast.Call) and path.as_posix() not in SCRATCH_USERS:
                called = ast.unparse(node.func).rpartition(".")[2]
                given = [*node.args, *(keyword.value for keyword in node.keywords if keyword.arg == "mode")]
                modes = {each.value for each in given if isinstance(each, ast.Constant)} if called == "open" else set()
                if (called in WRITING_CALLS or modes - {"r", "rb", "rt"}) and "os.devnull" not in ast.unparse(node):
                    found.append(f"{path} calls {called}")
    assert found == []


def test_no_family_of_files_shares_a_prefix():
    names = {(path.parts[:depth], Path(part).stem) for path in SOURCES for depth, part in enumerate(path.parts)}
    prefixes = Counter((folder, name.split("_")[0]) for folder, name in names if not name.startswith("_"))
    assert [family for family, count in prefixes.items() if count > 1] == []


@pytest.mark.parametrize(
    "source",
    [
        "from ..offline.replay import replay",
        "from .. import offline",
        "from .. import navigate",
        "import sinsgps_ros.review.check",
        "def late():\n    from ..ros import nodes",
        "import_module(f'..commands.{name}', __package__)",
    ],
)
def test_an_upward_import_is_seen_however_it_is_written(source):
    assert len(upward({Path("logs/example.py"): source}, ROOMS)) == 1
