"""The motion models, on the platforms that they are for and on those that break them."""

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman.simulation import rest, simulate, tumble
from test.measures import codes, heading_error, share_inside, tilt_error

from .platforms import ease, from_time, hand, multirotor, vehicle

SEEDS = pytest.mark.parametrize('seed', range(3))


def rms_tilt(estimates, run, since):
    return np.sqrt(np.mean(tilt_error(estimates, run)[run.during(since)] ** 2))


def models(run, **settings):
    """The model in use at the end of each second."""
    orientation_filter, used = fk.OrientationFilter(**settings), []
    for rows in np.array_split(np.arange(len(run.t)), round(np.ptp(run.t))):
        orientation_filter.add_batch(fk.Readings(run.t[rows], run.gyro[rows], run.accel[rows]))
        used.append(orientation_filter.motion_model)
    return np.array(used)


@SEEDS
@pytest.mark.parametrize('mounting', [(0, 0, 0), (0, 0, 2.2), (1.57, 0, -0.7), (2.5, -0.8, 1.0)])
@pytest.mark.parametrize('cruise', [8.0, 20.0])
def test_auto_finds_the_wheels_however_the_sensor_is_mounted(cruise, mounting, seed):
    run = vehicle(seed, cruise, mounting=mounting)
    assert (models(run)[40:] == 'wheeled').all()
    for run_filter in (fk.fuse, fk.smooth):
        estimates = run_filter(*run.readings[:3])
        assert rms_tilt(estimates, run, 5) < 1.5


@SEEDS
@pytest.mark.parametrize('platform', [hand, lambda seed: multirotor(seed, 0.3),
                                      lambda seed: vehicle(seed, 0.8)],
                         ids=['hand', 'multirotor', 'slow rover'])
def test_auto_stays_free_on_anything_else(platform, seed):
    assert set(models(platform(seed))) == {'free'}


@SEEDS
def test_auto_leaves_the_wheels_when_the_car_slides(seed):
    run = vehicle(seed, 10.0, sideways=lambda t: 6 * (ease(t, 50, 1.5) - ease(t, 55, 1.5)))
    used = models(run)
    assert used[48] == 'wheeled' and 'free' in used[50:56]
    assert share_inside(fk.fuse(*run.readings[:3]), run, 5) >= 0.8


def test_auto_leaves_the_wheels_when_the_robot_is_lifted():
    run = vehicle(0, 8.0, seconds=50)
    lifted = simulate(tumble(20, shake=1), rate=100)
    run.t = np.arange(7000) / 100
    run.gyro, run.accel = np.vstack([run.gyro, lifted.gyro]), np.vstack([run.accel, lifted.accel])
    used = models(run)
    assert used[48] == 'wheeled' and set(used[52:]) == {'free'}


def test_a_stated_model_stays():
    run = vehicle(0, 10.0)
    assert set(models(run, motion='free')) == {'free'}
    assert set(models(hand(0), motion='wheeled')) == {'wheeled'}


def test_auto_does_not_read_the_odometry():
    run = vehicle(0, 10.0)
    assert np.array_equal(fk.fuse(*run.readings, speed=-run.speed).orientation,
                          fk.fuse(*run.readings).orientation)


@SEEDS
@pytest.mark.parametrize('has_speed', [False, True])
@pytest.mark.parametrize('mounting', [(0, 5, 0), (0, 0, -5), (3, -3, 3)])
def test_wheeled_learns_a_mounting_that_is_off(mounting, has_speed, seed):
    run = vehicle(seed, 15.0, mounting=np.radians(mounting))
    estimates = fk.fuse(*run.readings[:3], speed=run.speed if has_speed else None, motion='wheeled')
    assert rms_tilt(estimates, run, 5) < 1 and codes(estimates) == set()


