"""The public functions and classes, as a program uses them."""

import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman import rotations
from fusion_kalman.calibration.magnetic_model import earth_field
from fusion_kalman.settings import CONVENTIONS
from fusion_kalman.simulation import ClockJump, drive, rest, simulate, tumble

from .measures import difference, total_error, yaw

FILTERS = ['adaptive', 'an5023', 'ecompass']
ARRAYS = [field.name for field in fields(fk.Estimates) if field.name not in ('findings', 'aids')]


@pytest.fixture
def run():
    return simulate(rest(2) + tumble(8, shake=1), rate=100)


def test_it_imports_no_ros_and_nothing_optional():
    script = ('import sys, fusion_kalman; print({name.split(".")[0] for name in sys.modules} & '
              '{"rclpy", "rosbags", "matplotlib", "pygeomag", "scipy", "Cython", "cython"})')
    assert subprocess.check_output([sys.executable, '-c', script], text=True) == 'set()\n'


@pytest.mark.parametrize('filter_name', FILTERS)
def test_samples_batches_and_fuse_agree_exactly(filter_name):
    run = simulate(rest(2) + drive(3, 1.0) + tumble(5), rate=100, faults=[ClockJump(60, at=6)])
    run.mag[np.arange(len(run.t)) % 7 > 0] = np.nan
    settings = {'filter': filter_name, 'motion': 'wheeled'}
    whole = fk.fuse(*run.readings, run.speed, **settings)

    live, singles = fk.OrientationFilter(**settings), []
    for t, gyro, accel, mag, speed in zip(*run.readings, run.speed, strict=True):
        live.add_mag(t, mag)
        live.add_speed(t, speed)
        singles.append(live.add_imu(t, gyro, accel))
    chunked, columns = fk.OrientationFilter(**settings), (*run.readings, run.speed)
    parts = [chunked.add_batch(fk.Readings(*(column[rows] for column in columns)))
             for rows in np.split(np.arange(len(run.t)), [1, 1, 333, 600, 601])]
    for name in ARRAYS:
        expected = getattr(whole, name)
        np.testing.assert_array_equal([getattr(single, name) for single in singles], expected)
        np.testing.assert_array_equal(np.concatenate([getattr(p, name) for p in parts]), expected)
    assert live.findings == chunked.findings == whole.findings != []
    assert 'time_jump' in [found.code for found in singles[650].findings]
    assert 'time_jump' not in [found.code for found in singles[-1].findings]


@pytest.mark.parametrize('filter_name', FILTERS)
@pytest.mark.parametrize('seed', range(3))
def test_the_three_conventions_agree(filter_name, seed):
    run = simulate(tumble(10, shake=2, seed=seed), seed=seed, start_rpy=(seed, 1, 2))
    android = fk.fuse(*run.readings, filter=filter_name)
    gravity_sign = (run.t, run.gyro, -run.accel, run.mag)
    windows = fk.fuse(*gravity_sign, filter=filter_name, frame_convention='enu-win8')
    ned = fk.fuse(*gravity_sign, filter=filter_name, frame_convention='NED')
    enu_from_ned = np.sqrt([0.5, 0.5, 0, 0])
    assert difference(android, windows).max() < 1e-9
    assert rotations.angle_between(rotations.multiply(enu_from_ned, ned.orientation),
                                   android.orientation).max() < 1e-9
    axes = rotations.to_matrix(enu_from_ned)
    assert axes @ ned.covariance @ axes.T == pytest.approx(android.covariance)


@pytest.mark.parametrize('filter_name', FILTERS)
@pytest.mark.parametrize('convention', CONVENTIONS)
def test_each_convention_finds_its_truth(convention, filter_name):
    run = simulate(rest(2) + tumble(8), convention=convention)
    estimates = fk.fuse(*run.readings, filter=filter_name, frame_convention=convention)
    assert np.percentile(total_error(estimates, run), 99) < 3
    assert estimates.findings == []


@pytest.mark.parametrize('run_filter', [fk.fuse, fk.smooth])
@pytest.mark.parametrize(('world', 'north', 'east_is'), [('enu', 90, -1), ('nwu', 0, -1),
                                                         ('ned', 0, 1)])
def test_declination_and_yaw_offset(world, north, east_is, run_filter):
    # The x axis points to magnetic north, which lies 10° east of true north.
    run = simulate(rest(1), start_rpy=(0, 0, np.pi / 2), noise=0)
    estimates = run_filter(*run.readings, world_frame=world, declination=np.radians(10),
                           yaw_offset=np.radians(3))
    assert yaw(estimates) == pytest.approx(north + east_is * 10 + 3)
    without_mag = run_filter(*run.readings[:3], world_frame=world, declination=1, yaw_offset=0.1)
    assert yaw(without_mag) == pytest.approx(np.degrees(0.1))


def test_a_position_gives_the_declination():
    pytest.importorskip('pygeomag')
    run = simulate(rest(0.2), start_rpy=(0, 0, 0), noise=0)
    expected = -np.degrees(earth_field(47.6, -122.3, 0.0).declination)
    assert -20 < expected < -10
    assert yaw(fk.fuse(*run.readings, latitude=47.6, longitude=-122.3)) == pytest.approx(expected)
    live = fk.OrientationFilter()
    live.set_position(47.6, -122.3)
    live.set_position(np.nan, np.nan)
    assert yaw(live.add_batch(fk.Readings(*run.readings))) == pytest.approx(expected)


