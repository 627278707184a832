from math import radians

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman import rotations
from fusion_kalman.simulation import GyroBias, HardIron, Magnet, rest, simulate, tumble, turn

from ..measures import (
    codes,
    difference,
    finding,
    heading_error,
    heading_sigma,
    tilt_error,
    total_error,
)

STORY = rest(5) + tumble(55)


@pytest.mark.parametrize('how', ['mag_silent', 'mag_frozen', 'mag_invalid'])
def test_it_stops_for_half_a_minute_and_returns(how):
    run = simulate(STORY)
    stopped = np.flatnonzero(run.during(15, 30))
    run.mag[stopped] = {'mag_silent': np.nan, 'mag_frozen': run.mag[stopped[0]],
                        'mag_invalid': 0.0}[how]
    estimates = fk.fuse(*run.readings)
    sigma, error = heading_sigma(estimates), total_error(estimates, run)
    assert sigma[stopped[-1]] > 1.3 * sigma[stopped[0]]
    assert error[200:].max() < 2
    assert np.abs(np.diff(error[200:])).max() < 0.2
    assert codes(estimates) == {how}
    assert not finding(estimates, how).active


@pytest.mark.parametrize('repeats', [True, False])
@pytest.mark.parametrize('every', [4, 20, 100, 200])
def test_it_is_slower_than_the_imu(every, repeats):
    run = simulate(STORY)
    row = np.arange(len(run.t))
    run.mag = run.mag[row - row % every]
    if not repeats:
        run.mag[row % every > 0] = np.nan
    estimates = fk.fuse(*run.readings)
    assert total_error(estimates, run).max() < 2
    assert codes(estimates) == set()


@pytest.mark.parametrize('value', [0.0, np.nan, np.inf, 1e296])
def test_it_never_says_anything_of_use(value):
    run = simulate(STORY)
    run.mag[:] = value
    estimates = fk.fuse(*run.readings)
    assert difference(estimates, fk.fuse(*run.readings[:3])).max() < 1e-6
    assert np.isnan(estimates.inclination).all()
    assert codes(estimates) == {'mag_silent' if np.isnan(value) else 'mag_invalid'}
    assert '6DOF' in estimates.findings[0].message


@pytest.mark.parametrize('offset', [1.7e9, -1000.0, 0.5])
def test_its_stamps_come_from_another_clock(offset):
    run = simulate(STORY)
    estimates = fk.OrientationFilter().add_batch(fk.Readings(*run.readings, mag_t=run.t + offset))
    assert total_error(estimates, run)[200:].max() < 1
    assert codes(estimates) == {'mag_clock'}


def test_a_late_reading_is_used_at_its_own_stamp():
    run = simulate(rest(5) + turn(30, 1.0))
    late = np.maximum(np.arange(len(run.t)) - 16, 0)
    readings = fk.Readings(run.t, run.gyro, run.accel, run.mag[late], mag_t=run.t[late])
    assert total_error(fk.OrientationFilter().add_batch(readings), run)[200:].max() < 1


@pytest.mark.parametrize('filter_name', ['adaptive', 'an5023', 'ecompass'])
@pytest.mark.parametrize('per_tesla', [1e4, 1e6, 1e9, 6.8e6, 2e4, 3e8])
def test_its_unit_does_not_matter(per_tesla, filter_name):
    run = simulate(rest(5) + tumble(15))
    in_tesla = fk.fuse(*run.readings, filter=filter_name)
    run.mag *= per_tesla
    estimates = fk.fuse(*run.readings, filter=filter_name)
    assert difference(estimates, in_tesla).max() < 0.1
    assert codes(estimates) == set()


@pytest.mark.parametrize('ramp', [0, 2])
@pytest.mark.parametrize('start', [5, 20])
@pytest.mark.parametrize('direction', [(1, 0, 0), (0, -1, 0), (0, 0, 1), (1, -0.6, 0), (-1, 1, 1)])
@pytest.mark.parametrize('motion', [STORY, rest(60)], ids=['tumbling', 'parked'])
def test_heading_holds_while_a_magnet_passes(motion, direction, start, ramp):
    run = simulate(motion, faults=[Magnet(30e-6, start, 10, direction, ramp)])
    estimates = fk.fuse(*run.readings)
    assert heading_error(estimates, run).max() < 3
    assert tilt_error(estimates, run)[200:].max() < 0.5
    # A magnet that creeps in just as the first turn begins looks like hard iron for a moment.
    ambiguous = {'mag_uncalibrated'} if (motion, start, ramp) == (STORY, 5, 2) else set()
    assert codes(estimates) - ambiguous == {'mag_disturbed'}
    found = finding(estimates, 'mag_disturbed')
    assert start <= found.first < start + 3 and not found.active


@pytest.mark.parametrize('strength', [10e-6, 30e-6, 150e-6])
@pytest.mark.parametrize('ramp', [0, 3])
@pytest.mark.parametrize('parked', [5, 60])
def test_it_starts_beside_a_magnet_and_is_carried_away(parked, ramp, strength):
    magnet = Magnet(strength, -10, 10 + parked + ramp, ramp=ramp)
    run = simulate(rest(parked) + tumble(40), faults=[magnet])
    assert heading_error(fk.fuse(*run.readings), run)[run.during(parked + 30)].max() < 5


