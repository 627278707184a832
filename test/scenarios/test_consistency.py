"""A faulty gyro, accelerometer or odometry is named, admitted in the covariance, and cured."""

import json
import re

import numpy as np
import pytest

import fusion_kalman as fk
from benchmarks.false_findings import false_findings, sound_run
from fusion_kalman import rotations
from fusion_kalman.settings import GRAVITY
from fusion_kalman.simulation import drive, rest, simulate, tumble, turn
from test.measures import codes, finding, share_inside, tilt_error, total_error

from .platforms import ease, hand, multirotor, vehicle

SWAPPED = [[0, 1, 0], [1, 0, 0], [0, 0, 1]]
TURNED = [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]
CYCLED = [[0, 1, 0], [0, 0, 1], [1, 0, 0]]
SEEDS = pytest.mark.parametrize('seed', range(2))
SENSORS = pytest.mark.parametrize('sensors', [3, 4])


def named(run, sensors, *causes, since=10, **settings):
    """The finding for one of the causes. Nothing else may be blamed, and the σ must cover."""
    estimates = fk.fuse(*run.readings[:sensors], **settings)
    blamed = {found.code for found in estimates.findings if found.active or found.level == 'error'}
    assert blamed <= set(causes) and codes(estimates) & set(causes)
    assert share_inside(estimates, run, since) >= 0.8
    return next(found for found in estimates.findings if found.code in causes)


def pasted(found, setting):
    return {setting: json.loads(re.search(rf'{setting} to (\[.*?\])', found.message)[1])}


def assert_cured(run, sensors, settings):
    estimates = fk.fuse(*run.readings[:sensors], **settings)
    assert codes(estimates) == set()
    assert np.sqrt(np.mean(tilt_error(estimates, run)[run.during(10)] ** 2)) < 1.5


@SEEDS
@SENSORS
@pytest.mark.parametrize('factor', [0.125, 0.5, 0.85, 1.25, 2, 8, (1, 2, 1), (0.5, 1, 1), 939.7,
                                    7506])
def test_a_wrong_gyro_scale(factor, sensors, seed):
    run = hand(seed)
    run.gyro = run.gyro * factor
    assert_cured(run, sensors, pasted(named(run, sensors, 'gyro_scale'), 'gyro_matrix'))


@SEEDS
@pytest.mark.parametrize('factor', [0.5, 2, 4])
def test_a_wrong_scale_on_level_ground_shows_by_the_compass(factor, seed):
    run = vehicle(seed, 1.0)
    run.gyro *= factor
    settings = pasted(named(run, 4, 'gyro_scale'), 'gyro_matrix')
    assert settings['gyro_matrix'][8] == pytest.approx(1 / factor, rel=0.1)


@SENSORS
def test_a_scale_that_goes_wrong_part_way_and_comes_right_again(sensors):
    run = hand(3, seconds=170)
    run.gyro[run.during(40, 50)] *= 2
    estimates = fk.fuse(*run.readings[:sensors])
    found = finding(estimates, 'gyro_scale')
    assert 40 < found.first < 70 and 90 < found.last < 125
    assert not any(found.active for found in estimates.findings)
    assert share_inside(estimates, run, 10) >= 0.8
    assert tilt_error(estimates, run)[run.during(150)].max() < 2


@SEEDS
@pytest.mark.parametrize(('axes', 'sensors'), [
    (SWAPPED, 3), (SWAPPED, 4), (np.diag([-1, 1, 1]), 3), (np.diag([1, 1, -1]), 4),
    (-np.eye(3), 3), (TURNED, 4), (CYCLED, 4), (np.diag([1, -1, -1]), 4)])
def test_wrong_gyro_axes(axes, sensors, seed):
    run = hand(seed)
    run.gyro = run.gyro @ np.transpose(axes)
    assert_cured(run, sensors, pasted(named(run, sensors, 'gyro_axes'), 'gyro_matrix'))


