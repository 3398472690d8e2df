"""Packaging for both pip and colcon (ament_python)."""

import sys
from glob import glob
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

# With --symlink-install, colcon runs a link to this file from another folder.
sys.path.insert(0, str(Path(__file__).resolve().parent))
import build_core

# Community wheels of ROS 2 Jazzy. They belong in a virtual environment of their own, never beside an installed ROS.
ROS_WHEELS = [
    "rclpy[fastrtps]",
    "diagnostic-msgs",
    "nav-msgs",
    "rosgraph-msgs",
    "sensor-msgs",
    "std-srvs",
    "visualization-msgs",
]
WHEELS_EXIST = "sys_platform == 'linux' and platform_machine == 'x86_64' and python_version < '3.14'"


class BuildCore(build_ext):
    """Compiles the core if it can. If it cannot, the install goes on, and the core is interpreted."""

    def destination(self):
        in_place = self.inplace or getattr(self, "editable_mode", False)
        return build_core.PACKAGE if in_place else Path(self.build_lib, build_core.PACKAGE.name)

    def run(self):
        build_core.build(self.destination())

    def get_outputs(self):
        return [str(path) for path in (self.destination() / build_core.FOLDER).glob("*")]

    def get_output_mapping(self):
        return {}


setup(
    name="sinsgps",
    version="1.2.0",
    description="Position, velocity and attitude for aircraft from a low-cost IMU and a GPS",
    maintainer="sinsgps maintainers",
    maintainer_email="maintainers@sinsgps.invalid",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["sinsgps_ros*"]),
    package_data={"sinsgps_ros": ["py.typed"], "sinsgps_ros.review.report": ["*.jinja"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/sinsgps"]),
        ("share/sinsgps", ["package.xml"]),
        ("share/sinsgps/launch", glob("launch/*.launch.py")),
        ("share/sinsgps/config", glob("config/*.*")),
    ],
    # This stands for all the binaries: it has setuptools run BuildCore, and tag a wheel with its platform.
    ext_modules=[Extension("sinsgps_ros._compiled", sources=[])],
    cmdclass={"build_ext": BuildCore},
    zip_safe=False,
    # The lower bounds are what Ubuntu 22.04, and so Humble, ships.
    install_requires=[
        "ahrs>=0.4",
        "backports.zstd; python_version < '3.14'",
        "click>=8.0",
        "jinja2>=3.0",
        "lz4",
        "matplotlib>=3.5",
        "pillow>=9.0",
        "numpy>=1.21",
        "pymap3d",
        "pymavlink",
        "pynmeagps>=1.1.8",
        "pyubx2>=1.4",
        "pyulog",
        "pyyaml>=5.4",
        "rosbags>=0.11.9",
        "transforms3d",
    ],
    extras_require={
        "ros": [f"ros-jazzy-{name}; {WHEELS_EXIST}" for name in ROS_WHEELS],
        "test": ["evo", "hypothesis", "mcap", "mcap-ros2-support", "psutil", "pytest", "pytest-xdist"],
    },
    entry_points={
        "console_scripts": [
            "sinsgps = sinsgps_ros.cli:main",
            "sinsgps_node = sinsgps_ros.ros.nodes.main:sinsgps_node",
            "conventional_ekf_node = sinsgps_ros.ros.nodes.main:conventional_ekf_node",
        ]
    },
)
