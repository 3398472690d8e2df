"""What release 1.0 (commit 35085d3) offered. Later releases may offer more, so nothing here is removed or changed.

That release wrote every file in format1/. Do not write them again with a later one.

    sinsgps simulate --out recording --duration 40 --in-flight --imu-rate 20 --seed 3
    sinsgps simulate --out sensor_bag --format bag --duration 4 --in-flight --imu-rate 20 --seed 3
    sinsgps simulate --out short --duration 1 --in-flight --imu-rate 10 --gps-rate 2 --seed 3
    sinsgps run short --out result --export bag --export tum --export kml --export geojson
    sinsgps check recording --config <a file of CONFIGURED> --write-config config.yaml
"""

from math import nan
from pathlib import Path

STORED = Path(__file__).resolve().parent / "format1"
SAMPLES = {"recording": {"imu": 800, "fix": 40, "velocity": 40}, "sensor_bag": {"imu": 80, "fix": 4, "velocity": 4}}
"""How many of each kind the stored logs hold."""
COLUMNS = [
    "t",
    "lat",
    "lon",
    "alt",
    "vn",
    "ve",
    "vd",
    "roll",
    "pitch",
    "yaw",
    "std_n",
    "std_e",
    "std_d",
    "std_vn",
    "std_ve",
    "std_vd",
    "std_roll",
    "std_pitch",
    "std_yaw",
    "aligned",
]
NAMES = ["Fix", "Heading", "Imu", "InputError", "Navigator", "Pressure", "Settings", "State", "Trajectory", "Velocity"]
NAMES += ["navigate", "read_config", "read_log"]
SIGNATURES = {
    "read_config": lambda path: ...,
    "read_log": lambda path, settings=None: ...,
    "navigate": lambda log, settings=None, *, smooth=False: ...,
    "Settings.updated": lambda self, changes: ...,
    "Settings.as_dict": lambda self: ...,
    "Fix.from_degrees": lambda t, lat, lon, alt=nan, std_h=nan, std_v=nan: ...,
    "Navigator": lambda settings=None: ...,
    "Navigator.push": lambda self, sample: ...,
    "Navigator.status": lambda self: ...,
    "Navigator.restart": lambda self: ...,
}
FIELDS = {
    "Imu": ("t gx gy gz ax ay az", ""),
    "Fix": ("t lat lon", "alt std_h std_v"),
    "Velocity": ("t vn ve", "vd std_h std_v"),
    "Pressure": ("t pascals", ""),
    "Heading": ("t yaw", "std"),
}
"""Required, and optional."""
INPUT = "--config --imu-topic --fix-topic --velocity-topic"
FLAGS = {
    "run": f"{INPUT} --out --filter --smooth --report --export",
    "check": f"{INPUT} --write-config",
    "compare": f"{INPUT} --out --outage",
    "simulate": "--out --format --vehicle --seed --duration --in-flight --wind --lag --outage --imu-rate --gps-rate",
    "play": f"{INPUT} --rate --subscribers --namespace",
}
VEHICLES = ["fixed-wing", "multirotor"]
SIMULATION_FLAGS = (
    "--format csv --vehicle multirotor --seed 4 --duration 6 --in-flight --wind 3 --lag 0.2"
    " --outage 1:1 --outage 3:1 --imu-rate 20 --gps-rate 2"
)
SIMULATION = {"format": "csv", "vehicle": "multirotor", "seed": 4, "duration": 6, "in_flight": True, "wind": 3}
SIMULATION |= {"lag": 0.2, "outages": [[1, 1], [3, 1]], "imu_rate": 20, "gps_rate": 2}
"""What simulation.json says of those flags."""
SIMULATED_FILES = ["imu.csv", "gnss.csv", "reference.csv"]
SENSOR_FLAGS = []
"""Those that gave the stored bag its optional sensors."""
ARGUMENTS = {
    "filter": ("", "decomposed"),
    "compare": ("true",),
    "params_file": ("",),
    "imu_topic": ("", "imu/data"),
    "fix_topic": ("", "gps/fix"),
    "velocity_topic": ("", "gps/vel"),
    "namespace": ("",),
    "use_sim_time": ("",),
    "bag": ("",),
    "demo": ("false",),
    "rate": ("",),
    "rviz": ("false",),
}
"""With the spellings of each default. An empty one leaves the choice to params_file or to the other arguments."""
PRESETS = ["mavros", "ublox", "nmea", "gazebo"]
CONFIGURED = {
    "imu.position": (0.1, 0.0, 0.0),
    "gps.antenna_position": (-0.4, 0.0, 0.1),
    "gps.estimate_lag": False,
    "gps.lag": 0.05,
    "gps.position_std": 3.0,
    "frames.map": "world",
    "frames.odom": "drift",
    "frames.base_link": "body",
    "log.imu_instance": 0,
}
DEFAULTS = {
    "filter": "decomposed",
    "imu.gyro_unit": "rad/s",
    "imu.accel_unit": "m/s2",
    "imu.axes": "auto",
    "imu.mount_rpy": (0.0, 0.0, 0.0),
    "imu.position": (0.0, 0.0, 0.0),
    "imu.use_orientation": False,
    "imu.gyro_range": 0.0,
    "imu.accel_range": 0.0,
    "gps.antenna_position": (0.0, 0.0, 0.0),
    "gps.velocity_axes": "auto",
    "gps.estimate_lag": True,
    "gps.lag": 0.0,
    "gps.time_offset": 0.0,
    "gps.position_std": 2.0,
    "gps.height_std": 4.0,
    "gps.velocity_std": 0.2,
    "heading.offset": 0.0,
    "heading.std": 2.0,
    "course.min_speed": 5.0,
    "use_arrival_time": False,
    "topics.imu": "imu/data",
    "topics.fix": "gps/fix",
    "topics.velocity": "gps/vel",
    "topics.velocity_type": "auto",
    "topics.pressure": "baro/pressure",
    "topics.heading": "gps/heading",
    "topics.heading_axes": "enu",
    "frames.map": "map",
    "frames.odom": "odom",
    "frames.base_link": "base_link",
    "datum.latitude": 0.0,
    "datum.longitude": 0.0,
    "datum.height": 0.0,
    "output.tf": "full",
    "output.max_rate": 0.0,
    "log.imu_instance": -1,
    "log.gps_instance": -1,
    "csv.imu.file": "imu.csv",
    "csv.imu.t": "t",
    "csv.imu.time_unit": "s",
    "csv.imu.gx": "gx",
    "csv.imu.gy": "gy",
    "csv.imu.gz": "gz",
    "csv.imu.ax": "ax",
    "csv.imu.ay": "ay",
    "csv.imu.az": "az",
    "csv.gnss.file": "gnss.csv",
    "csv.gnss.t": "t",
    "csv.gnss.time_unit": "s",
    "csv.gnss.lat": "lat",
    "csv.gnss.lon": "lon",
    "csv.gnss.angle_unit": "deg",
    "csv.gnss.alt": "alt",
    "csv.gnss.height_unit": "m",
    "csv.gnss.vn": "vn",
    "csv.gnss.ve": "ve",
    "csv.gnss.vd": "vd",
    "csv.gnss.speed": "",
    "csv.gnss.course": "",
    "csv.gnss.speed_unit": "m/s",
    "csv.gnss.std_h": "std_h",
    "csv.gnss.std_v": "std_v",
    "csv.gnss.std_vel": "std_vel",
    "csv.pressure": "pressure",
    "csv.pressure_unit": "Pa",
    "csv.heading": "heading",
}
CHOICES = {
    "filter": ["decomposed", "paper", "ekf"],
    "imu.gyro_unit": ["rad/s", "deg/s"],
    "imu.accel_unit": ["m/s2", "g"],
    "imu.axes": ["auto", "flu", "frd"],
    "gps.velocity_axes": ["auto", "enu", "ned"],
    "topics.velocity_type": ["auto", "TwistStamped", "TwistWithCovarianceStamped", "Vector3Stamped"],
    "topics.heading_axes": ["enu", "ned"],
    "output.tf": ["full", "map_to_odom", "none"],
    "csv.imu.time_unit": ["s", "ms", "us", "ns"],
    "csv.gnss.time_unit": ["s", "ms", "us", "ns"],
    "csv.gnss.angle_unit": ["deg", "rad", "degE7"],
    "csv.gnss.height_unit": ["m", "cm", "mm", "ft"],
    "csv.gnss.speed_unit": ["m/s", "cm/s", "mm/s", "km/h", "kn", "mph", "ft/s"],
    "csv.pressure_unit": ["Pa", "hPa", "kPa"],
}
LIMITS = {
    "imu.mount_rpy": (-360.0, 360.0),
    "imu.position": (-100.0, 100.0),
    "imu.gyro_range": (0.0, 100000.0),
    "imu.accel_range": (0.0, 10000.0),
    "gps.antenna_position": (-100.0, 100.0),
    "gps.lag": (0.0, 1.0),
    "gps.time_offset": (-10000000000.0, 10000000000.0),
    "gps.position_std": (0.01, 1000.0),
    "gps.height_std": (0.01, 1000.0),
    "gps.velocity_std": (0.01, 100.0),
    "heading.offset": (-360.0, 360.0),
    "heading.std": (0.01, 45.0),
    "course.min_speed": (0.1, 200.0),
    "datum.latitude": (-90.0, 90.0),
    "datum.longitude": (-180.0, 180.0),
    "datum.height": (-10000.0, 100000.0),
    "output.max_rate": (0.0, 10000.0),
    "log.imu_instance": (-1, 15),
    "log.gps_instance": (-1, 15),
}


def typed(values, names):
    """The named values in a form that tells 0 from 0.0 and False."""
    return {name: repr(values[name]) for name in names}
