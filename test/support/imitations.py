"""A simulated flight as real drivers would publish it, quirks included.

Each says whether it follows a real echo or bag. Faults and whatever that does not show follow the driver's source.
"""

import math
from math import nan

from geometry_msgs.msg import TransformStamped, TwistStamped, TwistWithCovarianceStamped, Vector3, Vector3Stamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix

from sinsgps_ros.core.records import samples


def stamped(msg, t, frame):
    msg.header.stamp.sec, msg.header.stamp.nanosec = divmod(round(t * 1e9), 10**9)
    msg.header.frame_id = frame
    return msg


def vector(*values):
    return Vector3(**dict(zip("xyz", map(float, values))))


def imu(sample, frame="imu_link", signs=(1, -1, -1), gravity=1.0):
    t, *values = sample
    rate = vector(*(sign * value for sign, value in zip(signs, values[:3])))
    force = vector(*(sign * value / gravity for sign, value in zip(signs, values[3:])))
    return stamped(Imu(angular_velocity=rate, linear_acceleration=force), t, frame)


def fix(sample, variances=(4.0, 4.0, 9.0), status=0, frame="gps", service=0, covariance_type=None):
    msg = NavSatFix(latitude=math.degrees(sample.lat), longitude=math.degrees(sample.lon), altitude=sample.alt)
    msg.status.status, msg.status.service = status, service
    msg.position_covariance_type = (2 if any(variances) else 0) if covariance_type is None else covariance_type
    msg.position_covariance[::4] = variances
    return stamped(msg, sample.t, frame)


def twist(t, linear, frame="gps"):
    msg = TwistStamped()
    msg.twist.linear = vector(*linear)
    return stamped(msg, t, frame)


def twist_with_covariance(t, linear, variances, frame="gps"):
    msg = TwistWithCovarianceStamped()
    msg.twist.twist.linear, msg.twist.covariance[:22:7] = vector(*linear), (*variances, -1.0)
    return stamped(msg, t, frame)


def transform(parent, child, place, t=0.0, **rotation):
    link = stamped(TransformStamped(child_frame_id=child), t, parent)
    link.transform.translation = vector(*place)
    for name, value in rotation.items():
        setattr(link.transform.rotation, name, value)
    return link


class Driver:
    """Well behaved. Each method yields the messages for one sample; ``second`` counts from the flight's start."""

    topics = "/imu/data", "/gps/fix", "/gps/vel"
    velocity_type = TwistWithCovarianceStamped

    def types(self):
        return dict(zip(self.topics, (Imu, NavSatFix, self.velocity_type)))

    def channels(self):
        """The topic and the method for each class of sample."""
        kinds = samples.Imu, samples.Fix, samples.Velocity
        return dict(zip(kinds, zip(self.topics, (self.imu, self.fix, self.velocity))))

    def messages(self, log, until=math.inf):
        channels = self.channels()
        start = log.imu.rows(0, 1)[0, 0]
        for sample in log.samples():
            if sample.t - start < until and type(sample) in channels:
                topic, convert = channels[type(sample)]
                yield from ((topic, msg) for msg in convert(sample, round(sample.t - start, 3)))

    def imu(self, sample, second):
        yield imu(sample)

    def fix(self, sample, second):
        yield fix(sample)

    def velocity(self, sample, second):
        yield twist_with_covariance(sample.t, (sample.ve, sample.vn, -sample.vd), (0.01,) * 3)


class Aided(Driver):
    """With an odometer whose twist is left 0, as in FAST-LIO's source, with wheels, and with position fixes."""

    def types(self):
        return super().types() | {"/vio": Odometry, "/wheels": Odometry, "/position/fix": NavSatFix}

    def channels(self):
        return super().channels() | {
            samples.OdometerPose: ("/vio", self.odometry),
            samples.WheelSpeed: ("/wheels", self.wheels),
            samples.PositionFix: ("/position/fix", self.position),
        }

    def odometry(self, sample, second):
        msg = stamped(Odometry(child_frame_id="body"), sample.t, "camera_init")
        p, q = msg.pose.pose.position, msg.pose.pose.orientation
        p.x, p.y, p.z = sample.x, -sample.y, -sample.z
        q.w, q.x, q.y, q.z = sample.qw, sample.qx, -sample.qy, -sample.qz
        yield msg

    def wheels(self, sample, second):
        msg = stamped(Odometry(child_frame_id="base_link"), sample.t, "odom")
        msg.twist.twist.linear.x = sample.speed
        yield msg

    def position(self, sample, second):
        yield fix(sample, (sample.std_h**2, sample.std_h**2, 0.0), frame="base_link")


