"""Ordinary days of ordinary robots, most of which they spend standing still."""

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman import rotations
from fusion_kalman.settings import GRAVITY
from fusion_kalman.simulation import GyroBias, rest, simulate, tumble
from test.measures import (
    codes,
    heading_error,
    heading_sigma,
    share_inside,
    tilt_error,
    total_error,
    yaw,
)

from .platforms import (
    UP,
    ease,
    from_time,
    hand,
    lanes,
    robot,
    sensed,
    sines,
    spell,
    summed,
    vehicle,
)

SEEDS = pytest.mark.parametrize('seed', range(3))


def begin(seed, seconds, rate=50):
    return np.arange(0, seconds, 1 / rate), np.random.default_rng(seed)


def any_signs(random):
    return random.choice([-1, 1], 3)


def assert_holds_still(estimates, run, since):
    assert np.ptp(yaw(estimates)[run.during(since)]) < 1
    assert tilt_error(estimates, run)[run.during(since)].max() < 1


@SEEDS
@pytest.mark.parametrize('wheels', [{}, {'motion': 'wheeled'}])
@pytest.mark.parametrize(('working', 'change'), [(600, (0.6, 0.6, 1.3)), (600, (0, 0, 1)),
                                                 (900, (0.1, 0.3, 2)), (90, (0, 0.1, 0.5))])
def test_a_gyro_that_warmed_up_at_work_holds_still_on_the_dock(working, change, wheels, seed):
    t, random = begin(seed, working + 300)
    run = robot(t, random, *lanes(t, random, 10, working), rocking=0.012)
    run.gyro += np.outer(1 - np.exp(-3 * t / working), np.radians(change) * any_signs(random))
    estimates = fk.fuse(*run.readings[:3], speed=run.speed, **wheels)
    assert_holds_still(estimates, run, working + 10)
    assert codes(estimates) == set()


@SEEDS
@pytest.mark.parametrize(('bias', 'warming'), [(1.5, 0.5), (0.1, 2), (18, 1)])
def test_a_raw_chip_warms_up_on_a_parked_robot(bias, warming, seed):
    t, random = begin(seed, 900)
    run = robot(t, random)
    run.gyro += np.radians(np.outer(bias + warming * (1 - np.exp(-t / 250)), any_signs(random)))
    estimates = fk.fuse(*run.readings[:3])
    assert_holds_still(estimates, run, 5)
    assert total_error(estimates, run)[run.during(5)].max() < 3


@SEEDS
@pytest.mark.parametrize('step', [(0.1, 0.1, 0.1), (0.3, 0.3, 0.3), (0.8, 0, 0), (0, 0, 0.7),
                                  (3, 1, 4)])
def test_the_driver_zeroes_the_gyro_again(step, seed):
    t, random = begin(seed, 200, 100)
    run = robot(t, random)
    run.gyro += np.outer(t < 50, np.radians(step) * any_signs(random)) - run.gyro.mean(axis=0)
    estimates = fk.fuse(*run.readings[:3])
    assert_holds_still(estimates, run, 55)
    assert total_error(estimates, run)[run.during(55)].max() < 2


@SEEDS
@pytest.mark.parametrize(('hertz', 'wobble'), [(4.3, 0.03), (5.5, 0.05), (7.4, 0.07), (10, 0.1),
                                               (27, 0.2)])
@pytest.mark.parametrize(('bias', 'moved'), [(1.2, False), (0.15, False), (0.5, True)])
def test_a_lidar_or_an_engine_shakes_a_parked_robot(bias, moved, hertz, wobble, seed):
    t, random = begin(seed, 200, 200)
    phase = 2 * np.pi * hertz * t + 0.3 * np.sin(0.4 * t)
    angles = np.column_stack([np.sin(phase), np.cos(phase), 0.4 * np.sin(phase)])
    turn = np.outer(moved * ease(t, 0, 3), [0, 0, 1])
    truth = rotations.from_rpy(angles * wobble / (2 * np.pi * hertz) + turn)
    run = sensed(t, truth, np.gradient(rotations.rotate(truth, [0, 0, 0.1]), t, axis=0), random)
    run.gyro += np.radians(bias) * any_signs(random)
    estimates = fk.fuse(*run.readings[:3])
    assert_holds_still(estimates, run, 10 if bias > 1 else 16)
    assert codes(estimates) == set()