@SEEDS
@pytest.mark.parametrize('has_speed', [False, True])
@pytest.mark.parametrize('bias', [(5, 0, 0), (0, -5, 0), (3, 3, -3), (0, 0, 5)])
def test_wheeled_learns_a_large_bias_from_a_start_at_speed(bias, has_speed, seed):
    run = from_time(vehicle(seed, 12.0, seconds=140), 20)
    run.gyro += np.radians(bias)
    estimates = fk.fuse(*run.readings[:3], speed=run.speed if has_speed else None, motion='wheeled')
    errors = np.abs(np.degrees(estimates.gyro_bias[-1]) - bias)
    tilt = rms_tilt(estimates, run, 80)
    if has_speed or not bias[2]:
        assert errors.max() < 0.5 and tilt < 1.5
        return
    # A prior wide enough for all of the vertical bias would cost a sound gyro its heading.
    assert errors[:2].max() < 0.5 and tilt < rms_tilt(fk.fuse(*run.readings[:3]), run, 80)
    if bias[0]:  # a level bias shows that the chip is raw
        assert errors[2] < 0.8 and tilt < 1.5
    else:
        assert errors[2] < 0.7 * bias[2]


@SEEDS
@pytest.mark.parametrize(('drag', 'wind', 'mounting'), [
    (0.15, 0, (0, 0, 0)), (0.5, 0, (1.57, 0, 1)), (0.3, 5, (0.5, -0.3, 0))])
def test_a_multirotor_on_the_ground_at_take_off_and_in_wind(drag, wind, mounting, seed):
    run = multirotor(seed, drag, wind, mounting=mounting)
    estimates = fk.fuse(*run.readings[:3], motion='multirotor')
    assert tilt_error(estimates, run)[run.during(1, 14)].max() < 0.5
    assert tilt_error(estimates, run)[run.during(1)].max() < 4
    assert rms_tilt(estimates, run, 40) < 1.5 and codes(estimates) == set()
    assert rms_tilt(fk.smooth(*run.readings[:3], motion='multirotor'), run, 1) < 1.5


def test_a_multirotor_that_stays_on_the_ground():
    run = simulate(rest(600), rate=50, start_rpy=(0.1, -0.05, 0))
    run.gyro += np.outer(run.t / 600, [0.005, -0.005, 0])
    assert tilt_error(fk.fuse(*run.readings, motion='multirotor'), run)[50:].max() < 1


@SEEDS
def test_a_multirotors_lean_is_not_taken_for_a_missed_turn(seed):
    run = multirotor(seed, 0.3, wind=3)
    estimates = fk.fuse(*run.readings[:3])
    assert tilt_error(estimates, run).max() < 10
    assert share_inside(estimates, run, 5, heading=False) >= 0.8


@SEEDS
@pytest.mark.parametrize('platform', [
    lambda seed: vehicle(seed, 1.0), lambda seed: vehicle(seed, 15.0),
    lambda seed: multirotor(seed, 0.3)], ids=['rover', 'car', 'multirotor'])
def test_with_no_magnetometer_the_heading_is_as_good_as_the_gyros_own(platform, seed):
    run = platform(seed)
    estimates = fk.fuse(*run.readings[:3])
    assert heading_error(estimates, run).max() < 2
    assert share_inside(estimates, run, 5) >= 0.8


@SEEDS
@pytest.mark.parametrize('spoil', [lambda mag: mag[:, [1, 0, 2]], lambda mag: mag * [1, -1, 1],
                                   lambda mag: np.roll(mag, 700, axis=0)],
                         ids=['swapped', 'flipped', 'delayed'])
@pytest.mark.parametrize('platform', [hand, lambda seed: vehicle(seed, 1.0)], ids=['hand', 'rover'])
def test_a_bad_magnetometer_harms_neither_tilt_nor_bias(platform, spoil, seed):
    run = platform(seed)
    without = fk.fuse(*run.readings[:3])
    run.mag = spoil(run.mag)
    estimates = fk.fuse(*run.readings)
    assert rms_tilt(estimates, run, 5) < rms_tilt(without, run, 5) + 0.3
    assert np.degrees(np.abs(estimates.gyro_bias - without.gyro_bias)).max() < 0.5
