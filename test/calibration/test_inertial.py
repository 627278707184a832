from dataclasses import replace

import numpy as np
import pytest

from fusion_kalman import rotations
from fusion_kalman.calibration.inertial.advice import missing_poses, pose_names
from fusion_kalman.calibration.inertial.fitting import calibrate_inertial
from fusion_kalman.calibration.inertial.gyro import MAPPINGS
from fusion_kalman.calibration.inertial.models import Correction
from fusion_kalman.calibration.inertial.poses import find_poses
from fusion_kalman.calibration.inertial.samples import usable_samples
from fusion_kalman.calibration.inertial.turns import find_turns
from fusion_kalman.recordings.recording import take
from fusion_kalman.simulation import rest, simulate, tumble

from .poses import DOZEN, SIDES, Errors, cheap, ring, set_down

# The gyro's and the accelerometer's reading for one SI unit, and their common zero.
UNITS = [(1, 1, 0), (57.3, 0.102, 0), (4700, 415, 32768), (0.5, 102, 0)]
ABOUT_X_AND_Y = [(0, 0, 1), (0, 1, 0), (0, 0, -1), (0, -1, 0), (0, 0, 1), (1, 0, 0), (0, 0, -1),
                 (-1, 0, 0), (0, 0, 1)]


def codes(calibration):
    return {finding.code.removeprefix('calibration_') for finding in calibration.findings}


def worst_error(errors, calibration):
    return max(errors.accel_error(calibration.accel.correction),
               errors.gyro_error(calibration.gyro.fit.correction))


def varied(seed):
    return cheap(seed, MAPPINGS[seed * 13 % 48], *UNITS[seed % 4])


@pytest.fixture(scope='module')
def run():
    return set_down(rate=50)


@pytest.mark.parametrize('number', range(48))
def test_every_swap_and_flip_of_the_gyro_in_any_unit(run, number):
    errors = cheap(number, MAPPINGS[number], *UNITS[number % 4])
    calibration = calibrate_inertial(errors.readings(run))
    assert worst_error(errors, calibration) < 0.005
    assert codes(calibration) == ({'gyro_axes_changed'} if number else set())
    offset = calibration.gyro.fit.correction(errors.gyro_offset)
    assert np.abs(offset).max() < 3e-4


@pytest.mark.parametrize('seed', range(3))
@pytest.mark.parametrize('motion, limit', [
    ({'rate': 10}, 0.006), ({'rate': 1000}, 0.002), ({'noise': 0}, 0.001), ({'noise': 8}, 0.015),
    ({'pause': 0.9}, 0.004), ({'move': 0.6, 'shake': 4}, 0.003), ({'move': 10}, 0.005),
    ({'twist': 0}, 0.003), ({'twist': 3}, 0.003), ({'tremor': 0.03}, 0.01),
], ids=str)
def test_ways_to_record(motion, limit, seed):
    errors = varied(seed)
    calibration = calibrate_inertial(errors.readings(set_down(seed=seed, **motion)))
    assert worst_error(errors, calibration) < limit
    assert codes(calibration) <= {'gyro_axes_changed'}


def lost_rows(readings, random):
    return take(readings, random.random(len(readings)) > 0.2)


def gaps(readings, random):
    return take(readings, np.abs(readings.t[:, None] - (2.7, 15, 27.2)).min(axis=1) > 0.3)


def no_numbers(readings, random):
    for values, bad in ((readings.gyro[:, 1], np.nan), (readings.accel, np.inf),
                        (readings.accel, 0)):
        values[random.random(len(values)) < 0.02] = bad
    readings.t[100] = np.nan
    return readings


def spikes(readings, random):
    for values in (readings.gyro, readings.accel):
        size = np.ptp(values, axis=0).max() * random.choice([-8, 3, 1e6], 25)
        values[random.integers(len(values), size=25), random.integers(3, size=25)] += size
    return readings


def stamps_in_bursts(readings, random):
    return replace(readings, t=np.ceil(readings.t / 0.08) * 0.08)


def stuck_stamps(readings, random):
    return replace(readings, t=0 * readings.t, arrival=readings.t)