@SEEDS
@pytest.mark.parametrize('motion', ['auto', 'wheeled'])
@pytest.mark.parametrize('size', [0.7, 0.9, 1.33])
def test_it_stands_still_whatever_size_it_reads_gravity_at(size, motion, seed):
    t, random = begin(seed, 120)
    run = robot(t, random)
    run.accel *= size
    run.gyro += np.radians(1) * any_signs(random)
    assert_holds_still(fk.fuse(*run.readings[:3], motion=motion), run, 5)


@SEEDS
@pytest.mark.parametrize('motion', ['auto', 'wheeled'])
@pytest.mark.parametrize('size', [0.94, 1.05])
def test_a_car_learns_the_size_of_gravity(size, motion, seed):
    run = vehicle(seed, 12.0, seconds=150, rate=50)
    run.accel *= size
    estimates = fk.fuse(*run.readings[:3], motion=motion)
    assert tilt_error(estimates, run)[run.during(60)].max() < 1.5
    assert heading_error(estimates, run).max() < 3


@SEEDS
@pytest.mark.parametrize('bias', [(0.5, 0.5, 3), (0, 0, 6), (2, 2, 0)])
def test_it_is_carried_while_it_starts(bias, seed):
    t, random = begin(seed, 120)
    sway = np.sin(np.outer(t, random.uniform(0.6, 2.5, 6))) * (1 - ease(t, 8, 2))[:, None]
    run = sensed(t, rotations.from_rpy(sway[:, :3] * [0.1, 0.1, 0.6]), 0.3 * sway[:, 3:], random)
    run.gyro += np.radians(bias) * any_signs(random)
    assert_holds_still(fk.fuse(*run.readings[:3]), run, 20)


@SEEDS
@pytest.mark.parametrize('rates', [(40, -18, 1), (-6, 3, -0.6), (12, -1.5, 20)])
def test_steady_turns_between_standstills_are_kept(rates, seed):
    t, random = begin(seed, 200)
    spells = np.column_stack([spell(t, 10, 14), spell(t, 40, 65), spell(t, 90, 170)])
    run = robot(t, random, yaw_rate=spells @ np.radians(rates), rocking=0)
    assert total_error(fk.fuse(*run.readings[:3]), run)[run.during(5)].max() < 3


@SEEDS
@pytest.mark.parametrize('wheels', [{}, {'use_odom': True}])
def test_a_robot_that_weaves_along_a_smooth_floor_does_not_stand(wheels, seed):
    t, random = begin(seed, 400)
    forward, yaw_rate = lanes(t, random, 10, 420)
    weave = 0.004 * sines(t, random, 0.6)[:, 0] * (forward > 0)
    run = robot(t, random, forward, yaw_rate + weave, rocking=0.0005)
    assert heading_error(fk.fuse(*run.readings[:3], speed=run.speed, **wheels), run).max() < 4


@SEEDS
@pytest.mark.parametrize('wheels', [{}, {'use_odom': True}])
def test_a_sound_gyro_on_a_robot_that_already_drives_is_left_alone(wheels, seed):
    t, random = begin(seed, 200)
    run = robot(t, random, 1.0, 0.008 * sines(t, random, 0.5)[:, 0] + 0.3 * spell(t, 10, 12),
                0.0005)
    run.gyro -= run.gyro[run.during(20)].mean(axis=0)
    estimates = fk.fuse(*from_time(run, 11).readings[:3], speed=run.speed, **wheels)
    assert np.degrees(np.abs(estimates.gyro_bias[:, 2])).max() < 0.03


def test_a_step_of_the_vertical_bias_is_not_a_turn_for_ever():
    t, random = begin(0, 1500, 20)
    run = robot(t, random)
    run.gyro[run.during(20), 2] += np.radians(1)
    assert_holds_still(fk.fuse(*run.readings[:3]), run, 900)


@SEEDS
@pytest.mark.parametrize('bias', [(0, 0, 12), (0, 0, -19), (6, -4, 9)])
def test_a_compass_shows_a_large_bias_on_a_boat_that_never_stands(bias, seed):
    t, random = begin(seed, 200)
    roll, pitch, swing, course = sines(t + 10, random, 1.1, 1.4, 0.9, 0.04).T
    truth = rotations.from_rpy(np.column_stack([0.04 * roll, 0.03 * pitch, 0.015 * swing + course]))
    run = sensed(t, truth, 0.15 * sines(t + 10, random, 1.2, 1.0, 1.1), random)
    run.gyro += np.radians(bias)
    estimates = fk.fuse(*run.readings)
    assert total_error(estimates, run)[run.during(60)].max() < 3
    assert codes(estimates) == set()


