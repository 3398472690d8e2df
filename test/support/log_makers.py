"""Small log files, written from each format's description and without the code under test."""

import re
import struct

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from sinsgps_ros import Fix, Heading, Pressure, Velocity

IMU_HEADER = ["t", "gx", "gy", "gz", "ax", "ay", "az"]
GNSS_HEADER = ["t", "lat", "lon", "alt", "vn", "ve", "vd", "std_h", "std_v", "std_vel"]
IMU_ROWS = [[k / 50, 0.01, -0.02, k / 1000, 0.125, -0.25, -9.81] for k in range(60)]
GNSS_ROWS = [[k / 2, 47.123456 + k / 1e5, -8.54321, 1234.5, 1.5, -2.25, 0.125, 2.5, 4.0, 0.25] for k in range(3)]


def table(header, rows, separator=",", end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in [header, *rows])


def recording(folder, imu=None, gnss=None):
    """The clean recording, with either file replaced by the given text or bytes."""
    folder.mkdir(exist_ok=True)
    for name, content, clean in ("imu", imu, (IMU_HEADER, IMU_ROWS)), ("gnss", gnss, (GNSS_HEADER, GNSS_ROWS)):
        content = table(*clean) if content is None else content
        (folder / f"{name}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def counts(log):
    """Of IMU samples, fixes, velocities, pressures and headings."""
    return len(log.imu), *(len(log.stream(kind)) for kind in (Fix, Velocity, Pressure, Heading))


def ulog(path, topics, parameters=(), nested=()):
    """``topics`` maps (name, instance) to the field list and the rows. Every row starts with microseconds.

    ``nested`` has the field list of each type that a topic holds.
    """
    codes = {
        "uint64_t": "Q",
        "int32_t": "i",
        "uint32_t": "I",
        "uint8_t": "B",
        "int8_t": "b",
        "bool": "?",
        "float": "f",
        "double": "d",
    }

    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    head, subscriptions, data = {}, b"", []
    for number, ((name, instance), (fields, rows)) in enumerate(topics.items()):
        fields = "uint64_t timestamp;" + fields
        head[name] = message("F", f"{name}:{fields};".encode())
        subscriptions += message("A", struct.pack("<BH", instance, number) + name.encode())
        for kind, inner in dict(nested).items():
            head[kind] = message("F", f"{kind}:{inner};".encode())
            fields = re.sub(kind + r" \w+", inner, fields)
        kinds = [field.split()[0].rstrip("]").partition("[") for field in fields.split(";")]
        layout = "<H" + "".join(count + codes[kind] for kind, _, count in kinds)
        data += [(row[0], message("D", struct.pack(layout, number, *row))) for row in rows]
    for name, value in dict(parameters).items():
        key = f"float {name}".encode()
        head[name] = message("P", bytes([len(key)]) + key + struct.pack("<f", value))
    body = b"".join(packed for _, packed in sorted(data, key=lambda item: item[0]))
    path.write_bytes(b"ULog\x01\x12\x35\x01" + bytes(8) + b"".join(head.values()) + subscriptions + body)
    return path


def dataflash(path, messages, text=False):
    """``messages`` maps a name to its format letters, its columns and its rows, in the units that ArduPilot shows."""
    stored = {
        "L": ("i", 1e7),
        "e": ("i", 100),
        "c": ("h", 100),
        "C": ("H", 100),
        "N": ("16s", None),
        "Z": ("64s", None),
    }
    head = [(0x80, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")]
    data = []
    for number, (name, (letters, columns, rows)) in enumerate(messages.items(), 1):
        codes, scales = zip(*(stored.get(letter, (letter, None)) for letter in letters))
        layout = struct.Struct("<" + "".join(codes))
        head.append((number, layout.size + 3, name, letters, columns))
        for index, row in enumerate(rows):
            raw = [
                round(v * scale) if scale else v.encode() if isinstance(v, str) else v for v, scale in zip(row, scales)
            ]
            line = ", ".join(map(str, [name, *row])).encode() + b"\n"
            data.append((index / len(rows), line if text else bytes([0xA3, 0x95, number]) + layout.pack(*raw)))
    if text:
        start = "".join(", ".join(map(str, ["FMT", *row])) + "\n" for row in head).encode()
    else:
        start = b"".join(b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", *r[:2], *map(str.encode, r[2:])) for r in head)
    path.write_bytes(start + b"".join(packed for _, packed in sorted(data, key=lambda item: item[0])))
    return path


class Messages:
    """ROS messages as a driver fills them: east-north-up, forward-left-up."""

    def __init__(self, ros1=False):
        self.ros1 = ros1
        self.store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
        self.store.register(get_types_from_msg("float64 secret", "acme_msgs/msg/Odd"))
        if "tf2_msgs/msg/TFMessage" not in self.store.types:
            self.store.register(
                get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
            )

    def new(self, name, *fields):
        return self.store.types[name.replace("/", "/msg/")](*fields)

    def header(self, t, frame):
        stamp = self.new("builtin_interfaces/Time", int(t), round(t % 1 * 1e9))
        return self.new("std_msgs/Header", *[0] * self.ros1, stamp, frame)

    def vector(self, *xyz):
        return self.new("geometry_msgs/Vector3", *xyz)

    def imu(self, t, rate=(0.01, 0.02, 0.03), force=(0.1, 0.2, 9.8)):
        level, zeros = self.new("geometry_msgs/Quaternion", 0, 0, 0, 1), np.zeros(9)
        fields = level, zeros, self.vector(*rate), zeros, self.vector(*force), zeros
        return self.new("sensor_msgs/Imu", self.header(t, "imu_link"), *fields)

    def fix(self, t, lat=47.0, status=0):
        state, covariance = self.new("sensor_msgs/NavSatStatus", status, 1), np.diag([4.0, 4, 9]).ravel()
        return self.new("sensor_msgs/NavSatFix", self.header(t, "gps"), state, lat, 8.0, 500.0, covariance, 2)

    def twist(self, t, east=1.0):
        twist = self.new("geometry_msgs/Twist", self.vector(east, 2.0, 3.0), self.vector(0, 0, 0))
        return self.new("geometry_msgs/TwistStamped", self.header(t, "gps"), twist)

    def angles(self, t):
        return self.new("geometry_msgs/Vector3Stamped", self.header(t, "imu_link"), self.vector(1, 2, 3))

    def pressure(self, t):
        return self.new("sensor_msgs/FluidPressure", self.header(t, "baro"), 95_000.0, 0.0)

    def transform(self, child, xyz, xyzw):
        pose = self.new("geometry_msgs/Transform", self.vector(*xyz), self.new("geometry_msgs/Quaternion", *xyzw))
        stamped = self.new("geometry_msgs/TransformStamped", self.header(0, "base_link"), child, pose)
        return self.new("tf2_msgs/TFMessage", [stamped])

    def flight(self, start=100, seconds=2, imu="/imu/data", fix="/gps/fix", velocity="/gps/vel"):
        """(arrival, topic, message): 50 Hz IMU, and 1 Hz GPS that arrives 0.21 s after its stamp."""
        rows = [(start + k / 50, imu, self.imu(start + k / 50)) for k in range(50 * seconds)]
        for t in range(start, start + seconds):
            rows += [(t + 0.21, fix, self.fix(t)), (t + 0.211, velocity, self.twist(t))]
        return [row for row in rows if row[1]]

    def write(self, path, rows, storage="SQLITE3", compression="NONE"):
        if self.ros1:
            writer, serialize = rosbag1.Writer(path), self.store.serialize_ros1
            if compression != "NONE":
                writer.set_compression(writer.CompressionFormat[compression])
        else:
            writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
            serialize = self.store.serialize_cdr
        connections = {}
        with writer:
            for arrival, topic, message in sorted(rows, key=lambda row: row[0]):
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=self.store)
                writer.write(connections[topic], round(arrival * 1e9), serialize(message, kind))
        return path