class Mavros(Driver):
    """The IMU is as in echoes of imu/data_raw. The GPS follows the source."""

    topics = "/mavros/imu/data_raw", "/mavros/global_position/raw/fix", "/mavros/global_position/raw/gps_vel"
    velocity_type = TwistStamped

    def imu(self, sample, second):
        msg = imu(sample, "base_link")
        msg.orientation.w, msg.orientation_covariance[0] = 0.0, -1.0
        msg.angular_velocity_covariance[::4] = math.radians(0.02) ** 2
        msg.linear_acceleration_covariance[::4] = 0.0003**2
        if second < 0.1:
            msg.linear_acceleration, msg.linear_acceleration_covariance[0] = Vector3(), -1.0
        yield msg

    def fix(self, sample, second):
        yield fix(sample, (-1.0, 0.0, 0.0), frame="base_link", service=1, covariance_type=0)

    def velocity(self, sample, second):
        yield twist(sample.t, (sample.ve, sample.vn, 0.0), "map")


class Ublox(Driver):
    """As in a bag of that driver, whose IMU is also upside down. Stamps switch from the node's clock to UTC."""

    topics = "/imu/data", "/ublox_gps_node/fix", "/ublox_gps_node/fix_velocity"

    def imu(self, sample, second):
        yield imu(sample, signs=(1, 1, 1))

    def fix(self, sample, second):
        if second < 3:
            yield fix(sample._replace(lat=0.1), (1e10,) * 3, status=-1)
        else:
            yield fix(sample._replace(t=sample.t + 1.7e9), (1.619**2, 1.619**2, 3.602**2), service=15)

    def velocity(self, sample, second):
        if second < 3:
            yield twist_with_covariance(sample.t, (300, 0, 0), (0.01,) * 3)
        else:
            yield twist_with_covariance(sample.t + 1.7e9, (sample.ve, sample.vn, -sample.vd), (0.146**2,) * 3)


class Nmea(Driver):
    """The fix is as in a ROS 1 bag and an echo, with the ROS 2 source's variances. The velocity follows the source."""

    topics = "/imu/data", "/fix", "/vel"
    velocity_type = TwistStamped

    def fix(self, sample, second):
        if second == 0:
            yield fix(sample._replace(lat=nan, lon=nan, alt=nan), (1e12,) * 3, status=-1, frame="/gps")
        elif second < 4:  # from RMC
            yield fix(sample._replace(alt=nan), (0.0,) * 3, frame="/gps", service=1)
        else:
            yield fix(sample, (3.6**2, 3.6**2, 14.4**2), frame="/gps", service=1, covariance_type=1)

    def velocity(self, sample, second):
        for delay in (0.01, 0.03):  # RMC and VTG
            yield twist(sample.t + delay, (nan, nan, 0.0) if second % 10 == 7 else (sample.ve, sample.vn, 0.0))


class Septentrio(Driver):
    """The fix is as in an echo. The velocity follows the source, with use_ros_axis_orientation false."""

    def fix(self, sample, second):
        fields = {"status": 2, "frame": "gnss", "service": 15, "covariance_type": 3}
        if second % 10 == 5:
            yield fix(sample._replace(lat=nan, lon=nan, alt=nan), (-1.0,) * 3, **fields)
        else:
            yield fix(sample, (3.15, 21.9, -1.0), **fields)

    def velocity(self, sample, second):
        linear = (nan,) * 3 if second % 10 == 8 else sample[1:4]
        msg = twist_with_covariance(sample.t, linear, (-1.0,) * 3 if second % 10 == 3 else (0.01, 0.01, -1.0), "gnss")
        msg.twist.twist.angular = vector(nan, nan, nan)
        yield msg


