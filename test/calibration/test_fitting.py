import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fusion_kalman.calibration.fitting import calibrate

from .sensors import STRENGTH, after_rest, driving, sensor, tumbling, wobbling


@pytest.fixture(params=range(2))
def random(request):
    return np.random.default_rng(request.param)


def codes(calibration):
    return [finding.code for finding in calibration.findings]


def disturb(random, mag, size, share, passing=True):
    """A magnet that passes, or one that is there for a while."""
    count = int(len(mag) * share)
    start = random.integers(len(mag) - count)
    swell = np.sin(np.linspace(0, np.pi, count))[:, None] ** 2 if passing else 1
    field = Rotation.from_quat(random.normal(size=4)).apply([size, 0, 0])
    mag[start:start + count] += swell * field


@pytest.mark.parametrize('iron', [
    {}, {'noise': 0}, {'offset': 5000}, {'stretch': 0.6}, {'outliers': 0.25},
], ids=str)
def test_known_iron_is_recovered_despite_noise_and_outliers(random, iron):
    truth = sensor(random, tumbling(random), **{'outliers': 0.05, **iron})
    calibration = calibrate(truth.mag)
    assert calibration.fit.model.name == 'ellipsoid'
    assert calibration.hard_iron == pytest.approx(truth.hard_iron, abs=0.15)
    assert calibration.soft_iron == pytest.approx(truth.soft_iron, abs=0.005)
    assert calibration.fit.shape.radius == pytest.approx(STRENGTH, rel=0.005)


def test_no_soft_iron_is_invented(random):
    truth = sensor(random, tumbling(random), stretch=0, outliers=0.05)
    calibration = calibrate(truth.mag)
    assert calibration.fit.model.name == 'offset'
    assert np.array_equal(calibration.soft_iron, np.eye(3))
    assert codes(calibration) == []


@pytest.mark.parametrize('unit', [1e-6, 1e3])
def test_the_unit_does_not_matter(unit):
    random = np.random.default_rng(0)
    mag = sensor(random, tumbling(random), outliers=0.05).mag
    plain, scaled = calibrate(mag), calibrate(mag * unit)
    assert scaled.hard_iron / unit == pytest.approx(plain.hard_iron, abs=0.02)
    assert scaled.soft_iron == pytest.approx(plain.soft_iron, abs=1e-3)


def test_a_few_readings_in_no_order_are_enough(random):
    truth = sensor(random, Rotation.from_quat(random.normal(size=(80, 4))), outliers=0.05)
    assert truth.direction_error(calibrate(truth.mag)) < 1


def test_zeros_nan_absurd_values_and_repeats_are_passed_over(random):
    truth = sensor(random, tumbling(random))
    mag = np.repeat(truth.mag, 4, axis=0)
    mag[::7], mag[::11], mag[::13, 0] = 0, np.nan, 1e296
    assert truth.direction_error(calibrate(mag)) < 0.3


def test_a_rest_thirty_times_as_long_as_the_motion_does_no_harm(random):
    truth = sensor(random, after_rest(tumbling(random, 30), 900), outliers=0.05)
    assert truth.direction_error(calibrate(truth.mag)) < 0.5


@pytest.mark.parametrize('size, passing', [(30, True), (1000, True), (30, False)])
@pytest.mark.parametrize('motion, model', [(tumbling, 'ellipsoid'), (driving, 'planar')])
def test_a_magnet_is_not_fitted(random, motion, model, size, passing):
    truth = sensor(random, motion(random))
    disturb(random, truth.mag, size, 0.15, passing)
    calibration = calibrate(truth.mag)
    assert calibration.fit.model.name == model
    assert np.abs(truth.heading_error(calibration)).max() < 1


def test_half_the_sphere_determines_the_ellipsoid(random):
    poses = Rotation.from_quat(random.normal(size=(3000, 4)))
    poses = poses[sensor(random, poses).field[:, 2] > 0]
    truth = sensor(random, poses, outliers=0.05)
    calibration = calibrate(truth.mag)
    assert 0.45 < calibration.fit.coverage.share < 0.65
    assert truth.direction_error(calibration) < 1


