"""A simulated flight as real drivers would publish it, quirks included."""

import math
from math import nan

from geometry_msgs.msg import TransformStamped, TwistStamped, TwistWithCovarianceStamped, Vector3, Vector3Stamped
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


def fix(sample, variances=(4.0, 4.0, 9.0), status=0, frame="gps"):
    msg = NavSatFix(latitude=math.degrees(sample.lat), longitude=math.degrees(sample.lon), altitude=sample.alt)
    msg.status.status, msg.position_covariance_type = status, 2 if any(variances) else 0
    msg.position_covariance[::4] = variances
    return stamped(msg, sample.t, frame)


def twist(t, linear, frame="gps"):
    msg = TwistStamped()
    msg.twist.linear = vector(*linear)
    return stamped(msg, t, frame)


def twist_with_covariance(t, linear, variances):
    msg = TwistWithCovarianceStamped()
    msg.twist.twist.linear, msg.twist.covariance[:22:7] = vector(*linear), (*variances, -1.0)
    return stamped(msg, t, "gps")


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

    def messages(self, log, until=math.inf):
        channels = dict(
            zip((samples.Imu, samples.Fix, samples.Velocity), zip(self.topics, (self.imu, self.fix, self.velocity)))
        )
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


class Mavros(Driver):
    topics = "/mavros/imu/data_raw", "/mavros/global_position/raw/fix", "/mavros/global_position/raw/gps_vel"
    velocity_type = TwistStamped

    def imu(self, sample, second):
        msg = imu(sample, "base_link")
        msg.linear_acceleration_covariance[::4] = 0.0003**2
        if second < 0.1:
            msg.linear_acceleration, msg.linear_acceleration_covariance[0] = Vector3(), -1.0
        yield msg

    def fix(self, sample, second):
        yield fix(sample, (-1.0, 0.0, 0.0), frame="base_link")

    def velocity(self, sample, second):
        yield twist(sample.t, (sample.ve, sample.vn, 0.0), "map")


class Ublox(Driver):
    """Stamps switch from the node's clock to UTC. The IMU is mounted upside down."""

    topics = "/imu/data", "/ublox_gps_node/fix", "/ublox_gps_node/fix_velocity"

    def imu(self, sample, second):
        yield imu(sample, signs=(1, 1, 1))

    def fix(self, sample, second):
        if second < 3:
            yield fix(sample._replace(lat=0.1), (1e10,) * 3, status=-1)
        else:
            yield fix(sample._replace(t=sample.t + 1.7e9))

    def velocity(self, sample, second):
        if second < 3:
            yield twist_with_covariance(sample.t, (300, 0, 0), (0.01,) * 3)
        else:
            yield from super().velocity(sample._replace(t=sample.t + 1.7e9), second)


class Nmea(Driver):
    topics = "/imu/data", "/fix", "/vel"
    velocity_type = TwistStamped

    def fix(self, sample, second):
        if second == 0:
            yield fix(sample._replace(lat=nan, lon=nan, alt=nan), (1e12,) * 3, status=-1)
        elif second < 4:  # from RMC
            yield fix(sample._replace(alt=nan), (0.0,) * 3)
        else:
            yield fix(sample, (3.6**2, 3.6**2, 14.4**2))

    def velocity(self, sample, second):
        for delay in (0.01, 0.03):  # RMC and VTG
            yield twist(sample.t + delay, (nan, nan, 0.0) if second % 10 == 7 else (sample.ve, sample.vn, 0.0))


class Septentrio(Driver):
    """With use_ros_axis_orientation false."""

    def fix(self, sample, second):
        if second % 10 == 5:
            yield fix(sample._replace(lat=nan, lon=nan, alt=nan), (-1.0,) * 3, status=2)
        else:
            yield fix(sample, (4.0, 4.0, -1.0), status=2)

    def velocity(self, sample, second):
        linear = (nan,) * 3 if second % 10 == 8 else sample[1:4]
        msg = twist_with_covariance(sample.t, linear, (-1.0,) * 3 if second % 10 == 3 else (0.01, 0.01, -1.0))
        msg.twist.twist.angular = vector(nan, nan, nan)
        yield msg


class GazeboClassic(Driver):
    velocity_type = Vector3Stamped

    def fix(self, sample, second):
        msg = fix(sample, (0.0,) * 3)
        msg.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
        yield msg

    def velocity(self, sample, second):
        yield stamped(Vector3Stamped(vector=vector(sample.ve, sample.vn, -sample.vd)), sample.t, "gps")


class NewGazebo(Driver):
    topics = "/imu/data", "/gps/fix"

    def fix(self, sample, second):
        yield fix(sample, (0.0,) * 3)
