"""Wheels, a GNSS velocity and an outside heading: what they give, and what happens if they lie."""

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman import rotations
from fusion_kalman.estimates import AID_STATES
from fusion_kalman.settings import GRAVITY
from test.measures import (
    codes,
    finding,
    heading_error,
    heading_sigma,
    share_inside,
    tilt_error,
    total_error,
    yaw,
)

from .platforms import ease, lanes, multirotor, robot, sensed, sines, spell, summed, vehicle

SEEDS = pytest.mark.parametrize('seed', range(3))


def rms(errors, run, since):
    return np.sqrt(np.mean(errors[run.during(since)] ** 2))


def turned(run, angle):
    """The same journey in another direction. The magnetometer's readings no longer hold."""
    about_up = rotations.from_rpy([0, 0, angle])
    run.truth, run.velocity = rotations.multiply(about_up, run.truth), rotations.rotate(
        about_up, run.velocity)
    return run


def received(run, values, noise, seed, rate=5, delay=0.15):
    """Late and noisy readings in the rows where they arrive, and NaN in the others."""
    every, late = (round(seconds / (run.t[1] - run.t[0])) for seconds in (1 / rate, delay))
    readings = np.full(values.shape, np.nan)
    readings[late::every] = values[:len(values) - late:every]
    return readings + np.random.default_rng(seed).normal(0, noise, values.shape)


def true_yaw(run):
    return rotations.to_rpy(run.truth)[:, 2]


def mower(seed, seconds=300):
    """It faces any way, backs off its dock, and has a raw gyro that warms up."""
    t, random = np.arange(0, seconds, 0.02), np.random.default_rng(seed)
    forward, yaw_rate = lanes(t, random, 18, seconds + 20)
    run = robot(t, random, forward - 0.3 * spell(t, 6, 14), yaw_rate, 0.012, random.uniform(-3, 3))
    run.gyro = 0.98 * run.gyro + np.radians(random.uniform(-2, 2, 3) - t[:, None] / 400)
    return run, {'speed': 0.97 * run.speed, 'yaw_rate': 1.3 * yaw_rate, 'motion': 'wheeled',
                 'velocity': received(run, run.velocity, 0.03, seed), 'velocity_stddev': 0.03}


def aeroplane(seed):
    t, random = np.arange(0, 150, 0.02), np.random.default_rng(seed)
    roll, pitch = (sines(t, random, 0.15, 0.4) * ease(t, 20, 5)[:, None] * [0.7, 0.1]).T
    truth = rotations.from_rpy(np.column_stack([-roll, pitch,
                                                summed(t, GRAVITY * np.tan(roll) / 22)]))
    air = rotations.rotate(truth, np.outer(22 * ease(t, 5, 8), [1, 0, 0]))
    return sensed(t, truth, air + np.outer(ease(t, 15, 5), [4, -3, 0]), random)


@SEEDS
@pytest.mark.parametrize('run_filter', [fk.fuse, fk.smooth])
@pytest.mark.parametrize(('platform', 'motion'), [
    (lambda seed: vehicle(seed, 14.0, 150, 50), 'auto'),
    (lambda seed: vehicle(seed, 4.0, 150, 50), 'wheeled'), (aeroplane, 'auto'),
    (lambda seed: multirotor(seed, 0.3, 3), 'auto'),
    (lambda seed: multirotor(seed, 0.3, 3), 'multirotor')],
    ids=['car', 'rover', 'aeroplane', 'drone', 'named drone'])
def test_gnss_gives_the_true_heading_from_any_yaw(platform, motion, run_filter, seed):
    run = turned(platform(seed), 3 - 2.3 * seed)
    velocity = received(run, run.velocity, 0.1, seed, rate=(5, 10, 1)[seed], delay=0.1 * seed)
    estimates = run_filter(*run.readings[:3], velocity=velocity, velocity_stddev=0.1, motion=motion)
    since = 50 if run_filter is fk.fuse else 25
    assert rms(heading_error(estimates, run), run, since) < 3
    assert rms(tilt_error(estimates, run), run, since) < 1
    assert share_inside(estimates, run, 1) >= 0.8 and codes(estimates) == set()


@SEEDS
@pytest.mark.parametrize('has_wheels', [True, False])
def test_a_slow_mower_that_starts_by_reversing(has_wheels, seed):
    run, aids = mower(seed)
    estimates = fk.fuse(*run.readings[:3], **aids | ({} if has_wheels else {'speed': None,
                                                                            'yaw_rate': None}))
    assert heading_sigma(estimates)[~run.during(6)][20:].min() > 100
    assert rms(heading_error(estimates, run), run, 60) < 3
    assert share_inside(estimates, run, 1) >= 0.8 and codes(estimates) == set()
    states = np.array(AID_STATES)[estimates.aids['velocity'].state]
    assert list(states[[0, 200]]) == ['silent', 'waiting']
    assert np.mean(states[run.during(60)] == 'fused') > 0.97


