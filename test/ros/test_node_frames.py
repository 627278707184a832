"""REP-105 and REP-145. Under colcon test the look-ups go through tf2_ros, which has no wheel."""

import numpy as np
import pytest
from geometry_msgs.msg import Quaternion, TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import Imu, MagneticField
from tf2_msgs.msg import TFMessage

from fusion_kalman.ros.rig import FRAME, quaternions, stamped, vector
from fusion_kalman.rotations import conjugate, from_rpy, multiply, rotate, to_matrix

from .checks import degrees_between, rotations, short_run

RPY = [0.4, -1.1, 2.0]
MOUNTING = from_rpy(RPY)


def start_beside_static(rig, parent, child, **parameters):
    """Start the node after a static transform was published, and let that reach it."""
    transform = stamped(TransformStamped(child_frame_id=child), 0, parent)
    transform.transform.rotation = Quaternion(**dict(zip('xyzw', MOUNTING.tolist(), strict=True)))
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publisher = rig.node.create_publisher(TFMessage, '/tf_static', latched)
    publisher.publish(TFMessage(transforms=[transform]))
    rig.start(**parameters)
    rig.status()  # the samples come faster than life, and would use up the node's wait at once


def check_base_frame(rig):
    run = short_run()
    orientations = rig.orientations(*run.readings)
    assert degrees_between(orientations, run.truth).max() < 3  # the Imu stays in its own frame
    transforms = rig.transforms()
    assert {(item.header.frame_id, item.child_frame_id) for item in transforms} == {
        ('odom', 'base_link')}
    assert degrees_between(multiply(rotations(transforms), MOUNTING), orientations).max() < 1e-4
    assert rig.status().message == 'OK'


def error_with_turned_magnetometer(rig):
    run = short_run()
    fields = rotate(conjugate(MOUNTING), run.mag)
    for t, gyro, accel, field in zip(run.t, run.gyro, run.accel, fields, strict=True):
        rig.mag.publish(stamped(MagneticField(magnetic_field=vector(field)), t, 'mag_link'))
        rig.send(t, gyro, accel)
    rig.wait_for(lambda: len(rig.outputs) == len(run.t), 'the outputs')
    orientations = quaternions([output.orientation for output in rig.outputs])
    return degrees_between(orientations, run.truth).max()


def test_base_frame_with_the_mounting_from_a_parameter(rig):
    rig.start(base_frame='base_link', imu_rpy=RPY)
    check_base_frame(rig)


def test_base_frame_with_the_mounting_from_tf(rig):
    start_beside_static(rig, 'base_link', FRAME, base_frame='base_link')
    check_base_frame(rig)


def test_a_mounting_that_nothing_gives_is_named(rig):
    rig.start(base_frame='base_link')
    rig.play(*short_run().readings)
    message = rig.finding('mounting_unknown')
    assert 'from base_frame base_link to imu_link' in message


def test_a_magnetometer_turned_by_a_parameter(rig):
    rig.start(mag_rpy=RPY)
    assert error_with_turned_magnetometer(rig) < 3


@pytest.mark.parametrize('soft_iron', [np.eye(3), to_matrix(MOUNTING)], ids=['alone', 'calibrated'])
def test_a_magnetometer_turned_by_tf_and_only_once(rig, soft_iron):
    start_beside_static(rig, FRAME, 'mag_link', mag_soft_iron=soft_iron.ravel().tolist())
    assert error_with_turned_magnetometer(rig) < 3


def test_a_transform_that_would_break_the_tree_is_named(rig):
    start_beside_static(rig, 'base_link', FRAME)
    rig.play(*short_run().readings)
    assert 'imu_link already hangs from base_link' in rig.finding('tf_second_parent')


def test_an_imu_with_no_frame_gets_no_transform(rig):
    rig.start(use_mag=False)
    rig.imu.publish(Imu(linear_acceleration=vector((0, 0, 9.8))))
    assert "frame_id" in rig.finding('tf_frames_unusable')
    assert (len(rig.outputs), len(rig.tf)) == (1, 0)
