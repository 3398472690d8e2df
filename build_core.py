"""Compiles the core with mypyc. setup.py calls this; run it yourself to rebuild a checkout in place.

It does nothing if the binaries are up to date. It exits with 1 if there is a C compiler and yet no compiled core.
"""

import argparse
import ast
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from sinsgps_ros.base.compiled import FOLDER, RECORD, ROOMS, SUFFIX, Record, digest

PACKAGE = Path(__file__).resolve().parent / "sinsgps_ros"
DEALLOCATION = PACKAGE / "base" / "deallocation.py"
COMPILED = ("core/**/*.py", "offline/replay.py")
# These take whatever numbers a user gives, or whole arrays, and gain nothing from strict types.
INTERPRETED = (
    "core/filters/decomposed/fit.py",
    "core/inertial/mounting.py",
    "core/maths/angles.py",
    "core/maths/journal.py",  # nor can mypyc 1.9 import a named tuple of arrays
    "core/navigator.py",
    "core/records/prior.py",
    "core/records/samples.py",
    "core/records/saved.py",
    "core/records/state.py",
)
OLDEST_MYPY = (1, 9)
LEVELS = ("0", "1", "2", "3")
# These decorators only make a class faster, so mypy 1 gets the source without them. mypy 1.9 takes @final for an
# unknown decorator, and makes the class slower than it is interpreted; some later ones refuse the options.
_HINTS = re.compile(rb"^@(final|mypyc_attr\(((acyclic|free_list_len)=\w+(, )?)+\))(?=\s)", re.MULTILINE)

# mypyc exits on an error and patches setuptools, so it gets a process of its own.
_COMPILE = r"""
import os, re, sys
from pathlib import Path
from setuptools import setup
from mypyc.build import mypycify
from deallocation import amend_deallocation

level, *paths = sys.argv[1:]
options = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
extensions = mypycify([*options, *paths], opt_level=level, debug_level="0")
amend_deallocation("build")
# mypyc 1.9 runs the __init__ of a serializable class from neither tp_new nor tp_init, so calling the class from Python
# gives an object without attributes. Have tp_init run it, unless the class has a vectorcall, as in newer mypyc.
for path in Path("build").glob("__native*.c"):
    code = path.read_text(encoding="utf-8")
    for idle in re.finditer(r"\n(\w+)_init\(PyObject .self, [^)]*\)\s+{\s+return 0;", code):
        call = f"CPyPy_{idle[1]}_____init__(self, args, kwds)"
        if call not in code and f"{idle[1]}_vectorcall(" not in code:
            code = code.replace(idle[0], idle[0].replace("return 0;", f"return {call} ? 0 : -1;"))
    path.write_text(code, encoding="utf-8")
for extension in extensions if os.name == "posix" else ():
    # Each operation rounds as it does in Python, and a new compiler's warnings do not stop the build.
    exact = ["-fno-fast-math", "-ffp-contract=off", "-fno-math-errno"]
    direct = ["-fvisibility=hidden", "-fno-plt"] if sys.platform == "linux" else ["-fvisibility=hidden"]
    extension.extra_compile_args = [*extension.extra_compile_args, *exact, *direct, "-Wno-error"]
    extension.extra_link_args = [*extension.extra_link_args, *exact]
# Not --inplace: setuptools 59 then looks for a package that this build does not declare.
setup(name="core", packages=[], ext_modules=extensions, script_args=["-q", "build_ext", "-b", ".", "--parallel=2"])
"""
# Some faults of mypyc show only on import. pip builds without the package's dependencies, so those may be missing.
_IMPORT = """
import importlib, sys
for name in sys.argv[1:]:
    try:
        importlib.import_module(name)
    except ModuleNotFoundError as error:
        if (error.name or "").startswith("sinsgps_ros"):
            raise
        break
"""


class BuildError(Exception):
    """Its text is the reason that ``sinsgps --version`` gives."""


def build(package: Path = PACKAGE, level: str | None = None) -> bool:
    """Puts the binaries into a copy of the package, or a record of why there are none. Returns whether there are."""
    level = level or os.environ.get("SINSGPS_OPTIMISATION") or "3"
    if level not in LEVELS:
        sys.exit(f"sinsgps: SINSGPS_OPTIMISATION is {level!r}, and must be one of {', '.join(LEVELS)}")
    folder, paths = package / FOLDER, compiled_paths()
    sources = with_imports(paths)
    facts = {
        "tools": [f"mypyc {mypy_version()}, -O{level}"],
        "recipe": [digest(_COMPILE.encode() + _HINTS.pattern + DEALLOCATION.read_bytes())],
        "module": [module_name(path) for path in paths],
        "source": [f"{digest(text)} {path.as_posix()}" for path, text in sorted(sources.items())],
    }
    if is_current(folder, facts):
        return True
    with tempfile.TemporaryDirectory() as scratch:
        try:
            if reason := missing_compiler() or missing_mypyc():
                raise BuildError(reason)
            print(f"sinsgps: compiling the core with {facts['tools'][0]}; this can take a few minutes", flush=True)
            binaries = compile_copy(Path(scratch), sources, paths, level)
        except BuildError as error:
            print(f"sinsgps: the core will run interpreted, and slower: {error}", file=sys.stderr)
            publish(folder, {}, {"failure": [str(error)]})
            return False
        publish(folder, binaries, facts | {"library": [name for name in binaries if name not in facts["module"]]})
    return True