@SEEDS
@pytest.mark.parametrize('run_filter', [fk.fuse, fk.smooth])
def test_a_slow_rover_with_a_coarse_receiver(run_filter, seed):
    t, random = np.arange(0, 200, 0.02), np.random.default_rng(seed)
    run = robot(t, random, *lanes(t, random, 8, 220, speed=0.9), yaw=2 * seed - 1)
    estimates = run_filter(*run.readings[:3], speed=run.speed, motion='wheeled',
                           velocity=received(run, run.velocity, 0.5, seed), velocity_stddev=0.5)
    assert rms(heading_error(estimates, run), run, 60) < 6 and codes(estimates) == set()
    assert heading_sigma(estimates)[run.during(1)].min() > 1


def test_the_wheels_of_an_imu_on_its_side_wait_for_its_mounting():
    run, aids = mower(0, 100)
    mounting = (np.pi / 2, 0, -np.pi / 2)
    readings = (run.t, *(values @ rotations.to_matrix(rotations.from_rpy(mounting))
                         for values in (run.gyro, run.accel)))
    assert 'imu_rpy' in finding(fk.fuse(*readings, **aids), 'speed_mismatch').message
    assert codes(fk.fuse(*readings, imu_rpy=mounting, **aids)) == set()


@pytest.mark.parametrize('up', [0, np.nan])
def test_gnss_holds_the_tilt_through_a_long_acceleration(up):
    t, random = np.arange(0, 120, 0.02), np.random.default_rng(0)
    run = robot(t, random, 5 * ease(t, 5, 5) + summed(t, 0.8 * spell(t, 50, 90)),
                0.2 * (spell(t, 15, 22) - spell(t, 28, 35)), yaw=2)
    velocity = received(run, run.velocity, 0.1, 0) + np.array([0, 0, up])
    estimates = fk.fuse(*run.readings[:3], velocity=velocity, motion='free')
    assert tilt_error(estimates, run)[run.during(45)].max() < 0.7


@SEEDS
def test_the_antennas_place_is_allowed_for(seed):
    run, aids = mower(seed)
    antenna = (0.5, -0.2, 0.4)
    swing = np.gradient(rotations.rotate(run.truth, antenna), run.t, axis=0)
    aids['velocity'] = received(run, run.velocity + swing, 0.03, seed)
    estimates = fk.fuse(*run.readings[:3], gps_antenna=antenna, **aids)
    assert rms(heading_error(estimates, run), run, 60) < 3 and codes(estimates) == set()


@SEEDS
@pytest.mark.parametrize('fault', ['multipath', 'jump', 'silence', 'garbage'])
def test_a_receiver_that_fails_for_a_while_does_no_lasting_harm(fault, seed):
    run, aids = mower(seed)
    bad, random = run.during(150, 25), np.random.default_rng(seed)
    aids['velocity'][bad] += {'multipath': 0.5 * sines(run.t, random, 0.5, 0.8, 1)[bad],
                              'jump': [8, -5, 0], 'silence': np.nan, 'garbage': 1e9}[fault]
    estimates = fk.fuse(*run.readings[:3], **aids)
    assert total_error(estimates, run)[run.during(150)].max() < 8
    assert rms(total_error(estimates, run), run, 200) < 3
    expected = {'silence': 'gps_stale', 'garbage': 'gps_invalid'}.get(fault, 'gps_mismatch')
    assert expected in codes(estimates) <= {expected, 'gps_stale'}
    assert not any(found.active for found in estimates.findings)


@SEEDS
@pytest.mark.parametrize(('spoil', 'words'), [(lambda v: v[:, [1, 0, 2]] * [1, 1, -1], 'down'),
                                              (lambda v: 3.6 * v, 'km/h')])
def test_a_velocity_in_another_frame_or_unit_is_named(spoil, words, seed):
    run = turned(vehicle(seed, 6.0, 150, 50), seed)
    estimates = fk.fuse(*run.readings[:3], velocity=spoil(received(run, run.velocity, 0.05, seed)))
    found = finding(estimates, 'gps_mismatch')
    assert found.active and words in found.message
    assert heading_sigma(estimates)[-1] > 100
    assert rms(tilt_error(estimates, run), run, 100) < 2


@pytest.mark.parametrize(('age', 'used'), [(0.4, True), (5, False), (1e6, True)])
def test_a_readings_own_stamp_gives_its_age(age, used):
    run = turned(vehicle(0, 8.0, 100, 50), 1)
    velocity = received(run, run.velocity, 0.05, 0, delay=age if age < 10 else 0)
    estimates = fk.OrientationFilter().add_batch(
        fk.Readings(*run.readings[:3], velocity=velocity, velocity_t=run.t - age))
    assert (rms(heading_error(estimates, run), run, 50) < 2) == used
    assert codes(estimates) == (set() if used else {'gps_stale'})


