from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

pytest.importorskip('rosbags')

from rosbags.highlevel import AnyReader

import fusion_kalman as fk
from fusion_kalman.rotations import angle_between, to_rpy
from fusion_kalman.simulation import drive, rest, simulate

from ..recordings.bags import FORMATS, START, imu, mag, series, write_bag
from ..recordings.logs import HEADER, motion, save, table_lines


def output(path='out.csv'):
    return np.genfromtxt(path, delimiter=',', names=True)


def orientations(path='out.csv'):
    return np.loadtxt(path, delimiter=',', skiprows=1, usecols=(1, 2, 3, 4))


def messages(path):
    with AnyReader([Path(path)]) as bag:
        assert list(bag.topics) == ['/imu/data']
        return [bag.deserialize(data, connection.msgtype) for connection, _, data in bag.messages()]


def xyz(vectors):
    return np.array([[vector.x, vector.y, vector.z] for vector in vectors])


@pytest.mark.parametrize('kind', FORMATS)
@pytest.mark.parametrize(('flags', 'function'), [([], fk.fuse), (['--smooth'], fk.smooth)])
def test_a_bag_gives_what_the_library_gives(replay, tmp_path, kind, flags, function):
    run = motion(25)
    path = write_bag(tmp_path / 'bag', imu(run), mag(run), kind=kind)
    result = replay(path, '-o', 'out.csv', *flags)
    assert result.status == 0 and 'No findings' in result.messages
    expected = function(START / 1e9 + run.t, run.gyro, run.accel, run.mag)
    np.testing.assert_allclose(orientations(), expected.orientation, atol=1e-9)


def test_a_long_table_gives_every_field_that_the_library_gives(replay, tmp_path):
    path = save(tmp_path / 'imu.csv', table_lines(motion(30, 400)))
    assert replay(path, '-o', 'out.csv').status == 0
    rows = np.loadtxt(path, delimiter=',', skiprows=1)
    expected, written = fk.fuse(rows[:, 0], rows[:, 1:4], rows[:, 4:7], rows[:, 7:]), output()
    assert written.dtype.names[:5] == ('t', 'qx', 'qy', 'qz', 'qw')
    np.testing.assert_array_equal(written['t'], rows[:, 0])
    np.testing.assert_allclose(orientations(), expected.orientation, atol=1e-11)
    for name, values in {
            'yaw': to_rpy(expected.orientation)[:, 2], 'cov_xx': expected.covariance[:, 0, 0],
            'cov_yz': expected.covariance[:, 1, 2], 'cov_zz': expected.covariance[:, 2, 2],
            'gyro_bias_y': expected.gyro_bias[:, 1], 'alpha_g': expected.alpha_g,
            'alpha_m': expected.alpha_m, 'inclination': expected.inclination}.items():
        np.testing.assert_allclose(written[name], values, rtol=1e-6, err_msg=name)


def test_stamps_keep_every_nanosecond(replay, tmp_path):
    replay(write_bag(tmp_path / 'bag', imu(motion(), clock=0.123456789)), '-o', 'out.csv')
    assert Path('out.csv').read_text().splitlines()[1].startswith('1800000000.123456789,')


@pytest.mark.parametrize('name', ['out', 'out.mcap', 'run #2/out'])
def test_a_bag_holds_what_the_node_would_publish(replay, tmp_path, name):
    run = motion()
    in_g = replace(run, accel=run.accel / 9.80665)
    path = write_bag(tmp_path / 'bag', imu(in_g, frame='hand'), mag(run, frame='hand'))
    assert replay(path, '-o', name, '-p', 'accel_unit:=g').status == 0
    written = messages(Path(name).rename(Path(name).name))
    expected = fk.fuse(START / 1e9 + run.t, *run.readings[1:])
    assert (written[1].header.frame_id, written[1].header.stamp.nanosec) == ('hand', 10_000_000)
    np.testing.assert_allclose(xyz(one.orientation for one in written),
                               expected.orientation[:, :3], atol=1e-6)
    np.testing.assert_allclose(written[-1].orientation_covariance,
                               expected.covariance[-1].ravel(), atol=1e-9)
    np.testing.assert_allclose(xyz(one.linear_acceleration for one in written), run.accel)


def test_a_written_bag_has_the_metadata_that_humble_and_jazzy_read(replay, tmp_path):
    path = save(tmp_path / 'imu.csv', table_lines())
    replay(path, '-o', 'out', '-p', 'remove_gravity_vector:=true')
    metadata = yaml.safe_load(Path('out/metadata.yaml').read_text())['rosbag2_bagfile_information']
    assert (metadata['version'], metadata['storage_identifier']) == (8, 'sqlite3')
    assert metadata['relative_file_paths'] == ['out.db3']
    topic = metadata['topics_with_message_count'][0]['topic_metadata']
    assert topic['offered_qos_profiles'] == '' and topic['type_description_hash']
    assert np.abs(xyz(one.linear_acceleration for one in messages('out'))).mean() < 0.3


