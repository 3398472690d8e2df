<?xml version="1.0"?>
<package format="3">
  <name>sinsgps</name>
  <version>1.0.0</version>
  <description>Position, velocity and attitude for aircraft from a low-cost IMU and a GPS</description>
  <maintainer email="maintainers@sinsgps.invalid">sinsgps maintainers</maintainer>
  <license>Apache-2.0</license>
  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
