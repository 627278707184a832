"""A change while running keeps the estimate where it can, and every restart is logged."""

import numpy as np
import pytest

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
    causes = [line.partition('restarted because ')[2].partition('.')[0]
              for line in capfd.readouterr().err.splitlines() if 'restarted because' in line]
    assert causes == ['of its data; the findings say why', 'filter changed',
                      'the reset service was called']
