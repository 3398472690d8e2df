# Sourced by the scripts, from the top of the checkout: puts .venv first, and hides any ROS that this shell has
# sourced, whose libraries would otherwise load beside those of the wheels.
if [ -n "${AMENT_PREFIX_PATH:-}${ROS_DISTRO:-}${_ROS_WHEELS_BOOTSTRAP_COMPLETE:-}" ]; then
    # Only ROS's own folders leave the library path: Python itself may need the others.
    kept=""
    while IFS= read -r -d : folder; do
        case "$folder" in "" | /opt/ros/* | */site-packages/ros_*.libs) continue ;; esac
        [ -d "$folder/../share/ament_index" ] || kept="${kept:+$kept:}$folder"
    done <<<"${LD_LIBRARY_PATH:-}:"
    if [ -n "$kept" ]; then export LD_LIBRARY_PATH="$kept"; else unset LD_LIBRARY_PATH; fi
    unset kept folder
fi
unset PYTHONPATH PYTHONHOME AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE
unset ROS_DISTRO ROS_VERSION ROS_PYTHON_VERSION ROS_PACKAGE_PATH RMW_IMPLEMENTATION
# Each of these could lead a test or the demo to a real robot.
unset ROS_DISCOVERY_SERVER ROS_STATIC_PEERS FASTRTPS_DEFAULT_PROFILES_FILE FASTDDS_DEFAULT_PROFILES_FILE
export VIRTUAL_ENV="$PWD/.venv"
export PATH="$VIRTUAL_ENV/bin:$PATH"
