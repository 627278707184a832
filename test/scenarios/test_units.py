"""A guess at a unit follows the evidence, is never final, and owns up to the time before it."""

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman import rotations
from fusion_kalman.settings import GRAVITY
from fusion_kalman.simulation import GyroBias, Magnet, drive, rest, simulate, tumble, turn
from test.measures import codes, finding, share_inside, tilt_error, total_error

from .platforms import ease, hand, sensed, sines, vehicle
from .test_consistency import SEEDS, SENSORS, pasted


def run_live(run, sensors, **settings):
    live = fk.OrientationFilter(**settings)
    return live, live.add_batch(fk.Readings(*run.readings[:sensors]))


def levels(estimates):
    return {(found.code, found.level, found.active) for found in estimates.findings}


@SENSORS
@pytest.mark.parametrize('noise', [0, 1, 3])
@pytest.mark.parametrize(('parked', 'rate'), [(0, 12), (5, 12), (2, -20), (30, 30)])
def test_a_real_spin_on_the_level_is_in_radians(parked, rate, noise, sensors):
    run = simulate(rest(parked) + turn(20, rate) + tumble(15), noise=noise)
    live, estimates = run_live(run, sensors)
    assert live.scales[0] == 1 and live.restarts == 0
    assert codes(estimates) == set()


@SENSORS
@pytest.mark.parametrize('motion', [rest(30), rest(8) + tumble(30), tumble(40)])
@pytest.mark.parametrize('offset', [(0.5, 0, 0), (0, -0.8, 0.05), (0.45, 0.5, 0)])
def test_a_large_offset_in_radians_is_named_with_its_cure(offset, motion, sensors):
    run = simulate(motion, rate=100, faults=[GyroBias(offset)])
    live, estimates = run_live(run, sensors)
    assert live.scales[0] == 1 and codes(estimates) == {'gyro_offset'}
    assert share_inside(estimates, run, 8) >= 0.8
    cure = pasted(finding(estimates, 'gyro_offset'), 'gyro_offset')
    assert cure['gyro_offset'][:2] == pytest.approx(offset[:2], abs=0.02)
    assert codes(fk.fuse(*run.readings[:sensors], **cure)) == set()


def test_a_compass_shows_a_large_offset_about_the_vertical():
    run = simulate(rest(20), faults=[GyroBias((0, 0, 0.5))])
    assert codes(fk.fuse(*run.readings)) == {'gyro_offset'}


@SENSORS
@pytest.mark.parametrize('stated', ['auto', 'deg/s'])
@pytest.mark.parametrize(('push', 'pace'), [(3, 3.0), (1, 1.0), (-4, 0.4)])
def test_degrees_after_a_nudge(push, pace, stated, sensors):
    """The nudge moves the force 57 times as far as it tips the sensor."""
    run = simulate(rest(6) + tumble(20, rate=pace), rate=100)
    nudge = push * np.exp(-((run.t - 4) / 0.25) ** 2)
    run.accel[:, 1] += nudge
    run.gyro = np.degrees(run.gyro)
    run.gyro[:, 0] += np.gradient(nudge, run.t) / GRAVITY
    live, estimates = run_live(run, sensors, gyro_unit=stated)
    assert live.scales[0] == np.radians(1)
    assert codes(estimates) == ({'gyro_unit'} if stated == 'auto' else set())
    assert tilt_error(estimates, run)[run.during(20)].max() < 2


@SEEDS
@SENSORS
@pytest.mark.parametrize(('angle', 'pace'), [(0.007, 4.7), (0.02, 1.5), (0.06, 2.5)])
def test_degrees_that_only_rock_gently(angle, pace, sensors, seed):
    random, t = np.random.default_rng(seed), np.arange(0, 40, 0.02)
    truth = rotations.from_rpy(angle * sines(t, random, pace, pace, pace))
    run = sensed(t, truth, np.zeros((len(t), 3)), random)
    run.gyro = np.degrees(run.gyro)
    live, estimates = run_live(run, sensors)
    assert live.scales[0] == np.radians(1) and codes(estimates) == {'gyro_unit'}
    assert tilt_error(estimates, run)[run.during(25)].max() < 1


