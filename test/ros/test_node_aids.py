"""The wheels, GNSS and an outside heading, over DDS; and the angular velocity without its bias."""

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from std_msgs.msg import Float64

from fusion_kalman.ros.testing import NodeProcess, stamped
from fusion_kalman.ros.testing.rig import FRAME, imu_message
from fusion_kalman.rotations import to_rpy
from fusion_kalman.simulation import rest, simulate
from fusion_kalman.simulation.sensors import GYRO_NOISE

from .. import rover
from .checks import drive_with, values, vectors


@pytest.mark.parametrize('set_up', rover.SET_UPS)
def test_the_executable_finds_the_true_heading_with_no_compass(rig, set_up):
    settings, makers = rover.SET_UPS[set_up]
    run = rover.rover()
    arguments = [word for name, value in {'use_mag': False, **settings}.items()
                 for word in ('-p', f'{name}:={value}')]
    rig.publish_static(FRAME, 'gps', [0, 0, 0])
    with NodeProcess(*arguments):
        orientations = drive_with(rig, run, [make(run) for make in makers])
        status = rig.status()
    assert rover.yaw_errors(orientations, run.truth)[run.during(rover.FOUND)].max() < 3
    assert status.message == 'OK'
    shown = values(status)
    name, unit = ('heading', 'rad') if 'heading' in set_up else ('velocity', 'm/s')
    assert shown[f'{name}_state'] == 'fused'
    assert abs(float(shown[f'{name}_innovation ({unit})'])) < 0.2
    assert float(shown[f'{name}_test_ratio (1 at the gate)']) < 1
    assert ('odometry_state' in shown) >= (rover.odometry in makers)
    if name == 'velocity':  # a parked robot's heading cannot be known
        assert rig.outputs[rover.RATE].orientation_covariance[8] > 1


def test_a_heading_that_is_clockwise_from_north_is_named(rig):
    run = rover.rover()
    rig.start(use_mag=False, use_heading=True)
    drive_with(rig, run, [rover.nmea_heading(run)])
    assert 'clockwise' in rig.finding('heading_mismatch')


@pytest.mark.parametrize('given', [None, [0.5, 0.0, 0.0]])
def test_the_antennas_place_comes_from_tf_unless_it_is_set(rig, given):
    node = rig.start(use_mag=False, gps_aiding='velocity',
                     **({'gps_antenna': given} if given else {}))
    run = rover.rover()
    drive_with(rig, run, [rover.ublox_velocity(run)], slice(10))
    assert ('gps_frame_unknown' in values(rig.status_now(node))) == (not given)
    rig.publish_static('base_link', FRAME, [0, 0, np.pi / 2], [1, 0, 0])
    rig.publish_static('base_link', 'gps', [0, 0, 0], [3, 0, 1])
    rig.wait_for_static(FRAME)
    rig.wait_for_static('gps')
    assert node._fusion.filter.settings.gps_antenna == pytest.approx(given or [0, -2, 1])
    shown = values(rig.status_now(node))
    assert 'gps_frame_unknown' not in shown and shown['restarts'] == '0'


def test_a_receiver_with_no_solution_is_named_and_changes_nothing(rig):
    run = rover.rover(start_yaw=0)
    rig.start(use_mag=False, gps_aiding='fix', use_heading=True)
    other = rover.rover()
    orientations = drive_with(rig, run, [rover.fixes(other, status=-1),
                                         rover.ublox_heading(other, variance=1000)], slice(200))
    assert rover.yaw_errors(orientations, run.truth[:200]).max() < 2
    assert '/gps/fix' in rig.finding('gps_no_fix')
    assert '/heading' in rig.finding('heading_unreported')


def test_topics_that_never_speak_or_have_a_wrong_type_are_named(rig):
    rig.node.create_publisher(Twist, 'gps/vel', 1)
    with NodeProcess('-p', 'use_odom:=true', '-p', 'gps_aiding:=velocity', '-p',
                     'use_heading:=true') as node:
        assert 'carries geometry_msgs/msg/Twist, ' in rig.finding('wrong_type')
        assert '/odom' in rig.finding('speed_absent')
        assert '/heading' in rig.finding('heading_absent')
        assert 'Reads /imu/data_raw, /imu/mag, /odom, /gps/vel, /heading;' in node.log


def test_an_aid_is_subscribed_to_only_while_it_is_on(rig):
    node = rig.start(use_mag=False)

    def topics():
        return {item.topic_name for item in node.subscriptions}

    usual = {'/imu/data_raw', '/tf_static', '/imu_fusion/set_heading'}
    assert topics() == usual
    assert rig.set('gps_aiding', 'fix').successful and rig.set('use_odom', True).successful
    assert topics() == usual | {'/gps/fix', '/odom'}
    assert rig.set('gps_aiding', 'none').successful and rig.set('use_odom', False).successful
    assert topics() == usual


def test_the_output_cannot_be_the_heading(rig):
    with pytest.raises(ValueError, match='feed on itself'):
        rig.start('-r', 'heading:=imu/data', use_heading=True)


def test_the_heading_is_set_and_zeroed_and_the_tilt_and_the_bias_stay(rig, capfd):
    run = simulate(rest(8), rate=25, start_rpy=(0.2, -0.1, 0))
    node = rig.start(use_mag=False)
    setter = rig.node.create_publisher(Float64, 'imu_fusion/set_heading', 1)

    def check(yaw, rows):
        rig.settle()
        found = to_rpy(rig.orientations(run.t[rows], run.gyro[rows] + rover.BIAS, run.accel[rows]))
        assert found[-25:] == pytest.approx(np.tile([0.2, -0.1, yaw], (25, 1)), abs=0.02)

    check(0, slice(125))
    setter.publish(Float64(data=2.0))
    check(2, slice(125, 150))
    setter.publish(Float64(data=np.nan))
    check(2, slice(150, 175))
    assert 'The heading was not set' in capfd.readouterr().err
    assert rig.call('imu_fusion/zero_heading').success
    check(0, slice(175, 200))
    assert values(rig.status_now(node))['restarts'] == '0'


@pytest.mark.parametrize('name', ['remove_gyro_bias', 'do_bias_estimation'])
def test_a_parked_robots_rate_is_zero_within_its_published_variance(rig, name):
    run = simulate(rest(12), rate=50)
    rig.start(use_mag=False, **{name: True})
    outputs = rig.play(run.t, run.gyro + rover.BIAS, run.accel)
    rates = vectors([output.angular_velocity for output in outputs[300:]])
    assert np.abs(rates.mean(axis=0)).max() < 5e-4
    covariance = outputs[-1].angular_velocity_covariance.reshape(3, 3)
    np.testing.assert_allclose(covariance, GYRO_NOISE**2 * np.eye(3), rtol=0.6)

    message = stamped(imu_message(run.gyro[0], run.accel[0]), 12)
    message.angular_velocity_covariance = stated = 0.25 * np.eye(3).ravel()
    rig.imu.publish(message)
    rig.wait_for(lambda: len(rig.outputs) > len(outputs), 'one more output')
    np.testing.assert_array_equal(rig.outputs[-1].angular_velocity_covariance, stated)
