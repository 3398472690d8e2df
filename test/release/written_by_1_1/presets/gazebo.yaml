# Gazebo, Classic or bridged by ros_gz. Give the sensors these topics in the model or the bridge.
/**:
  ros__parameters:
    use_sim_time: true
    topics:
      imu: imu/data
      fix: gps/fix
      velocity: gps/vel  # Classic only; with ros_gz set it to "" for position alone, or bridge a GPSFix
      track_axes: enu  # as ros_gz fills a GPSFix
