# PX4 1.14 or newer over uXRCE-DDS. It needs the px4_msgs of the firmware's version. Suffixes such as _v1 are found.
/**:
  ros__parameters:
    topics:
      imu: fmu/out/sensor_combined
      fix: fmu/out/vehicle_gps_position, fmu/out/vehicle_gnss  # with velocity and heading; the second is after 1.18
      airspeed: fmu/out/airspeed_validated
      # PX4 sends these only if they are added to its dds_topics.yaml.
      pressure: fmu/out/vehicle_air_data
      compass: fmu/out/vehicle_magnetometer
      flow: fmu/out/vehicle_optical_flow  # with its own distance to the ground
