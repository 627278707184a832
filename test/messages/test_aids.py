"""What the filter gets from the aids' messages."""

import math

import numpy as np
import pytest

from fusion_kalman.messages.aids import AidReader
from fusion_kalman.rotations import from_rpy
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings

from ..rover import places

VELOCITY = np.array([3.0, -4.0, 0.5])


def reader(**options):
    return AidReader(Settings(gps_aiding='fix', use_heading=True, velocity_stddev=0.2),
                     NodeSettings(**options))


def codes(aids):
    return [finding.code for finding in aids.findings('/gps', '/heading')]


def fix(place, status=0, sigma=1.0):
    return [status, 1, *place, *(sigma**2 * np.eye(3)).ravel(), 2 * bool(sigma)]


def velocities(t, positions, aids=None, statuses=0, sigma=1.0):
    """Times, velocities and variances."""
    aids = aids or reader()
    found = [aids.of_fix(stamp, fix(place, status, sigma)) for stamp, place, status in zip(
        t, places(positions).tolist(), np.broadcast_to(statuses, len(t)), strict=True)]
    return [np.array(column) for column in zip(*filter(None, found), strict=True)]


@pytest.mark.parametrize(('rate', 'interval'), [(1, 1.0), (5, 0.2), (10, 0.2), (20, 0.2)])
def test_fixes_give_the_velocity_at_the_middle_of_their_interval(rate, interval):
    t = np.arange(10 * rate + 1) / rate
    times, found, _ = velocities(t, np.outer(t + 0.1 * t**2, VELOCITY))
    np.testing.assert_allclose(times, np.arange(interval / 2, 10, interval))
    np.testing.assert_allclose(found, np.outer(1 + 0.2 * times, VELOCITY), rtol=1e-4)


def test_a_step_across_the_date_line_is_a_short_one():
    aids = reader()
    aids.of_fix(0, fix((0, 179.99999, math.nan)))
    east, north, up = aids.of_fix(1, fix((0, -179.99999, math.nan))).value
    assert (east, north) == pytest.approx((2.2264, 0), abs=1e-4)
    assert math.isnan(up)


@pytest.mark.parametrize('restamped', [True, False])
def test_a_repeated_fix_is_no_standstill(restamped):
    t = np.arange(100) / 10
    aids = reader()
    times, found, _ = velocities(t if restamped else np.floor(t), np.outer(np.floor(t), VELOCITY),
                                 aids)
    np.testing.assert_allclose(times, np.arange(0.5, 9))
    np.testing.assert_allclose(found, [VELOCITY] * 9, rtol=1e-4)
    assert not codes(aids)


def test_a_receiver_that_holds_its_place_stands_still():
    times, found, _ = velocities(np.arange(50) / 5, np.zeros((50, 3)))
    assert len(times) == 8 and not found.any()


@pytest.mark.parametrize('fault', ['outlier', 'step', 'rtk', 'no fix', 'gap', 'loop'])
def test_a_break_costs_a_few_velocities_and_spoils_none(fault):
    t = np.arange(100) / 5
    positions, statuses, aids = np.outer(t, VELOCITY), np.zeros(100, int), reader()
    if fault in ('outlier', 'step'):
        positions[50:51 if fault == 'outlier' else None] += 30
    elif fault == 'rtk':
        positions[50:] += 0.3
        statuses[50:] = 2
    elif fault == 'no fix':
        positions[50], statuses[50] = 0, -1
    else:
        t[50:] += 5 if fault == 'gap' else -10
    _, found, variances = velocities(t, positions, aids, statuses)
    assert len(found) >= 96
    np.testing.assert_allclose(found, [VELOCITY] * len(found), rtol=1e-4)
    np.testing.assert_allclose(variances[20:], variances[20, 0], rtol=1e-3)
    assert codes(aids) == ['gps_no_fix'] * (fault == 'no fix')


@pytest.mark.parametrize(('stated', 'white', 'wander'), [(0.014, 0.01, 0), (1.5, 0.02, 1.5),
                                                         (0, 0.1, 0), (0.02, 0.3, 0)])
def test_the_variance_is_about_that_of_the_errors(stated, white, wander):
    """Whether the receiver's own figure is mostly a slow error, is absent, or is far too small."""
    rng, t = np.random.default_rng(0), np.arange(2000) / 5
    errors = rng.normal(0, white, (2000, 3)) + np.cumsum(
        rng.normal(0, wander * math.sqrt(2 * 0.2 / 60), (2000, 3)), axis=0)
    _, found, variances = velocities(t, np.outer(t, VELOCITY) + errors, sigma=stated)
    assert len(found) > 1990
    assert 0.5 < np.sqrt(np.mean((found - VELOCITY)**2 / variances)) < 1.1


@pytest.mark.parametrize('step', [0, 5])
def test_fixes_whose_stamps_give_no_interval_are_named(step):
    aids = reader()
    assert not velocities(step * np.arange(9), np.outer(range(9), VELOCITY), aids)
    assert codes(aids) == ['gps_invalid']


def test_a_twist_is_read_as_each_driver_means_it():
    aids = reader()

    def ublox(variance):
        return [1, 2, 0, 0, 0, 0, *np.diag([variance] * 3 + [-1, 0, 0]).ravel()]

    assert aids.of_twist(5, ublox(0.01)) == (5, (1, 2, 0), [0.01] * 3)
    np.testing.assert_array_equal(aids.of_twist(5, [1, 2, 0, 0, 0, 0]).value, [1, 2, np.nan])
    assert aids.of_twist(5, [1, 2, 3, 0, 0, 0]).value == (1, 2, 3)
    assert aids.of_twist(5, [math.nan, math.nan, 0, 0, 0, 0]) is None
    assert not codes(aids)
    assert aids.of_twist(6, ublox(400)) is aids.of_twist(6, ublox(-1)) is None
    finding, = aids.findings('/gps', '')
    assert (finding.code, finding.count, finding.active) == ('gps_no_fix', 2, True)
    aids.of_twist(10, ublox(0.01))
    assert not aids.findings('/gps', '')[0].active


def test_a_heading_is_the_yaw_of_a_tilted_vehicle_too():
    numbers = [*from_rpy([0.3, -0.4, 2.0]), *np.diag([1000, 1000, 0.01]).ravel()]
    assert reader().of_orientation(1, numbers) == pytest.approx((1, 2.0, 0.01))
    assert reader(heading_clockwise=True).of_orientation(1, numbers[:4]) == pytest.approx(
        (1, math.pi / 2 - 2.0, math.nan), nan_ok=True)


@pytest.mark.parametrize('numbers', [[0, 0, 0, 0], [math.nan] * 4, [0, 0, 0, 1, -1, *[0] * 8],
                                     [0, 0, 0, 1, *(1000 * np.eye(3)).ravel()]])
def test_an_orientation_that_is_not_reported_is_named(numbers):
    aids = reader()
    assert aids.of_orientation(1, numbers) is None
    assert codes(aids) == ['heading_unreported']
