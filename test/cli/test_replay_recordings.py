"""Real bags and tables replay with no flags, or are refused with what they lack."""

import numpy as np
import pytest

from fusion_kalman.recordings.magnetometer import read_magnetometer
from fusion_kalman.recordings.recording import ReadingOptions
from fusion_kalman.rotations import rotate

from ..recordings.logs import read


@pytest.mark.parametrize(('name', 'rows', 'seconds', 'says'), [
    ('bags/phidgets_imu_upside_down.bag', 13964, 56.2, 'mag: /imu/mag'),
    ('bags/ardrone_imu.bag', 4308, 92.4, 'mag: /ardrone/mag'),
    ('bags/husky_outdoor.bag', 11865, 395.3, '6DOF'),
    ('bags/boat_lake.bag', 222, 44.2, 'upside down'),
    ('bags/converted_boat_lake_mcap', 222, 44.2, 'upside down'),
    ('bags/turtlebot3_a', 914, 45.8, '6DOF'),
    ('bags/car_circles_vectornav_custom_msg.bag', 6001, 150.0, 'mag: /imu.mag_field'),
    ('csv/xio_fusion.csv', 3000, 30.1, 'in deg/s (from the header)'),
    ('csv/ximu3', 500, 10.0, 'of Magnetometer.csv'),
    ('csv/xsens_mtmanager.txt', 953, 19.0, 'Counter at 50 Hz'),
    ('csv/euroc_imu0.csv', 3000, 15.0, 'in rad/s'),
    ('csv/px4_sensor_combined.csv', 3000, 12.1, 'in gauss'),
    ('csv/rostopic_echo_p.csv', 3000, 310.3, 'deg/s'),
    ('csv/sensorlogger', 3000, 50.5, 'of TotalAcceleration.csv')])
def test_the_vertical_follows_the_accelerometer(replay, data, name, rows, seconds, says):
    if name.startswith('bags'):
        pytest.importorskip('rosbags')
    result = replay(data / name, '-o', 'out.csv')
    assert result.status == 0 and says in result.messages
    written = np.loadtxt('out.csv', delimiter=',', skiprows=1)
    assert len(written) == rows
    assert written[-1, 0] - written[0, 0] == pytest.approx(seconds, abs=0.06)
    up = rotate(written[:, 1:5], read(data / name)[0].accel)
    tilt = np.degrees(np.arccos(up[:, 2] / np.linalg.norm(up, axis=1)))
    assert np.median(tilt) < (8 if name.startswith('bags') else 15)  # some tables are shaken hard


@pytest.mark.parametrize(('name', 'says'), [
    ('csv/pololu_raw_counts.txt', ['--gyro X,Y,Z', '--rate', '--gyro-scale']),
    ('csv/arduino_serial_icm20948.txt', ['no gyro'])])
def test_what_cannot_be_replayed_is_refused(replay, data, name, says):
    result = replay(data / name, '-o', 'out.csv')
    assert result.status == 1 and all(words in result.messages for words in says)


def test_raw_counts_replay_with_the_options_that_were_shown(replay, data):
    assert replay(data / 'csv/pololu_raw_counts.txt', '-o', 'out.csv', '--gyro', '4,5,6',
                  '--rate', 125, '--gyro-scale', 0.00875).status == 0


def test_the_magnetometer_is_found_beside_an_accelerometer_under_prose(data):
    log = read_magnetometer(data / 'csv/arduino_serial_icm20948.txt', ReadingOptions())
    np.testing.assert_array_equal(
        log.mag, np.loadtxt(data / 'magcal/icm20948_counts.csv', delimiter=','))


def test_the_orientation_of_the_device_is_kept_for_the_report(data):
    _, recording = read(data / 'csv/xsens_mtmanager.txt')
    chunk = next(recording.chunks())
    assert chunk.reference[0].tolist() == [0.769786, 0.003829, 0.292765, 0.567189]


@pytest.mark.parametrize(('name', 'says'), [
    ('separate_gyro_accel', ['accel: /camera/camera/accel/sample', '100 samples']),
    ('power_loss_wal', ['100 samples']), ('unknown_encoding_db3', ['100 samples']),
    ('nested_imu', ['mag: /imu.mag_field', '100 samples']), ('deep_metadata', ['50 samples']),
    ('file_zstd_no_metadata', ['100 samples']), ('bag_with_notes_no_metadata', ['100 samples']),
    ('split_last_part_cut', ['error [bag_damaged] run_2.mcap', '178 samples']),
    ('raw_and_estimated.csv', ['accel: columns 2,3,4', 'gyro: columns 5,6,7', 'in uT']),
    ('shaken_motor.csv', ['1500 samples']), ('two_gaps.csv', ['longest gap was 1.02 s']),
    ('time_goes_back.csv', ['(once, at 8.0 s)', '600 samples over 12.0 s'])])
def test_awkward_inputs_from_other_writers(replay, data, name, says):
    if not name.endswith('.csv'):
        pytest.importorskip('rosbags')
    result = replay(data / 'failing' / name, '-o', 'out.csv')
    assert result.status == 0 and all(words in result.messages for words in says)
    assert ('error [' in result.messages) == ('cut' in name) and 'gyro_scale' not in result.messages
