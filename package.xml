<?xml version="1.0"?>
<package format="3">
  <name>sinsgps</name>
  <version>1.2.0</version>
  <description>Position, velocity and attitude for aircraft from a low-cost IMU and a GPS</description>
  <maintainer email="maintainers@sinsgps.invalid">sinsgps maintainers</maintainer>
  <license>Apache-2.0</license>

  <!-- Compiling the core. Without these it runs interpreted. g++-static is rosdep's key for plain g++. -->
  <build_depend>g++-static</build_depend>
  <build_depend>python3-dev</build_depend>
  <build_depend>python3-mypy</build_depend>
  <build_depend>python3-numpy</build_depend>
  <build_depend>python3-setuptools</build_depend>

  <!-- The nodes -->
  <exec_depend>rclpy</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>tf_transformations</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>
  <exec_depend>python3-ahrs-pip</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pymap3d</exec_depend>
  <exec_depend>python3-transforms3d</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <!-- Optional, and so not listed: gps_msgs, mavros_msgs, px4_msgs and robot_localization. -->

  <!-- The launch file -->
  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rviz2</exec_depend>

  <!-- The command line. pyulog, for PX4 logs, has no rosdep key. -->
  <exec_depend>python3-click</exec_depend>
  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-pymavlink-pip</exec_depend>
  <exec_depend>python3-pynmeagps-pip</exec_depend>
  <exec_depend>python3-pyubx2-pip</exec_depend>
  <exec_depend>python3-rosbags-pip</exec_depend>

  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