def test_it_is_carried_away_from_a_magnet_with_hardly_any_turning():
    wobble = sum((turn(0.5, 0.3) + turn(0.5, -0.3) for _ in range(40)), rest(5))
    run = simulate(wobble, faults=[Magnet(30e-6, 0, 6)])
    assert heading_error(fk.fuse(*run.readings), run)[run.during(35)].max() < 5


@pytest.mark.parametrize('dip', [85, -85, 89, 90])
def test_the_field_is_nearly_vertical(dip):
    run = simulate(STORY, dip=radians(dip))
    estimates = fk.fuse(*run.readings)
    usual = fk.fuse(*simulate(STORY).readings)
    assert tilt_error(estimates, run)[200:].max() < 0.5
    assert heading_sigma(estimates)[-1] > 3 * heading_sigma(usual)[-1]
    assert codes(estimates) == set()


@pytest.mark.parametrize('filter_name', ['adaptive', 'an5023', 'ecompass'])
@pytest.mark.parametrize('dip', [-60, 0, 30])
def test_the_field_points_up_or_lies_level(dip, filter_name):
    run = simulate(STORY, dip=radians(dip), strength=30e-6)
    estimates = fk.fuse(*run.readings, filter=filter_name)
    assert np.median(total_error(estimates, run)) < 2
    assert np.degrees(np.median(estimates.inclination)) == pytest.approx(dip, abs=1)
    assert codes(estimates) == set()


def test_its_frame_is_given_by_a_setting():
    run = simulate(STORY)
    mounting = (0.3, -2.0, 1.0)
    run.mag = rotations.rotate(rotations.conjugate(rotations.from_rpy(mounting)), run.mag)
    estimates = fk.fuse(*run.readings, mag_rpy=mounting)
    assert total_error(estimates, run)[200:].max() < 1
    assert codes(estimates) == set()


@pytest.mark.parametrize('offset', [0, 80e-6])
@pytest.mark.parametrize('axes', [
    [[0, 1, 0], [1, 0, 0], [0, 0, -1]], [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
    [[0, -1, 0], [1, 0, 0], [0, 0, 1]], [[1, 0, 0], [0, 1, 0], [0, 0, -1]],
])
def test_axes_that_disagree_with_the_gyro_are_named(axes, offset):
    run = simulate(STORY)
    run.mag = run.mag @ np.transpose(axes) + offset
    estimates = fk.fuse(*run.readings)
    found = finding(estimates, 'mag_axes')
    assert found.active and found.first < 35 and 'mag_rpy' in found.message
    assert tilt_error(estimates, run)[200:].max() < 1
    assert heading_sigma(estimates)[-1] > 30


def test_a_flipped_axis_is_named_on_level_ground():
    run = simulate(rest(5) + turn(40, 0.5))
    run.mag[:, 1] *= -1
    found = finding(fk.fuse(*run.readings), 'imu_inconsistent')  # a reversed gyro looks the same
    assert found.active and "the magnetometer's axes" in found.message


def test_bias_and_hard_iron_are_not_taken_for_wrong_axes():
    run = simulate(tumble(60), faults=[GyroBias((0.08, -0.08, 0.08)), HardIron((5e-5, 0, 9e-5))])
    assert 'mag_axes' not in codes(fk.fuse(*run.readings))


@pytest.mark.parametrize('every', [1, 20])
def test_when_it_stops_the_ecompass_runs_without_it(every):
    run = simulate(STORY)
    run.mag[run.during(15, 30) | (np.arange(len(run.t)) % every > 0)] = np.nan
    estimates = fk.fuse(*run.readings, filter='ecompass')
    without = fk.fuse(*run.readings[:3], filter='ecompass')
    assert difference(estimates, without)[run.during(15.6, 29)].max() < 1e-9
    assert np.isnan(estimates.inclination[run.during(15.6, 29)]).all()
    assert np.median(total_error(estimates, run)[run.during(46)]) < 3 * every**0.5


def test_a_compass_is_not_trusted_until_turning_has_verified_it():
    run = simulate(rest(30) + tumble(40), faults=[HardIron((15e-6, -10e-6, 0))])
    estimates = fk.fuse(*run.readings)
    parked = ~run.during(30)
    assert heading_sigma(estimates)[parked].min() >= 25
    assert (total_error(estimates, run) < 2 * heading_sigma(estimates))[parked].all()
    assert heading_sigma(estimates)[-1] < 5 and total_error(estimates, run)[-1] < 2


@pytest.mark.parametrize('vouched', [{'mag_auto_calibration': False},
                                     {'mag_hard_iron': (1e-7, 0, 0)}])
def test_a_calibration_lifts_that(vouched):
    assert heading_sigma(fk.fuse(*simulate(rest(10)).readings, **vouched))[-1] < 10
