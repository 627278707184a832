"""REP-105 and REP-145. Under colcon test the look-ups go through tf2_ros, which has no wheel."""

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import Imu, MagneticField
from tf2_msgs.msg import TFMessage

from fusion_kalman.ros import tf_watch
from fusion_kalman.ros.testing.rig import FRAME, quaternions, stamped, vector
from fusion_kalman.rotations import conjugate, from_rpy, multiply, rotate, to_matrix, to_rpy
from fusion_kalman.simulation import rest, simulate

from .checks import RATE, degrees_between, rotations, short_run, values

RPY = [0.4, -1.1, 2.0]
MOUNTING = from_rpy(RPY)
SIDEWAYS, OPTICAL = [0, 0, np.pi / 2], [-np.pi / 2, 0, -np.pi / 2]


def start_beside_static(rig, parent, child, **parameters):
    """Start the node after a static transform was published, and let that reach it."""
    rig.publish_static(parent, child, RPY)
    rig.start(**parameters)
    rig.wait_for_static(child)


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


@pytest.mark.parametrize('rpy', [SIDEWAYS, OPTICAL], ids=['sideways', 'optical'])
@pytest.mark.parametrize('parameters', [{}, {'use_mag': False}, {'filter': 'an5023'},
                                        {'filter': 'ecompass'}], ids=str)
def test_with_no_magnetometer_the_base_starts_at_yaw_0(rig, rpy, parameters):
    rig.publish_static('base_link', FRAME, rpy)
    rig.start(base_frame='base_link', **parameters)
    rig.wait_for_static(FRAME)
    rig.play(*simulate(rest(1.2), rate=RATE, imu_rpy=rpy).readings[:3])
    assert np.degrees(abs(to_rpy(rotations(rig.transforms())))).max() < 1


@pytest.mark.parametrize(('parameters', 'is_named'), [
    ({}, True), ({'fixed_frame': 'odom_ned'}, False), ({'publish_tf': False}, False)])
def test_a_base_frame_that_ned_would_turn_over_is_named(rig, parameters, is_named):
    node = rig.start(world_frame='ned', base_frame='base_link', imu_rpy=RPY, **parameters)
    rig.play(*simulate(rest(0.1), rate=RATE, imu_rpy=RPY).readings)
    assert ('tf_ned' in values(rig.status_now(node))) == is_named


def broadcast(rig, publisher, parent, child):
    transforms = [stamped(TransformStamped(child_frame_id=name), 1, parent)
                  for name in ('wheel', child)]
    publisher.publish(TFMessage(transforms=transforms))
    rig.settle()


def test_another_broadcast_of_our_frame_is_named_and_tf_is_watched_only_briefly(rig):
    node = rig.start(use_mag=False)
    next(iter(node.timers)).cancel()  # the test counts the seconds
    run = simulate(rest(2), rate=RATE)
    samples = zip(*run.readings[:3], strict=True)

    def second(child=None):
        """Whether /tf is being watched, and the finding."""
        rig.play(*([value] for value in next(samples)))
        if child:
            broadcast(rig, other, 'map', child)
        shown = values(rig.status_now(node))
        return rig.node.count_subscribers('/tf') > 1, shown.get('tf_conflict')

    assert second() == (False, None)  # nobody else could broadcast
    other = rig.node.create_publisher(TFMessage, '/tf', 10)
    assert [second(f'front_{FRAME}') for _ in range(3)] == [(True, None)] * 2 + [(False, None)]
    later = [second(FRAME) for _ in range(tf_watch.PAUSE + tf_watch.WATCH)]
    assert sum(is_watching for is_watching, _ in later) == tf_watch.WATCH
    assert 'also broadcasts imu_link, from map' in later[-1][1]
    rig.node.destroy_publisher(other)
    assert second() == (False, None)


def test_a_twin_that_broadcasts_the_very_same_is_named(rig):
    node = rig.start(use_mag=False)
    rig.start('-r', '__node:=twin', '-r', 'imu/data:=twin/data', use_mag=False)
    readings = simulate(rest(1), rate=RATE).readings[:3]
    for rows in (slice(5), slice(5, 10)):
        rig.play(*(column[rows] for column in readings))
        rig.status_now(node)
    assert 'from odom' in rig.finding('tf_conflict')
