"""Measure the figures of the docs again, and write them there.

With no PART it does all, which takes over an hour on two cores. Keep the machine idle for speed and nodes.
"""

import os
import platform
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import click
import numpy as np

from .markdown import fill

ROOT = Path(__file__).resolve().parents[1]
PAGES = ROOT / "README.md", ROOT / "docs" / "results.md", ROOT / "docs" / "without-gps.md"
PARTS = (
    "table_3",
    "monte_carlo",
    "recordings",
    "flights",
    "coasting",
    "false_gps",
    "false_alarms",
    "wind",
    "bridge",
    "faults",
    "reports",
    "height_faults",
    "speed",
    "nodes",
    "picture",
)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    cpu = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())
    software = f"{platform.system()}, Python {platform.python_version()}, numpy {np.__version__}"
    return f"Measured on {os.cpu_count()} cores of an {cpu} processor, with {software}."


@click.command(help=__doc__)
@click.argument("parts", metavar="[PART]...", nargs=-1, type=click.Choice(PARTS))
def main(parts: tuple[str, ...]) -> None:
    for part in parts or PARTS:
        click.echo(f"measuring {part}", err=True)
        if part == "picture":
            subprocess.run([sys.executable, ROOT / "scripts" / "report_picture.py"], check=True)
            continue
        blocks = import_module(f".{part}", __package__).tables()
        click.echo("\n\n".join(blocks.values()))
        fill(PAGES, blocks | ({"machine": machine()} if part == "speed" else {}))


if __name__ == "__main__":
    main(prog_name="scripts/results")