def compiled_paths() -> list[Path]:
    """Like all paths of sources here, they start within the package."""
    found = {path.relative_to(PACKAGE) for pattern in COMPILED for path in PACKAGE.glob(pattern)}
    paths = sorted(path for path in found if path.name != "__init__.py" and path.as_posix() not in INTERPRETED)
    assert all(module_name(path).startswith(ROOMS) for path in paths), "the finder looks only in compiled.ROOMS"
    return paths


def module_name(path: Path) -> str:
    return ".".join((PACKAGE.name, *path.with_suffix("").parts))


def with_imports(paths: list[Path]) -> dict[Path, bytes]:
    """The text of some modules and of all that they import, whose types and constants the binaries also hold."""
    sources: dict[Path, bytes] = {}
    waiting = list(paths)
    while waiting:
        path = waiting.pop()
        if path not in sources:
            sources[path] = (PACKAGE / path).read_bytes()
            for top, *parts in imported_names(path, sources[path]):
                choices = (Path(*parts, "__init__.py"), Path("/".join(parts) + ".py")) if top == PACKAGE.name else ()
                waiting += [choice for choice in choices if (PACKAGE / choice).is_file()]
    return sources


def imported_names(path: Path, text: bytes) -> Iterator[list[str]]:
    """Absolute and split at the dots. Some are not modules, but names within them."""
    try:
        tree = ast.parse(text)
    except SyntaxError:
        return  # mypy reports it
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = [PACKAGE.name, *path.parts][: -node.level] if node.level else []
            if home := start + (node.module.split(".") if node.module else []):
                yield home
                yield from ([*home, alias.name] for alias in node.names)


def is_current(folder: Path, facts: dict[str, list[str]]) -> bool:
    record = Record(str(folder))
    whole = all((folder / (name + SUFFIX)).is_file() for name in [record.one("library"), *facts["module"]])
    return whole and all(record.all(kind) == wanted for kind, wanted in facts.items())


def missing_compiler() -> str | None:
    if sys.implementation.name != "cpython":
        return "mypyc needs CPython"
    command = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "")
    if command and not shutil.which(command[0]):
        return f"the build found no C compiler ({command[0]})"
    if not Path(sysconfig.get_config_var("INCLUDEPY"), "Python.h").is_file():
        return "the build found no Python.h, which is in python3-dev"
    return None


def mypy_version() -> str | None:
    try:
        return metadata.version("mypy")
    except metadata.PackageNotFoundError:
        return None


def has_mypy(oldest: tuple[int, int]) -> bool:
    return tuple(map(int, re.findall(r"\d+", mypy_version() or "")[:2])) >= oldest


def missing_mypyc() -> str | None:
    if has_mypy(OLDEST_MYPY):
        return None
    return "the build needs mypy {}.{} or newer, and found {}".format(*OLDEST_MYPY, mypy_version() or "none")


def compile_copy(scratch: Path, sources: dict[Path, bytes], paths: list[Path], level: str) -> dict[str, Path]:
    """The binary of each module. mypyc sees only a copy of the sources, so the record covers all that it read."""
    takes_hints = has_mypy((2, 0))
    for path, text in sources.items():
        copy = scratch / PACKAGE.name / path
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(text if takes_hints else _HINTS.sub(b"", text))
        for parent in path.parents:
            (scratch / PACKAGE.name / parent / "__init__.py").touch()
    shutil.copy(DEALLOCATION, scratch)
    names = [module_name(path) for path in paths]
    files = [f"{PACKAGE.name}/{path.as_posix()}" for path in paths]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONSAFEPATH"}  # it hides the copy
    for arguments, failure in (([_COMPILE, level, *files], "did not compile"), ([_IMPORT, *names], "did not import")):
        command = [sys.executable, "-c", *arguments]
        done = subprocess.run(command, cwd=scratch, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        if done.returncode:
            print(done.stdout.decode(errors="replace"), file=sys.stderr)
            raise BuildError(f"the core {failure} with mypyc {mypy_version()}; the output of the build says why")
    built = [*scratch.glob(f"*{SUFFIX}"), *(scratch / PACKAGE.name).rglob(f"*{SUFFIX}")]
    return {".".join(path.relative_to(scratch).parts).removesuffix(SUFFIX): path for path in built}


def publish(folder: Path, binaries: dict[str, Path], facts: dict[str, list[str]]) -> None:
    """Swaps the whole folder. A running process keeps the files that it has loaded, and none sees half a build."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as beside:
        new = Path(beside, "new")
        new.mkdir()
        for name, binary in binaries.items():
            shutil.copy(binary, new / (name + SUFFIX))
        lines = [f"{kind} {fact}\n" for kind, some in facts.items() for fact in some]
        (new / RECORD).write_text("".join(lines), encoding="utf-8")
        if folder.exists():
            folder.rename(Path(beside, "old"))
        new.rename(folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-O", dest="level", choices=LEVELS, help="optimisation; default: SINSGPS_OPTIMISATION, or 3")
    sys.exit(0 if build(level=parser.parse_args().level) or missing_compiler() else 1)


if __name__ == "__main__":
    main()