@pytest.mark.parametrize('parked', [3, 50])
def test_a_guess_that_changes_marks_the_time_before_it(parked):
    run = simulate(rest(parked) + tumble(15), rate=100)
    run.t += 1000
    run.gyro = np.degrees(run.gyro)
    estimates = fk.fuse(*run.readings)
    assert levels(estimates) == {('gyro_unit', 'error', False), ('gyro_unit', 'warning', True)}
    error = estimates.findings[0]
    assert error.first == pytest.approx(1000) and parked < error.last - 1000 < parked + 5
    assert total_error(estimates, run)[run.t > error.last + 5].max() < 3


@SENSORS
@pytest.mark.parametrize('first', [1, np.degrees(1)])
def test_a_driver_that_changes_its_unit_is_followed(first, sensors):
    run = hand(0, seconds=100)
    run.gyro *= np.where(run.during(40), np.degrees(1) / first, first)[:, None]
    _, estimates = run_live(run, sensors)
    assert codes(estimates) == {'gyro_unit'}
    assert tilt_error(estimates, run)[run.during(85)].max() < 2


def test_a_wrong_guess_from_a_standstill_is_taken_back():
    run = simulate(rest(10) + tumble(30), rate=100, faults=[GyroBias((1.5, 0, 0))])
    live, estimates = run_live(run, 3)
    assert live.scales[0] == 1
    assert {found.code for found in estimates.findings if found.active} == {'gyro_offset'}


@pytest.mark.parametrize('pitch', [0.01, 0.0175, 0.03])
def test_a_car_that_dives_as_it_brakes_does_not_contradict_degrees(pitch):
    legs = (drive(3, push) for push in (2, -2, 0, 1.5, -1.5) * 4)
    run = simulate(sum(legs, rest(3)), rate=50)
    lean = np.convolve(np.gradient(run.speed, run.t), np.ones(25) / 25, 'same')
    run.accel[:, 0] = lean * (1 + pitch)
    run.gyro[:, 1] -= pitch * np.gradient(lean, run.t) / GRAVITY
    run.gyro = np.degrees(run.gyro)
    assert codes(fk.fuse(*run.readings[:3], gyro_unit='deg/s')) == set()


@pytest.mark.parametrize('offset', [(1.1, 0.4, 0.2), (0, 0, 1), (-0.6, 0.7, 0)])
@pytest.mark.parametrize('parked', [0, 10])
def test_an_offset_without_gravity_is_not_taken_for_g(parked, offset):
    run = simulate(rest(30), rate=40)
    noise = 0.05 + 0.7 * ease(run.t, parked, 0.1)
    run.accel = offset + np.random.default_rng(0).normal(0, noise[:, None], run.accel.shape)
    assert levels(fk.fuse(*run.readings[:3])) == {('accel_no_gravity', 'error', True)}


@pytest.mark.parametrize('shake', [0.5, 4.0])
def test_a_vibrating_platform_in_g_has_gravity(shake):
    run, random = vehicle(0, 1.0), np.random.default_rng(0)
    run.accel = (run.accel + random.normal(0, shake, run.accel.shape)) / GRAVITY
    run.gyro += random.normal(0, 0.01 * shake, run.gyro.shape)
    assert levels(fk.fuse(*run.readings[:3])) == {('accel_unit', 'warning', True)}


def test_an_accelerometer_whose_unit_changes_marks_the_time_before():
    run = hand(0)
    run.accel[run.during(30)] /= GRAVITY
    estimates = fk.fuse(*run.readings[:3])
    assert levels(estimates) == {('accel_unit', 'error', False), ('accel_unit', 'warning', True)}
    assert tilt_error(estimates, run)[run.during(50)].max() < 2


@pytest.mark.parametrize('start', [8, 14])
def test_smoothing_twice_in_degrees_after_a_disturbance(start):
    run = simulate(rest(3) + tumble(27), rate=100, faults=[Magnet(40e-6, start, 6)])
    readings = fk.Readings(run.t, np.degrees(run.gyro), run.accel, run.mag)
    live = fk.OrientationFilter()
    first, second = live.smooth_batch(readings), live.smooth_batch(readings)
    np.testing.assert_array_equal(first.orientation, second.orientation)
    assert codes(first) == codes(second) == {'gyro_unit', 'mag_disturbed'}
    assert finding(second, 'mag_disturbed').count == 2 * finding(first, 'mag_disturbed').count
