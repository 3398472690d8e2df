"""Packaging for both pip and colcon (ament_python)."""

from glob import glob

from setuptools import find_packages, setup

setup(
    name="sinsgps",
    version="1.0.0",
    description="Position, velocity and attitude for aircraft from a low-cost IMU and a GPS",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["sinsgps_ros*"]),
    package_data={"sinsgps_ros": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/sinsgps"]),
        ("share/sinsgps", ["package.xml"]),
        ("share/sinsgps/launch", glob("launch/*.launch.py")),
        ("share/sinsgps/config", glob("config/*.*")),
    ],
    install_requires=["numpy>=1.21"],
    entry_points={
        "console_scripts": [
            "sinsgps = sinsgps_ros.cli:main",
            "sinsgps_node = sinsgps_ros.nodes.main:sinsgps_node",
            "conventional_ekf_node = sinsgps_ros.nodes.main:conventional_ekf_node",
        ]
    },
)
