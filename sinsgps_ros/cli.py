"""The `sinsgps` command."""

import atexit
import gc
import signal
import sys
from importlib import import_module

import click

from . import __version__
from .base import compiled
from .base.errors import InputError
from .base.threads import limit_blas_threads

_COMMANDS = ("run", "check", "compare", "simulate", "play")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(import_module(f".commands.{cmd_name}", __package__), cmd_name)
        return command


def _show_version(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not ctx.resilient_parsing:
        click.echo(f"sinsgps, version {__version__} ({compiled.describe()})")
        ctx.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version, and whether the core is compiled.",
)
def cli() -> None:
    """Position, velocity and attitude from an IMU and a GPS."""


def main() -> None:
    limit_blas_threads()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a script that starts us with & has it ignored
    gc.set_threshold(100_000)  # a log makes millions of short-lived tuples, and no cycles
    atexit.register(gc.freeze)  # or Python searches every module for cycles as it exits
    try:
        cli(prog_name="sinsgps")
    except (InputError, OSError) as error:
        click.echo("sinsgps: error: " + " ".join(str(error).splitlines()), err=True)
        sys.exit(1)


if __name__ == "__main__":
    main()
