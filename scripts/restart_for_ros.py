"""Restarts Python with the ROS wheels' folders on the library path, as the wheels themselves would.

They do so only after imports that double the time that Python takes to start. scripts/setup has this imported first.
"""

import os
import sys

DONE = "_ROS_WHEELS_BOOTSTRAP_COMPLETE"

if not os.environ.get(DONE):
    site = os.path.dirname(__file__)
    folders = [f"{site}/{name}" for name in os.listdir(site) if name.startswith("ros_") and name.endswith(".libs")]
    path = ":".join(filter(None, [f"{sys.prefix}/lib", *folders, os.environ.get("LD_LIBRARY_PATH")]))
    os.execve(sys.executable, sys.orig_argv, {**os.environ, DONE: "1", "LD_LIBRARY_PATH": path})
