"""While an error is active, the angles that it concerns are unknown, whatever else is set."""

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman import rotations
from fusion_kalman.settings import GRAVITY
from fusion_kalman.simulation import rest, simulate, tumble

from ..measures import finding, heading_sigma, tilt_sigma

UNKNOWN = 100  # deg


def no_gravity(run):
    run.accel -= rotations.rotate(rotations.conjugate(run.truth), [0, 0, GRAVITY])


def wrong_mag_axes(run):
    run.mag = run.mag[:, [1, 0, 2]]


def milliseconds(run):
    run.t *= 1000


@pytest.mark.parametrize('stddev', [0, 0.01])
@pytest.mark.parametrize('run_filter', [fk.fuse, fk.smooth])
@pytest.mark.parametrize(('fault', 'code', 'tilt_is_known'), [
    (no_gravity, 'accel_no_gravity', False), (wrong_mag_axes, 'mag_axes', True),
    (milliseconds, 'time_slow', False)])
def test_an_error_makes_its_angles_unknown(fault, code, tilt_is_known, run_filter, stddev):
    run = simulate(rest(3) + tumble(45), rate=100, faults=[fault])
    estimates = run_filter(*run.readings, orientation_stddev=stddev)
    found = finding(estimates, code)
    during = run.t > found.spans[-1][0]
    assert found.level == 'error' and found.active
    assert heading_sigma(estimates)[during].min() > UNKNOWN
    tilt = tilt_sigma(estimates)[during]
    assert tilt[-1] < 3 if tilt_is_known else tilt.min() > UNKNOWN


@pytest.mark.parametrize('filter_name', ['adaptive', 'an5023'])
@pytest.mark.parametrize('stddev', [0, 0.01])
def test_so_do_stamps_that_stop(stddev, filter_name):
    run = simulate(rest(3) + tumble(5))
    live = fk.OrientationFilter(orientation_stddev=stddev, filter=filter_name)
    stamps = np.where(run.during(4, 2), 4.0, run.t)
    seen = set()
    for t, gyro, accel in zip(stamps, run.gyro, run.accel, strict=True):
        estimate = live.add_imu(t, gyro, accel)
        stuck = any(found.code == 'time_stuck' for found in estimate.findings)
        assert (np.degrees(np.sqrt(np.diag(estimate.covariance))).min() > UNKNOWN) == stuck
        seen.add(stuck)
    assert seen == {True, False}
