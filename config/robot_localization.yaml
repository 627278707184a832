# One file for both nodes: imu_fusion gives the orientation, and robot_localization's ekf_node
# (named ekf_filter_node) fuses it with the wheels and broadcasts odom -> base_link.
/**/imu_fusion:
  ros__parameters:
    frame_convention: ENU-Android  # robot_localization takes only ENU
    motion: wheeled  # takes the speed from odom; free for a drone or a boat
    base_frame: base_link  # takes the IMU's mounting from TF
    publish_tf: false  # a frame has one parent, and the EKF gives base_link its own
    remove_gravity_vector: false  # the EKF removes it; once is enough
    # With navsat_transform_node, set the declination here, and leave its
    # magnetic_declination_radians and yaw_offset at 0.
    declination: 0.0

/**/ekf_filter_node:
  ros__parameters:
    frequency: 30.0
    two_d_mode: false
    publish_tf: true
    odom_frame: odom
    base_link_frame: base_link
    world_frame: odom

    # The rows: position, roll-pitch-yaw, velocity, angular velocity, acceleration.
    odom0: odom
    odom0_config: [false, false, false,
                   false, false, false,
                   true,  true,  true,
                   false, false, false,
                   false, false, false]

    # The orientation carries a real covariance. The EKF takes a zero variance as almost exact,
    # so fuse the angular velocity too only if the driver fills in its covariance.
    imu0: imu/data
    imu0_config: [false, false, false,
                  true,  true,  true,
                  false, false, false,
                  false, false, false,
                  false, false, false]
    imu0_differential: false  # true with no magnetometer, whose heading drifts
    imu0_relative: false
    imu0_queue_size: 50
    imu0_remove_gravitational_acceleration: true
