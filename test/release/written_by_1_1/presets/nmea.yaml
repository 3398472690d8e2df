# nmea_navsat_driver, beside an IMU on imu/data. Its velocity has no climb rate.
/**:
  ros__parameters:
    topics:
      fix: fix
      velocity: vel
      heading_axes: ned  # the driver leaves HDT as a compass angle
      # heading: heading  # with a receiver that sends HDT