@SEEDS
@pytest.mark.parametrize('axes', [SWAPPED, TURNED, np.diag([-1, 1, 1]), np.diag([-1, -1, 1])])
def test_wrong_accelerometer_axes(axes, seed):
    run = hand(seed)
    run.accel = run.accel @ np.transpose(axes)
    assert_cured(run, 4, pasted(named(run, 4, 'accel_axes'), 'accel_matrix'))
    both = named(run, 3, 'imu_inconsistent')  # with no third sensor, either could be wrong
    assert 'gyro_matrix' in both.message
    assert_cured(run, 3, pasted(both, 'accel_matrix'))


def test_the_matrix_for_the_magnetometer_cures_it():
    run = hand(0)
    run.mag = run.mag[:, [1, 0, 2]] * [1, 1, -1]
    settings = pasted(named(run, 4, 'mag_axes'), 'mag_soft_iron')
    assert total_error(fk.fuse(*run.readings, **settings), run)[run.during(10)].max() < 3


def test_a_cure_builds_on_the_matrix_that_is_already_set():
    run = hand(0)
    run.gyro = 2 * run.gyro @ np.transpose(SWAPPED)
    found = named(run, 3, 'gyro_scale', gyro_matrix=np.ravel(SWAPPED).tolist())
    assert_cured(run, 3, pasted(found, 'gyro_matrix'))


@SEEDS
def test_a_reversed_yaw_rate_on_level_ground_does_not_blame_the_compass(seed):
    run = vehicle(seed, 1.0)
    run.gyro[:, 2] *= -1
    named(run, 4, 'gyro_axes', 'imu_inconsistent')


@pytest.mark.parametrize('seed', range(4))
@pytest.mark.parametrize('hard_iron', [0, 30e-6])
@pytest.mark.parametrize('factor', [0, 0.85, 1.15])
def test_a_dead_or_slightly_wrong_yaw_rate_does_not_blame_the_compass(factor, hard_iron, seed):
    run = vehicle(seed, 1.0, seconds=150)
    run.gyro[:, 2] = factor * run.gyro[:, 2] + np.random.default_rng(0).normal(0, 0.002, len(run.t))
    run.mag += hard_iron
    estimates = fk.fuse(*run.readings)
    assert {found.code for found in estimates.findings if found.active} == {
        'gyro_scale' if factor else 'imu_inconsistent'}


@SEEDS
@SENSORS
@pytest.mark.parametrize('delay', [0.4, -0.6, 1.0])
def test_a_late_gyro_is_told_its_delay(delay, sensors, seed):
    run = hand(seed)
    run.gyro = np.roll(run.gyro, round(100 * delay), axis=0)
    assert f'about {delay:+.1f} s' in named(run, sensors, 'imu_inconsistent').message


@SEEDS
@pytest.mark.parametrize(('sensor', 'sensors', 'code'), [
    ('gyro', 3, 'imu_inconsistent'), ('gyro', 4, 'imu_inconsistent'), ('mag', 4, 'mag_axes')])
def test_a_mistake_that_no_driver_makes_gets_no_matrix(sensor, sensors, code, seed):
    run = hand(seed, seconds=100)
    setattr(run, sensor, rotations.rotate(rotations.from_rpy([0.5, 0, 0.7]), getattr(run, sensor)))
    message = named(run, sensors, code, since=20).message
    assert 'calibrate' in message and '[' not in message


