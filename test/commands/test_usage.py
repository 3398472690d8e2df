"""What the command line says about itself."""

import os
import re
from pathlib import Path

import pytest

from sinsgps_ros.cli import cli

DOCS = Path(__file__).resolve().parents[2] / "docs"


@pytest.mark.parametrize("name", cli.list_commands(None))
def test_every_flag_is_in_the_docs(name):
    pages = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
    flags = {flag for option in cli.get_command(None, name).params for flag in option.opts if flag.startswith("--")}
    assert flags
    assert flags <= set(re.findall(r"--[a-z0-9-]+", pages))


def test_help_lists_every_command_in_full_and_imports_nothing_heavy(sinsgps):
    done = sinsgps("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1", "COLUMNS": "80"})
    listing = done.stdout.partition("Commands:")[2]
    assert re.findall(r"^  (\w+)", listing, re.M) == ["run", "check", "compare", "simulate", "play"]
    assert "..." not in listing
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "matplotlib", "rclpy", "rosbags"}


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("fly", 2, "No such command"),
        ("run flight", 2, "--out"),
        ("run flight --out result --filter kalman", 2, "decomposed"),
        ("play flight --rate 0", 2, "above 0"),
        ("run flight --out result", 1, "flight: No such file"),
        ("run flight --out result --config lost.yaml", 1, "lost.yaml: cannot read the config"),
    ],
)
def test_exit_status_tells_wrong_usage_from_bad_input(command, tmp_path, monkeypatch, arguments, status, words):
    monkeypatch.chdir(tmp_path)
    done = command(*arguments.split())
    assert done.status == status
    assert words in done.err
