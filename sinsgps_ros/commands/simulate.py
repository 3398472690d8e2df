"""``sinsgps simulate``."""

import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .. import __version__
from ..base.errors import InputError
from .options import Outage

if TYPE_CHECKING:
    from ..simulation.simulator import Scenario

_MOST_SAMPLES = 5_000_000
_RECORD = "simulation.json"
"""Holds the options. It also marks a folder as one that may be written again."""
_FIRST_FILES = {"csv": "imu.csv", "bag": "metadata.yaml"}
_SENSOR_FILES = [
    f"{name}.csv" for name in ("gnss", "gnss_2", "mag", "airspeed", "position", "odometry", "speed", "flow", "range")
]
"""Those that one flight may have, and the next not."""
_VEHICLES = ("fixed-wing", "multirotor", "vtol", "balloon", "ground", "boat")
_FURTHER_OPTIONS = {
    "compass": ("hard_iron", "soft_iron"),
    "pitot": ("pitot_scale", "pitot_lag"),
    "fixes": ("fixes_interval", "fixes_noise", "fixes_late"),
    "odometry": ("odometry_scale", "odometry_drift", "odometry_lag", "odometry_reset", "odometry_loss"),
    "wheels": ("wheels_scale", "wheels_slip"),
    "flow": ("flow_scale", "flow_yaw", "flow_poor", "max_range", "hills"),
    "gps_2": ("gps_2_antenna", "gps_2_lag", "gps_2_offset", "gps_2_outage"),
    "jam": ("jam_onset",),
    "spoof": ("spoof_pull", "spoof_jump"),
}
_SPANS = ("outages", "jam", "spoof", "odometry_loss", "wheels_slip", "flow_poor", "gps_2_outage")
_METRES = click.FloatRange(-100, 100)


