/**:
  ros__parameters:
    imu:
      position: [0.1, 0.0, 0.0]
    gps:
      antenna_position: [-0.4, 0.0, 0.1]
      estimate_lag: false
      lag: 0.05
      position_std: 3.0
    frames:
      map: world
      odom: drift
      base_link: body
    log:
      imu_instance: 0
