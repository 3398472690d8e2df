/**:
  ros__parameters:
    vehicle: plane
    imu:
      position: [0.1, 0.0, 0.0]
    gps:
      antenna_position: [-0.4, 0.0, 0.1]
      estimate_lag: false
      lag: 0.05
      position_std: 3.0
    max_stamp_offset: 10.0
    topics:
      fix: gps/fix, fix
      track_axes: enu
      heading_axes: ublox_2.3
      transforms: more_static
    frames:
      map: site
      odom: smooth
      base_link: airframe
    output:
      max_delay: 0.5
      geo_services: true
      px4_odometry: fmu/in/vehicle_visual_odometry
    log:
      imu_instance: 0
      flight: 1