def test_the_stamps_date_the_magnetic_model():
    pytest.importorskip('pygeomag')
    run = simulate(rest(0.2), start_rpy=(0, 0, 0), noise=0)
    place, in_2012, in_2060 = {'latitude': 47.6, 'longitude': -122.3}, 1.33e9, 2.85e9
    expected = -np.degrees(earth_field(*place.values(), 0.0, in_2012).declination)
    assert yaw(fk.fuse(run.t + in_2012, *run.readings[1:], **place)) == pytest.approx(expected)
    estimate = fk.OrientationFilter(**place).add_imu(in_2060, run.gyro[0], run.accel[0])
    assert [found.code for found in estimate.findings] == ['magnetic_model_date']


def test_half_a_position_is_refused():
    with pytest.raises(ValueError, match='longitude'):
        fk.fuse(*simulate(rest(1)).readings, latitude=47.6)


def test_a_stored_calibration_is_applied(run):
    soft, hard = np.array([[1.2, 0.1, 0], [0, 0.9, 0], [0, 0.2, -1]]), [30, -200, 10]
    raw = 1e6 * run.mag @ np.linalg.inv(soft).T + hard
    calibrated = fk.fuse(*run.readings[:3], raw, mag_soft_iron=soft.ravel(), mag_hard_iron=hard)
    assert difference(calibrated, fk.fuse(*run.readings)).max() < 1e-6


def test_use_mag_false_ignores_the_magnetometer(run):
    assert difference(fk.fuse(*run.readings, use_mag=False), fk.fuse(*run.readings[:3])).max() == 0


@pytest.mark.parametrize('run_filter', [fk.fuse, fk.smooth])
def test_a_fixed_covariance(run, run_filter):
    covariance = run_filter(*run.readings, orientation_stddev=0.1).covariance
    assert covariance == pytest.approx(np.broadcast_to(0.01 * np.eye(3), covariance.shape))


def test_any_array_likes_do_and_are_left_alone(run):
    expected = fk.fuse(*run.readings)
    for column in run.readings:
        column.flags.writeable = False
    stamps = np.datetime64('2026-01-01') + np.round(run.t * 1e9).astype('timedelta64[ns]')
    mixed = fk.fuse(stamps, run.gyro.tolist(), np.asfortranarray(run.accel),
                    run.mag.astype(np.float32))
    assert difference(mixed, expected).max() < 0.01


@pytest.mark.parametrize('run_filter', [fk.fuse, fk.smooth])
@pytest.mark.parametrize('rows', [0, 1, 2])
def test_the_shortest_inputs(run, rows, run_filter):
    estimates = run_filter(*(column[:rows].tolist() for column in run.readings))
    assert estimates.orientation.shape == (rows, 4) and estimates.covariance.shape == (rows, 3, 3)
    assert np.linalg.norm(estimates.orientation, axis=1) == pytest.approx(np.ones(rows))


@pytest.mark.parametrize(('change', 'cause'), [
    ({'gyro': np.zeros((3, 1000))}, 'gyro must have shape.*transpose'),
    ({'accel': np.zeros((999, 3))}, r'accel must have shape \(1000, 3\)'),
    ({'accel': None}, 'accel must be an array'),
    ({'mag': [['a'] * 3] * 1000}, 'mag must be an array of real numbers'),
    ({'t': 0.01}, 't must have shape'),
    ({'speed': np.zeros((1000, 3))}, 'speed must have shape'),
    ({'filter': 'madgwick'}, 'one of adaptive, an5023, ecompass'),
    ({'frame_conventon': 'NED'}, 'Did you mean frame_convention'),
    ({'use_mag': 'maybe'}, 'true or false'),
    ({'imu_rpy': [0, 90, 0]}, r'imu_rpy must be 3 numbers from .* \(rad\)'),
    ({'declination': np.nan}, 'declination must be a number'),
    ({'mag_soft_iron': [0] * 9}, 'invertible'),
    ({'mag_calibration_version': 2, 'mag_novelty': 1}, 'newer release'),
])
def test_wrong_input_is_refused_with_its_cause(run, change, cause):
    with pytest.raises(ValueError, match=cause):
        fk.fuse(**{'t': run.t, 'gyro': run.gyro, 'accel': run.accel, **change})


def test_a_wrong_sample_is_refused_with_its_cause():
    live = fk.OrientationFilter()
    with pytest.raises(ValueError, match='3 numbers'):
        live.add_imu(0.0, [0, 0], [0, 0, 9.8])
    with pytest.raises(ValueError, match='3 numbers'):
        live.add_mag(0.0, None)


@pytest.mark.parametrize('filter_name', FILTERS)
def test_the_gyros_and_the_accelerometers_calibrations_are_applied(run, filter_name):
    gyro_matrix = 1e-3 * np.array([[0, 1, 0], [-2, 0, 0], [0, 0.1, 1]])
    accel_matrix = 2e-3 * np.array([[1, 0.1, 0], [0, -1, 0], [0, 0, 1.1]])
    gyro = run.gyro @ np.linalg.inv(gyro_matrix).T + [100, 200, 300]
    accel = run.accel @ np.linalg.inv(accel_matrix).T + 32768
    live = fk.OrientationFilter(filter=filter_name, gyro_matrix=gyro_matrix.ravel(),
                                gyro_offset=[100, 200, 300], accel_matrix=accel_matrix.ravel(),
                                accel_offset=[32768] * 3)
    estimates = live.add_batch(fk.Readings(run.t, gyro, accel, run.mag))
    assert difference(estimates, fk.fuse(*run.readings, filter=filter_name)).max() < 1e-6
    for (matrix, offset), raw, true in zip(live.corrections, (gyro, accel), (run.gyro, run.accel),
                                           strict=True):
        assert (raw - offset) @ matrix.T == pytest.approx(true)
    assert live.gravity(run.truth[0]) == pytest.approx(accel[0], abs=100)
