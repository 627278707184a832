from math import pi, radians

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman.simulation import GyroBias, drive, rest, simulate, tumble, turn

from ..measures import codes, finding, heading_sigma, tilt_error, total_error, yaw

BIASES = [(5, 5, 5), (-5, 5, -5), (0, 0, 6), (2, -1, 0.3)]  # deg/s


def bias_error(estimates, bias):
    return np.abs(np.degrees(estimates.gyro_bias) - bias).max(axis=1)


@pytest.mark.parametrize('sensors', [3, 4])
@pytest.mark.parametrize('bias', BIASES)
def test_a_large_bias_is_learned_at_rest(bias, sensors):
    run = simulate(rest(5) + tumble(10), faults=[GyroBias(np.radians(bias))])
    estimates = fk.fuse(*run.readings[:sensors])
    assert bias_error(estimates, bias)[run.during(4.9)].max() < 0.1
    assert tilt_error(estimates, run)[run.during(5)].max() < 1
    assert sensors == 3 or total_error(estimates, run)[run.during(5)].max() < 2
    assert codes(estimates) == set()


@pytest.mark.parametrize('seed', range(3))
@pytest.mark.parametrize('sensors', [3, 4])
@pytest.mark.parametrize('bias', BIASES)
def test_a_large_bias_is_learned_in_motion(bias, sensors, seed):
    run = simulate(tumble(70, shake=seed, seed=seed), faults=[GyroBias(np.radians(bias))])
    estimates = fk.fuse(*run.readings[:sensors])
    assert bias_error(estimates, bias)[run.during(60)].max() < 0.5
    assert sensors == 3 or total_error(estimates, run)[run.during(60)].max() < 3


@pytest.mark.parametrize('bias', BIASES)
def test_a_large_bias_is_learned_while_turning_on_the_level(bias):
    run = simulate(turn(30, 0.5) + turn(40, -0.3), faults=[GyroBias(np.radians(bias))])
    estimates = fk.fuse(*run.readings)
    assert bias_error(estimates, bias)[run.during(60)].max() < 0.5
    assert total_error(estimates, run)[run.during(60)].max() < 5


@pytest.mark.parametrize('sensors', [3, 4])
@pytest.mark.parametrize('step', [(1, 0, 0), (-0.3, 0.5, 0.8)])
def test_a_bias_that_changes_in_motion_is_followed(step, sensors):
    run = simulate(rest(5) + tumble(150, shake=1))
    run.gyro[run.during(30)] += np.radians(step)
    estimates = fk.fuse(*run.readings[:sensors])
    assert bias_error(estimates, step)[run.during(120)].max() < 0.5
    assert np.sqrt(np.mean(tilt_error(estimates, run)[run.during(90)] ** 2)) < 2
    assert tilt_error(estimates, run)[run.during(120)].max() < 1.5


@pytest.mark.parametrize('motion', ['free', 'wheeled'])
def test_parked_for_an_hour_with_no_magnetometer(motion):
    run = simulate(rest(3600), faults=[GyroBias(np.radians([0.5, -0.5, 0.5]))])
    estimates = fk.fuse(*run.readings[:3], motion=motion)
    assert np.ptp(yaw(estimates)[run.during(10)]) < 1
    assert heading_sigma(estimates)[-1] > heading_sigma(estimates)[2000]
    assert codes(estimates) == set()


@pytest.mark.parametrize('sensors', [3, 4])
@pytest.mark.parametrize('parked', [5, 600])
@pytest.mark.parametrize('rate', [0.5, 1, -1, 4])
def test_a_slow_steady_turn_is_not_taken_for_bias(rate, parked, sensors):
    run = simulate(rest(parked) + turn(120, radians(rate)), rate=100,
                   faults=[GyroBias(np.radians([0.3, 0.2, 1.0]))])
    turned = yaw(fk.fuse(*run.readings[:sensors]))[run.during(parked)]
    assert (turned[-1] - turned[0]) / (120 * rate) == pytest.approx(1, abs=0.1)


def test_a_slow_steady_turn_from_the_start_is_seen_by_the_magnetometer():
    run = simulate(turn(120, radians(1)))
    assert total_error(fk.fuse(*run.readings), run).max() < 3


