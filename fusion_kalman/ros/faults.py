"""The findings that only the node can make."""

from fusion_kalman.findings import Fault

DATA_LATE = Fault(
    'no_data', 'warning', 'No Imu message has arrived on {topic} in the last second.')
NO_DATA = Fault(
    'no_data', 'error',
    'No Imu messages are arriving on {topic}. Start the driver, or remap imu/data_raw to the '
    'topic that it publishes.')
BAD_MESSAGE = Fault(
    'bad_message', 'warning',
    'A message on {topic} was skipped because {cause}. Check the program that publishes it.')
WRONG_TYPE = Fault(
    'wrong_type', 'warning',
    '{topic} carries {found}, which the node cannot read there. Remap it to a topic of {wanted}.')
TF_FRAMES_UNUSABLE = Fault(
    'tf_frames_unusable', 'warning',
    'No transform is broadcast from {parent!r} to {child!r}: it needs two different names. Set '
    "the driver's frame_id, fixed_frame or base_frame, or set publish_tf to false.")
TF_SECOND_PARENT = Fault(
    'tf_second_parent', 'warning',
    '{child} already hangs from {other}, so the transform from {parent} breaks the TF tree. Set '
    "base_frame to the robot's root frame, or set publish_tf to false.")
TF_CONFLICT = Fault(
    'tf_conflict', 'warning',
    'Another node also broadcasts {child}, from {other}, so that frame jumps between two poses. '
    'Set publish_tf to false here, or stop the other broadcast.')
TF_NED = Fault(
    'tf_ned', 'warning',
    'The world is NED, so in {fixed} an upright {base} has a roll of 180 degrees, where ROS '
    'expects z up. Set world_frame to enu, or publish_tf to false, or say that NED is meant with a '
    'fixed_frame whose name ends in _ned.')

FAULTS = tuple(value for value in list(globals().values()) if isinstance(value, Fault))
