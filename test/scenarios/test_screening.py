"""Faults of one sensor's raw readings are named, and motion that looks like them is not."""

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman import rotations
from fusion_kalman.settings import GRAVITY
from fusion_kalman.simulation import rest, simulate, tumble, turn
from test.measures import codes, finding, tilt_error, total_error

from .platforms import hand, vehicle
from .test_consistency import SEEDS, SENSORS, named


def stored(sensor, seed, counts, zero):
    """A calibration with cross terms, as settings, and the function that undoes it."""
    random = np.random.default_rng(seed)
    matrix = (np.eye(3) + random.normal(0, 0.005, (3, 3))) / counts
    offset = zero + counts * random.normal(0, 0.03, 3)
    return ({f'{sensor}_matrix': matrix.ravel(), f'{sensor}_offset': offset},
            lambda true: true @ np.linalg.inv(matrix).T + offset)


CALIBRATIONS = pytest.mark.parametrize(('counts', 'zero'), [(1, 0), (940, 0), (7500, 32768)])


@SEEDS
@CALIBRATIONS
@pytest.mark.parametrize('axis', [(1, 0, 0), (0, -0.6, 0.8)])
def test_saturation_shows_through_a_calibration(axis, counts, zero, seed):
    run = simulate(rest(5) + turn(0.3, 10, axis) + tumble(10), seed=seed)
    settings, raw = stored('gyro', seed, counts, zero)
    run.gyro = raw(run.gyro).clip(zero - 4.36 * counts, zero + 4.36 * counts)
    estimates = fk.fuse(*run.readings, **settings)
    assert codes(estimates) == {'gyro_saturated'}
    assert total_error(estimates, run)[run.during(10.3)].max() < 3


@CALIBRATIONS
def test_clipping_shows_through_a_calibration(counts, zero):
    run = vehicle(0, 1.0, rate=400, seconds=20)
    run.accel[:, 2] += 15 * np.sin(200 * run.t) * run.during(5)
    settings, raw = stored('accel', 0, counts, zero)
    run.accel = raw(run.accel).clip(None, zero + 2 * GRAVITY * counts)
    assert codes(fk.fuse(*run.readings[:3], **settings)) == {'accel_clipped'}


@CALIBRATIONS
@pytest.mark.parametrize('sensor', ['gyro', 'accel'])
def test_a_frozen_axis_shows_through_a_calibration(sensor, counts, zero):
    run = hand(0)
    settings, raw = stored(sensor, 1, counts, zero)
    readings = raw(getattr(run, sensor))
    readings[3000:, 1] = readings[3000, 1]
    setattr(run, sensor, readings)
    assert 'on y:' in named(run, 4, f'{sensor}_frozen', **settings).message


@pytest.mark.parametrize('later', [4, 20])
def test_a_freeze_is_named_after_clipping(later):
    run = hand(0)
    run.accel[run.during(10, 0.05), 2] = 2 * GRAVITY
    run.accel[run.during(10 + later)] = run.accel[run.during(10 + later)][0]
    estimates = fk.fuse(*run.readings[:3])
    assert codes(estimates) == {'accel_clipped', 'accel_frozen'}
    assert finding(estimates, 'accel_frozen').first < 11 + later


@SENSORS
@pytest.mark.parametrize('rate', [5, 8, 25, 50])
@pytest.mark.parametrize(('size', 'accel_too'), [(9.8, True), (-4.4, False), (17.5, False)])
def test_a_spike_at_a_low_rate_is_gone_one_sample_later(size, accel_too, rate, sensors):
    run, row = simulate(rest(30), rate=rate), 16 * rate
    run.t += np.random.default_rng(0).uniform(-0.1, 0.1, len(run.t)) / rate
    run.gyro[row, 0] += size
    run.accel[row, 2] *= not accel_too
    estimates = fk.fuse(*run.readings[:sensors])
    assert codes(estimates) <= {'gyro_spikes'} and (accel_too or codes(estimates))
    assert tilt_error(estimates, run)[row + 1:].max() < 1


