import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman.simulation import (
    GyroBias,
    HardIron,
    LostSamples,
    drive,
    rest,
    simulate,
    tumble,
)

from ..measures import codes, heading_sigma, tilt_error, tilt_sigma, total_error


@pytest.mark.parametrize('convention', ['ENU-Android', 'NED'])
def test_it_mends_a_start_in_motion(convention):
    run = simulate(tumble(60, shake=3), convention=convention,
                   faults=[GyroBias((0.02, -0.01, 0.02))])
    run.keep(run.during(2))
    causal = fk.fuse(*run.readings, frame_convention=convention)
    smoothed = fk.smooth(*run.readings, frame_convention=convention)
    assert total_error(smoothed, run).max() < 4 < 10 < total_error(causal, run).max()
    assert total_error(smoothed, run)[run.during(5)].max() < 1
    assert smoothed.gyro_bias[1000] == pytest.approx([0.02, -0.01, 0.02], abs=0.003)
    assert (tilt_sigma(smoothed) <= tilt_sigma(causal) * 1.05).mean() > 0.95


def test_a_calibration_that_is_learned_later_holds_from_the_start():
    run = simulate(rest(5) + tumble(40), faults=[HardIron((90e-6, -60e-6, 40e-6))])
    smoothed = fk.smooth(*run.readings)
    assert total_error(smoothed, run).max() < 2
    assert np.median(heading_sigma(smoothed)[~run.during(8)]) < 30
    assert codes(smoothed) == {'mag_uncalibrated'}


def test_a_magnetometer_that_starts_late_gives_the_heading_from_the_start():
    run = simulate(rest(5) + tumble(20), convention='NED')
    run.mag[~run.during(10)] = np.nan
    assert total_error(fk.smooth(*run.readings, frame_convention='NED'), run).max() < 1


@pytest.mark.parametrize('gap', [0.5, 5])
def test_nothing_is_smeared_across_a_gap_or_a_loop(gap):
    run = simulate(rest(3) + tumble(27), faults=[LostSamples(12, gap)])
    run.keep(np.tile(np.arange(len(run.t)), 2))
    error = total_error(fk.smooth(*run.readings), run)
    assert np.sort(error)[-30] < 1.5


def test_with_no_magnetometer_yaw_starts_at_zero():
    run = simulate(rest(3) + tumble(30, shake=2), start_rpy=(0.3, 0.2, 0))
    smoothed = fk.smooth(*run.readings[:3])
    assert total_error(smoothed, run)[0] < 0.3 and tilt_error(smoothed, run).max() < 0.5


def test_a_gyro_in_degrees_is_converted_from_the_start():
    run = simulate(rest(2) + tumble(20))
    run.gyro = np.degrees(run.gyro)
    smoothed = fk.smooth(*run.readings)
    assert total_error(smoothed, run).max() < 1
    assert codes(smoothed) == {'gyro_unit'}


def test_on_wheels():
    run = simulate(drive(10, 2.0) + drive(30, yaw_rate=0.2) + drive(10, -2.0))
    errors = tilt_error(fk.smooth(*run.readings, run.speed, motion='wheeled'), run)
    assert errors.max() < 1.5  # the first force leans by 12°
    assert errors[run.during(1)].max() < 1 and errors[run.during(2)].max() < 0.3


def test_the_notes_filters_cannot_smooth():
    with pytest.raises(ValueError, match='filter=adaptive'):
        fk.smooth(*simulate(rest(1)).readings, filter='an5023')


def test_the_findings_are_those_of_the_estimates_that_it_returns():
    run = simulate(rest(2) + tumble(20), faults=[LostSamples(15, 0.5)])
    live = fk.OrientationFilter()
    smoothed = live.smooth_batch(fk.Readings(run.t, np.degrees(run.gyro), run.accel, run.mag))
    assert live.findings == smoothed.findings
    assert [(found.code, found.count) for found in live.findings] == [('gyro_unit', 1),
                                                                      ('time_gap', 1)]
