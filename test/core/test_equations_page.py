"""docs/equations.md names only code that exists, and leaves out no equation."""

import re
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from sinsgps_ros import Settings

ROOT = Path(__file__).parents[2]
CORE = ROOT / "sinsgps_ros" / "core"
PAGE = (ROOT / "docs" / "equations.md").read_text(encoding="utf-8")
NAMES = sorted(set(re.findall(r"`(\w+(?:\.\w+)+)`", PAGE)))


def test_the_page_names_code():
    assert "error_model.dynamics" in NAMES


@pytest.mark.parametrize("name", NAMES)
def test_a_dotted_name_is_in_a_core_module_or_is_a_setting(name):
    first, *rest = name.split(".")
    homes = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in CORE.rglob(f"{first}.py")]
    reduce(getattr, rest, getattr(Settings(), first) if name in Settings().as_dict() else import_module(homes[0]))


def test_every_equation_is_mapped_once():
    table = PAGE.split("## Where each equation is")[1].split("\n## ")[0]
    cells = " ".join(re.findall(r"^\| ([\d, –]+) \|", table, re.MULTILINE))
    spans = re.findall(r"(\d+)(?:–(\d+))?", cells)
    assert sorted(n for first, last in spans for n in range(int(first), int(last or first) + 1)) == list(range(1, 49))
