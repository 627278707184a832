import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman.settings import CONVENTIONS
from fusion_kalman.simulation import rest, simulate, tumble

from ..measures import codes, difference, finding, tilt_error, total_error, yaw

FILTERS = ['adaptive', 'an5023', 'ecompass']
POSES = [(0, 0, 0), (np.pi, 0, 2), (0, np.pi / 2, 0), (0, -np.pi / 2, 1), (0, 0, np.pi),
         *np.random.default_rng(0).uniform(-3, 3, (8, 3))]


@pytest.mark.parametrize('filter_name', FILTERS)
@pytest.mark.parametrize('convention', CONVENTIONS)
def test_the_first_orientation_is_right_in_any_pose(convention, filter_name):
    for seed, pose in enumerate(POSES):
        run = simulate(rest(0.5), convention=convention, start_rpy=pose, seed=seed)
        settings = {'filter': filter_name, 'frame_convention': convention}
        assert total_error(fk.fuse(*run.readings, **settings), run)[0] < 3
        without_mag = fk.fuse(*run.readings[:3], **settings)
        assert tilt_error(without_mag, run)[0] < 3
        assert yaw(without_mag)[0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize('seed', range(6))
@pytest.mark.parametrize('shake', [0, 2, 5])
def test_it_starts_in_motion(shake, seed):
    run = simulate(tumble(25, shake=shake, seed=seed), seed=seed)
    run.keep(run.during(2))
    estimates = fk.fuse(*run.readings)
    error = total_error(estimates, run)
    sigma = np.degrees(np.sqrt(np.trace(estimates.covariance, axis1=1, axis2=2)))
    assert error[run.during(12)].max() < 3
    assert np.mean((error < 3 * sigma)[~run.during(12)]) > 0.97
    assert codes(estimates) <= {'upside_down'}


@pytest.mark.parametrize('filter_name', FILTERS)
@pytest.mark.parametrize('sensors', [3, 4])
def test_noise_free_data_at_rest_is_exact(sensors, filter_name):
    run = simulate(rest(20), noise=0, start_rpy=(0.3, -0.4, 0))
    estimates = fk.fuse(*run.readings[:sensors], filter=filter_name)
    assert total_error(estimates, run).max() < 1e-6
    assert np.isfinite(estimates.alpha_g).all() and np.isfinite(estimates.covariance).all()
    assert codes(estimates) == set()


@pytest.mark.parametrize('sensors', [3, 4])
def test_noise_free_tumbling_is_exact(sensors):
    run = simulate(rest(5) + tumble(30), noise=0, start_rpy=(0.3, -0.4, 0))
    estimates = fk.fuse(*run.readings[:sensors])
    assert total_error(estimates, run).max() < 0.01
    assert codes(estimates) == set()


@pytest.mark.parametrize('filter_name', ['adaptive', 'an5023'])
@pytest.mark.parametrize('value', [np.nan, np.inf, -1e296, 1e12, 1e4, 600.0])
@pytest.mark.parametrize('sensor', ['gyro', 'accel', 'mag'])
def test_a_bad_value_is_skipped_and_counted(sensor, value, filter_name):
    run = simulate(rest(5) + tumble(15))
    clean = fk.fuse(*run.readings, filter=filter_name)
    getattr(run, sensor)[[300, 1500, 1501, 3000], [0, 1, 1, 2]] = value
    estimates = fk.fuse(*run.readings, filter=filter_name)
    assert difference(estimates, clean).max() < 0.3
    assert codes(estimates) == {f'{sensor}_invalid'}
    found = finding(estimates, f'{sensor}_invalid')
    assert (found.count, found.first, found.last) == pytest.approx((4, 1.5, 15), abs=0.01)
    assert not found.active


@pytest.mark.parametrize('value', [np.nan, 1e296, 1e4])
@pytest.mark.parametrize('sensor', ['gyro', 'accel', 'mag'])
def test_a_bad_first_reading_does_not_stick(sensor, value):
    run = simulate(rest(5) + tumble(15))
    getattr(run, sensor)[0] = value
    estimates = fk.fuse(*run.readings)
    assert total_error(estimates, run)[run.during(4)].max() < 1
    assert not any(found.active for found in estimates.findings)


@pytest.mark.parametrize('sensor', ['gyro', 'accel'])
def test_a_sensor_sends_nan_for_seconds(sensor):
    run = simulate(rest(5) + tumble(25))
    getattr(run, sensor)[run.during(10, 4)] = np.nan
    estimates = fk.fuse(*run.readings)
    assert total_error(estimates, run)[run.during(19)].max() < 3
    assert codes(estimates) == {f'{sensor}_invalid'}


@pytest.mark.parametrize('run_filter', [fk.fuse, fk.smooth])
@pytest.mark.parametrize('seed', range(30))
def test_garbage_gives_unit_quaternions_and_a_sound_covariance(seed, run_filter):
    random = np.random.default_rng(seed)
    run = simulate(rest(2) + tumble(18), rate=50)
    garbage = [np.nan, np.inf, -np.inf, 0.0, 1e-310, 1e-9, 1e5, -1e8, 1e300, 30.0, -100.0]
    for column in (run.t, run.gyro, run.accel, run.mag, run.speed):
        for _ in range(random.integers(12)):
            start, count = random.integers(len(run.t)), random.choice([1, 3, 100])
            part = column[start:start + count]
            part[...] = random.choice(garbage, part.shape if random.random() < 0.5 else None)
    settings = {'motion': ['free', 'wheeled'][seed % 2]}
    if run_filter is fk.fuse:
        settings['filter'] = ['adaptive', 'adaptive', 'adaptive', 'an5023', 'ecompass'][seed % 5]
    estimates = run_filter(*run.readings, run.speed, **settings)
    assert np.abs(np.linalg.norm(estimates.orientation, axis=1) - 1).max() < 1e-9
    assert np.linalg.eigvalsh(estimates.covariance).min() > 0
    assert np.isfinite(estimates.gyro_bias).all() and np.isfinite(estimates.alpha_g).all()
