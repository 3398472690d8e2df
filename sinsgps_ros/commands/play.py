"""`sinsgps play`: a log onto ROS topics."""

import math
import signal
from functools import partial
from pathlib import Path
from typing import Any

import click

from .options import input_options, load_settings, progress_bar


@click.command()
@click.argument("path", metavar="INPUT", type=click.Path(path_type=Path))
@click.option("--rate", default=1.0, metavar="R", help="Times real time (default 1); inf is as fast as the nodes go.")
@click.option("--subscribers", type=click.IntRange(0), metavar="N", help="Wait for so many (default: at least one).")
@click.option("--optional", default=0, type=click.IntRange(0), metavar="N", help="Wait up to 15 s for so many more.")
@click.option("--loop", is_flag=True, help="Start again at the end, until Ctrl-C.")
@click.option("--frame-prefix", default="", metavar="TEXT", help="As the launch argument frame_prefix.")
@click.option("--namespace", default="", metavar="NAME", help="Namespace of the topics.")
@input_options
def play(
    path: Path, rate: float, subscribers: int | None, optional: int, loop: bool, frame_prefix: str, **options: Any
) -> None:
    """Publish a log on the sensor topics, with /clock.

    The topics are /imu/data, /gps/fix and /gps/vel, or those that the options or the config name. Replay slows down
    rather than outrun a sinsgps node.
    """
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a script's & leaves it ignored
    from ..logs.detect import read_log
    from ..ros.launching.frames import as_prefix, prefixed
    from ..ros.nodes.runtime import require_ros, ros_node

    if math.isnan(rate) or rate <= 0.0:
        raise click.BadParameter(f"it must be above 0, not {rate:g}.", param_hint="'--rate'")
    require_ros()
    from ..ros.replay.player import Player

    plain, prefix = load_settings(options), as_prefix(frame_prefix)
    settings = plain.updated(prefixed(plain, prefix))
    log = read_log(path, plain)
    if prefix and log.geometry is None:  # a bag may have been recorded with the prefix, or without
        log = read_log(path, settings)
    log = log.on_ellipsoid()
    tell = partial(click.echo, err=True)
    for warning in log.warnings:
        tell(f"warning: {warning}")
    with ros_node("sinsgps_play", namespace=options["namespace"], start_parameter_services=False) as node:
        player = Player(node, log, settings, tell, prefix)
        try:
            player.wait_for_subscribers(subscribers, optional)
            with progress_bar(len(log.imu), "Playing") as progress:
                player.play(rate, progress)
            while loop:
                player.play(rate, lambda _: None)
            player.wait_for_delivery()
        except KeyboardInterrupt:  # the usual way to end a replay
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            tell("Stopped before the end")
            return
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # all is played, so Ctrl-C while DDS closes is no failure
    click.echo(f"Played {len(log.imu):,} IMU samples and {len(log.aids):,} other measurements from {path}")