def test_a_turn_that_was_taken_for_bias_is_unlearned_at_rest():
    run = simulate(turn(10, radians(5)) + rest(20))
    assert np.ptp(yaw(fk.fuse(*run.readings[:3]))[run.during(15)]) < 0.5


@pytest.mark.parametrize('sensors', [3, 4])
@pytest.mark.parametrize('motion', [tumble(30), tumble(30, rate=0.1), tumble(30, 3.0, shake=8)])
def test_it_reports_degrees(motion, sensors):
    run = simulate(rest(5) + motion)
    run.gyro = np.degrees(run.gyro)
    estimates = fk.fuse(*run.readings[:sensors])
    (found,) = (found for found in estimates.findings if found.active or 'mag' in found.code)
    assert found.code == 'gyro_unit' and found.first < 15 and 'gyro_unit' in found.message
    assert tilt_error(estimates, run)[run.during(25)].max() < 2
    assert codes(fk.fuse(*run.readings[:sensors], gyro_unit='deg/s')) == set()


@pytest.mark.parametrize('sensors', [3, 4])
@pytest.mark.parametrize('rate', [0.3, 1.0])
def test_degrees_are_named_on_level_ground(rate, sensors):
    run = simulate(rest(5) + turn(10, rate))
    run.gyro = np.degrees(run.gyro)
    assert 'gyro_unit' in codes(fk.fuse(*run.readings[:sensors]))


def test_degrees_are_named_at_rest_by_the_bias():
    run = simulate(rest(20), faults=[GyroBias(np.radians([-2.3, 1.1, 1.0]))])
    run.gyro = np.degrees(run.gyro)
    estimates = fk.fuse(*run.readings[:3])
    assert codes(estimates) == {'gyro_unit'}
    assert tilt_error(estimates, run)[run.during(10)].max() < 0.5


@pytest.mark.parametrize('rate', [1.0, 2.0, 4.0])
def test_a_tight_circle_is_not_taken_for_degrees(rate):
    run = simulate(rest(2) + drive(1, 3.0 / rate) + drive(20, yaw_rate=rate))
    assert codes(fk.fuse(*run.readings[:3])) == set()


@pytest.mark.parametrize(('stated', 'factor', 'likely'), [('deg/s', 1, 'rad/s'),
                                                          ('rad/s', 180 / pi, 'deg/s')])
def test_a_stated_unit_that_is_wrong_is_named(stated, factor, likely):
    run = simulate(rest(5) + tumble(10))
    run.gyro *= factor
    found = finding(fk.fuse(*run.readings, gyro_unit=stated), 'gyro_unit')
    assert found.level == 'error' and f'Set gyro_unit to {likely}.' in found.message


@pytest.mark.parametrize('noise', [0, 1])
def test_a_fast_spin_is_no_fault(noise):
    run = simulate(rest(2) + turn(10, 15.0), noise=noise)
    estimates = fk.fuse(*run.readings)
    assert total_error(estimates, run)[200:].max() < 2
    assert codes(estimates) == set()


@pytest.mark.parametrize('axis', [(1, 0, 0), (0, 0, 1), (0.6, 0.8, 0)])
@pytest.mark.parametrize(('peak', 'limit'), [(20, 4.36), (10, 4.36), (5, 3.9), (50, 34.9)])
@pytest.mark.parametrize('then', [rest(10), tumble(10)], ids=['rests', 'tumbles'])
def test_it_saturates_and_misses_a_flip(then, peak, limit, axis):
    run = simulate(rest(5) + turn(pi / peak, peak, axis) + then)
    run.gyro = run.gyro.clip(-limit, limit)
    estimates = fk.fuse(*run.readings)
    assert total_error(estimates, run)[run.during(10 + pi / peak)].max() < 3
    assert codes(estimates) == {'gyro_saturated'}


@pytest.mark.parametrize('angle', [0.5, 1.5, pi])
@pytest.mark.parametrize('then', [rest(10), tumble(10)], ids=['rests', 'tumbles'])
def test_it_misses_a_flip_without_a_trace(then, angle):
    run = simulate(rest(5) + turn(0.2, angle / 0.2, (1, 0, 0)) + then)
    run.gyro[run.during(5, 0.203)] = 0
    assert total_error(fk.fuse(*run.readings), run)[run.during(10.2)].max() < 3
