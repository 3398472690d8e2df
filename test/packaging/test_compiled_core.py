"""The compiled core: that it is used, agrees with its source, never hides an edit, and is never required."""

import os
import shutil
import sys

import numpy as np
import pytest
from building import CHECKOUT, WAY, attempt, compile_little, copy_of_checkout, edit, needs_compiler, run

import build_core
from sinsgps_ros.base.compiled import FOLDER, SUFFIX
from sinsgps_ros.offline.trajectory import COLUMNS
from sinsgps_ros.settings.navigation import FILTERS

BUILD = (sys.executable, "build_core.py")
FREED = """
import sys
from sinsgps_ros.core.maths.vector import X
vectors = [X * 2.0 for _ in range(100)]
before = sys.getallocatedblocks()
del vectors
print(before - sys.getallocatedblocks())
"""
NESTED = """
from sinsgps_ros.core.maths.vector import X
chain = None
for _ in range(500):
    chain = [chain, *(X * 2.0 for _ in range(10))]
del chain
print("freed")
"""
FLY = """
import sys, numpy
from sinsgps_ros import Settings, navigate
from sinsgps_ros.base.compiled import is_compiled
from sinsgps_ros.offline.trajectory import COLUMNS
from sinsgps_ros.simulation.simulator import Scenario, simulate
trajectory = navigate(simulate(Scenario(seed=7, duration=120.0)), Settings(filter=sys.argv[1]))
numpy.savez(sys.argv[2], compiled=is_compiled(), **{name: trajectory[name] for name in COLUMNS})
"""
SCALED = "from sinsgps_ros.core.scaled import scaled; print(scaled(1.0), hasattr(scaled, '__code__'))"


def version(source, **variables):
    return run(sys.executable, "-m", "sinsgps_ros.cli", "--version", cwd=source, **variables)


@pytest.fixture(scope="module")
def built_once(tmp_path_factory):
    """A checkout that compiles one small module, which takes a constant from an interpreted one."""
    source = compile_little(copy_of_checkout(tmp_path_factory.mktemp("built") / "source"), ("core/scaled*.py",))
    (source / "sinsgps_ros/base/factor.py").write_text("from typing import Final\nFACTOR: Final = 2.0\n")
    (source / "sinsgps_ros/core/scaled.py").write_text(
        "from ..base.factor import FACTOR\ndef scaled(x: float) -> float:\n    return FACTOR * x\n"
    )
    run(*BUILD, cwd=source)
    return source


@pytest.fixture
def built(built_once, tmp_path):
    return shutil.copytree(built_once, tmp_path / "source", ignore=shutil.ignore_patterns("__pycache__"))


def scaled(source, **variables):
    """The result of the small module, and whether it came from the source."""
    return run(sys.executable, "-B", "-c", SCALED, cwd=source, **variables).strip()


@needs_compiler
def test_every_module_of_this_checkout_that_should_be_compiled_is():
    assert "(compiled: " in version(CHECKOUT), "run scripts/setup"
    assert run(sys.executable, "-c", WAY, cwd=CHECKOUT).strip() == "compiled"
    names = map(build_core.module_name, build_core.compiled_paths())
    where = "import importlib, sys; print(*(importlib.import_module(m).__file__ for m in sys.argv[1:]), sep='\\n')"
    files = run(sys.executable, "-c", where, *names, cwd=CHECKOUT).splitlines()
    assert [file for file in files if not file.endswith(SUFFIX)] == []


def test_no_compiled_class_inherits_a_float_attribute_from_another_module():
    """mypyc 1.9 fails on those, but only if it happens to take the subclass first, which differs from run to run."""
    script = """
from mypy import build, main
sources, options = main.process_options(["--config-file=", "--ignore-missing-imports", "--cache-dir=/dev/null", *FILES])
for module in build.build(sources, options).files.values():
    for symbol in module.names.values() if module.fullname.startswith("sinsgps_ros.core") else ():
        for base in getattr(symbol.node, "mro", [])[1:]:
            if base.module_name != symbol.node.module_name and base.module_name.startswith("sinsgps_ros.core"):
                print(*[f"{base.name}.{name}" for name, own in base.names.items() if str(own.type) in FLOAT])
"""
    files = [f"sinsgps_ros/{path}" for path in build_core.compiled_paths()]
    names = f"FILES, FLOAT = {files}, ('float', 'builtins.float')"
    assert set(run(sys.executable, "-c", names + script, cwd=CHECKOUT).split()) == set()


@needs_compiler
def test_the_compiled_core_keeps_freed_vectors_for_reuse():
    assert int(run(sys.executable, "-c", FREED, cwd=CHECKOUT)) < 10


