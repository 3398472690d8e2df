# mavros: the raw sensors, not the autopilot's fused topics. Its velocity has no climb rate.
/**:
  ros__parameters:
    max_stamp_offset: 10.0  # from 1.18, PX4's GPS stamps are UTC, which mavros takes for time since boot
    topics:
      imu: mavros/imu/data_raw
      fix: mavros/global_position/raw/fix
      velocity: mavros/global_position/raw/gps_vel
      pressure: mavros/imu/static_pressure  # ArduPilot's hPa are recognised
      compass: mavros/imu/mag  # from RAW_IMU it is 1e10 too large, which is recognised
      airspeed: mavros/vfr_hud  # set it to "" without a pitot: the autopilot then sends a guess
      fix_2: mavros/gpsstatus/gps2/raw
      flow: mavros/px4flow/raw/optical_flow_rad  # with its own distance to the ground, unless range is set
      # range: mavros/rangefinder/rangefinder  # ArduPilot's, if it looks down
