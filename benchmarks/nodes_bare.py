"""The yardstick for nodes.py: an ordinary rclpy node with the topics of sinsgps_node, which computes nothing."""

from contextlib import suppress

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry, Path
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu, MagneticField, NavSatFix
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker


def main():
    rclpy.init()
    node = rclpy.create_node("sinsgps")
    odometry, transforms = Odometry(), TFMessage(transforms=[TransformStamped(), TransformStamped()])
    each_sample = {"~/odom": odometry, "/tf": transforms, "~/fix": NavSatFix(), "~/imu": Imu()}
    each_second = {"~/path": Path(), "~/gps_points": Marker(), "/diagnostics": DiagnosticArray()}
    fast, slow = (
        [(node.create_publisher(type(msg), topic, 1000), msg) for topic, msg in group.items()]
        for group in (each_sample, each_second)
    )

    def publish(outputs):
        for publisher, msg in outputs:
            publisher.publish(msg)

    def on_imu(msg):
        odometry.header.stamp = msg.header.stamp
        publish(fast)

    qos = QoSProfile(depth=4000, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(Imu, "imu/data", on_imu, qos)
    node.create_subscription(NavSatFix, "gps/fix", lambda _: None, qos)
    node.create_subscription(TwistWithCovarianceStamped, "gps/vel", lambda _: None, qos)
    node.create_subscription(MagneticField, "imu/mag", lambda _: None, qos)
    node.create_timer(1.0, lambda: publish(slow))
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
