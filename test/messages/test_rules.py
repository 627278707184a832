"""Fixes, mountings and the output's readings."""

from dataclasses import replace
from types import SimpleNamespace as Fields

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman.messages import cdr
from fusion_kalman.messages.fixes import is_usable_fix
from fusion_kalman.messages.mountings import SensorFrames, StaticTree, find_mountings
from fusion_kalman.messages.outputs import OutputReadings
from fusion_kalman.rotations import from_rpy
from fusion_kalman.settings import CONVENTIONS, GRAVITY, Settings
from fusion_kalman.settings.node import NodeSettings
from fusion_kalman.simulation import rest, simulate

FIXES = [(0, 48, 11, True), (2, -90, 359, True), (-1, 48, 11, False), (-2, 48, 11, False),
         (0, np.nan, 11, False), (0, 48, np.nan, False), (0, 91, 0, False), (0, 0, -181, False)]


def test_a_fix_needs_a_status_and_a_place_on_earth():
    assert [is_usable_fix(*fix[:3]) for fix in FIXES] == [fix[3] for fix in FIXES]
    *columns, expected = np.array(FIXES).T
    np.testing.assert_array_equal(is_usable_fix(*columns), expected)


def tree_of(*links):
    tree = StaticTree()
    tree.add(Fields(header=Fields(frame_id=parent), child_frame_id=child, transform=Fields(
        translation=Fields(x=1, y=0, z=0.5),
        rotation=Fields(**dict(zip('xyzw', from_rpy([0, 0, yaw]), strict=True)))))
        for parent, child, yaw in links)
    return tree


def test_mountings_follow_chains_and_ignore_leading_slashes():
    tree = tree_of(('/base', 'mast', 0.5), ('mast', '/imu', 0.25), ('base', 'mag', 1))
    found, findings = find_mountings(tree, Settings(), SensorFrames('base', '/imu', 'mag'))
    np.testing.assert_allclose([found['imu_rpy'], found['mag_rpy']], [[0, 0, 0.75], [0, 0, 0.25]],
                               atol=1e-12)
    assert not findings


def test_the_antennas_place_is_in_the_imus_frame():
    tree = tree_of(('base', 'imu', np.pi / 2), ('base', 'mast', np.pi), ('mast', 'gps', 1))
    settings, frames = Settings(gps_aiding='fix'), SensorFrames(imu='imu', gps='/gps')
    assert find_mountings(tree, settings, frames) == (
        {'gps_antenna': pytest.approx((0, 1, 0.5))}, [])
    assert find_mountings(tree, Settings(), frames) == ({}, [])
    assert find_mountings(tree, replace(settings, gps_antenna=(1, 0, 0)), frames) == ({}, [])
    found, (finding,) = find_mountings(tree, settings, frames._replace(gps='other'))
    assert (found, finding.code) == ({}, 'gps_frame_unknown')


def test_a_mounting_that_a_looping_tree_does_not_give_is_named_unless_a_setting_does():
    tree, frames = tree_of(('a', 'imu', 1), ('imu', 'a', 1)), SensorFrames('base', 'imu', 'mag')
    found, findings = find_mountings(tree, Settings(), frames)
    assert not found
    assert [item.code for item in findings] == ['mounting_unknown', 'mag_frame_unknown']
    assert find_mountings(tree, Settings(imu_rpy=(0, 0, 1), mag_rpy=(0, 0, 1)), frames) == ({}, [])


@pytest.mark.parametrize('convention', CONVENTIONS)
def test_the_output_is_in_si_without_gravity_for_one_sample_as_for_many(convention):
    run = simulate(rest(0.02), convention=convention, start_rpy=(0.4, -0.3, 1), noise=0)
    live = fk.OrientationFilter(frame_convention=convention, gyro_unit='deg/s', accel_unit='g')
    gyro, accel, covariances = np.full((4, 3), 180.0), run.accel / GRAVITY, np.ones((4, 2, 9))
    accel[3], covariances[3, 1, 0] = 0, cdr.ABSENT
    readings = OutputReadings(live, NodeSettings(remove_gravity_vector=True))
    estimates = replace(fk.fuse(*run.readings), orientation=run.truth)
    rows = readings.of_rows(gyro, accel, covariances, estimates)
    expected = [*[np.pi] * 3, *[np.radians(1)**2] * 9, 0, 0, 0, *[GRAVITY**2] * 9]
    np.testing.assert_allclose(rows[:3], [expected] * 3, atol=1e-9)
    np.testing.assert_array_equal(rows[3, 12:16], [0, 0, 0, cdr.ABSENT])
    for row, expected in enumerate(rows):
        numbers = (*[0] * 13, *gyro[row], *covariances[row, 0], *accel[row], *covariances[row, 1])
        sample = cdr.imu_sample(0, 0, b'', numbers)
        np.testing.assert_array_equal(readings.of_sample(sample, run.truth[row]), expected)
