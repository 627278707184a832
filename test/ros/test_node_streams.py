"""Half-filled messages, two topics and two IMUs. test/messages has the rules' finer points."""

import numpy as np
import pytest
from sensor_msgs.msg import MagneticField

from fusion_kalman.ros.testing import NodeProcess, quaternions, stamped, vector
from fusion_kalman.ros.testing.rig import FRAME, imu_message
from fusion_kalman.rotations import conjugate, from_rpy, rotate
from fusion_kalman.simulation import rest, simulate, tumble

from .checks import RATE, CheckingRig, degrees_between, short_run, values, vectors


def slow_accelerometer():
    run = simulate(rest(0.5) + tumble(2), rate=4 * RATE, start_rpy=(0.3, -0.2, 0))
    run.accel[np.arange(len(run.t)) % 3 != 2] = np.nan
    return run


@pytest.mark.parametrize('accel_topic', ['imu/accel', ''], ids=['two topics', 'marked absent'])
def test_each_gyro_message_gives_one_output_with_the_latest_acceleration(private_domain,
                                                                        accel_topic):
    run = slow_accelerometer()
    with CheckingRig(accel_topic=accel_topic) as rig:
        node = rig.start(use_mag=False, use_accel_topic=bool(accel_topic))
        orientations = rig.orientations(*run.readings[:3])
        assert rig.status_now(node).message == 'OK'
    assert len(rig.outputs) == len(run.t)
    assert degrees_between(orientations, run.truth).max() < 1
    published = vectors(output.linear_acceleration for output in rig.outputs)
    np.testing.assert_array_equal(published[2:], np.repeat(run.accel[2::3], 3, axis=0))


def test_an_accelerometer_in_another_frame_waits_for_tf_and_is_turned(private_domain):
    run, rpy = simulate(rest(0.5), rate=RATE, start_rpy=(0.3, -0.2, 0)), [0.4, -1.1, 2.0]
    with CheckingRig(accel_topic='imu/accel') as rig:
        rig.start(use_mag=False, use_accel_topic=True)
        for t, gyro, accel in zip(run.t, run.gyro, rotate(conjugate(from_rpy(rpy)), run.accel),
                                  strict=True):
            rig.accel.publish(stamped(imu_message(None, accel), t, 'accel_link'))
            rig.send(t, gyro, [np.nan] * 3)
            if t == run.t[0]:
                rig.settle()
                rig.publish_static(FRAME, 'accel_link', rpy)
                rig.wait_for_static('accel_link')
        rig.wait_for(lambda: len(rig.outputs) == len(run.t), 'the outputs')
    np.testing.assert_allclose(vectors(item.linear_acceleration for item in rig.outputs), run.accel)
    orientations = quaternions([output.orientation for output in rig.outputs])
    assert degrees_between(orientations, run.truth).max() < 1


def test_an_acceleration_that_never_comes_names_the_parameter_and_not_the_driver(rig):
    run = short_run()
    node = rig.start(use_mag=False)
    outputs = rig.play(run.t, run.gyro, np.full_like(run.accel, np.nan))
    status = rig.status_now(node)
    assert status.message.startswith('[accel_absent]')
    assert status.message.count('[') == 1
    assert 'use_accel_topic' in status.message
    assert outputs[-1].linear_acceleration_covariance[0] == -1
    assert outputs[-1].orientation_covariance[0] > 1


def test_of_two_imus_it_follows_one_until_that_falls_silent(rig, capfd):
    run = short_run()
    node = rig.start(base_frame='base_link', imu_rpy=[0.0, 0.0, 1.0])

    def send_other(t):
        rig.imu.publish(stamped(imu_message((1, 0, 0), (9.8, 0, 0)), t, 'camera'))

    for row in zip(*run.readings, strict=True):
        rig.play(*([value] for value in row))
        send_other(row[0])
    shown = values(rig.status_now(node))
    assert "follows 'imu_link', and skips the messages of 'camera'" in shown['imu_mixed']
    assert shown['restarts'] == '0'
    assert degrees_between(quaternions([item.orientation for item in rig.outputs]),
                           run.truth).max() < 3

    for t in run.t[-1] + np.arange(1, 60) / RATE:
        send_other(t)
    rig.wait_for(lambda: "restarted because the IMU 'camera' took over" in capfd.readouterr().err,
                 'the other IMU to take over')


def test_of_two_magnetometers_it_follows_the_imus_own_though_the_other_spoke_first(rig):
    run = short_run()
    with NodeProcess():  # a stock executor takes one field for each sample, and would fall behind
        rig.connect()
        for row in zip(*run.readings, strict=True):
            other = MagneticField(magnetic_field=vector(-row[3]))
            rig.mag.publish(stamped(other, row[0], 'camera'))
            rig.play(*([value] for value in row))
        assert rig.finding('imu_mixed').startswith('/imu/mag carries')
    orientations = quaternions([item.orientation for item in rig.outputs])
    assert degrees_between(orientations, run.truth)[5:].max() < 3
