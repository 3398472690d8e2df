# ublox_gps, beside an IMU on imu/data. The driver stamps with the receiver's UTC, which the IMU rarely shares.
/**:
  ros__parameters:
    use_arrival_time: true  # false is better if this computer's clock follows GPS time
    topics:
      fix: ublox_gps_node/fix
      velocity: ublox_gps_node/fix_velocity
      # heading: navheading  # with a moving base; heading.offset is the angle of the baseline
