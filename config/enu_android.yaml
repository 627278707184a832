# For ROS drivers (REP-145): level with z up, the accelerometer reads z = +9.8 m/s^2.
# The key /** serves the node under any name and namespace. The other values are the defaults.
/**:
  ros__parameters:
    frame_convention: ENU-Android  # the world is east, north, up
    use_mag: true  # false gives tilt, and a heading that starts at 0
    declination: 0.0  # rad, positive to the east; turns magnetic north into true north
    motion: auto  # wheeled for a ground robot

    publish_tf: true  # false if another node, such as an EKF, broadcasts from fixed_frame
    fixed_frame: odom
    base_frame: ''  # base_link if the IMU's frame already has a parent