@SEEDS
@pytest.mark.parametrize('has_speed', [False, True])
@pytest.mark.parametrize('cruise', [0.5, 3.0, 15.0])
def test_naming_the_platform_does_not_hurt(cruise, has_speed, seed):
    run = vehicle(seed, cruise, seconds=150, rate=50)
    auto = fk.fuse(*run.readings[:3])
    wheeled = fk.fuse(*run.readings[:3], speed=run.speed if has_speed else None, motion='wheeled')
    assert tilt_error(wheeled, run).mean() < tilt_error(auto, run).mean() + 0.1
    # The gyro alone, less the bias of the first four seconds, on ground that is nearly level.
    rate = rotations.rotate(run.truth, run.gyro - run.gyro[~run.during(4)].mean(axis=0))[:, 2]
    true_yaw = np.unwrap(rotations.to_rpy(run.truth)[:, 2])
    drift = np.degrees(np.abs(summed(run.t, rate) - true_yaw)).max()
    assert max(heading_error(wheeled, run).max(), heading_error(auto, run).max()) < drift + 2


@pytest.mark.parametrize('scale', [0.98, 1.02])
def test_sigma_allows_for_the_scale_error_of_an_uncalibrated_gyro(scale):
    t, random = begin(0, 120)
    run = robot(t, random, yaw_rate=0.7 * spell(t, 10, 100))
    run.gyro *= scale
    estimates = fk.fuse(*run.readings[:3])
    assert share_inside(estimates, run, 10) > 0.95
    assert heading_sigma(estimates)[-1] < 2 * heading_error(estimates, run)[-1]


@SEEDS
def test_a_lift_does_not_tip_it(seed):
    t, random = begin(seed, 100)
    run = robot(t, random, 0.3 * spell(t, 8, 18), 0.5 * spell(t, 20, 26))
    run.accel[:, 2] += np.gradient(random.uniform(1, 3) * spell(t, 35, 60, 3), t)
    assert total_error(fk.fuse(*run.readings[:3]), run)[run.during(5)].max() < 1.5


@pytest.mark.parametrize('bank', [25, 45, 60, 68])
def test_an_aeroplane_in_steep_turns_is_not_taken_for_lost(bank):
    t, random = begin(0, 150)
    roll = np.radians(bank) * (spell(t, 40, 70, 2) - spell(t, 85, 120, 2))
    course = summed(t, GRAVITY * np.tan(roll) / 25)
    truth = rotations.from_rpy(np.column_stack([-roll, 0.02 * sines(t, random, 0.8), course]))
    run = sensed(t, truth, rotations.rotate(truth, np.outer(25 * ease(t, 5, 6), [1, 0, 0])), random)
    estimates = fk.fuse(*run.readings[:3])
    assert tilt_error(estimates, run).max() < 10
    assert np.degrees(np.abs(estimates.gyro_bias)).max() < 2
    assert codes(estimates) == set()


@pytest.mark.parametrize('run_filter', [fk.fuse, fk.smooth])
@pytest.mark.parametrize('motion', ['auto', 'wheeled', 'multirotor'])
@SEEDS
def test_it_finds_its_way_back_after_a_minute_of_nonsense(seed, motion, run_filter):
    t, random = begin(seed, 240)
    run = robot(t, random)
    nonsense = from_time(hand(seed, seconds=70, rate=50), 10)
    rows = np.flatnonzero(run.during(20))[:len(nonsense.t)]
    run.gyro[rows] = 2 * nonsense.gyro[::-1]
    run.accel[rows] = nonsense.accel + UP * sines(nonsense.t, random, 0.3)
    estimates = run_filter(*run.readings[:3], motion=motion)
    assert np.degrees(np.abs(estimates.gyro_bias)).max() < 30
    assert np.diagonal(estimates.covariance, axis1=1, axis2=2).max() <= np.pi**2 / 3
    assert tilt_error(estimates, run)[run.during(140)].max() < 1


@pytest.mark.parametrize('sensors', [3, 4])
def test_a_bias_of_twenty_degrees_is_learned_at_a_standstill(sensors):
    run = simulate(rest(5) + tumble(20), faults=[GyroBias(np.radians([20, -20, 20]))],
                   start_rpy=(0, 0, 0))
    estimates = fk.fuse(*run.readings[:sensors])
    assert np.degrees(estimates.gyro_bias[run.during(4.9)][0]) == pytest.approx([20, -20, 20],
                                                                                abs=0.1)
    assert tilt_error(estimates, run)[run.during(8)].max() < 2
    assert codes(estimates) == set()
