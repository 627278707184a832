"""Settings that change while the filter runs."""

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman import rotations
from fusion_kalman.simulation import GyroBias, HardIron, drive, rest, simulate, tumble

from .measures import difference, yaw


def split(run, sensors=4):
    return [fk.Readings(*(column[rows] for column in run.readings[:sensors]))
            for rows in np.split(np.arange(len(run.t)), 2)]


@pytest.fixture
def halves():
    run = simulate(rest(3) + tumble(17))
    return run, split(run)


def test_output_settings_keep_the_estimate(halves):
    run, (first, second) = halves
    live = fk.OrientationFilter()
    live.add_batch(first)
    live.configure(yaw_offset=0.5, filter='adaptive')
    expected = fk.fuse(*run.readings, yaw_offset=0.5).orientation[len(first):]
    assert live.add_batch(second).orientation == pytest.approx(expected)


def test_a_new_calibration_keeps_the_bias(halves):
    run, (first, second) = halves
    live = fk.OrientationFilter(mag_hard_iron=[1e-4, 0, 0], mag_auto_calibration=False)
    bias = live.add_batch(first).gyro_bias[-1]
    live.configure(mag_hard_iron=[0, 0, 0])
    estimates = live.add_batch(second)
    assert estimates.gyro_bias[0] == pytest.approx(bias, abs=1e-4)
    assert rotations.angle_between(estimates.orientation[-1], run.truth[-1]) < 0.02
    assert not any(found.active for found in live.findings)


def test_a_wrong_setting_changes_nothing():
    live = fk.OrientationFilter()
    with pytest.raises(ValueError, match='motion'):
        live.configure(yaw_offset=1, motion='flying')
    assert live.settings.yaw_offset == 0


def test_reset_starts_afresh(halves):
    _, (first, second) = halves
    live = fk.OrientationFilter()
    live.add_batch(first)
    live.reset()
    assert difference(live.add_batch(second),
                      fk.OrientationFilter().add_batch(second)).max() < 1e-9


@pytest.mark.parametrize('sensors', [3, 4])
@pytest.mark.parametrize('change', [{'motion': 'wheeled'}, {'motion': 'free'},
                                    {'motion': 'multirotor'}, {'mag_auto_calibration': False},
                                    {'imu_rpy': (0.01, 0, 0)}])
def test_another_model_keeps_the_orientation_the_bias_and_the_calibration(change, sensors):
    run = simulate(rest(5) + drive(1, 0.3) + drive(30, yaw_rate=0.45) + drive(1, -0.3) + rest(43),
                   rate=100, start_rpy=(0, 0, 0),
                   faults=[GyroBias((0.01, -0.02, 0.01)), HardIron((2e-5, -1e-5, 0))])
    first, second = split(run, sensors)
    live = fk.OrientationFilter()
    before, learned = live.add_batch(first), live.calibration
    live.configure(**change)
    after = live.add_batch(second)
    assert np.degrees(rotations.angle_between(after.orientation, before.orientation[-1])).max() < 1
    unchanged = fk.fuse(*run.readings[:sensors])
    assert after.gyro_bias[0] == pytest.approx(unchanged.gyro_bias[len(before)], abs=1e-4)
    assert live.calibration.hard_iron == pytest.approx(learned.hard_iron, abs=1e-6)
    assert live.restarts == 0


def test_a_change_of_unit_counts_as_a_restart(halves):
    live = fk.OrientationFilter()
    live.add_batch(halves[1][0])
    live.configure(gyro_unit='deg/s')
    assert live.restarts == 1


@pytest.mark.parametrize('late', [False, True])
@pytest.mark.parametrize('imu_rpy', [(0, 0, 1.5708), (-1.5708, 0, -1.5708), (0, 1.5708, 0.7)])
def test_with_no_magnetometer_the_vehicle_starts_at_yaw_zero(imu_rpy, late):
    run = simulate(rest(3) + drive(5, yaw_rate=0.2), imu_rpy=imu_rpy, start_rpy=(0, 0, 0))
    first, second = split(run, 3)
    live = fk.OrientationFilter(**{} if late else {'imu_rpy': imu_rpy})
    live.add_batch(first)
    live.configure(imu_rpy=imu_rpy)
    last = live.add_batch(second).orientation[-1]
    assert np.degrees(rotations.angle_between(last, run.truth[-1])) < 0.5
    smoothed = fk.smooth(*run.readings[:3], imu_rpy=imu_rpy)
    assert np.degrees(rotations.angle_between(smoothed.orientation, run.truth)).max() < 0.5


@pytest.mark.parametrize('filter_name', ['adaptive', 'an5023', 'ecompass'])
def test_with_the_magnetometer_switched_off_there_is_no_inclination(halves, filter_name):
    _, (first, second) = halves
    live = fk.OrientationFilter(filter=filter_name)
    assert np.isfinite(live.add_batch(first).inclination[-1])
    live.configure(use_mag=False)
    estimates = live.add_batch(second)
    assert np.isnan(estimates.inclination).all() and (estimates.alpha_m == 0).all()


@pytest.mark.parametrize('per_radian', [1, 180 / np.pi])
def test_half_a_position_waits_for_the_other_half(per_radian):
    pytest.importorskip('pygeomag')
    run = simulate(rest(2) + tumble(10))
    readings = fk.Readings(run.t, per_radian * run.gyro, run.accel, run.mag)
    live = fk.OrientationFilter()
    live.configure(latitude=47.6)
    magnetic = live.smooth_batch(readings)
    assert difference(magnetic, fk.OrientationFilter().smooth_batch(readings)).max() == 0
    live.configure(longitude=-122.3)
    assert -20 < yaw(live.smooth_batch(readings))[0] - yaw(magnetic)[0] < -10