@SEEDS
@SENSORS
@pytest.mark.parametrize('rate', [5, 12, 100])
@pytest.mark.parametrize('bias', [(5, -5, 5), (-18, 3, 12)])
def test_a_large_bias_or_a_slow_rate_is_no_fault(bias, rate, sensors, seed):
    for run in hand(seed), vehicle(seed, 2.0):
        run.keep(np.arange(0, len(run.t), 100 // rate))
        run.gyro += np.radians(bias)
        assert codes(fk.fuse(*run.readings[:sensors])) == set()


@SEEDS
@SENSORS
@pytest.mark.parametrize('spoil', [np.abs, lambda rates: np.roll(rates, 120, axis=0),
                                   lambda rates: rates * np.cos(np.c_[:len(rates)] / 90)],
                         ids=['unsigned', 'delayed', 'gain that swings'])
def test_a_fault_that_nobody_listed(spoil, sensors, seed):
    run = hand(seed, seconds=100)
    run.gyro = spoil(run.gyro)
    assert 'suspects' in named(run, sensors, 'imu_inconsistent').message


@SEEDS
@pytest.mark.parametrize('platform', [hand, lambda seed: vehicle(seed, 1.0)], ids=['hand', 'rover'])
@pytest.mark.parametrize(('sensor', 'axes'), [('gyro', 'xyz'), ('gyro', 'z'), ('accel', 'xyz'),
                                              ('accel', 'x')])
def test_a_sensor_freezes_and_recovers(sensor, axes, platform, seed):
    run = platform(seed)
    stuck, columns = run.during(25, 20), ['xyz'.index(axis) for axis in axes]
    readings = getattr(run, sensor)
    readings[np.ix_(stuck, columns)] = readings[stuck][0, columns]
    found = named(run, 4, f'{sensor}_frozen')
    assert found.first < 27 and not found.active and f"on {', '.join(axes)}:" in found.message
    assert tilt_error(fk.fuse(*run.readings), run)[run.during(60)].max() < 3


@pytest.mark.parametrize(('sensor', 'columns'), [('gyro', [0]), ('gyro', [0, 1, 2]),
                                                 ('accel', [1]), ('accel', [0, 1, 2])])
def test_a_sensor_that_is_frozen_from_the_start(sensor, columns):
    run = hand(0, seconds=100)
    readings = getattr(run, sensor)
    readings[:, columns] = readings[0, columns]
    named(run, 3, f'{sensor}_frozen')


@pytest.mark.parametrize('motion', [rest(5) + tumble(10) + rest(20), rest(5) + turn(30, 0.4),
                                    rest(3) + drive(5, 1.0) + drive(30, yaw_rate=0.3),
                                    turn(5, 3.0) + turn(5, -3.0)])
@pytest.mark.parametrize('resolution', [None, (0.001, 0.04)])
def test_a_simulator_with_no_noise_is_sound(resolution, motion):
    run = simulate(motion, noise=0)
    if resolution:
        run.gyro, run.accel = (np.round(values / step) * step for values, step in
                               zip((run.gyro, run.accel), resolution, strict=True))
    assert codes(fk.fuse(*run.readings[:3])) == set()


@SEEDS
@pytest.mark.parametrize(('sensor', 'size'), [('gyro', 4.4), ('gyro', 17.5), ('gyro', -35),
                                              ('accel', 39), ('accel', -157), ('gyro', 0.6)])
def test_spikes_are_skipped_and_counted(sensor, size, seed):
    run, random = vehicle(seed, 1.0), np.random.default_rng(seed)
    clean = fk.fuse(*run.readings[:3])
    rows = np.arange(300, len(run.t) - 300, 170) + random.integers(0, 50, 50)
    getattr(run, sensor)[rows, random.integers(0, 3, len(rows))] += size
    estimates = fk.fuse(*run.readings[:3])
    assert codes(estimates) == {f'{sensor}_spikes'}
    assert finding(estimates, f'{sensor}_spikes').count == len(rows)
    apart = np.degrees(rotations.angle_between(estimates.orientation, clean.orientation))
    assert np.delete(apart, rows[0]).max() < 1  # only the next reading reveals the first spike


@pytest.mark.parametrize('rate', [100, 400])
def test_real_shocks_pass(rate):
    run = hand(0, rate=rate)
    for start in range(10, 60, 5):
        since = np.clip(run.t - start, 0, None)
        ringing = np.exp(-since / 0.02) * np.sin(2 * np.pi * 37 * since)
        run.accel += np.outer(ringing, [25, -15, 60])
        run.gyro += np.outer(np.gradient(ringing, run.t), [0.006, 0.01, 0])
    estimates = fk.fuse(*run.readings)
    assert codes(estimates) == set()
    assert tilt_error(estimates, run)[run.during(10)].max() < 3


def test_a_tap_that_lasts_one_sample_jolts_the_gyro_too():
    run = vehicle(0, 1.0)
    run.accel[1000::700, 2] += 30
    run.gyro[1000::700, 0] += 0.1
    assert codes(fk.fuse(*run.readings)) == set()


@pytest.mark.parametrize(('limit', 'pace'), [(2, 470), (8, 900), (16, 650)])
def test_vibration_that_overruns_the_range_is_named_as_clipping(limit, pace):
    run = vehicle(0, 1.0, rate=400, seconds=40)
    shake = np.sin(pace * run.t) * ease(run.t, 5, 1) * limit * GRAVITY
    run.accel = (run.accel + np.outer(shake, [0.4, 0.2, 1.2])).clip(-limit * GRAVITY,
                                                                    limit * GRAVITY)
    assert codes(fk.fuse(*run.readings[:3])) == {'accel_clipped'}


@pytest.mark.parametrize(('limit', 'axis'), [(4.36, 0), (8.73, 2), (34.9, 1)])
def test_a_gyro_that_wraps_at_its_range(limit, axis):
    def flick(run):
        pulse = np.sin(np.pi * np.clip((run.t - 10) / 0.6, 0, 1)) ** 2
        run.gyro[:, axis] += 1.3 * limit * pulse
        flicked = rotations.from_rotation_vector(
            np.outer(np.cumsum(1.3 * limit * pulse) / 500, np.eye(3)[axis]))
        run.truth = rotations.multiply(run.truth, flicked)
        run.accel, run.mag = (rotations.rotate(rotations.conjugate(flicked), values)
                              for values in (run.accel, run.mag))
        run.gyro = (run.gyro + limit) % (2 * limit) - limit

    run = simulate(rest(30), rate=500, faults=[flick])
    estimates = fk.fuse(*run.readings)
    assert codes(estimates) == {'gyro_saturated'}
    assert f'{limit:.2g}'[:1] in finding(estimates, 'gyro_saturated').message
    assert total_error(estimates, run)[run.during(16)].max() < 2


@SEEDS
@SENSORS
@pytest.mark.parametrize(('offset', 'scale'), [((0, 0, 0.3), 1), ((0.15, -0.1, 0), 1),
                                               ((0, 0.25, 0), 1), ((0, 0, 0.12), 1),
                                               (0, (1, 1.25, 1))])
def test_an_accelerometer_with_an_offset_or_an_uneven_scale(offset, scale, sensors, seed):
    run = hand(seed, seconds=90)
    run.accel = run.accel * scale + GRAVITY * np.array(offset)
    assert 'calibrate' in named(run, sensors, 'accel_offset').message


@pytest.mark.parametrize('factor', [0.5, 2])
def test_an_accelerometer_in_the_wrong_range_is_named_on_level_ground(factor):
    run = vehicle(0, 1.0)
    run.accel *= factor
    named(run, 3, 'accel_offset')


@SENSORS
def test_an_accelerometer_that_repeats_one_axis_for_another(sensors):
    run = hand(0, seconds=120)
    run.accel = run.accel[:, [0, 0, 2]]
    named(run, sensors, 'imu_inconsistent', 'accel_offset')


@pytest.mark.parametrize('columns', [[2], [0, 1, 2]])
def test_a_gyro_that_drops_to_zero_in_a_turn(columns):
    run = vehicle(0, 1.0)
    start = 3000 + np.argmax(np.abs(run.gyro[3000:, 2]) > 0.2)
    run.gyro[start:, columns] = 0
    named(run, 3, 'gyro_frozen')


@pytest.mark.parametrize(('every', 'mounting'), [(2, (0, 0.5, 0)), (3, (3.14, 0, 0)),
                                                 (5, (1.57, 0, 0))])
def test_two_imus_on_one_topic(every, mounting):
    run, other = (vehicle(0, 1.0, rate=200, mounting=rpy) for rpy in ((0, 0, 0), mounting))
    run.gyro[1::every], run.accel[1::every] = other.gyro[1::every], other.accel[1::every]
    assert named(run, 3, 'imu_mixed').first < 5


@pytest.mark.parametrize('gyro_rows', [(0,), (0, 1, 3), (2, 3, 4, 5)])
def test_half_filled_messages(gyro_rows):
    run = hand(0, rate=600)
    has_gyro = np.isin(np.arange(len(run.t)) % 6, gyro_rows)
    run.gyro[~has_gyro], run.accel[has_gyro] = 0, 0
    assert named(run, 3, 'imu_mixed').level == 'warning'
    assert tilt_error(fk.fuse(*run.readings[:3]), run)[run.during(10)].max() < 2


@SEEDS
@pytest.mark.parametrize('factor', [-1, 0, 0.3, 3.6])
def test_a_wrong_speed_is_named_and_left_out(factor, seed):
    run = vehicle(seed, 4.0)
    estimates = fk.fuse(*run.readings[:3], speed=factor * run.speed, motion='wheeled')
    assert codes(estimates) == {'speed_mismatch'} and estimates.findings[0].active
    assert tilt_error(estimates, run)[run.during(60)].max() < 2
    assert share_inside(estimates, run, 10) >= 0.8


@SEEDS
@pytest.mark.parametrize('cruise', [0.5, 4.0, 20.0])
def test_a_slow_late_and_slightly_wrong_speed_is_sound(cruise, seed):
    run = vehicle(seed, cruise)
    speed = np.where(np.arange(len(run.t)) % 20 == 0, 1.04 * np.roll(run.speed, 15), np.nan)
    speed[0] = 0
    assert codes(fk.fuse(*run.readings[:3], speed=speed, motion='wheeled')) == set()


@SEEDS
@pytest.mark.parametrize('vouched', [{}, {'mag_auto_calibration': False}])
def test_a_warning_lasts_while_the_throttle_bends_the_field(vouched, seed):
    run = multirotor(seed, 0.3, seconds=150)
    run.mag += np.outer(ease(run.t, 15, 1), [13e-6, -6e-6, 9e-6])
    estimates = fk.fuse(*run.readings, **vouched)
    assert share_inside(estimates, run, 10) >= 0.8
    harmed = run.t[(total_error(estimates, run) > 15) & run.during(20)]
    spans = [span for found in estimates.findings if 'mag' in found.code for span in found.spans]
    assert spans and sum(any(a <= t <= b for a, b in spans) for t in harmed) >= 0.9 * len(harmed)


@pytest.mark.parametrize('seed', range(4))
@SENSORS
@pytest.mark.parametrize('platform', [
    hand, lambda seed: vehicle(seed, 1.0), lambda seed: vehicle(seed, 15.0),
    lambda seed: multirotor(seed, 0.2, wind=3)], ids=['hand', 'rover', 'car', 'multirotor'])
def test_sound_sensors_raise_nothing(platform, sensors, seed):
    assert codes(fk.fuse(*platform(seed).readings[:sensors])) == set()


@pytest.mark.parametrize('pace', [3.0, 12.6])
def test_a_sensor_that_rocks_and_is_shaken_in_step_is_sound(pace):
    run = simulate(rest(40), rate=100)
    roll = 0.05 * np.sin(pace * run.t)
    run.gyro[:, 0] += np.gradient(roll, run.t)
    run.accel[:, 1] += 3 * GRAVITY * roll
    assert codes(fk.fuse(*run.readings[:3])) == set()


@pytest.mark.parametrize('seed', [
    66, 138, 267, 570,  # a large bias that is not yet learned misplaces the field
    103, 427, 547,  # so does a car's acceleration
    179, 641, 815,  # an arm's swing changes the force's size with the pose
    1362, 2213])  # the accelerometer's scale must not hide that the tilt is lost
def test_the_filters_own_errors_are_not_blamed_on_a_sensor(seed):
    assert false_findings(sound_run(seed)[1]) == []
