import re
from dataclasses import replace

import numpy as np
import pytest

from fusion_kalman import fuse
from fusion_kalman.cli import main
from fusion_kalman.rotations import angle_between, from_rpy, to_matrix
from fusion_kalman.settings import GRAVITY
from fusion_kalman.settings.node import with_saved_calibration
from fusion_kalman.settings.parameter_file import read_parameters
from fusion_kalman.simulation import rest, simulate, tumble

from ..calibration.poses import Errors, cheap, ring, set_down

SWAP = np.array([(0, 1, 0), (1, 0, 0), (0, 0, 1)])
# Swapped gyro axes, half the range, and 0.1 g of offset on each axis.
FAULTY = Errors(gyro_gain=2 * SWAP, gyro_offset=np.array([0.02, -0.03, 0.01]),
                accel_offset=0.1 * GRAVITY * np.array([1, -1, 1]))
COUNTS = cheap(3, SWAP, 940, 1670, zero=32768)
HEADER = 't,gx,gy,gz,ax,ay,az,mx,my,mz'


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def calibrate(source, sensors, *options):
    return main(['calibrate', str(source), '-o', 'imu.yaml', '--sensors', sensors, *options])


def save(name, run, errors, header=HEADER, iron=False):
    """With `iron`, the magnetometer also has the axes of an MPU-9250."""
    readings = errors.readings(run)
    mag = run.mag[:, (1, 0, 2)] * (1.2e6, 0.9e6, -1e6) + (80, -60, 40) if iron else run.mag
    sensors = np.column_stack([readings.gyro, readings.accel])
    if errors is COUNTS:
        sensors = sensors.round()
    np.savetxt(name, np.column_stack([run.t, sensors, mag]), delimiter=',', header=header,
               comments='', fmt='%.8g')


def replay_errors(source, run):
    """In degrees, with the calibration file."""
    assert main(['replay', str(source), '-o', 'out.csv', '--params-file', 'imu.yaml']) == 0
    orientation = np.loadtxt('out.csv', delimiter=',', skiprows=1, usecols=(1, 2, 3, 4))
    return np.degrees(angle_between(orientation, run.truth))[run.during(2)]


def another_run(seed=5):
    return simulate(rest(5) + tumble(40, seed=seed), rate=100, seed=seed)


@pytest.mark.parametrize('sensor, offset, scale', [  # as published with IMU-TK
    ('accel', (33124.2, 33275.2, 32364.4), (0.00241278, 0.00242712, 0.00241168)),
    ('gyro', (32777.1, 32459.8, 32511.8), (0.000209295, 0.000209899, 0.000209483))])
def test_a_real_xsens_in_counts(data, capsys, sensor, offset, scale):
    assert calibrate(data / 'imucal' / 'xsens_poses_counts.csv', 'gyro,accel') == 0
    values = read_parameters('imu.yaml')
    assert values[f'{sensor}_offset'] == pytest.approx(offset, abs=3)
    assert values[f'{sensor}_matrix'][::4] == pytest.approx(scale, rel=0.003)
    assert 'warning' not in capsys.readouterr().err


@pytest.mark.parametrize('seed', range(3))
@pytest.mark.parametrize('gain', [2, 0.5])
def test_swapped_axes_half_the_range_and_an_offset_are_cured(gain, seed):
    errors, run = FAULTY._replace(gyro_gain=gain * SWAP), another_run(seed)
    save('poses.csv', set_down(seed=seed), errors)
    save('run.csv', run, errors)
    assert calibrate('poses.csv', 'gyro,accel') == 0
    assert replay_errors('run.csv', run).max() < 1.5

    readings = errors.readings(run)
    estimates = fuse(run.t, readings.gyro, readings.accel, run.mag, **read_parameters('imu.yaml'))
    assert np.degrees(angle_between(estimates.orientation, run.truth))[run.during(2)].max() < 1.5


