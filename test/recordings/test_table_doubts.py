"""Where a table leaves a doubt it is refused, and the option in the message settles it."""

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman.recordings.magnetometer import read_magnetometer
from fusion_kalman.recordings.recording import ReadingOptions
from fusion_kalman.recordings.tables.dialect import MAX_COLUMNS
from fusion_kalman.recordings.tables.text import MAX_LINE_LENGTH

from .logs import HEADER, assert_reads_as, motion, read, save, table_lines


def table(path, header, *columns):
    rows = np.column_stack(columns)
    return save(path, [header] * bool(header) + [','.join(map(repr, row)) for row in rows.tolist()])


def sensors():
    return motion().gyro, motion().accel, motion().mag * 1e6


def test_with_no_time_it_asks_for_the_rate(tmp_path):
    path = table(tmp_path / 'imu.csv', HEADER[2:], *sensors())
    with pytest.raises(ValueError, match=r'no time column.*--rate HZ'):
        read(path)
    assert_reads_as(read(path, rate=100)[0])
    assert_reads_as(read(path, {'constant_dt': 0.01})[0])


def test_a_counter_shows_lost_samples(tmp_path):
    counter = np.arange(len(motion().t)) + 2 * (motion().t > 2)
    path = table(tmp_path / 'imu.csv', 'seq' + HEADER[1:], counter, *sensors())
    assert np.diff(read(path, rate=100)[0].t).max() == pytest.approx(0.03)


def test_a_time_that_steps_by_one_may_be_a_counter(tmp_path):
    path = table(tmp_path / 'imu.csv', HEADER, np.arange(len(motion().t)), *sensors())
    with pytest.raises(ValueError, match='--time-unit ms for 1000 Hz'):
        read(path)
    assert_reads_as(read(path, time_unit=0.01)[0])


def test_a_wrong_unit_of_time_names_the_likely_one(tmp_path):
    path = table(tmp_path / 'imu.csv', 'time (s)' + HEADER[1:], motion().t * 1000, *sensors())
    with pytest.raises(ValueError, match='--time-unit ms for 100 Hz'):
        read(path)


def test_the_motion_shows_a_wrong_unit_that_gives_a_possible_rate(tmp_path):
    run = motion(20, 20)
    path = table(tmp_path / 'imu.csv', 'time (ms)' + HEADER[1:-9], run.t, run.gyro, run.accel)
    with pytest.raises(ValueError, match='--time-unit s for 20 Hz'):
        read(path)


def test_lines_with_other_labels_are_not_read_as_the_field(tmp_path):
    lines = [line for x, y, z in (motion().mag * 1e6).tolist() for line in (
        f'Mag X: {x:.3f} Y: {y:.3f} Z: {z:.3f} uT', *['Gyro X: 0.1 Y: 0.2 Z: 0.3'] * (x > 20))]
    log = read_magnetometer(save(tmp_path / 'serial.txt', lines), ReadingOptions())
    np.testing.assert_allclose(log.mag, motion().mag * 1e6, atol=1e-3)


def test_rounded_stamps_are_refused_with_the_rate(tmp_path):
    path = table(tmp_path / 'imu.csv', HEADER, 1.8e9 + np.floor(motion().t + 1e-6), *sensors())
    with pytest.raises(ValueError, match=r'rounded to 1 s.*--rate 100$'):
        read(path)