@pytest.mark.parametrize('zeros', [False, True])
def test_with_no_field_it_runs_in_6dof_and_says_so(replay, tmp_path, zeros):
    run = replace(motion(), mag=0 * motion().mag)
    path = write_bag(tmp_path / 'bag', imu(run), mag(run) if zeros else [])
    assert '6DOF' in replay(path, '-o', 'out.csv').messages
    assert output()['yaw'][0] == pytest.approx(0, abs=1e-6)
    assert '6DOF' not in replay(path, '-o', 'out.csv', '-p', 'use_mag:=false').messages


def test_the_summary_tells_when_and_how_often(replay, tmp_path):
    lines = table_lines()
    for row in (101, 201, 301):
        time, _, others = lines[row].split(',', 2)
        lines[row] = f'{time},nan,{others}'
    result = replay(save(tmp_path / 'imu.csv', lines), '-o', 'out.csv')
    assert '[gyro_invalid]' in result.messages and '(3 times, 1.0 s to 3.0 s)' in result.messages


def test_a_gyro_whose_header_is_wrong_is_named(replay, tmp_path):
    header = HEADER.replace('gx,gy,gz', 'gx (deg/s),gy (deg/s),gz (deg/s)')
    path = save(tmp_path / 'imu.csv', table_lines(motion(25), header))
    assert 'likely rad/s' in replay(path, '-o', 'out.csv').messages
    assert 'No findings' in replay(path, '-o', 'out.csv', '-p', 'gyro_unit:=rad/s').messages


def test_later_parameters_win(replay, tmp_path):
    path = save(tmp_path / 'imu.csv', table_lines())
    for name, offset in (('a.yaml', 0.1), ('b.yaml', 0.2)):
        save(tmp_path / name, ['imu_filter:', '  ros__parameters:', f'    yaw_offset: {offset}',
                               '    publish_tf: false', '    use_mag: false'])
    files = ['--params-file', 'a.yaml', '--params-file', 'b.yaml']
    replay(path, '-o', 'out.csv', *files)
    assert output()['yaw'][0] == pytest.approx(0.2)
    replay(path, '-o', 'out.csv', '-p', 'yaw_offset:=0.3', *files, '-p', 'mag_rpy:=[0, 0, 1e-1]')
    assert output()['yaw'][0] == pytest.approx(0.3)


def test_odometry_reaches_the_filter(replay, tmp_path):
    run = simulate(rest(2) + drive(8, acceleration=3), rate=50)
    odometry = series('/odom', 'nav_msgs/msg/Odometry', run.t,
                      ({'twist': {'twist': {'linear': (speed, 0, 0)}}} for speed in run.speed))
    path = write_bag(tmp_path / 'bag', imu(run), odometry)
    replay(path, '-o', 'out.csv', '-p', 'motion:=wheeled')
    expected = fk.fuse(START / 1e9 + run.t, run.gyro, run.accel, speed=run.speed, motion='wheeled')
    np.testing.assert_allclose(orientations(), expected.orientation, atol=1e-9)


@pytest.mark.parametrize('flags', [[], ['--smooth']])
def test_a_fix_turns_the_heading_to_true_north(replay, tmp_path, flags):
    fixes = series('/gps/fix', 'sensor_msgs/msg/NavSatFix', [0.2, 2.0], [
        {'status': {'status': -1}, 'latitude': 10.0}, {'latitude': 47.6, 'longitude': -122.3}])
    path = write_bag(tmp_path / 'bag', imu(motion()), mag(motion()), fixes)
    replay(path, '-o', 'magnetic.csv', *flags)
    replay(path, '-o', 'true.csv', '-p', 'use_gps:=true', *flags)
    turn = np.degrees(angle_between(orientations('magnetic.csv'), orientations('true.csv')))
    assert turn[-1] == pytest.approx(14.9, abs=0.5)  # the declination in Seattle
    assert turn[100] == pytest.approx(turn[-1] if flags else 0, abs=0.5)


def test_the_report_comes_with_the_output_or_alone(replay, tmp_path):
    path = save(tmp_path / 'imu.csv', table_lines())
    assert replay(path, '-o', 'out.csv', '--report', 'both.html').status == 0
    assert replay(path, '--report', 'alone.html').status == 0
    assert 'imu.csv' in Path('both.html').read_text() and '<html' in Path('alone.html').read_text()
