"""Replay of sensors that need a calibration, a unit, or a second topic."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman.calibration.file import update_calibration
from fusion_kalman.cli.console import describe
from fusion_kalman.rotations import angle_between, conjugate, from_rpy, rotate

from ..recordings.bags import FORMATS, IMU, START, imu, mag, series, write_bag
from ..recordings.logs import HEADER, motion, save, table_lines
from .test_replay import messages, orientations, xyz

RUN = motion(25)
SWAP = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
GYRO_MATRIX, ACCEL_MATRIX, SOFT_IRON = SWAP / 4000, SWAP / 420, np.diag([1.2, 1, 0.8])
GYRO_OFFSET, ACCEL_OFFSET, HARD_IRON = (300, -80, 20), (32768, 32000, 33000), (3e-5, 0, -2e-5)
COUNTS = replace(RUN, gyro=np.round(RUN.gyro @ np.linalg.inv(GYRO_MATRIX).T + GYRO_OFFSET),
                 accel=np.round(RUN.accel @ np.linalg.inv(ACCEL_MATRIX).T + ACCEL_OFFSET),
                 mag=RUN.mag / SOFT_IRON.diagonal() + HARD_IRON)
TRANSFORMS = 'tf2_msgs/msg/TFMessage'
ABSENT = [-1] + [0] * 8


def calibration(path, mag_scale=1, has_units=True):
    update_calibration(path, {
        'gyro_offset': GYRO_OFFSET, 'gyro_matrix': GYRO_MATRIX.ravel(),
        'accel_offset': ACCEL_OFFSET, 'accel_matrix': ACCEL_MATRIX.ravel(),
        'mag_hard_iron': np.multiply(HARD_IRON, mag_scale), 'mag_soft_iron': SOFT_IRON.ravel(),
        **({'gyro_unit': 'rad/s', 'accel_unit': 'm/s^2'} if has_units else {})})
    return path


def last_errors(run=RUN):
    return np.degrees(angle_between(orientations(), run.truth))[-500:]


def codes(summary):
    return re.findall(r'(?m)^\w+ \[(\w+)\]', summary)


@pytest.mark.parametrize('has_units', [True, False])
@pytest.mark.parametrize('kind', [*FORMATS, 'table'])
def test_one_file_calibrates_all_three_sensors(replay, tmp_path, kind, has_units):
    path = (save(tmp_path / 'imu.csv', table_lines(COUNTS)) if kind == 'table'
            else write_bag(tmp_path / 'bag', imu(COUNTS), mag(COUNTS), kind=kind))
    file = calibration(tmp_path / 'imu.yaml', 1e6 if kind == 'table' else 1, has_units)
    assert 'No findings' in replay(path, '-o', 'out.csv', '--params-file', file).messages
    assert last_errors().max() < 2


def test_a_calibration_that_holds_the_unit_is_not_scaled_twice(replay, tmp_path):
    result = replay(save(tmp_path / 'imu.csv', table_lines(COUNTS)), '-o', 'out.csv',
                    '--params-file', calibration(tmp_path / 'imu.yaml', 1e6), '--gyro-scale', 0.014)
    assert '--gyro-scale is not used' in result.messages and last_errors().max() < 2


def test_an_offset_is_in_the_unit_of_the_tables_cells(replay, tmp_path):
    raw = replace(RUN, gyro=np.degrees(RUN.gyro) * 1000 + (20_000, 0, 0),
                  accel=np.round(RUN.accel * 420 + (0, 2000, 0)))
    header = HEADER.replace('gx,gy,gz', 'gx (mdps),gy (mdps),gz (mdps)')
    result = replay(save(tmp_path / 'imu.csv', table_lines(raw, header)), '-o', 'out.csv',
                    '-p', 'gyro_offset:=[20000, 0, 0]', '-p', 'accel_offset:=[0, 2000, 0]')
    assert 'No findings' in result.messages and last_errors().max() < 2


@pytest.mark.parametrize('flags', [['-o', 'out'], ['-o', 'out.mcap', '--smooth']])
def test_a_written_bag_holds_the_corrected_readings(replay, tmp_path, flags):
    raw = series('/imu', IMU, RUN.t, (
        {'angular_velocity': gyro, 'angular_velocity_covariance': np.diag([1, 4, 9]).ravel(),
         'linear_acceleration': accel}
        for gyro, accel in zip(COUNTS.gyro, COUNTS.accel, strict=True)))
    replay(write_bag(tmp_path / 'bag', raw), '--params-file', calibration(tmp_path / 'imu.yaml'),
           *flags)
    written = messages(flags[1])
    np.testing.assert_allclose(xyz(one.angular_velocity for one in written), RUN.gyro, atol=2e-4)
    np.testing.assert_allclose(xyz(one.linear_acceleration for one in written), RUN.accel,
                               atol=2e-3)
    np.testing.assert_allclose(written[0].angular_velocity_covariance,
                               np.diag([4, 1, 9]).ravel() / 4000**2)


@pytest.mark.parametrize('kind', FORMATS)
def test_smoothing_a_gyro_in_degrees_reports_on_the_estimates_that_it_writes(replay, tmp_path,
                                                                             kind):
    """The smoother runs again once the unit has shown. Only that pass's findings count."""
    run = replace(RUN, gyro=np.degrees(RUN.gyro))
    run.gyro[2000] = np.nan
    path = write_bag(tmp_path / 'bag', imu(run), mag(run), kind=kind)
    summary = replay(path, '-o', 'out.csv', '--smooth').messages
    t = START / 1e9 + run.t
    expected = fk.smooth(t, run.gyro, run.accel, run.mag)
    np.testing.assert_allclose(orientations(), expected.orientation, atol=1e-9)
    assert np.degrees(angle_between(orientations(), run.truth)).max() < 2
    forward = fk.fuse(t, run.gyro, run.accel, run.mag)
    assert all(describe(finding, t[0]) in summary for finding in expected.findings)
    assert not all(describe(finding, t[0]) in summary for finding in forward.findings)
    assert sorted(codes(summary)) == ['gyro_invalid', 'gyro_unit']
    assert re.search(r'\[gyro_invalid\].*\(once, at 20.0 s\)', summary)