@SENSORS
@pytest.mark.parametrize(('rate', 'angle'), [(5, 0.3), (10, 0.1), (10, 0.5), (20, 0.06), (50, 0.1)])
@pytest.mark.parametrize('axis', [(1, 0, 0), (0, 0.6, 0.8)])
def test_a_real_jerk_that_lasts_one_sample_is_motion(axis, rate, angle, sensors):
    jerk = turn(1 / rate, angle * rate, axis)
    run = simulate(rest(6) + jerk + rest(6) + jerk + rest(6), rate=rate, start_rpy=(0, 0, 0))
    estimates = fk.fuse(*run.readings[:sensors])
    assert codes(estimates) == set()
    assert total_error(estimates, run)[run.during(3)].max() < 2


@pytest.mark.parametrize(('rate', 'size'), [(5, 2.0), (10, 1.0), (20, 1.5)])
def test_so_is_one_about_the_vertical_that_nothing_can_confirm(rate, size):
    run = simulate(rest(6) + turn(1 / rate, size) + rest(6), rate=rate, start_rpy=(0, 0, 0))
    estimates = fk.fuse(*run.readings[:3])
    assert codes(estimates) == set() and total_error(estimates, run)[-1] < 1


@pytest.mark.parametrize(('rate', 'size'), [(10, 25), (20, 40)])
def test_and_so_is_a_bump_at_a_low_rate(rate, size):
    run = vehicle(0, 1.0, rate=rate)
    run.accel[100::170, 2] += size
    assert codes(fk.fuse(*run.readings[:3])) == set()


@SEEDS
@SENSORS
@pytest.mark.parametrize('platform', [hand, lambda seed: vehicle(seed, 1.0)], ids=['hand', 'rover'])
@pytest.mark.parametrize(('sensor', 'axes', 'value'), [
    ('gyro', 'xyz', 0.0), ('gyro', 'xyz', 0.02), ('gyro', 'z', 0.0), ('gyro', 'y', -0.01),
    ('accel', 'x', 0.0), ('accel', 'y', 0.3), ('accel', 'z', 9.81)])
def test_what_is_constant_from_the_first_sample_is_named_in_motion(sensor, axes, value, platform,
                                                                   sensors, seed):
    run = platform(seed)
    getattr(run, sensor)[:, ['xyz'.index(axis) for axis in axes]] = value
    found = named(run, sensors, f'{sensor}_frozen', since=20)
    assert 4 < found.first < 25 and f"on {', '.join(axes)}:" in found.message


def test_a_driver_that_fills_in_the_yaw_rate_alone_is_sound_on_the_level():
    run = vehicle(0, 1.0)
    run.gyro[:, :2] = 0
    assert codes(fk.fuse(*run.readings)) == set()


@pytest.mark.parametrize('rate', [0.04, -0.045])
def test_a_chip_that_zeroes_a_slow_turn_is_named_by_the_compass(rate):
    run = simulate(rest(5) + turn(120, rate), rate=50)
    run.gyro[run.during(7), 2] = 0
    estimates = fk.fuse(*run.readings)
    assert {found.code for found in estimates.findings if found.active} == {'gyro_frozen'}


def test_a_zeroing_chip_beside_a_passing_magnet_is_sound():
    run = simulate(rest(90), rate=50)
    run.gyro[:] = 0
    swing = rotations.from_rpy(np.outer(run.during(20, 10) | run.during(50, 10), [0, 0, 1.2]))
    run.mag = rotations.rotate(swing, run.mag)
    assert codes(fk.fuse(*run.readings)) <= {'mag_disturbed'}


@pytest.mark.parametrize('size', [0.3, 1, -1])
def test_a_tap_that_rings_is_no_wrap(size):
    run = simulate(rest(6), rate=285)
    run.accel[900:908] += size * np.outer([-120, 90, 105, -130, 5, 25, -60, 30], [0.1, 0.2, 1])
    assert codes(fk.fuse(*run.readings)) == set()