@needs_compiler
def test_freeing_a_deep_chain_of_vectors_corrupts_no_memory():
    assert run(sys.executable, "-c", NESTED, cwd=CHECKOUT, PYTHONMALLOC="debug").strip() == "freed"


@needs_compiler
@pytest.mark.parametrize("name", FILTERS)
def test_compiled_and_interpreted_trajectories_agree(name, tmp_path):
    for interpreted in "01":
        run(sys.executable, "-c", FLY, name, tmp_path / interpreted, cwd=CHECKOUT, SINSGPS_INTERPRETED=interpreted)
    with np.load(tmp_path / "0.npz") as compiled, np.load(tmp_path / "1.npz") as source:
        assert compiled["compiled"] and not source["compiled"]
        assert len(source["t"]) > 5000 and source["aligned"][-1]
        for column in COLUMNS:
            tolerance = 1e-11 if column in ("lat", "lon") else 1e-6  # a micrometre, in degrees or in metres
            np.testing.assert_allclose(compiled[column], source[column], rtol=0, atol=tolerance, err_msg=column)


@needs_compiler
class TestAfterABuild:
    def test_the_binary_runs_and_lies_apart_from_the_source(self, built):
        assert scaled(built) == "2.0 False"
        assert version(built).startswith("sinsgps, version ") and "(compiled: mypyc " in version(built)
        assert {path.parent for path in built.rglob(f"*{SUFFIX}")} == {built / "sinsgps_ros" / FOLDER}

    def test_the_environment_can_ask_for_the_source(self, built):
        assert scaled(built, SINSGPS_INTERPRETED=1) == "2.0 True"
        assert "(interpreted: SINSGPS_INTERPRETED is set)" in version(built, SINSGPS_INTERPRETED=1)

    @pytest.mark.parametrize(
        ("name", "old", "new", "result"),
        [("core/scaled.py", "* x", "+ x", "3.0"), ("base/factor.py", "2.0", "5.0", "5.0")],
    )
    def test_an_edit_takes_effect_even_if_size_and_time_stay(self, built, name, old, new, result):
        path = built / "sinsgps_ros" / name
        before = path.stat()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert scaled(built) == f"{result} True"
        assert f"(interpreted: {name} has changed" in version(built)

    def test_a_deleted_module_is_gone(self, built):
        (built / "sinsgps_ros/core/scaled.py").unlink()
        assert "ModuleNotFoundError" in attempt(sys.executable, "-c", SCALED, cwd=built).stderr

    def test_a_library_that_does_not_load_leaves_the_source(self, built):
        (library,) = built.rglob(f"*__mypyc{SUFFIX}")
        library.write_bytes(b"for another machine")
        assert scaled(built) == "2.0 True"
        assert "does not load" in version(built)

    def test_only_an_edit_to_the_core_is_compiled_again(self, built):
        edit(built / "sinsgps_ros/cli.py", "# edited")
        assert run(*BUILD, cwd=built) == ""
        edit(built / "sinsgps_ros/core/scaled.py", "# edited")
        (built / "sinsgps_ros/core/scaled_too.py").write_text("ONE = 1\n")
        assert "compiling" in run(*BUILD, cwd=built)
        assert scaled(built) == "2.0 False"
        assert (built / "sinsgps_ros" / FOLDER / f"sinsgps_ros.core.scaled_too{SUFFIX}").is_file()

    @pytest.mark.parametrize(
        ("line", "failure", "detail"),
        [("WRONG: int = 'one'", "did not compile", "Incompatible types"), ("int('one')", "did not import", "'one'")],
    )
    def test_a_failed_build_says_why_and_leaves_no_binary(self, built, line, failure, detail):
        edit(built / "sinsgps_ros/core/scaled.py", line)
        done = attempt(*BUILD, cwd=built)
        assert done.returncode == 1
        assert detail in done.stderr
        assert f"(interpreted: the core {failure}" in version(built)
        assert list(built.rglob(f"*{SUFFIX}")) == []

    def test_having_no_compiler_is_no_failure(self, built):
        edit(built / "sinsgps_ros/core/scaled.py", "# edited")
        run(*BUILD, cwd=built, CC="no-such-compiler")
        assert scaled(built) == "2.0 True"


@pytest.mark.parametrize(("found", "serves"), [(None, False), ("0.942", False), ("1.9.0", True), ("1.10.1", True)])
def test_mypy_must_be_that_of_ubuntu_24_04_or_newer(monkeypatch, found, serves):
    monkeypatch.setattr(build_core, "mypy_version", lambda: found)
    assert (build_core.missing_mypyc() is None) == serves
