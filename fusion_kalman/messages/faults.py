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

# The causes of accel_absent.
ACCEL_MARKED = (
    'The messages on {topic} mark it as absent, with a covariance of -1. If the driver sends it on '
    'a second topic, set use_accel_topic to true and remap imu/accel to that topic (accel_topic '
    'in the launch file, --accel-topic in replay).')
ACCEL_TOPIC_SILENT = (
    'With use_accel_topic it is read from {topic}, which gives none. Check that topic and its '
    'driver, or set use_accel_topic to false.')

FAULTS = tuple(value for value in list(globals().values()) if isinstance(value, Fault))
