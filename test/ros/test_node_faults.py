"""Field faults that only the node can meet, and how findings reach its user."""

import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, MagneticField

import fusion_kalman as fk
from fusion_kalman.calibration.file import update_calibration
from fusion_kalman.ros.testing import quaternions, stamped, vector
from fusion_kalman.rotations import to_rpy
from fusion_kalman.settings import GRAVITY
from fusion_kalman.simulation import drive, rest, simulate

from .checks import RATE, degrees_between, short_run, values, vectors

LEVEL = (0, 0, GRAVITY)
OVERDUE = [DiagnosticStatus.WARN] * 3 + [DiagnosticStatus.ERROR] * 2


def test_no_data_names_the_resolved_topic(rig, capfd):
    rig.start('-r', '__ns:=/rover', '-r', 'imu/data_raw:=bno/raw')
    assert '/rover/bno/raw' in rig.finding('no_data')
    rig.wait_for(lambda: len(rig.diagnostics) >= 5, 'five reports')
    assert [message.status[0].level for message in rig.diagnostics[:5]] == OVERDUE
    assert capfd.readouterr().err.count('[no_data]') == 1


def test_an_imu_that_stops_is_never_ok_and_soon_an_error(rig):
    rig.start()
    for _ in range(2):
        rig.play(*short_run().readings)
        assert rig.status().level == DiagnosticStatus.OK
        count = len(rig.diagnostics)
        rig.wait_for(lambda count=count: len(rig.diagnostics) >= count + 4, 'four reports')
        silent = [message.status[0] for message in rig.diagnostics[count - 1:]
                  if values(message.status[0])['rate (Hz)'] == '0']
        assert [status.level for status in silent[:4]] == OVERDUE[:4]
        assert rig.call('imu_fusion/reset').success


def test_a_magnetometer_that_never_speaks_is_named_until_it_does(rig, capfd):
    run = simulate(rest(6), rate=RATE)
    rig.start()
    orientations = rig.orientations(run.t[:200], run.gyro[:200], run.accel[:200])
    expected = fk.fuse(run.t, run.gyro, run.accel).orientation[:200]
    assert degrees_between(orientations, expected).max() < 1e-3
    assert '/imu/mag' in rig.finding('mag_absent')
    rig.play(*(column[200:] for column in run.readings))
    assert 'mag_absent' not in values(rig.status())
    assert capfd.readouterr().err.count('[mag_absent]') == 1


