import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman import rotations
from fusion_kalman.settings import GRAVITY
from fusion_kalman.simulation import GyroBias, drive, rest, simulate, tumble

from ..measures import codes, difference, finding, tilt_error, tilt_sigma

STORY = rest(5) + tumble(25)


@pytest.mark.parametrize(('unit', 'size'), [('g', GRAVITY), ('mg', GRAVITY / 1000)])
def test_it_reports_another_unit(unit, size):
    run = simulate(STORY)
    usual = fk.fuse(*run.readings)
    run.accel /= size
    estimates = fk.fuse(*run.readings)
    assert difference(estimates, usual).max() < 0.1
    assert codes(estimates) == {'accel_unit'}
    assert f'Set accel_unit to {unit}.' in estimates.findings[0].message
    assert codes(fk.fuse(*run.readings, accel_unit=unit)) == set()


def test_it_reports_counts():
    run = simulate(STORY)
    run.accel *= 16384 / GRAVITY
    estimates = fk.fuse(*run.readings)
    assert tilt_error(estimates, run)[200:].max() < 0.5
    assert 'counts' in finding(estimates, 'accel_unit').message


@pytest.mark.parametrize('first', [0.0, 1.0, 1000.0, 1e5])
@pytest.mark.parametrize('size', [1, GRAVITY])
def test_a_misleading_first_reading_does_not_fix_the_unit(size, first):
    run = simulate(STORY)
    run.accel /= size
    run.accel[0] = [0, 0, first]
    estimates = fk.fuse(*run.readings)
    assert tilt_error(estimates, run)[run.during(1 if first > 1 else 4)].max() < 0.5
    assert ('accel_unit' in codes(estimates)) == (size != 1)


@pytest.mark.parametrize(('stated', 'size', 'likely'), [('g', 1, 'm/s^2'), ('m/s^2', GRAVITY, 'g')])
def test_a_stated_unit_that_is_wrong_is_named(stated, size, likely):
    run = simulate(STORY)
    run.accel /= size
    found = finding(fk.fuse(*run.readings, accel_unit=stated), 'accel_unit')
    assert found.level == 'error' and f'Set accel_unit to {likely}.' in found.message


@pytest.mark.parametrize('filter_name', ['adaptive', 'an5023'])
@pytest.mark.parametrize('motion', [STORY, rest(2) + tumble(20, shake=1.5), tumble(20, shake=0.8),
                                    tumble(20, shake=1), tumble(20, shake=4)])
def test_the_driver_has_removed_gravity(motion, filter_name):
    run = simulate(motion)
    run.accel -= rotations.rotate(rotations.conjugate(run.truth), [0, 0, GRAVITY])
    estimates = fk.fuse(*run.readings, filter=filter_name)
    found = finding(estimates, 'accel_no_gravity')
    assert found.level == 'error' and found.active and 'gravity' in found.message
    assert tilt_sigma(estimates)[run.during(8)].min() > 30
    assert codes(estimates) == {'accel_no_gravity'}


@pytest.mark.parametrize('reading', [0.0, 0.03])
@pytest.mark.parametrize('duration', [1, 2])
def test_free_fall(duration, reading):
    run = simulate(STORY)
    falling = run.during(12, duration)
    run.accel[falling] = np.random.default_rng(1).normal(0, reading, (falling.sum(), 3))
    estimates = fk.fuse(*run.readings)
    assert tilt_error(estimates, run)[200:].max() < 2
    assert codes(estimates) == set()


@pytest.mark.parametrize('peak', [5, 20])
def test_it_clips_under_shocks(peak):
    run = simulate(STORY)
    # Each shock is a hard 20 ms push to the east, and a soft 200 ms push back.
    since = (run.elapsed - 10) % 0.5
    push = np.select([since < 0.0199, since < 0.2199], [peak, -peak / 10]) * run.during(10, 5)
    shock = rotations.rotate(rotations.conjugate(run.truth), np.outer(push, [GRAVITY, 0, 0]))
    run.accel = np.clip(run.accel + shock, -2 * GRAVITY, 2 * GRAVITY)
    estimates = fk.fuse(*run.readings)
    assert tilt_error(estimates, run)[run.during(20)].max() < 2
    assert codes(estimates) == {'accel_clipped'}


