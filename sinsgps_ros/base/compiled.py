"""Imports the compiled core in place of its source, but only while it was made from exactly that source.

build_core.py puts the binaries in a folder of their own, where Python would never find them, with a record of what it
read. The choice is made once, for all modules together, when the first one that could be compiled is imported.
"""

import os
import sys
from collections.abc import Sequence
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import module_from_spec, source_hash, spec_from_file_location
from types import ModuleType

PACKAGE = os.path.dirname(os.path.dirname(__file__))
SUFFIX = EXTENSION_SUFFIXES[0]
FOLDER = os.path.join("_compiled", os.path.splitext(SUFFIX)[0].lstrip("."))
"""Within the package. Each version of Python and each platform has its own."""
RECORD = "record.txt"
ROOMS = ("sinsgps_ros.core.", "sinsgps_ros.offline.")
"""Only modules in these can be compiled."""


class Record:
    """What a build left in a folder: one fact a line, led by its kind."""

    def __init__(self, folder: str) -> None:
        self._facts: dict[str, list[str]] = {}
        try:
            with open(os.path.join(folder, RECORD), encoding="utf-8", errors="replace") as file:
                lines = file.read().splitlines()
        except OSError:
            lines = []
        for line in lines:
            kind, _, fact = line.partition(" ")
            self._facts.setdefault(kind, []).append(fact)

    def all(self, kind: str) -> list[str]:
        return self._facts.get(kind, [])

    def one(self, kind: str) -> str:
        return "".join(self.all(kind)[:1])


def digest(source: bytes) -> str:
    return source_hash(source).hex()


def describe() -> str:
    """Whether the core runs compiled or interpreted, and how or why."""
    return _choose()[1]


def is_compiled() -> bool:
    return bool(_choose()[0])


def install() -> None:
    sys.meta_path.insert(0, _Finder())


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        return _spec(name) if name.startswith(ROOMS) and name in _choose()[0] else None


@cache
def _choose() -> tuple[frozenset[str], str]:
    """The modules to take from binaries, and that choice in words."""
    record = Record(os.path.join(PACKAGE, FOLDER))
    if obstacle := _obstacle(record) or _load(record.one("library")):
        return frozenset(), f"interpreted: {obstacle}"
    return frozenset(record.all("module")), f"compiled: {record.one('tools')}"


def _obstacle(record: Record) -> str | None:
    if os.environ.get("SINSGPS_INTERPRETED", "") not in ("", "0"):
        return "SINSGPS_INTERPRETED is set"
    if not record.one("library"):
        return record.one("failure") or "the core has not been built for this Python"
    for fact in record.all("source"):
        then, _, name = fact.partition(" ")
        if _digest_now(name) != then:
            return f"{name} has changed since the core was built"
    present = os.listdir(os.path.join(PACKAGE, FOLDER))
    if any(name + SUFFIX not in present for name in record.all("module")):
        return "a binary of the core is missing"
    return None


def _digest_now(name: str) -> str | None:
    try:
        with open(f"{PACKAGE}/{name}", "rb", buffering=0) as file:
            return digest(file.read())
    except OSError:
        return None


def _load(library: str) -> str | None:
    """Loads the library that holds the code of every compiled module, or says why it cannot."""
    spec = _spec(library)
    assert spec and spec.loader
    try:
        module = module_from_spec(spec)
        spec.loader.exec_module(module)
    except ImportError as error:
        return f"the compiled core does not load: {error}"
    sys.modules[library] = module
    return None


def _spec(name: str) -> ModuleSpec | None:
    return spec_from_file_location(name, os.path.join(PACKAGE, FOLDER, name + SUFFIX))