@pytest.mark.parametrize('kind', FORMATS)
def test_an_accelerometer_topic_in_another_frame_is_turned_by_tf(replay, tmp_path, kind):
    turn = from_rpy([np.pi / 2, 0, 0.3])
    link = {'header': {'frame_id': 'gyro'}, 'child_frame_id': 'accel',
            'transform': {'rotation': turn}}
    accel = replace(RUN, gyro=0 * RUN.gyro, accel=rotate(conjugate(turn), RUN.accel))
    path = write_bag(
        tmp_path / 'bag', imu(replace(RUN, accel=0 * RUN.accel), '/gyro', frame='gyro'),
        imu(accel, '/accel', frame='accel', delay=-0.001), mag(RUN, frame='gyro'),
        series('/tf_static', TRANSFORMS, [0], [{'transforms': [link]}]), kind=kind,
        types={TRANSFORMS: 'geometry_msgs/TransformStamped[] transforms'})
    assert 'No findings' in replay(path, '-o', 'out.csv').messages
    assert last_errors().max() < 2


def test_the_accelerometers_half_alone_is_an_error_that_names_the_other(replay, tmp_path):
    path = write_bag(tmp_path / 'bag', imu(replace(motion(), accel=0 * motion().accel), '/gyro'),
                     imu(replace(motion(), gyro=0 * motion().gyro), '/accel'))
    assert re.search(r'error \[gyro_absent\].*all zeros.*--imu-topic /gyro --accel-topic /accel',
                     replay(path, '-o', 'out.csv', '--imu-topic', '/accel').messages)


@pytest.mark.parametrize('kind', FORMATS)
def test_halves_on_one_topic_make_whole_samples(replay, tmp_path, kind):
    gyro = series('/imu', IMU, RUN.t, ({'angular_velocity': one,
                                        'linear_acceleration_covariance': ABSENT}
                                       for one in RUN.gyro))
    accel = series('/imu', IMU, RUN.t, ({'linear_acceleration': one,
                                         'angular_velocity_covariance': ABSENT}
                                        for one in RUN.accel), delay=-0.001)
    result = replay(write_bag(tmp_path / 'bag', gyro, accel, mag(RUN), kind=kind), '-o', 'out.csv')
    assert 'No findings' in result.messages and last_errors().max() < 2


def test_a_reading_marked_absent_is_not_used_and_keeps_its_mark(replay, tmp_path):
    run = motion()
    marked = series('/imu', IMU, run.t, ({'angular_velocity': one, 'linear_acceleration': (9, 0, 0),
                                          'linear_acceleration_covariance': ABSENT}
                                         for one in run.gyro))
    summary = replay(write_bag(tmp_path / 'bag', marked), '-o', 'out', '-p', 'use_mag:=false',
                     '-p', 'accel_offset:=[1, 1, 1]').messages
    assert codes(summary) == ['accel_absent']
    last = messages(Path('out'))[-1]
    assert last.linear_acceleration_covariance[0] == -1
    assert not xyz([last.linear_acceleration]).any()


@pytest.mark.parametrize('flags', [[], ['--smooth']])
def test_a_second_imu_on_the_topic_is_skipped(replay, tmp_path, flags):
    other = replace(RUN, gyro=-RUN.gyro, accel=-RUN.accel)
    path = write_bag(tmp_path / 'bag', imu(RUN), imu(other, frame='other', delay=0.002), mag(RUN))
    assert codes(replay(path, '-o', 'out.csv', *flags).messages) == ['imu_mixed']
    assert last_errors().max() < 2


@pytest.mark.parametrize('kind', FORMATS)
def test_of_two_magnetometers_on_a_topic_the_imus_own_is_followed(replay, tmp_path, kind):
    other = mag(replace(RUN, mag=-RUN.mag), frame='other', delay=-0.002)
    path = write_bag(tmp_path / 'bag', other, mag(RUN, delay=-0.001), imu(RUN), kind=kind)
    assert codes(replay(path, '-o', 'out.csv').messages) == ['imu_mixed']
    assert last_errors().max() < 2


@pytest.mark.parametrize('flags', [[], ['--smooth']])
def test_a_magnetometer_that_takes_over_gets_its_own_mounting(replay, tmp_path, flags):
    turn = from_rpy([0, 0, 2])
    link = {'header': {'frame_id': 'imu'}, 'child_frame_id': 'spare',
            'transform': {'rotation': turn}}
    spare = replace(RUN, mag=rotate(conjugate(turn), RUN.mag))
    path = write_bag(tmp_path / 'bag', imu(RUN), mag(RUN, rows=slice(0, 500, 4)),
                     mag(spare, rows=slice(500, None, 4), frame='spare'),
                     series('/tf_static', TRANSFORMS, [0], [{'transforms': [link]}]))
    summary = replay(path, '-o', 'out.csv', *flags).messages
    assert 'mag_rpy: [0.0, 0.0, 2.0]' in summary and 'mag_axes' not in summary
    assert np.degrees(angle_between(orientations(), RUN.truth))[np.r_[:500, -500:0]].max() < 3