@SEEDS
@pytest.mark.parametrize('run_filter', [fk.fuse, fk.smooth])
@pytest.mark.parametrize('first_is_wild', [False, True])
def test_two_antennas_with_wild_readings(first_is_wild, run_filter, seed):
    run, _ = mower(seed)
    heading = received(run, true_yaw(run), np.radians(1), seed, rate=1, delay=0.02)
    heading[251::1500] += 2
    heading[:60] += first_is_wild
    estimates = run_filter(*run.readings[:3], heading=heading, heading_stddev=np.radians(1))
    assert rms(heading_error(estimates, run), run, 15) < 1.5
    assert share_inside(estimates, run, 15) >= 0.8 and codes(estimates) == set()


def test_a_heading_that_steps_for_good_is_followed():
    run, _ = mower(0)
    heading = received(run, true_yaw(run), 0.01, 0, delay=0) + 0.8 * ~run.during(100)
    assert heading_error(fk.fuse(*run.readings[:3], heading=heading), run)[
        run.during(110)].max() < 2


@SEEDS
@pytest.mark.parametrize(('spoil', 'words'), [
    (lambda yaw: np.pi / 2 - yaw, 'clockwise from north'), (np.degrees, 'degrees'),
    (lambda yaw: 0 * yaw, 'does not follow')])
def test_a_heading_that_does_not_turn_with_the_gyro_is_named(spoil, words, seed):
    run, _ = mower(seed)
    estimates = fk.fuse(*run.readings[:3], heading=spoil(received(run, true_yaw(run), 0.005, seed)))
    found = finding(estimates, 'heading_mismatch')
    assert found.active and found.first < 70 and words in found.message
    assert heading_sigma(estimates)[run.during(70)].min() > 100
    assert tilt_error(estimates, run)[run.during(70)].max() < 2


@pytest.mark.parametrize('settings', [{'world_frame': 'ned'}, {'declination': 0.2},
                                      {'imu_rpy': (0, 0, 1.0)}])
def test_the_aids_are_east_north_up_whatever_the_settings(settings):
    mounting = settings.get('imu_rpy', (0, 0, 0))
    run = turned(vehicle(0, 6.0, 80, 50, mounting), 2)
    expected = rotations.rotate(run.truth, [1, 0, 0])
    if 'world_frame' in settings:
        expected = expected[:, [1, 0, 2]] * [1, 1, -1]
    for aid in ({'velocity': received(run, run.velocity, 0.05, 0)},
                {'heading': received(run, true_yaw(run) - mounting[2], 0.01, 0, delay=0)}):
        estimates = fk.fuse(*run.readings[:3], **aid, **settings)
        assert rotations.rotate(estimates.orientation[-1], [1, 0, 0]) == pytest.approx(
            expected[-1], abs=0.03)


@SEEDS
@pytest.mark.parametrize('aid', ['velocity', 'heading'])
@pytest.mark.parametrize('compass_error', [0, 0.6, -2])
def test_the_aids_overrule_a_compass_and_name_it(compass_error, aid, seed):
    run = turned(vehicle(seed, 5.0, 150, 50), compass_error)
    readings = (received(run, run.velocity, 0.05, seed) if aid == 'velocity'
                else received(run, true_yaw(run), 0.02, seed, delay=0))
    readings[run.during(110)] = np.nan
    estimates = fk.fuse(*run.readings, **{aid: readings})
    assert heading_error(estimates, run)[run.during(50)].max() < 4
    assert {code for code in codes(estimates) if 'mag' in code} == (
        {'mag_disturbed'} if compass_error else set())


@SEEDS
@pytest.mark.parametrize('wheels', [0.7, 1.0, 1.3])
@pytest.mark.parametrize('creep', [0.4, -0.7, 1.5])
def test_the_wheels_tell_a_creeping_turn_from_a_bias(creep, wheels, seed):
    t, random = np.arange(0, 400, 0.02), np.random.default_rng(seed)
    forward, yaw_rate = lanes(t, random, 10, 200)
    yaw_rate += np.radians(creep) * spell(t, 160, 350)
    run = robot(t, random, forward, yaw_rate, rocking=0.012)
    estimates = fk.fuse(*run.readings[:3], speed=run.speed, yaw_rate=wheels * yaw_rate,
                        use_odom=True)
    assert np.ptp((yaw(estimates) - np.degrees(np.unwrap(true_yaw(run))))[run.during(200)]) < 5