class _WindShift(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    name = "START:SPEED"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[float, float]:
        try:
            start, speed = map(float, str(value).split(":"))
        except ValueError:
            start = speed = math.nan
        if not (0.0 <= start < math.inf and 0.0 < speed <= 30.0):
            self.fail(f"{value!r} is not a time in seconds and a change of up to 30 m/s, such as 300:5", param, ctx)
        return start, speed


@click.command(context_settings={"show_default": True})
@click.option("--out", metavar="DIR", required=True, type=click.Path(path_type=Path), help="A new or empty folder.")
@click.option("--format", "form", type=click.Choice(["csv", "bag"]), default="csv", help="A recording or a rosbag2.")
@click.option("--vehicle", type=click.Choice(_VEHICLES), default="fixed-wing", help="What moves.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Chooses the flight and the sensor errors.")
@click.option("--duration", type=click.FloatRange(1, 36000), default=1200.0, help="Length of the flight, s.")
@click.option("--wind", type=click.FloatRange(0, 30), default=0.0, help="Wind speed, m/s.")
@click.option("--gusts", type=click.FloatRange(0, 5), default=0.0, help="Sigma of the gusts, m/s.")
@click.option("--wind-shift", type=_WindShift(), help="From that time, the wind changes by so many m/s.")
@click.option("--aerodynamics", is_flag=True, help="Sideslip, angle of attack and drag with lags and nonlinearity.")
@click.option("--lag", type=click.FloatRange(0, 2), default=0.0, help="GPS lag, s.")
@click.option("--outage", "outages", type=Outage(), multiple=True, help="A time without GPS. May be repeated.")
@click.option("--jam", type=Outage(), multiple=True, help="The GPS's error swells, then fixes stop. May be repeated.")
@click.option("--jam-onset", type=click.FloatRange(1, 600), default=15.0, help="The time until they stop, s.")
@click.option("--spoof", type=Outage(), multiple=True, help="A time with a false GPS. May be repeated.")
@click.option("--spoof-pull", type=click.FloatRange(0, 20), default=1.0, help="Its offset's acceleration, m/s².")
@click.option("--spoof-jump", type=click.FloatRange(0, 1e5), default=0.0, help="Its offset at the start, m.")
@click.option("--imu-rate", type=click.FloatRange(10, 1000), default=50.0, help="IMU rate, Hz.")
@click.option("--gps-rate", type=click.FloatRange(0.1, 50), default=1.0, help="GPS rate, Hz.")
@click.option("--in-flight", is_flag=True, help="Start in the air instead of at rest.")
@click.option("--compass", is_flag=True, help="Add a compass.")
@click.option("--hard-iron", type=click.FloatRange(0, 200), default=3.0, help="Sigma of its offsets, µT.")
@click.option("--soft-iron", type=click.FloatRange(0, 0.5), default=0.01, help="Sigma of its distortion.")
@click.option("--pitot", is_flag=True, help="Add a pitot.")
@click.option("--pitot-scale", type=click.FloatRange(0, 2), default=1.04, help="Its reading over the true airspeed.")
@click.option("--pitot-lag", type=click.FloatRange(0, 2), default=0.15, help="Its time constant, s.")
@click.option("--fixes", is_flag=True, help="Add position fixes that are not a GPS's.")
@click.option("--fixes-interval", type=click.FloatRange(0.1, 36000), default=60.0, help="The time between them, s.")
@click.option("--fixes-noise", type=click.FloatRange(0.01, 1000), default=15.0, help="Their sigma per axis, m.")
@click.option("--fixes-late", type=click.FloatRange(0, 60), default=0.0, help="The time until each arrives, s.")
@click.option("--odometry", is_flag=True, help="Add a visual odometer.")
@click.option("--odometry-scale", type=click.FloatRange(-10, 10), default=1.05, help="Its distance over the true one.")
@click.option("--odometry-drift", type=click.FloatRange(-60, 60), default=1.0, help="Its heading's drift, °/min.")
@click.option("--odometry-lag", type=click.FloatRange(0, 2), default=0.08, help="Its lag, s.")
@click.option("--odometry-reset", type=click.FloatRange(0), multiple=True, help="A time of reset. May be repeated.")
@click.option("--odometry-loss", type=Outage(), multiple=True, help="A time without tracking. May be repeated.")
@click.option("--wheels", is_flag=True, help="Add wheel speed.")
@click.option("--wheels-scale", type=click.FloatRange(-10, 10), default=1.03, help="Their reading over the true speed.")
@click.option("--wheels-slip", type=Outage(), multiple=True, help="A time in which they slip. May be repeated.")
@click.option("--flow", is_flag=True, help="Add optical flow and a rangefinder.")
@click.option("--flow-scale", type=click.FloatRange(-10, 10), default=1.05, help="Its reading over the true flow.")
@click.option("--flow-yaw", type=click.FloatRange(-180, 180), default=2.0, help="Its yaw on the vehicle, degrees.")
@click.option("--flow-poor", type=Outage(), multiple=True, help="A time of poor quality. May be repeated.")
@click.option("--max-range", type=click.FloatRange(1, 1e4), default=100.0, help="The rangefinder's reach, m.")
@click.option("--hills", type=click.FloatRange(0, 10), default=2.0, help="Sigma of the ground's height, m.")
@click.option("--gps-2", is_flag=True, help="Add a second GPS, at 5 Hz.")
@click.option("--gps-2-antenna", type=_METRES, nargs=3, default=(0.0, 0.0, 0.0), help="Forward, left and up, m.")
@click.option("--gps-2-lag", type=click.FloatRange(0, 2), default=0.15, help="Its lag, s.")
@click.option("--gps-2-offset", type=_METRES, nargs=3, default=(1.2, 1.6, -3.0), help="North, east and down, m.")
@click.option("--gps-2-outage", type=Outage(), multiple=True, help="A time without it. May be repeated.")
def simulate(out: Path, form: str, **choices: Any) -> None:
    """Write a simulated flight with exact truth. The default follows the paper's flight test."""
    from ..messages.sensors import SENSORS
    from ..offline.exports.staging import staged
    from ..simulation import simulator

    for name, value in choices.items():
        if any(
            isinstance(each, float) and math.isnan(each) for each in (value if isinstance(value, tuple) else [value])
        ):
            raise click.BadParameter("it must be a number.", param_hint=f"'--{name.replace('_', '-')}'")
    scenario = _scenario(choices)
    if scenario.duration * scenario.imu_rate > _MOST_SAMPLES:
        raise InputError(f"that is more than {_MOST_SAMPLES:,} IMU samples; lower --duration or --imu-rate")
    for name in _SPANS:
        for start, seconds in choices[name]:
            if start >= scenario.duration:
                flag = name.replace("outages", "outage").replace("_", "-")
                raise InputError(f"--{flag} {start:g}:{seconds:g} starts after the flight's {scenario.duration:g} s")
    if scenario.wind_shift and scenario.wind_shift[0] >= scenario.duration:
        raise InputError(f"--wind-shift starts after the flight's {scenario.duration:g} s")
    if any(t >= scenario.duration for t in choices["odometry_reset"]):
        raise InputError(f"--odometry-reset comes after the flight's {scenario.duration:g} s")
    _check_folder(out, form)
    if sys.stderr.isatty():
        click.echo(f"simulating and writing {scenario.duration * scenario.imu_rate:,.0f} IMU samples...", err=True)
    log = simulator.simulate(scenario)
    if not any(len(log.stream(SENSORS[role].kind)) for role in ("fix", "fix_2", "position")):
        raise InputError("--outage leaves no GPS fix in the whole flight; shorten it, or add --fixes or --gps-2")
    with staged(out) as folder:
        if form == "bag":
            from ..offline.exports.bag import write_sensor_bag

            write_sensor_bag(folder, log)
        else:
            from ..offline.exports.recording import write_recording

            write_recording(folder, log)
        record = {"version": __version__, "format": form, **dict(sorted(choices.items()))}
        (folder / _RECORD).write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
        stale = [name for name in _SENSOR_FILES if not (folder / name).exists()]
    for name in stale:  # an earlier flight's would be read as this one's
        (out / name).unlink(missing_ok=True)
    click.echo(f"{out}: {log.name}, {scenario.duration:g} s")


def _scenario(choices: dict[str, Any]) -> "Scenario":
    from ..messages.units import MICROTESLA
    from ..simulation.aids import Compass, Pitot
    from ..simulation.attacks import Jammer, Spoofer
    from ..simulation.simulator import Scenario

    source = click.get_current_context().get_parameter_source
    for needed, names in _FURTHER_OPTIONS.items():
        for name in names:
            if not choices[needed] and source(name) is not click.core.ParameterSource.DEFAULT:
                raise InputError(f"--{name.replace('_', '-')} needs --{needed.replace('_', '-')}")
    rest = dict(choices)
    compass = Compass(rest.pop("hard_iron") * MICROTESLA, rest.pop("soft_iron"))
    pitot = Pitot(rest.pop("pitot_scale"), rest.pop("pitot_lag"))
    rest.update(compass=compass if rest["compass"] else None, pitot=pitot if rest["pitot"] else None)
    onset, pull, jump = rest.pop("jam_onset"), rest.pop("spoof_pull"), rest.pop("spoof_jump")
    jammers = [Jammer(start, seconds, onset) for start, seconds in rest.pop("jam")]
    spoofers = [Spoofer(start, seconds, pull, jump) for start, seconds in rest.pop("spoof")]
    further = _further_aids(rest)
    return Scenario(**rest, **further, attacks=(*jammers, *spoofers))


def _further_aids(rest: dict[str, Any]) -> dict[str, Any]:
    """Takes their options out of ``rest``, and gives their fields of a scenario."""
    from ..core.records.samples import frd
    from ..simulation.ground_aids import Flow, Odometer, PositionFixes, Rangefinder, Terrain, Wheels
    from ..simulation.simulator import SecondGps

    def given(flag: str) -> list[Any]:
        """The flag's further options, or nothing if it is off."""
        values = [rest.pop(name) for name in _FURTHER_OPTIONS[flag]]
        return values if rest.pop(flag) else []

    aids: dict[str, Any] = {}
    if values := given("fixes"):
        interval, noise, late = values
        aids["position_fixes"] = PositionFixes(interval, noise=noise, late=late)
    if values := given("odometry"):
        scale, drift, lag, resets, losses = values
        aids["odometer"] = Odometer(
            scale=scale, drift=math.radians(drift) / 60.0, lag=lag, resets=resets, losses=losses
        )
    if values := given("wheels"):
        aids["wheels"] = Wheels(scale=values[0], slips=values[1])
    if values := given("flow"):
        scale, yaw, poor, reach, hills = values
        aids["flow"] = Flow(scale=scale, mounting=math.radians(yaw), poor=poor)
        aids.update(rangefinder=Rangefinder(max_range=reach), terrain=Terrain(hills))
    if values := given("gps_2"):
        antenna, lag, offset_n, outages = values
        aids["second_gps"] = SecondGps(frd(antenna), lag, offset_n=offset_n, outages=outages)
    return aids


def _check_folder(out: Path, form: str) -> None:
    """A real recording has the same file names, and a folder with both formats would be read as CSV alone."""
    if not out.is_dir():
        return
    names = sorted(entry.name for entry in out.iterdir() if not entry.name.startswith("."))
    if names and _RECORD not in names:
        raise InputError(f"{out}: holds {names[0]} and is not a simulated flight; choose a new or empty folder")
    for other, name in _FIRST_FILES.items():
        if other != form and name in names:
            raise InputError(f"{out}: holds a flight in the format {other}; choose another folder for the {form}")
