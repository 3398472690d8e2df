# ublox_gps, beside an IMU on imu/data. The driver stamps with the receiver's UTC, which the IMU rarely shares.
/**:
  ros__parameters:
    use_arrival_time: true  # false is better if this computer's clock follows GPS time
    topics:
      fix: ublox_gps_node/fix, fix  # the second names are those of release 2.3.0
      velocity: ublox_gps_node/fix_velocity, fix_velocity
      # heading: navheading  # with a moving base; heading.offset is the angle of the baseline
      # heading_axes: ublox_2.3  # with release 2.3.0, whose heading is mirrored