@pytest.mark.parametrize('rate', [5, 50, 400, 1000, 2000])
@pytest.mark.parametrize('unit', [1, 1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize('start', [0, 1.8e9])
def test_the_unit_of_time_comes_from_the_values(tmp_path, rate, unit, start):
    run = motion(3, rate)
    path = table(tmp_path / 'imu.csv', HEADER[:-9], (start + run.t) / unit, run.gyro, run.accel)
    if (rate, unit, start) == (1000, 1e-3, 0):
        with pytest.raises(ValueError, match='steps by 1'):  # as a counter does
            read(path)
    else:
        np.testing.assert_allclose(read(path)[0].t, start + run.t, atol=1e-6, rtol=0)


def test_a_gyro_in_counts_needs_its_scale(tmp_path):
    run = motion()
    path = table(tmp_path / 'imu.csv', HEADER[:-9], run.t, np.round(np.degrees(run.gyro) * 131),
                 np.round(run.accel * 16384 / 9.80665))
    with pytest.raises(ValueError, match=r'raw counts.*--gyro-scale'):
        read(path)
    readings, _ = read(path, gyro_scale=1 / 131)
    np.testing.assert_allclose(readings.gyro, run.gyro, atol=1e-4)
    np.testing.assert_allclose(readings.accel, run.accel, atol=0.05)


@pytest.mark.parametrize('units', [['0.1 deg/s'] * 3, ['deg/s', 'rad/s', 'deg/s']])
def test_a_gyro_in_an_unknown_unit_is_refused(tmp_path, units):
    header = 't,gx ({}),gy ({}),gz ({}),ax,ay,az,mx,my,mz'.format(*units)
    with pytest.raises(ValueError, match='--gyro-scale'):
        read(save(tmp_path / 'imu.csv', table_lines(header=header)))


def test_two_imus_need_a_choice(tmp_path):
    names = [f'{side}_{sensor}_{axis}' for side in ('left', 'right') for sensor in ('gyro', 'acc')
             for axis in 'xyz']
    gyro, accel, _ = sensors()
    path = table(tmp_path / 'imu.csv', ','.join(['t', *names]), motion().t,
                 -gyro, -accel, gyro, accel)
    with pytest.raises(ValueError, match='--gyro 2,3,4, or --gyro 8,9,10'):
        read(path)
    with pytest.raises(ValueError, match='--accel 5,6,7, or --accel 11,12,13'):
        read(path, gyro='8,9,10')
    readings, _ = read(path, gyro='8,9,10', accel='right_acc_x,right_acc_y,right_acc_z')
    assert_reads_as(readings, mag_scale=None)


def test_angles_with_no_header_are_not_taken_for_a_gyro(tmp_path):
    path = table(tmp_path / 'imu.csv', '', motion().t, motion().accel, motion().truth[:, :3] * 90)
    with pytest.raises(ValueError, match='--gyro X,Y,Z --accel 2,3,4'):
        read(path)


def test_a_header_that_does_not_fit_its_rows_is_refused(tmp_path):
    with pytest.raises(ValueError, match='names 9 columns, but the rows have 10 cells'):
        read(save(tmp_path / 'imu.csv', table_lines(header=HEADER[2:])))


def test_an_empty_axis_is_refused(tmp_path):
    lines = [HEADER, *(line.rpartition(',')[0] + ',' for line in table_lines()[1:])]
    with pytest.raises(ValueError, match=r'mz in imu\.csv is empty'):
        read(save(tmp_path / 'imu.csv', lines))


@pytest.mark.parametrize(('content', 'cause'), [
    (b'', 'is empty'), (HEADER.encode(), 'no rows of numbers'), (b'PK\3\4', 'zip archive'),
    (bytes(range(256)) * 40, 'neither a text table nor a ROS bag'),
    (b'1' * (MAX_LINE_LENGTH + 1), 'limit of 200000 characters'),
    (b'1,' * MAX_COLUMNS + b'1\n', 'limit of 5000 columns')], ids=lambda value: str(value)[:20])
def test_what_is_no_table_is_named(tmp_path, content, cause):
    (tmp_path / 'imu.csv').write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        read(tmp_path / 'imu.csv')


@pytest.mark.parametrize('scale', [1, 1e4, 1e6, 1e9])
@pytest.mark.parametrize('name', ['', 'x,y,z', 'a,b,c'])
def test_three_columns_are_a_magnetometer_in_their_own_unit(tmp_path, scale, name):
    path = table(tmp_path / 'log.csv', name, motion().mag * scale)
    log = read_magnetometer(path, ReadingOptions())
    np.testing.assert_array_equal(log.mag, motion().mag * scale)
    assert log.readings is None


def test_files_at_different_rates_are_matched_by_time(tmp_path):
    run = motion(30, 400)
    table(tmp_path / 'gyro.csv', 't,x,y,z', run.t[1::2], run.gyro[1::2])
    table(tmp_path / 'accel.csv', 't,x,y,z', run.t[::2], run.accel[::2])
    table(tmp_path / 'mag.csv', 't,x,y,z', run.t[20::20], run.mag[20::20])
    readings, _ = read(tmp_path)
    count = len(run.t[2::2])
    np.testing.assert_allclose(readings.accel[:count], (run.accel[:-2:2] + run.accel[2::2]) / 2)
    has_mag = np.flatnonzero(~np.isnan(readings.mag[:, 0]))
    np.testing.assert_array_equal(has_mag[:3], [0, 20, 30])  # the first heading gets the first one
    np.testing.assert_array_equal(readings.mag[has_mag], run.mag[20:2 * len(readings):20])


@pytest.mark.parametrize(('shift', 'cause'), [(lambda t: t + 1000, 'a time in common'),
                                              (lambda t: t % 3, 'goes back')])
def test_files_whose_times_do_not_match_are_refused(tmp_path, shift, cause):
    table(tmp_path / 'gyro.csv', 't,x,y,z', motion().t, motion().gyro)
    table(tmp_path / 'accel.csv', 't,x,y,z', shift(motion().t), motion().accel)
    with pytest.raises(ValueError, match=cause):
        read(tmp_path)


@pytest.mark.parametrize('shift', [-1000, 1000])
def test_a_magnetometer_on_another_clock_is_refused(tmp_path, shift):
    table(tmp_path / 'imu.csv', 't,gx,gy,gz,ax,ay,az', motion().t, *sensors()[:2])
    table(tmp_path / 'mag.csv', 't,x,y,z', motion().t + shift, motion().mag)
    with pytest.raises(ValueError, match=r'a time in common.*use_mag:=false'):
        read(tmp_path)
    assert_reads_as(read(tmp_path, {'use_mag': False})[0], mag_scale=None)


@pytest.mark.parametrize(('ticks', 'scale', 'codes'), [
    (1000, 1, []), (32768, 1, ['gyro_scale']), (1e4, 1, ['gyro_scale']), (1, 0.1, ['gyro_scale'])])
def test_a_pace_that_no_unit_explains_is_named(tmp_path, ticks, scale, codes):
    t, gyro, accel, mag = motion(30).readings
    path = table(tmp_path / 'imu.csv', HEADER, t * ticks, gyro * scale, accel, mag * 1e6)
    readings, recording = read(path)
    found = [*recording.findings, *fk.OrientationFilter(**recording.settings).add_batch(
        readings).findings]
    assert [finding.code for finding in found if not finding.code.startswith('mag')] == codes


@pytest.mark.parametrize(('rate', 'unit'), [((-2.3, 1.1, 1.0), 'deg/s'), ((0, 0, 2.0), None),
                                            ((0.08, 0.02, 0), None)])
def test_a_bias_too_large_for_radians_shows_degrees(tmp_path, rate, unit):
    gyro, accel, mag = (sensor[:100] for sensor in sensors())  # at rest
    path = table(tmp_path / 'imu.csv', HEADER, motion().t[:100], gyro + rate, accel, mag)
    assert read(path)[1].settings.get('gyro_unit') == unit


def test_tagged_rows_are_not_mixed_into_one_field(tmp_path):
    path = save(tmp_path / 'dump.txt', [f'{tag},{x},{y},{z}' for row in zip(*sensors(), strict=True)
                                        for tag, (x, y, z) in zip('GAM', row, strict=True)])
    with pytest.raises(ValueError, match=r'holds G, A, M\. Choose one with --where "1=G"'):
        read_magnetometer(path, ReadingOptions())
    log = read_magnetometer(path, ReadingOptions(where='1=M'))
    np.testing.assert_array_equal(log.mag, sensors()[2])


@pytest.mark.parametrize('extra', [lambda mag: np.linalg.norm(mag, axis=1),
                                   lambda mag: 2 + (mag[:, 0] > 0)])
def test_a_length_or_a_flag_beside_three_bare_columns_is_left_alone(tmp_path, extra):
    mag = sensors()[2]
    log = read_magnetometer(table(tmp_path / 'dump.txt', '', mag, extra(mag)), ReadingOptions())
    np.testing.assert_array_equal(log.mag, mag)


def test_gravity_named_g_is_no_gyro(tmp_path):
    gyro, accel, _ = sensors()
    gravity = 9.81 * accel / np.linalg.norm(accel, axis=1, keepdims=True)
    path = table(tmp_path / 'imu.csv', 't,ax,ay,az,gx,gy,gz,rx,ry,rz',
                 motion().t, accel, gravity, gyro)
    assert_reads_as(read(path)[0], mag_scale=None)


@pytest.mark.parametrize(('start', 'leap'), [(101058, 40), (105958, 4040)])
def test_a_time_of_day_as_one_number_runs_on_past_the_minute(tmp_path, start, leap):
    t = motion().t.round(2)
    assert_reads_as(read(table(tmp_path / 'imu.csv', HEADER, start + t + leap * (t >= 2),
                               *sensors()))[0])


def test_uneven_unix_times_need_no_header(tmp_path):
    t = 1.7e9 + motion().t + np.arange(len(motion().t)) % 2 * 0.008
    np.testing.assert_array_equal(read(table(tmp_path / 'imu.csv', '', t, *sensors()))[0].t, t)


def test_one_rate_cannot_serve_files_of_different_lengths(tmp_path):
    table(tmp_path / 'gyro.csv', 'x,y,z', motion().gyro)
    table(tmp_path / 'accel.csv', 'x,y,z', motion().accel)
    assert_reads_as(read(tmp_path, rate=100)[0], mag_scale=None)
    table(tmp_path / 'mag.csv', 'x,y,z', motion().mag[::4])
    with pytest.raises(ValueError, match='One rate cannot serve'):
        read(tmp_path, rate=100)


def test_speed_is_read_in_metres_per_second_for_a_wheeled_vehicle(tmp_path):
    path = table(tmp_path / 'imu.csv', HEADER + ',Speed (km/h),Speed accuracy', motion().t,
                 *sensors(), np.full((len(motion().t), 2), [36, 1]))
    assert read(path)[0].speed is None
    np.testing.assert_allclose(read(path, {'motion': 'wheeled'})[0].speed, 10)