@pytest.mark.parametrize('errors, header', [
    (COUNTS, HEADER),
    (cheap(4, SWAP, 57296, 102), 't,' + ','.join(
        name.format(axis) for name in ('gyro_{} (mdps)', 'accel_{} (mg)', 'mag_{} (uT)')
        for axis in 'xyz'))], ids=['counts', 'units in the header'])
@pytest.mark.parametrize('steps', [['mag,gyro,accel'], ['gyro,accel', 'mag'],
                                   ['accel', 'gyro', 'mag'], ['gyro,mag', 'accel']], ids=str)
def test_all_three_sensors_at_once_or_in_turn(errors, header, steps):
    run = another_run()
    save('poses.csv', set_down(rate=50), errors, header, iron=True)
    save('run.csv', run, errors, header, iron=True)
    for sensors in steps:
        assert calibrate('poses.csv', sensors) == 0
    assert replay_errors('run.csv', run).max() < 1.5


def test_the_file_sets_the_units_and_says_so(tmp_path, capsys):
    (tmp_path / 'imu.yaml').write_text(
        '/**:\n  ros__parameters:\n    accel_unit: g  # mine\n'
        '    mag_hard_iron: [1.0, 2.0, 3.0]\n    publish_tf: false\n')
    save('poses.csv', set_down(rate=25), COUNTS)
    assert calibrate('poses.csv', 'gyro,accel') == 0
    values = read_parameters('imu.yaml')
    assert (values['gyro_unit'], values['accel_unit']) == ('rad/s', 'm/s^2')
    assert (values['mag_hard_iron'], values['publish_tf']) == ([1, 2, 3], False)
    assert values['mag_calibration_version'] == 1
    assert 'gyro_matrix holds the unit' in (tmp_path / 'imu.yaml').read_text()
    messages = capsys.readouterr().err
    assert 'sets gyro_unit: rad/s and accel_unit: m/s^2' in messages
    assert 'from the settings' not in messages
    del values['publish_tf']
    assert with_saved_calibration({'mag_calibration_file': 'imu.yaml', 'gyro_unit': 'deg/s'}) == {
        'mag_calibration_file': 'imu.yaml', **values}


@pytest.mark.parametrize('kind', ['ros1', 'sqlite3', 'mcap'])
def test_a_bag(tmp_path, kind):
    from ..recordings import bags

    run = set_down(rate=20)
    readings = FAULTY.readings(run)
    run.gyro, run.accel = readings.gyro, readings.accel
    path = bags.write_bag(tmp_path / 'poses', bags.imu(run), bags.mag(run), kind=kind)
    assert calibrate(path, 'mag,gyro,accel') == 0
    assert replay_errors(path, run).mean() < 1.5


def test_an_accelerometer_that_tf_turns_is_brought_into_the_gyros_frame(tmp_path, capsys):
    from ..recordings import bags

    run, mounting = set_down(rate=20), from_rpy([0, 0, np.pi / 2])
    accel = run.accel @ to_matrix(mounting) + FAULTY.accel_offset
    link = {'header': {'frame_id': 'imu'}, 'child_frame_id': 'accel',
            'transform': {'rotation': mounting}}
    path = bags.write_bag(
        tmp_path / 'poses', bags.imu(replace(run, accel=0 * accel), '/gyro'), bags.mag(run),
        bags.imu(replace(run, gyro=0 * accel, accel=accel), '/accel', frame='accel'),
        bags.series('/tf_static', 'tf2_msgs/msg/TFMessage', [0], [{'transforms': [link]}]))
    assert calibrate(path, 'gyro,accel') == 0
    assert 'axes_changed' not in capsys.readouterr().err
    assert replay_errors(path, run).mean() < 1.5


def test_a_table_with_only_an_accelerometer(capsys):
    accel = COUNTS.readings(set_down(rate=25)).accel
    np.savetxt('poses.csv', accel, delimiter=',', header='ax,ay,az', comments='', fmt='%.0f')
    assert calibrate('poses.csv', 'accel') == 1
    assert '--rate' in capsys.readouterr().err
    assert calibrate('poses.csv', 'accel', '--rate', '25') == 0
    assert read_parameters('imu.yaml')['accel_offset'] == pytest.approx(COUNTS.accel_offset, abs=15)


