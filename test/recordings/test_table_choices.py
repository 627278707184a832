"""Tables that offer a sensor twice, or whose names or times can be read in two ways."""

import numpy as np
import pytest

from fusion_kalman.rotations import rotate
from fusion_kalman.simulation import drive, rest, simulate

from .logs import assert_reads_as, motion, read, save, table_lines
from .test_loggers import xyz
from .test_table_doubts import table

RUN = motion(20)
STILL = simulate(rest(20), rate=100)
IN_WORLD = rotate(RUN.truth, RUN.gyro), rotate(RUN.truth, RUN.accel)
NOISE = np.random.default_rng(99).normal(size=RUN.gyro.shape)
BIAS = np.array([0.01, -0.02, 0.005])


@pytest.mark.parametrize('measured', [('raw_gyro_*', 'raw_acc_*'), ('w*', 'a*'),
                                      ('gyro_unfiltered_*', 'acc_unfiltered_*')])
@pytest.mark.parametrize(('word', 'file'), [
    ('est', 'log'), ('est', 'raw_and_estimated'), ('filtered', 'imu_raw'), ('ekf', 'log'),
    ('true', 'log'), ('nav', 'log')])
def test_measured_columns_come_before_estimated_ones(tmp_path, file, measured, word):
    run = motion(3)
    path = table(tmp_path / f'{file}.csv', 't,' + xyz(f'{word}_gyro_*', f'{word}_acc_*', *measured),
                 run.t, rotate(run.truth, run.gyro), rotate(run.truth, run.accel), run.gyro,
                 run.accel)
    readings, recording = read(path)
    assert_reads_as(readings, run, mag_scale=None)
    assert f'left out: columns 2,3,4 ({word}_gyro_x, ...); --gyro 2,3,4 reads it' in recording.notes


@pytest.mark.parametrize('word', ['', 'lab_', 'corrected_'])
def test_columns_in_other_axes_than_the_raw_ones_need_a_choice(tmp_path, word):
    header = 't,' + xyz(f'{word}gyro_*', f'{word}acc_*', 'raw_gyro_*', 'raw_acc_*')
    path = table(tmp_path / 'log.csv', header, RUN.t, *IN_WORLD, RUN.gyro, RUN.accel)
    with pytest.raises(ValueError, match='--gyro 2,3,4, or --gyro 8,9,10'):
        read(path)
    with pytest.raises(ValueError, match='--accel 5,6,7, or --accel 11,12,13'):
        read(path, gyro='8,9,10')


@pytest.mark.parametrize('run', [RUN, STILL])
def test_corrected_columns_come_before_their_raw_counts(tmp_path, run):
    header = 't,' + xyz('cal_gyro_*', 'cal_acc_*', 'raw_gyro_*', 'raw_acc_*')
    path = table(tmp_path / 'log.csv', header, run.t, run.gyro, run.accel,
                 np.round(run.gyro * 900 + 30 + NOISE), np.round(run.accel * 400 + 32768))
    assert_reads_as(read(path)[0], run, mag_scale=None)


@pytest.mark.parametrize('run', [RUN, STILL], ids=['tumbling', 'still'])
@pytest.mark.parametrize('kind', ['constant', 'noisy', 'walk', 'settling', 'degrees', 'position',
                                  'accelerometer'])
def test_bx_is_no_magnetometer_if_its_values_are_none(tmp_path, run, kind):
    values = {'constant': BIAS + 0 * NOISE, 'noisy': BIAS + 1e-4 * NOISE,
              'walk': BIAS + 1e-4 * NOISE.cumsum(axis=0),
              'settling': BIAS * (1 - np.exp(-run.t[:, None] / 3)),
              'degrees': 57 * BIAS + 0 * NOISE, 'position': run.t[:, None] * (3, 1, 0),
              'accelerometer': run.accel + 0.01 * NOISE}[kind]
    path = table(tmp_path / 'log.csv', 't,' + xyz('g*', 'a*', 'b*'), run.t, run.gyro, run.accel,
                 values)
    readings, recording = read(path)
    assert readings.mag is None and '--mag 8,9,10 reads it' in recording.notes[-1]
    np.testing.assert_array_equal(read(path, mag='8,9,10')[0].mag, values)