def test_the_first_heading_is_right_though_the_magnetometer_starts_late(rig):
    run = simulate(rest(1), rate=RATE, start_rpy=(0.3, -0.2, 2.5))
    run.mag[:RATE // 2] = np.nan
    rig.start()
    assert degrees_between(rig.orientations(*run.readings), run.truth).max() < 3


def test_a_magnetometer_on_another_clock_is_used_and_named(rig):
    run = short_run()
    rig.start()
    for row, (t, gyro, accel, field) in enumerate(zip(*run.readings, strict=True)):
        rig.mag.publish(stamped(MagneticField(magnetic_field=vector(field)), t + 3600))
        rig.send(t, gyro, accel)
        rig.wait_for(lambda row=row: len(rig.outputs) > row, 'an output')
    orientations = quaternions([output.orientation for output in rig.outputs])
    assert degrees_between(orientations, run.truth).max() < 3
    assert '3600' in rig.finding('mag_clock')


def test_zero_stamps_go_by_arrival(rig):
    rig.start(use_mag=False)
    times = []
    for _ in range(75):
        times.append(time.time())
        rig.send(0, (0, 0, 0.5), LEVEL)
        time.sleep(0.02)
    rig.wait_for(lambda: len(rig.outputs) == len(times), 'the outputs')
    yaw = to_rpy(quaternions([output.orientation for output in rig.outputs]))[:, 2]
    assert abs(yaw[-1] - 0.5 * (times[-1] - times[0])) < 0.1
    assert 'constant_dt' in rig.finding('time_from_arrival')


def test_a_passing_fault_is_shown_once_and_clears(rig):
    run = short_run()
    run.gyro[20] = np.nan
    rig.start()
    assert np.isfinite(rig.orientations(*run.readings)).all()
    rig.finding('gyro_invalid')
    assert 'gyro_invalid' not in values(rig.status())


def test_a_cut_off_message_is_skipped_and_named(rig):
    rig.start(use_mag=False)
    rig.imu.publish(b'\x00\x01\x00\x00' + bytes(40))
    assert '/imu/data_raw' in rig.finding('bad_message')
    assert len(rig.play(*short_run().readings)) == len(rig.outputs)


def test_the_output_is_in_si_units_whatever_came_in(rig):
    rig.start(use_mag=False, gyro_unit='deg/s', accel_unit='g')
    rig.imu.publish(stamped(Imu(
        angular_velocity=vector((0, 0, 180)), angular_velocity_covariance=[-1.0] + [0.0] * 8,
        linear_acceleration=vector((0, 0, 1)), linear_acceleration_covariance=[1.0] * 9), 1))
    rig.wait_for(lambda: rig.outputs, 'the output')
    output, = rig.outputs
    np.testing.assert_allclose(vectors([output.angular_velocity, output.linear_acceleration]),
                               [(0, 0, np.pi), LEVEL])
    np.testing.assert_allclose(output.linear_acceleration_covariance, GRAVITY**2)
    assert output.angular_velocity_covariance[0] == -1


def test_the_output_has_the_calibration_of_the_file_and_the_log_says_so(rig, tmp_path, capfd):
    swap = [0.0, 2.0, 0.0, -2.0, 0.0, 0.0, 0.0, 0.0, 2.0]
    update_calibration(tmp_path / 'imu.yaml', {'gyro_offset': [1, 2, 3], 'gyro_matrix': swap,
                                               'accel_offset': [0, 0, 5]})
    rig.start(use_mag=False, mag_calibration_file=str(tmp_path / 'imu.yaml'))
    rig.imu.publish(stamped(Imu(
        angular_velocity=vector((1.5, 2, 3)), linear_acceleration=vector((0, 0, 5 + GRAVITY)),
        angular_velocity_covariance=np.diag([1.0, 2, 3]).ravel()), 1))
    rig.wait_for(lambda: rig.outputs, 'the output')
    output, = rig.outputs
    np.testing.assert_allclose(vectors([output.angular_velocity, output.linear_acceleration]),
                               [(0, -1, 0), LEVEL])
    np.testing.assert_allclose(output.angular_velocity_covariance, np.diag([8, 4, 12]).ravel())
    assert f'{tmp_path}/imu.yaml loaded (gyro, accel).' in capfd.readouterr().err


def test_odometry_is_read_only_while_the_motion_is_wheeled(rig):
    rig.start()
    assert not rig.node.count_subscribers('/odom')
    for motion, readers in (('wheeled', 1), ('auto', 0), ('wheeled', 1), ('multirotor', 0)):
        assert rig.set('motion', motion).successful
        assert rig.node.count_subscribers('/odom') == readers


def test_odometry_gives_the_speed_until_it_goes_stale(rig):
    run = simulate(rest(1) + drive(3, acceleration=3) + drive(4, yaw_rate=0.3), rate=RATE)
    run.speed[run.during(5)] = np.nan
    rig.start(motion='wheeled')
    odometry = rig.node.create_publisher(Odometry, 'odom', 10)
    for row, speed in enumerate(run.speed):
        if np.isfinite(speed):
            message = stamped(Odometry(child_frame_id='base_link'), run.t[row], 'odom')
            message.twist.twist.linear.x = float(speed)
            odometry.publish(message)
        rig.play(*(column[row:row + 1] for column in run.readings))
    orientations = quaternions([output.orientation for output in rig.outputs])
    expected = fk.fuse(*run.readings, speed=run.speed, motion='wheeled').orientation
    assert degrees_between(orientations, expected).max() < 1e-3
    assert 'odometry' in rig.finding('speed_stale')
    assert values(rig.diagnostics[-1].status[0])['motion_model'] == 'wheeled'