def test_a_refusal_of_one_sensor_writes_nothing_and_tells_how_to_go_on(tmp_path, capsys):
    run = set_down(rate=25)
    run.mag[:] = 0
    save('poses.csv', run, FAULTY)
    save('ring.csv', set_down(ring(), rate=25), FAULTY)
    assert calibrate('poses.csv', 'mag,gyro,accel', '--report', 'page.html') == 1
    assert '--sensors gyro,accel' in capsys.readouterr().err
    assert calibrate('ring.csv', 'gyro,accel', '--report', 'page.html') == 1
    assert '+x up' in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ['poses.csv', 'ring.csv']


def test_an_unknown_sensor_is_wrong_usage(capsys):
    with pytest.raises(SystemExit):
        calibrate('poses.csv', 'gyro,baro')
    assert 'mag, gyro, accel' in capsys.readouterr().err


def test_the_report_has_each_sensor_that_was_fitted(tmp_path):
    pytest.importorskip('matplotlib')
    save('<b>.csv', set_down(rate=25), FAULTY, iron=True)
    assert calibrate('<b>.csv', 'mag,gyro,accel', '--report', 'page.html') == 0
    page = (tmp_path / 'page.html').read_text('utf-8')
    places = [page.index(text) for text in (
        '&lt;b&gt;.csv', 'calibration_gyro_axes_changed', '<h2>Poses', '<h2>Accelerometer',
        '<h2>Gyro', '<h2>Magnetometer')]
    assert places == sorted(places)
    assert page.count('<svg') == 7


def test_three_bare_columns_are_the_accelerometer_that_was_asked_for():
    np.savetxt('poses.txt', COUNTS.readings(set_down(rate=25)).accel, fmt='%.0f')
    assert calibrate('poses.txt', 'mag,accel', '--rate', '25') == 1  # they cannot be both
    assert calibrate('poses.txt', 'accel', '--rate', '25') == 0
    assert read_parameters('imu.yaml')['accel_offset'] == pytest.approx(COUNTS.accel_offset, abs=15)


def test_the_file_fits_the_raw_counts_even_with_a_gyro_scale(capsys):
    run = another_run()
    save('poses.csv', set_down(rate=50), COUNTS, iron=True)
    save('run.csv', run, COUNTS, iron=True)
    for sensors in ('gyro,accel', 'mag'):
        assert calibrate('poses.csv', sensors, '--gyro-scale', '0.061') == 0
        assert '--gyro-scale is not used' in capsys.readouterr().err
    assert replay_errors('run.csv', run).max() < 1.5


@pytest.mark.parametrize('errors, outdated', [
    (FAULTY, True), (cheap(3, np.eye(3), 940, 1670, zero=32768), True), (cheap(3), False)],
    ids=['swapped', 'counts', 'sound'])
def test_a_magnetometer_calibrated_beside_a_wrong_gyro_is_named(capsys, errors, outdated):
    run = another_run()
    save('poses.csv', set_down(rate=50), errors, iron=True)
    save('run.csv', run, errors, iron=True)
    for sensors, is_named in (('mag', False), ('gyro,accel', outdated),
                              *[('mag', False)] * outdated, ('gyro,accel', False)):
        assert calibrate('poses.csv', sensors) == 0
        assert ('calibration_mag_outdated' in capsys.readouterr().err) == is_named
    assert replay_errors('run.csv', run).max() < 1.5


def test_a_gyro_that_cannot_check_the_magnetometers_axes_is_explained(capsys):
    save('poses.csv', set_down(rate=25), COUNTS)
    assert calibrate('poses.csv', 'mag') == 0
    assert re.search('The gyro is left out.*raw counts', capsys.readouterr().err)