JOURNEYS = {
    'speeds up': rest(5) + drive(8, 3.0) + drive(20) + drive(6, -4.0) + rest(5),
    'circles': rest(5) + drive(5, 2.0) + drive(40, yaw_rate=0.4),
    'circles fast': rest(5) + drive(10, 3.0) + drive(40, yaw_rate=0.133),
    'reverses': rest(5) + drive(3, -1.0) + drive(20, yaw_rate=-0.3),
    'cruises': rest(5) + drive(30, 0.5) + drive(300),
}


@pytest.mark.parametrize('has_mag', [True, False])
@pytest.mark.parametrize('has_speed', [True, False])
@pytest.mark.parametrize('journey', JOURNEYS)
def test_a_car(journey, has_speed, has_mag):
    run = simulate(JOURNEYS[journey], rate=100, faults=[GyroBias((0.003, -0.005, 0.004))])
    estimates = fk.fuse(run.t, run.gyro, run.accel, run.mag if has_mag else None,
                        run.speed if has_speed else None, motion='wheeled')
    assert tilt_error(estimates, run).max() < 1.5
    assert codes(estimates) == set()


@pytest.mark.parametrize('imu_rpy', [(0, 0, 1.57), (1.57, 0, -0.7), (3.1416, 0.2, 0)])
def test_a_car_with_its_imu_mounted_askew(imu_rpy):
    run = simulate(JOURNEYS['circles'], imu_rpy=imu_rpy)
    estimates = fk.fuse(*run.readings, motion='wheeled', imu_rpy=imu_rpy)
    assert tilt_error(estimates, run).max() < 1.5
    assert codes(estimates) == set()


def test_a_car_in_ned():
    run = simulate(JOURNEYS['circles'], convention='NED')
    estimates = fk.fuse(*run.readings, run.speed, motion='wheeled', frame_convention='NED')
    assert tilt_error(estimates, run).max() < 1.5


@pytest.mark.parametrize('has_mag', [True, False])
def test_a_car_parked_for_an_hour_keeps_its_pitch(has_mag):
    run = simulate(rest(3600), rate=50, start_rpy=(0.05, -0.1, 1))
    run.gyro[:, 1] += np.linspace(0, 0.005, len(run.t))  # the gyro warms up
    estimates = fk.fuse(*run.readings[:4 if has_mag else 3], motion='wheeled')
    assert tilt_error(estimates, run).max() < 1


def test_the_speed_goes_stale():
    run = simulate(JOURNEYS['circles'])
    run.speed[run.during(15, 20) | (np.arange(len(run.t)) % 20 > 0)] = np.nan
    run.speed[500] = np.inf
    estimates = fk.fuse(*run.readings, run.speed, motion='wheeled')
    assert tilt_error(estimates, run).max() < 1.5
    assert codes(estimates) == {'speed_stale', 'speed_invalid'}
    assert not finding(estimates, 'speed_stale').active


@pytest.mark.parametrize(('sent', 'set_to'), [('ENU-Android', 'ENU-Win8'),
                                              ('ENU-Win8', 'ENU-Android')])
def test_the_convention_is_wrong(sent, set_to):
    run = simulate(rest(5), convention=sent, start_rpy=(0.2, -0.2, 1))
    message = finding(fk.fuse(*run.readings, frame_convention=set_to), 'upside_down').message
    assert 'upside down' in message and 'frame_convention' in message


def test_a_ros_driver_under_the_ned_preset_is_upside_down():
    run = simulate(rest(5), convention='NED')
    run.accel *= -1
    assert 'upside_down' in codes(fk.fuse(*run.readings, frame_convention='NED'))
    assert codes(fk.fuse(*run.readings, world_frame='ned')) == set()