def time_goes_back(readings, random):
    readings.t[len(readings) // 2:] -= 100
    return readings


def frozen_for_a_while(readings, random):
    start = random.integers(len(readings) - 300)
    for values in (readings.gyro, readings.accel):
        values[start:start + 150] = values[start]
    return readings


def vibration(readings, random):
    size = 0.05 * np.ptp(readings.accel, axis=0).max()
    readings.accel[:] += size * np.sin(2 * np.pi * 33 * readings.t)[:, None]
    return readings


def coarse_counts(readings, random):
    gyro, accel = (np.ptp(values, axis=0).max() / 400 for values in (readings.gyro, readings.accel))
    return replace(readings, gyro=np.round(readings.gyro / gyro) * gyro,
                   accel=np.round(readings.accel / accel) * accel)


@pytest.mark.parametrize('seed', range(3))
@pytest.mark.parametrize('fault', [lost_rows, gaps, no_numbers, spikes, stamps_in_bursts,
                                   stuck_stamps, time_goes_back, frozen_for_a_while, vibration,
                                   coarse_counts])
def test_faults_of_the_recording_do_not_sway_the_fit(fault, seed):
    errors = varied(seed)
    readings = fault(errors.readings(set_down(seed=seed)), np.random.default_rng(seed))
    assert worst_error(errors, calibrate_inertial(readings)) < 0.01


def test_turns_with_a_gap_or_beyond_the_range_are_left_out_and_counted():
    readings = cheap().readings(set_down())
    limit = 0.8 * np.abs(readings.gyro).max()
    readings = gaps(replace(readings, gyro=readings.gyro.clip(-limit, limit)), None)
    calibration = calibrate_inertial(readings)
    assert calibration.gyro.left_out['with a gap'] == 2
    assert calibration.gyro.left_out["beyond the gyro's range"] >= 1
    assert worst_error(cheap(), calibration) < 0.005


def test_a_pose_in_which_the_sensor_accelerates_is_an_outlier():
    run = set_down([*DOZEN, (1, 0, 1), (-1, -1, 0)])
    run.accel[run.during(7, 2)] *= 1.06
    calibration = calibrate_inertial(cheap().readings(run))
    assert np.flatnonzero(~calibration.accel.agrees).tolist() == [2]
    assert worst_error(cheap(), calibration) < 0.005


@pytest.mark.parametrize('gain, verdict', [
    (np.diag([1, 2, 0.5]), "agree with the accelerometer's"),
    (rotations.to_matrix(rotations.from_rpy([0, 0, np.radians(30)])), 'turned by 30°')])
def test_a_gyro_with_a_range_for_each_axis_or_at_an_odd_angle(run, gain, verdict):
    errors = Errors(gyro_gain=gain)
    calibration = calibrate_inertial(errors.readings(run))
    assert worst_error(errors, calibration) < 0.003
    assert calibration.gyro.axes == verdict


@pytest.mark.parametrize('errors, model', [
    (Errors(accel_offset=np.ones(3), gyro_gain=2 * np.eye(3)), 'offset and one scale'),
    (Errors(np.diag([1, 1.03, 0.98]), accel_gain=np.diag([1, 1.03, 0.98])),
     'offset and a scale for each axis'),
    (cheap(), 'offset, scales and misalignment')])
def test_the_model_is_the_simplest_that_the_sensor_needs(run, errors, model):
    calibration = calibrate_inertial(errors.readings(run))
    assert calibration.accel.model.name == calibration.gyro.fit.model.name == model


def test_a_sound_accelerometer_does_not_hide_the_gyros_misalignment(run):
    errors = Errors(gyro_gain=cheap().gyro_gain)
    assert worst_error(errors, calibrate_inertial(errors.readings(run))) < 0.003


@pytest.mark.parametrize('ups, model', [(SIDES, 'offset and a scale for each axis'),
                                        (SIDES[:5], 'offset and one scale')])
def test_few_poses_give_a_simpler_model_and_advice_that_completes_it(ups, model):
    errors = cheap(1)
    calibration = calibrate_inertial(errors.readings(set_down(ups)))
    assert calibration.accel.model.name == model
    assert 'poses_missing' in codes(calibration)
    assert worst_error(errors, calibration) < 0.04
    assert ('-y up' in calibration.findings[0].message) == (len(ups) == 5)

    advised = calibrate_inertial(errors.readings(set_down([*ups, *calibration.missing])))
    assert 'poses_missing' not in codes(advised)
    assert errors.accel_error(advised.accel.correction) < 0.003


def test_missing_poses_are_named_by_the_accelerometers_sign():
    readings = Errors(accel_gain=-np.eye(3)).readings(set_down(SIDES[:5]))
    assert pose_names(calibrate_inertial(readings, accel_sign='gravity').missing)[0] == '-y up'


def test_repeating_the_same_poses_does_not_make_them_enough():
    assert len(missing_poses(np.array(SIDES * 5, dtype=float))) >= 4


@pytest.mark.parametrize('units', UNITS)
def test_poses_in_one_plane_are_refused_with_those_to_add(units):
    readings = cheap(0, np.eye(3), *units).readings(set_down(ring(), rate=25))
    with pytest.raises(ValueError, match=r'one plane.*: \+x up; -x up'):
        calibrate_inertial(readings)


def test_an_axis_that_never_turned_is_assumed_only_beside_sound_ones():
    run = set_down(ABOUT_X_AND_Y, twist=0)
    calibration = calibrate_inertial(cheap().readings(run))
    assert 'the sign and the scale of z' in calibration.gyro.undetermined
    assert worst_error(cheap(), calibration) < 0.05
    with pytest.raises(ValueError, match="which way the gyro's z should point"):
        calibrate_inertial(cheap(0, [(0, 1, 0), (1, 0, 0), (0, 0, 1)]).readings(run))


def test_mere_hesitations_are_named():
    assert 'rests_short' in codes(calibrate_inertial(cheap().readings(set_down(pause=0.55))))


@pytest.mark.parametrize('motion, message', [
    (rest(30), 'only 1 pose'), (tumble(40, rate=2, shake=1), 'never rests|only [123] pose'),
    (rest(0.1), 'Too few readings')])
def test_motion_with_no_poses_is_refused(motion, message):
    with pytest.raises(ValueError, match=message):
        calibrate_inertial(cheap().readings(simulate(motion, rate=50)))


@pytest.mark.parametrize('name, change, message', [
    ('gyro', lambda gyro: 0 * gyro, 'gyro never changes'),
    ('gyro', lambda gyro: gyro * (1, 0, 1), 'never changes in y'),
    ('gyro', lambda gyro: gyro[::-1], 'never rests|only [123] pose|No scale or order'),
    ('gyro', lambda gyro: gyro[:, (0, 0, 2)], 'No scale or order of axes'),
    ('gyro', lambda gyro: np.round(900 * gyro) % 65536, 'wrapped'),
    ('accel', lambda accel: accel.clip(-8, 8), 'clips'),
    ('accel', lambda accel: np.round(1670 * accel) % 65536, 'wraps'),
    ('accel', lambda accel: accel / np.linalg.norm(accel, axis=1)[:, None], 'same length'),
    ('accel', lambda accel: np.random.default_rng(0).normal(size=accel.shape), 'removed gravity'),
    ('t', lambda t: 0 * t, 'time does not advance'),
    ('t', lambda t: t / 1000, r'0\.04\d* s the sensor never rests'),
])
def test_a_broken_sensor_is_refused(run, name, change, message):
    readings = cheap(1).readings(run)
    with pytest.raises(ValueError, match=message):
        calibrate_inertial(replace(readings, **{name: change(getattr(readings, name))}))


def test_the_accelerometer_alone_needs_no_gyro(run):
    readings = cheap().readings(run)
    calibration = calibrate_inertial(replace(readings, gyro=np.nan * readings.gyro), ['accel'])
    assert set(calibration.settings) == {'accel_offset', 'accel_matrix', 'accel_unit'}
    assert cheap().accel_error(calibration.accel.correction) < 0.003


def test_the_gyro_alone_allows_for_a_bad_accelerometer_and_says_so(run):
    calibration = calibrate_inertial(cheap().readings(run), ['gyro'])
    assert set(calibration.settings) == {'gyro_offset', 'gyro_matrix', 'gyro_unit'}
    assert cheap().gyro_error(calibration.gyro.fit.correction) < 0.005
    assert codes(calibration) == {'accel_needed'}


def test_the_gyro_alone_needs_few_poses_beside_a_calibrated_accelerometer():
    errors = cheap(0, MAPPINGS[20])
    stored = Correction(np.linalg.inv(errors.accel_gain), errors.accel_offset)
    readings = errors.readings(set_down(SIDES[:3] * 4))
    calibration = calibrate_inertial(readings, ['gyro'], stored=stored)
    assert errors.gyro_error(calibration.gyro.fit.correction) < 0.01
    assert 'accel_needed' not in codes(calibration)


def test_a_stored_flip_of_the_accelerometers_axes_is_kept(run):
    flip = np.array([(0, 1, 0), (1, 0, 0), (0, 0, 1.0)])
    errors = cheap()._replace(accel_gain=flip @ cheap().accel_gain)
    calibration = calibrate_inertial(errors.readings(run), stored=Correction(flip, np.zeros(3)))
    assert worst_error(errors, calibration) < 0.005
    assert not calibration.findings


def test_the_jacobian_of_the_turns_is_their_derivative(run):
    samples = usable_samples(Errors().readings(run))
    turns, _ = find_turns(samples, find_poses(samples), Correction(np.eye(3), np.zeros(3)), 0)
    residuals, jacobian = turns.linearised(np.eye(3))
    for column, step in enumerate(1e-6 * np.eye(12)):
        moved = turns.linearised(np.eye(3) + step[:9].reshape(3, 3), step[9:]).residuals
        np.testing.assert_allclose((moved - residuals) / 1e-6, jacobian[..., column], atol=0.05)


@pytest.mark.parametrize('units', UNITS)
@pytest.mark.parametrize('sides', [(0, 1), (0, 1, 2), (0, 3), (3, 4, 5), (0, 1, 4)], ids=str)
def test_a_refusal_asks_for_just_the_sides_that_are_missing(sides, units):
    run = set_down([SIDES[side] for side in sides], rate=25)
    with pytest.raises(ValueError, match=f'only {len(sides)} poses') as refusal:
        calibrate_inertial(cheap(0, np.eye(3), *units).readings(run))
    asked = [name in str(refusal.value) for name in pose_names(np.array(SIDES))]
    assert asked == [side not in sides for side in range(6)]


def test_one_rest_before_steady_motion_does_not_blame_the_driver():
    run = simulate(rest(5) + tumble(40), rate=50)
    with pytest.raises(ValueError, match=r'In these 45 s .* for 5\.\d s, and otherwise keeps'):
        calibrate_inertial(cheap().readings(run))
