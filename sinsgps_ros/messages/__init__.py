"""ROS axes and conventions, in and out. Works on plain attributes, so it serves rclpy and bags alike."""
