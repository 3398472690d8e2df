"""What release 1.1 (commit d3e668c) offered: all of 1.0, and what is added here. Nothing here is removed or changed.

That release wrote every file in written_by_1_1/. Do not write them again with a later one.

    flight="--in-flight --seed 3 --wind 5 --compass --pitot"
    sinsgps simulate --out recording --duration 40 --imu-rate 20 $flight
    sinsgps simulate --out sensor_bag --format bag --duration 4 --imu-rate 20 $flight
    sinsgps simulate --out short --duration 1 --imu-rate 10 --gps-rate 2 $flight
    sinsgps run short --out result --export bag --export tum --export kml --export geojson
    sinsgps check recording --config <a file of CONFIGURED> --write-config config.yaml

Its simulator has no barometer or heading, so its ``write_recording`` wrote baro.csv and heading.csv from the true
height and yaw, before the last two commands. presets/ is its config/, which users copy and edit.
"""

from pathlib import Path

import release_1_0 as previous

STORED = Path(__file__).resolve().parent / "written_by_1_1"
SAMPLES = {
    "recording": previous.SAMPLES["recording"] | {"pressure": 40, "heading": 40, "magneticfield": 400, "airspeed": 400},
    "sensor_bag": previous.SAMPLES["sensor_bag"] | {"magneticfield": 40, "airspeed": 40},
}
COLUMNS = [*previous.COLUMNS, "wind_n", "wind_e", "std_wind", "airspeed", "vehicle"]
NAMES = [*previous.NAMES, "Airspeed", "MagneticField"]
SIGNATURES = previous.SIGNATURES
FIELDS = previous.FIELDS | {"MagneticField": ("t mx my mz", ""), "Airspeed": ("t speed", "")}
FLAGS = previous.FLAGS | {
    "simulate": previous.FLAGS["simulate"]
    + " --gusts --wind-shift --aerodynamics --compass --hard-iron --soft-iron --pitot --pitot-scale --pitot-lag",
    "play": previous.FLAGS["play"] + " --optional --loop --frame-prefix",
}
VEHICLES = [*previous.VEHICLES, "vtol", "balloon", "ground", "boat"]
SIMULATION_FLAGS = (
    f"{previous.SIMULATION_FLAGS} --gusts 1 --wind-shift 2:3 --aerodynamics"
    " --compass --hard-iron 5 --soft-iron 0.02 --pitot --pitot-scale 1.1 --pitot-lag 0.3"
)
SIMULATION = previous.SIMULATION | {
    "gusts": 1,
    "wind_shift": [2, 3],
    "aerodynamics": True,
    "compass": True,
    "hard_iron": 5,
    "soft_iron": 0.02,
    "pitot": True,
    "pitot_scale": 1.1,
    "pitot_lag": 0.3,
}
SIMULATED_FILES = [*previous.SIMULATED_FILES, "mag.csv", "airspeed.csv"]
SENSOR_FLAGS = ["--compass", "--pitot"]
ARGUMENTS = previous.ARGUMENTS | {"frame_prefix": ("",), "loop": ("false",)}
PRESETS = [*previous.PRESETS, "px4", "ardupilot"]
CONFIGURED = previous.CONFIGURED | {
    "vehicle": "plane",
    "max_stamp_offset": 10.0,
    "topics.fix": "gps/fix, fix",
    "topics.track_axes": "enu",
    "topics.heading_axes": "ublox_2.3",
    "topics.transforms": "more_static",
    "frames.map": "site",
    "frames.odom": "smooth",
    "frames.base_link": "airframe",
    "output.max_delay": 0.5,
    "output.geo_services": True,
    "output.px4_odometry": "fmu/in/vehicle_visual_odometry",
    "log.flight": 1,
}
DEFAULTS = previous.DEFAULTS | {
    "vehicle": "auto",
    "max_stamp_offset": 0.0,
    "topics.track_axes": "ned",
    "topics.compass": "imu/mag",
    "topics.airspeed": "airspeed",
    "topics.transforms": "",
    "output.max_delay": 0.2,
    "output.geo_services": False,
    "output.px4_odometry": "",
    "log.flight": 0,
}
CHOICES = previous.CHOICES | {
    "vehicle": ["auto", "plane", "multirotor", "ground", "none"],
    "topics.track_axes": ["ned", "enu"],
    "topics.heading_axes": ["enu", "ned", "ublox_2.3"],
}
LIMITS = previous.LIMITS | {
    "max_stamp_offset": (0.0, 1000000.0),
    "output.max_delay": (0.0, 60.0),
    "log.flight": (0, 100000),
}
