"""A change while running keeps the estimate where it can, and every restart is logged."""

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman.ros.testing.rig import FRAME
from fusion_kalman.rotations import to_rpy
from fusion_kalman.simulation import HardIron, drive, rest, simulate, tumble

from .checks import degrees_between, rotations, short_run, values

SIDEWAYS = [0, 0, np.pi / 2]
BIAS = np.array([0.01, -0.02, 0.015])


def play(rig, readings, rows):
    return rig.orientations(*(column[rows] for column in readings))


@pytest.mark.parametrize('change', ['/tf_static', 'motion', 'mag_auto_calibration'])
def test_the_yaw_and_the_bias_carry_over(rig, capfd, change):
    run = simulate(rest(4) + drive(2, yaw_rate=0.6) + rest(1), rate=25, start_rpy=(0, 0, 0),
                   imu_rpy=SIDEWAYS)
    readings = run.t, run.gyro + BIAS, run.accel
    node = rig.start(base_frame='base_link', use_mag=False)
    play(rig, readings, slice(-5))
    if change == '/tf_static':
        rig.publish_static('base_link', FRAME, SIDEWAYS)
        rig.wait_for_static(FRAME)
    else:
        assert rig.set(change, 'wheeled' if change == 'motion' else False).successful
    play(rig, readings, slice(-5, None))
    turned = to_rpy(run.truth[-1])[2] - SIDEWAYS[2]
    assert turned > 1
    assert to_rpy(rotations(rig.transforms()))[-5:, 2] == pytest.approx(turned, abs=0.03)
    shown = values(rig.status_now(node))
    assert [float(shown[f'gyro_bias_{axis} (rad/s)']) for axis in 'xyz'] == pytest.approx(
        BIAS, abs=0.002)
    assert ('mounting_unknown' in shown) == (change != '/tf_static')
    assert 'restarted' not in capfd.readouterr().err


def test_the_live_calibration_carries_over(rig):
    run = simulate(rest(1) + tumble(30), rate=25, faults=[HardIron((3e-5, -4e-5, 2e-5))])
    rig.start(base_frame='base_link')
    play(rig, run.readings, slice(-10))
    rig.publish_static('base_link', FRAME, SIDEWAYS)
    rig.wait_for_static(FRAME)
    assert rig.set('motion', 'free').successful
    assert rig.set('mag_auto_calibration', False).successful
    assert degrees_between(play(rig, run.readings, slice(-10, None)), run.truth[-10:]).max() < 3


def test_each_restart_is_logged_with_its_cause(rig, capfd):
    run = short_run()
    node = rig.start()
    play(rig, run.readings, slice(150))
    play(rig, run.readings, slice(20))  # time goes back
    assert rig.set('filter', 'an5023').successful
    play(rig, run.readings, slice(20, 40))
    assert rig.call('imu_fusion/reset').success
    assert values(rig.status_now(node))['restarts'] == '3'
    causes = [line.partition('restarted because ')[2].partition('. ')[0]
              for line in capfd.readouterr().err.splitlines() if 'restarted because' in line]
    assert causes == ['its time went back by 3.0 s', 'filter changed',
                      'the reset service was called']


@pytest.mark.parametrize('every', [0, 1, 7], ids=['no field', 'each sample', 'slow field'])
@pytest.mark.parametrize('parameters', [{}, {'publish_debug_topics': True}], ids=['plain', 'long'])
def test_after_a_simulators_reset_the_first_output_is_fresh(rig, capfd, every, parameters):
    rig.start(use_mag=bool(every), **parameters)
    for start_yaw in (1.0, -2.0) if every else (0.0, 0.0):
        run = simulate(drive(3, yaw_rate=0.6), rate=50, start_rpy=(0, 0, start_yaw), noise=0)
        mag = np.where(np.arange(len(run.t))[:, None] % (every or 1), np.nan, run.mag)
        orientations = rig.orientations(run.t, run.gyro, run.accel, mag)
        assert degrees_between(orientations, run.truth)[:10].max() < 3
    stamps = [output.header.stamp for output in rig.outputs]
    assert [stamp.sec + stamp.nanosec / 1e9 for stamp in stamps] == pytest.approx([*run.t] * 2)
    line, = (line for line in capfd.readouterr().err.splitlines() if 'restarted because' in line)
    assert 'its time went back by 3.0 s' in line
    assert ('With no magnetometer' in line) == (not every)


@pytest.mark.parametrize('rows', [slice(100, 101), slice(100, None)], ids=['wild', 'clock set'])
def test_stamps_that_go_back_with_no_restart_change_no_output(rig, rows):
    run = short_run()
    t = run.t + 1000
    t[rows] -= 0.5
    rig.start()
    expected = fk.fuse(t, *run.readings[1:]).orientation
    assert degrees_between(rig.orientations(t, *run.readings[1:]), expected).max() < 1e-3
