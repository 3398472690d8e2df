# ArduPilot over AP_DDS. Its heights are above sea level. Its velocity and airspeed are estimates, so they are left out.
/**:
  ros__parameters:
    imu:
      axes: frd
    topics:
      imu: ap/imu/experimental/data
      fix: ap/navsat, ap/navsat/navsat0  # the second is the older name; both receivers share it
      velocity: ""
      transforms: ap/tf_static
