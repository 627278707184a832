"""The findings that take ROS messages to make, in the node or from a bag."""

from fusion_kalman.findings import Fault

MOUNTING_UNKNOWN = Fault(
    'mounting_unknown', 'warning',
    'No static transform leads from base_frame {base} to {imu}, so the IMU is taken as level and '
    'facing forward. Publish the mounting on /tf_static, or set imu_rpy.')
MAG_FRAME_UNKNOWN = Fault(
    'mag_frame_unknown', 'info',
    'No static transform leads from {imu} to {mag}, so the magnetometer is taken to have the '
    "IMU's axes. If it does not, publish the transform on /tf_static, or set mag_rpy.")
GPS_FRAME_UNKNOWN = Fault(
    'gps_frame_unknown', 'info',
    'No static transform leads from {imu} to {gps}, so the antenna is taken to be at the IMU. If '
    'it is not, publish the transform on /tf_static, or set gps_antenna.')
IMU_MIXED = Fault(
    'imu_mixed', 'warning',
    '{topic} carries more than one IMU. The filter follows {followed}, and skips the messages of '
    '{other}. Give each IMU a topic of its own.')
ACCEL_ABSENT = Fault(
    'accel_absent', 'error',
    'No acceleration has come, so the orientation is unknown. {cause}')
ACCEL_STOPPED = Fault(
    'accel_absent', 'warning',
    'The acceleration has stopped coming, so the gyro alone holds the tilt. {cause}')
GYRO_ABSENT = Fault(
    'gyro_absent', 'warning',
    'The messages on {topic} mark the angular velocity as absent, with a covariance of -1, so the '
    "filter misses turns. Read the gyro's topic, and take the acceleration with use_accel_topic. "
    'With no gyro at all, set filter to ecompass.')

SPEED_ABSENT = Fault(
    'speed_absent', 'warning',
    'No odometry comes from {source}, so the filter runs without it. Choose its topic (odom_topic '
    'in the launch file, --odom-topic in replay), or set use_odom to false.')
GPS_VELOCITY_ABSENT = Fault(
    'gps_absent', 'warning',
    'No GNSS velocity comes from {source}, so it gives no heading. Choose its topic (gps_vel_topic '
    'in the launch file, --gps-vel-topic in replay). If the driver publishes only fixes, set '
    'gps_aiding to fix.')
GPS_FIXES_ABSENT = Fault(
    'gps_absent', 'warning',
    'No GNSS fixes come from {source}, so they give no heading. Choose their topic (gps_topic in '
    'the launch file, --gps-topic in replay), or set gps_aiding to none.')
GPS_NO_FIX = Fault(
    'gps_no_fix', 'warning',
    'The receiver on {topic} has no fix, so the filter goes on without it. Give the antenna a '
    'clear view of the sky.')
GPS_UNTIMED = Fault(
    'gps_invalid', 'warning',
    'The fixes on {topic} give no velocity: their stamps do not advance, or are over {longest} s '
    'apart. Make the driver stamp each fix, and set the receiver to 1 Hz or more.')
HEADING_ABSENT = Fault(
    'heading_absent', 'warning',
    'No heading comes from {source}, so the filter runs without it. Choose its topic '
    '(heading_topic in the launch file, --heading-topic in replay), or set use_heading to false.')
HEADING_UNREPORTED = Fault(
    'heading_unreported', 'warning',
    'Messages on {topic} hold no heading, and were skipped: their covariance is -1 or huge, or '
    'their quaternion is no rotation. With two antennas, check that both have a fix.')

# The causes of accel_absent.
ACCEL_MARKED = (
    'The messages on {topic} mark it as absent, with a covariance of -1. If the driver sends it on '
    'a second topic, set use_accel_topic to true and remap imu/accel to that topic (accel_topic '
    'in the launch file, --accel-topic in replay).')
ACCEL_TOPIC_SILENT = (
    'With use_accel_topic it is read from {topic}, which gives none. Check that topic and its '
    'driver, or set use_accel_topic to false.')

FAULTS = tuple(value for value in list(globals().values()) if isinstance(value, Fault))
