import re

import numpy as np
import pytest

from fusion_kalman.cli import main
from fusion_kalman.rotations import angle_between
from fusion_kalman.settings.parameter_file import read_parameters
from fusion_kalman.simulation import rest, simulate, tumble


@pytest.fixture
def output(tmp_path):
    return tmp_path / 'mag.yaml'


def run(*words):
    return main([str(word) for word in words])


def corrected(mag, path):
    values = read_parameters(path)
    return (mag - values['mag_hard_iron']) @ np.reshape(values['mag_soft_iron'], (3, 3)).T


def spread(field):
    norms = np.linalg.norm(field, axis=1)
    return round(100 * norms.std() / norms.mean(), 1)


def save_log(path, motion):
    """With iron, and with the swapped axes of an MPU-9250."""
    log = simulate(motion, rate=100)
    mag = log.mag[:, (1, 0, 2)] * (1.2e6, 0.9e6, -1e6) + (80, -60, 40)
    np.savetxt(path, np.column_stack([log.t, log.gyro, log.accel, mag]), delimiter=',',
               header='t,gx,gy,gz,ax,ay,az,mx,my,mz', comments='')
    return log


@pytest.mark.parametrize('name, delimiter, published, before, after', [
    ('fxos8700_uT.txt', None, (28.557, -39.981, -27.428), 31.4, 2.2),
    ('icm20948_counts.csv', ',', (-156.70, -52.79, -141.07), 28.8, 2.8),
])
def test_real_sensors(data, output, capsys, name, delimiter, published, before, after):
    path = data / 'magcal' / name
    assert run('calibrate', path, '-o', output) == 0
    field = corrected(np.loadtxt(path, delimiter=delimiter), output)
    assert spread(field) <= after
    assert f'{before}% before, {spread(field)}% after' in capsys.readouterr().out
    tolerance = 0.005 * np.linalg.norm(field, axis=1).mean()
    assert read_parameters(output)['mag_hard_iron'] == pytest.approx(published, abs=tolerance)


def test_a_real_car_driving_in_circles(data, output, capsys):
    path = data / 'magcal' / 'planar_car_circles_gauss.csv'
    assert run('calibrate', path, '-o', output) == 0
    mag = np.loadtxt(path, delimiter=',', skiprows=1, usecols=(6, 7, 8))
    assert spread(corrected(mag, output)[:, :2]) <= 9
    assert re.search(r'Model: +planar.*Coverage: +100%.*Undetermined: +the vertical',
                     capsys.readouterr().out, re.DOTALL)


def test_a_serial_capture_with_prose_calibrates(data, output, capsys):
    assert run('calibrate', data / 'csv' / 'arduino_serial_icm20948.txt', '-o', output) == 0
    assert float(re.search(r'([\d.]+)% after', capsys.readouterr().out)[1]) < 5


def test_replay_with_the_file_gives_the_true_orientation(tmp_path, output):
    path, result = tmp_path / 'imu.csv', tmp_path / 'result.csv'
    log = save_log(path, rest(5) + tumble(60))
    assert run('calibrate', path, '-o', output) == 0
    assert run('replay', path, '-o', result, '--params-file', output) == 0
    orientation = np.loadtxt(result, delimiter=',', skiprows=1, usecols=(1, 2, 3, 4))
    assert np.degrees(angle_between(orientation, log.truth)).mean() < 1.5


def test_keep_axes_leaves_the_matrix_unswapped(tmp_path, output):
    save_log(tmp_path / 'imu.csv', tumble(60))
    assert run('calibrate', tmp_path / 'imu.csv', '-o', output, '--keep-axes') == 0
    assert min(read_parameters(output)['mag_soft_iron'][::4]) > 0.8


def test_a_refusal_writes_nothing(tmp_path, output, capsys):
    save_log(tmp_path / 'imu.csv', rest(20))
    report = tmp_path / 'report.html'
    assert run('calibrate', tmp_path / 'imu.csv', '-o', output, '--report', report) == 1
    assert 'every orientation' in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ['imu.csv']


def test_no_report_is_left_when_the_file_cannot_be_written(tmp_path, output):
    pytest.importorskip('matplotlib')
    save_log(tmp_path / 'imu.csv', tumble(60))
    output.write_text('my notes')
    report = tmp_path / 'report.html'
    assert run('calibrate', tmp_path / 'imu.csv', '-o', output, '--report', report) == 1
    assert output.read_text() == 'my notes'
    assert not report.exists()


def test_the_input_is_never_overwritten(tmp_path, output):
    path = tmp_path / 'imu.csv'
    save_log(path, tumble(60))
    before = path.read_bytes()
    assert run('calibrate', path, '-o', output, '--report', path) == 1
    assert path.read_bytes() == before