def test_a_narrow_band_gives_the_offset_and_names_the_soft_iron(random):
    truth = sensor(random, driving(random, tilt=20), stretch=0.01)
    calibration = calibrate(truth.mag)
    assert calibration.fit.model.name == 'offset'
    assert codes(calibration) == ['calibration_partial']
    assert np.abs(truth.heading_error(calibration)).max() < 2


@pytest.mark.parametrize('with_imu', [False, True])
@pytest.mark.parametrize('mounting', [(0, 0, 0), (180, 0, 0), (90, 0, 30), (20, -35, 0)], ids=str)
def test_level_circles_give_the_heading_in_any_mounting(random, mounting, with_imu):
    poses = driving(random) * Rotation.from_euler('xyz', mounting, degrees=True)
    truth = sensor(random, poses, stretch=0.1, outliers=0.05)
    calibration = calibrate(truth.mag, truth.readings(random) if with_imu else None)
    assert codes(calibration) == ['calibration_planar']
    assert np.abs(truth.heading_error(calibration)).max() < 2


def test_level_circles_leave_the_vertical_as_it_reads(random):
    calibration = calibrate(sensor(random, driving(random), stretch=0.05).mag)
    assert calibration.hard_iron[2] == pytest.approx(0, abs=1e-12)
    assert calibration.soft_iron[2] == pytest.approx([0, 0, 1])
    assert '(z)' in calibration.findings[0].message


def test_circles_with_a_huge_offset_are_accepted_when_the_gyro_confirms_them(random):
    truth = sensor(random, driving(random), offset=600, stretch=0.05)
    assert np.abs(truth.heading_error(calibrate(truth.mag, truth.readings(random)))).max() < 2


def test_a_noisy_field_is_named(random):
    assert codes(calibrate(sensor(random, tumbling(random), noise=4).mag)) == ['calibration_poor']


def test_a_driver_that_normalises_the_field_is_named(random):
    mag = sensor(random, tumbling(random), offset=15).mag
    mag /= np.linalg.norm(mag, axis=1, keepdims=True)
    assert codes(calibrate(mag)) == ['calibration_normalised']


STILL = {
    'a noise ball': lambda random: sensor(random, wobbling(random, 0), outliers=0.05).mag,
    'a small noise ball': lambda random: sensor(random, wobbling(random, 0, seconds=1)).mag,
    'noise in counts': lambda random: sensor(random, wobbling(random, 0), noise=0.6).mag.round(),
    'a drift': lambda random: 40 + random.normal(0, 0.05, (3000, 3)).cumsum(axis=0),
    'a tremble': lambda random: sensor(random, wobbling(random, 3)).mag,
    'a wobble': lambda random: sensor(random, wobbling(random, 15)).mag,
    'a wobble in circles': lambda random: sensor(random, driving(random), dip=86, noise=0.1).mag,
    'a short arc': lambda random: sensor(random, driving(random, turns=0.1)).mag,
    'a third of a circle': lambda random: sensor(random, driving(random, turns=0.33)).mag,
    'two dead axes': lambda random: sensor(random, tumbling(random)).mag * (1, 0, 0),
}


@pytest.mark.parametrize('kind', STILL)
def test_too_little_motion_is_refused(random, kind):
    with pytest.raises(ValueError, match=r'did not turn enough.*every orientation.*full circles'):
        calibrate(STILL[kind](random))


def test_a_magnet_circling_a_still_sensor_is_refused(random):
    still = sensor(random, wobbling(random, 1, seconds=40))
    mag = sensor(random, driving(random)).mag
    with pytest.raises(ValueError, match='barely moved'):
        calibrate(mag, still.readings(random, mag))


def test_too_few_readings_are_refused(random):
    with pytest.raises(ValueError, match=r'Too few.*: 20.*every orientation'):
        calibrate(sensor(random, tumbling(random)).mag[::150])


@pytest.mark.parametrize('mag', [np.empty((0, 3)), np.zeros((500, 3)), np.ones((500, 3))])
def test_a_dead_magnetometer_is_refused(mag):
    with pytest.raises(ValueError, match='never changes, or sends only zeros'):
        calibrate(mag)
