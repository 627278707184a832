import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fusion_kalman.calibration.fitting import calibrate

from .sensors import after_rest, driving, sensor, tumbling

MAPPINGS = [np.diag(signs)[list(order)] for order in itertools.permutations(range(3))
            for signs in itertools.product((1, -1), repeat=3)]
MPU9250 = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])


@pytest.fixture
def random():
    return np.random.default_rng(0)


def calibrated(random, mapping, poses=None, change=lambda readings: readings, dip=60, **options):
    """Of a magnetometer whose readings `mapping` turns into the IMU's axes."""
    truth = sensor(random, tumbling(random, 30) if poses is None else poses, outliers=0.05, dip=dip)
    mag = truth.mag @ mapping
    calibration = calibrate(mag, change(truth.readings(random, mag)), **options)
    errors = np.linalg.norm(calibration.corrected(mag) - truth.field, axis=1)
    return np.median(errors), [finding.code for finding in calibration.findings]


@pytest.mark.parametrize('index', range(len(MAPPINGS)))
def test_every_swap_and_flip_is_folded_into_the_soft_iron(index):
    error, codes = calibrated(np.random.default_rng(index), MAPPINGS[index], hemisphere='north')
    assert error < 1
    assert codes == ['calibration_axes_changed'] * (index > 0)


@pytest.mark.parametrize('change', [
    lambda readings: replace(readings, gyro=np.degrees(readings.gyro), accel=readings.accel / 9.8),
    lambda readings: replace(readings, gyro=readings.gyro + np.radians(5)),
    lambda readings: replace(readings, t=0 * readings.t),
    lambda readings: replace(readings, gyro=np.where(readings.t[:, None] == 9, 1e6, readings.gyro)),
    lambda readings: replace(readings, mag=np.where(
        np.arange(len(readings))[:, None] % 10, np.nan, readings.mag)),
], ids=['units', 'bias', 'no stamps', 'wild gyro', 'slow magnetometer'])
def test_axes_are_found_in_imperfect_logs(random, change):
    assert calibrated(random, MPU9250, change=change)[0] < 1


def test_axes_are_found_after_a_long_rest(random):
    assert calibrated(random, MPU9250, after_rest(tumbling(random, 30), 600))[0] < 1


def test_with_no_hemisphere_the_assumed_sign_is_named(random):
    error, codes = calibrated(random, MPU9250)
    assert error < 1
    assert codes == ['calibration_axes_changed', 'calibration_field_sign']


def test_right_axes_are_not_flipped_in_the_south(random):
    error, codes = calibrated(random, np.eye(3), dip=-60)
    assert error < 1
    assert codes == ['calibration_field_sign']


def test_the_hemisphere_and_the_accelerometers_sign_settle_the_fields_sign(random):
    assert calibrated(random, MPU9250, dip=-60, hemisphere='south')[0] < 1
    assert calibrated(random, MPU9250, accel_sign='gravity',
                      change=lambda readings: replace(readings, accel=-readings.accel))[0] < 1


def test_at_the_equator_the_axes_are_taken_to_be_right_handed(random):
    error, codes = calibrated(random, MPU9250, dip=2)
    assert error < 1
    assert 'calibration_field_sign' in codes


def test_level_circles_show_that_axes_are_wrong_but_not_how(random):
    assert 'calibration_axes_wrong' in calibrated(random, MPU9250, driving(random))[1]


def test_a_slow_robot_with_a_noisy_magnetometer_raises_no_alarm(random):
    truth = sensor(random, driving(random, seconds=240), noise=0.7, outliers=0.05)
    findings = calibrate(truth.mag, truth.readings(random)).findings
    assert [finding.code for finding in findings] == ['calibration_planar']


def test_a_gyro_on_another_body_changes_nothing(random):
    other = sensor(random, tumbling(random, 30)).readings(random)
    error, codes = calibrated(random, np.eye(3),
                              change=lambda readings: replace(readings, gyro=other.gyro))
    assert error < 1
    assert codes == ['calibration_axes_unmatched']


def test_a_magnetometer_at_an_odd_angle_is_named(random):
    odd = Rotation.from_euler('z', 45, degrees=True).as_matrix()
    assert calibrated(random, odd)[1] == ['calibration_axes_unmatched']