class GazeboClassic(Driver):
    """It follows the source."""

    velocity_type = Vector3Stamped

    def fix(self, sample, second):
        yield fix(sample, (0.0,) * 3, covariance_type=NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN)

    def velocity(self, sample, second):
        yield stamped(Vector3Stamped(vector=vector(sample.ve, sample.vn, -sample.vd)), sample.t, "gps")


class NewGazebo(Driver):
    """As in echoes of the bridge, whose frames are scoped by the model."""

    topics = "/imu/data", "/gps/fix"

    def imu(self, sample, second):
        yield imu(sample, "uav/base_link/imu_sensor")

    def fix(self, sample, second):
        yield fix(sample, (0.0,) * 3, frame="uav/base_link/navsat_sensor")


class ArduPilot(Driver):
    """The IMU is as in an echo, with w in the quaternion's x, and later with the -1 of newer source.

    The two receivers follow the source.
    """

    topics = "/ap/imu/experimental/data", "/ap/navsat"

    def imu(self, sample, second):
        msg = imu(sample, "base_link_ned", signs=(1, 1, 1))
        msg.orientation.x, msg.orientation.w = 1.0, 0.0
        if second >= 5:
            msg.angular_velocity_covariance[0] = msg.linear_acceleration_covariance[0] = -1.0
        yield msg

    def fix(self, sample, second):
        yield fix(sample, frame="0")
        yield fix(sample._replace(t=sample.t + 0.001, lat=0.1), frame="1")


class Px4(Driver):
    """As in an echo of vehicle_gps_position, and a ULog of 1.15. The log's time is the agent's clock."""

    topics = "/fmu/out/sensor_combined", "/fmu/out/vehicle_gps_position"

    def types(self):
        from px4_msgs import msg

        others = {"airspeed_validated_v1": msg.AirspeedValidated, "vehicle_air_data": msg.VehicleAirData}
        others["vehicle_magnetometer"] = msg.VehicleMagnetometer
        main = dict(zip(self.topics, (msg.SensorCombined, msg.SensorGps)))
        return main | {f"/fmu/out/{name}": kind for name, kind in others.items()}

    def messages(self, log, until):
        from px4_msgs import msg

        velocities = {row[0]: row[1:4] for row in log.stream(samples.Velocity).tolist()}
        boot = round((log.imu["t"][0] - 517.28) * 1e6)
        for topic, sample in super().messages(log, until):
            now = {"timestamp": round(sample.t * 1e6)}
            if topic == self.topics[0]:
                yield topic, msg.SensorCombined(**now, gyro_rad=sample[1:4], accelerometer_m_s2=sample[4:])
                continue
            gps = msg.SensorGps(**now, fix_type=3, eph=2.0, epv=3.0, s_variance_m_s=0.1, heading=nan)
            gps.timestamp_sample = boot  # the driver's 0, plus the clock offset
            gps.latitude_deg, gps.longitude_deg = math.degrees(sample.lat), math.degrees(sample.lon)
            gps.altitude_ellipsoid_m, gps.altitude_msl_m, gps.vel_ned_valid = sample.alt, sample.alt - 48.0, True
            gps.vel_n_m_s, gps.vel_e_m_s, gps.vel_d_m_s = velocities[sample.t]
            yield topic, gps
            yield "/fmu/out/airspeed_validated_v1", msg.AirspeedValidated(**now, airspeed_source=0)
            now = {"timestamp": now["timestamp"] + 22_779, "timestamp_sample": now["timestamp"]}
            yield "/fmu/out/vehicle_air_data", msg.VehicleAirData(**now, baro_pressure_pa=pascals(sample.alt))
            yield "/fmu/out/vehicle_magnetometer", msg.VehicleMagnetometer(**now)

    def imu(self, sample, second):
        yield sample

    fix = imu


def pascals(height):
    return 101325.0 * (1.0 - height / 44330.77) ** 5.25588