@pytest.mark.parametrize('run', [RUN, STILL, motion(2), simulate(drive(20, yaw_rate=0.3))],
                         ids=['tumbling', 'still', 'short', 'circling'])
@pytest.mark.parametrize('kind', ['T', 'gauss', 'iron and other axes', 'slow'])
def test_bx_is_a_magnetometer_if_its_values_are_one(tmp_path, run, kind):
    values = {'T': run.mag, 'gauss': run.mag * 1e4,
              'iron and other axes': run.mag[:, [1, 0, 2]] * (1e6, 1.2e6, 1e6) + (90, -40, 10),
              'slow': run.mag[::10].repeat(10, axis=0) * 1e6}[kind]
    path = table(tmp_path / 'log.csv', 't,' + xyz('g*', 'a*', 'b*'), run.t, run.gyro, run.accel,
                 values)
    np.testing.assert_array_equal(read(path)[0].mag, values)


@pytest.mark.parametrize('header', ['time,' + xyz('g*', 'a*'), ''])
@pytest.mark.parametrize(('size', 'unit'), [(60, 1), (60, 1e-3), (3600, 1), (86400, 1e-3)])
def test_a_time_that_wraps_runs_on(tmp_path, header, size, unit):
    run = motion(130, 10)
    times = np.round((run.t + size - 7) % size / unit, 6)
    readings, recording = read(table(tmp_path / 'log.csv', header, times, run.gyro, run.accel))
    assert_reads_as(readings, run, mag_scale=None)
    assert f'wrapping at {size} s' in recording.notes[1]


def test_a_second_recording_is_no_wrap(tmp_path):
    run = motion(130, 10)
    path = table(tmp_path / 'log.csv', 't,' + xyz('g*', 'a*'), run.t % 58, run.gyro, run.accel)
    assert read(path)[0].t.max() < 58


@pytest.mark.parametrize('start', [0, 500, 1.8e9])
@pytest.mark.parametrize('units', [(1, 1e-3, 1e-6), (1e-3, 1, 1), (1e-9, 1e-3, 1e-9)])
def test_each_file_of_a_folder_has_its_own_unit_of_time(tmp_path, start, units):
    sensors = {'gyro': RUN.gyro, 'accel': RUN.accel, 'mag': RUN.mag}
    for (name, values), unit, stride in zip(sensors.items(), units, (1, 1, 100), strict=True):
        table(tmp_path / f'{name}.csv', 'time,x,y,z',
              np.round((start + RUN.t[::stride] - 0.002 * (stride > 1)) / unit, 6),
              values[::stride])
    readings, _ = read(tmp_path)
    np.testing.assert_allclose(readings.accel, RUN.accel, atol=1e-3)
    np.testing.assert_array_equal(readings.mag[::100], RUN.mag[::100])


@pytest.mark.parametrize('late', ['gyro', 'accel'])
def test_files_that_start_on_each_side_of_a_wrap_stay_in_step(tmp_path, late):
    for name, values in (('gyro', RUN.gyro), ('accel', RUN.accel)):
        rows = slice(20 * (name == late), None)
        table(tmp_path / f'{name}.csv', 'time,x,y,z', np.round(RUN.t[rows] + 59.9, 6) % 60,
              values[rows])
    np.testing.assert_allclose(read(tmp_path)[0].accel[-1000:], RUN.accel[-1000:], atol=1e-6)


def test_a_table_with_both_decimal_marks_says_which_it_takes(tmp_path):
    header, *rows = (line.replace(',', ';') for line in table_lines())
    path = save(tmp_path / 'log.csv', [header, *(row.replace('.', ',', 1) for row in rows)])
    readings, recording = read(path)
    assert_reads_as(readings)
    assert 'both decimal marks (1.234 is taken as less than 2)' in recording.notes[0]