@SEEDS
@pytest.mark.parametrize('motion', ['auto', 'wheeled'])
def test_the_imu_wins_when_the_robot_is_lifted_or_stuck(motion, seed):
    t, random = np.arange(0, 120, 0.01), np.random.default_rng(seed)
    run = robot(t, random, 0, 0.3 * spell(t, 20, 30) + 0.03 * spell(t, 100, 115), rocking=0.01)
    estimates = fk.fuse(*run.readings[:3], speed=0.5 * spell(t, 50, 70),
                        yaw_rate=0.6 * spell(t, 75, 90), use_odom=True, motion=motion)
    assert total_error(estimates, run)[run.during(5)].max() < 2


@pytest.mark.parametrize('removes_bias', [False, True])
def test_odometry_that_is_our_own_output_does_no_harm(removes_bias):
    t, random = np.arange(0, 400, 0.02), np.random.default_rng(0)
    run = robot(t, random, *lanes(t, random, 10, 250), rocking=0.012)
    run.gyro[:, 2] += np.radians(0.5 + np.minimum(t / 250, 1))
    live, rate, rows = fk.OrientationFilter(use_odom=True), np.nan, []
    for now, gyro, accel, speed in zip(t, run.gyro, run.accel, run.speed, strict=True):
        live.add_odometry(now, speed, rate)
        estimate = live.add_imu(now, gyro, accel)
        rate = gyro[2] - removes_bias * estimate.gyro_bias[2]
        rows.append(estimate.orientation)
    assert np.degrees(np.ptp(np.unwrap(rotations.to_rpy(np.array(rows))[:, 2])[t > 260])) < 1


def test_one_sample_at_a_time_gives_the_same():
    run, aids = mower(0, 60)
    heading = received(run, true_yaw(run), 0.02, 0, rate=1)
    aids['heading'] = np.where(run.t > 30, heading, np.nan)
    batch = fk.fuse(*run.readings[:3], **aids)
    live = fk.OrientationFilter(motion='wheeled', velocity_stddev=0.03)
    for i, now in enumerate(run.t):
        live.add_odometry(now, aids['speed'][i], aids['yaw_rate'][i])
        live.add_velocity(now, aids['velocity'][i])
        live.add_heading(now, aids['heading'][i])
        assert np.array_equal(live.add_imu(now, run.gyro[i], run.accel[i]).orientation,
                              batch.orientation[i])
    assert {name: status.state for name, status in live.aids.items()} == dict.fromkeys(
        ('odometry', 'velocity', 'heading'), 'fused')
    assert live.aids['velocity'].innovation == batch.aids['velocity'].innovation[-1]


@pytest.mark.parametrize('sensors', [3, 4])
@pytest.mark.parametrize('settings', [{}, {'filter': 'an5023'}, {'world_frame': 'nwu'},
                                      {'yaw_offset': 1.0}, {'imu_rpy': (0, 0, 0.5)}])
def test_set_heading_keeps_the_tilt_the_bias_and_the_calibration(settings, sensors):
    run = vehicle(0, 1.0, 60)
    halves = [fk.Readings(*(values[rows] for values in run.readings[:sensors]))
              for rows in (~run.during(30), run.during(30))]
    plain, live = fk.OrientationFilter(**settings), fk.OrientationFilter(**settings)
    for one in (plain, live):
        one.add_batch(halves[0])
    live.set_heading(2.0)
    before, after = plain.add_batch(halves[1]), live.add_batch(halves[1])
    assert np.radians(yaw(after)[0]) - settings.get('imu_rpy', [0] * 3)[2] == pytest.approx(
        2.0, abs=0.01)
    assert np.ptp(yaw(after) - yaw(before)) < 0.01
    assert after.gyro_bias == pytest.approx(before.gyro_bias, abs=1e-6)
    assert live.calibration == plain.calibration


def test_a_heading_that_was_set_gives_way_to_gnss():
    run, aids = mower(0, 100)
    live = fk.OrientationFilter(motion='wheeled', gps_aiding='velocity', velocity_stddev=0.03)
    live.set_heading(1.0)
    estimates = live.add_batch(fk.Readings(*run.readings[:3], speed=aids['speed'],
                                           velocity=aids['velocity']))
    assert yaw(estimates)[0] == pytest.approx(np.degrees(1), abs=0.1)
    assert heading_sigma(estimates)[200] < 5 and heading_error(estimates, run)[-1] < 4


@pytest.mark.parametrize('call', [
    lambda live: live.set_heading(np.nan), lambda live: live.set_heading('north'),
    lambda live: live.add_velocity(0, [1, 2]), lambda live: live.add_heading(0, None),
    lambda live: live.add_odometry(0, 1, 'left')])
def test_a_wrong_argument_is_refused(call):
    with pytest.raises(ValueError, match='not'):
        call(fk.OrientationFilter())
