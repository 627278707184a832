"""The live calibration's diagnostics and file, and true north from a fix."""

import numpy as np
import pytest
from sensor_msgs.msg import NavSatFix, NavSatStatus

from fusion_kalman.calibration.file import write_calibration
from fusion_kalman.calibration.magnetic_model import earth_field
from fusion_kalman.ros.testing import stamped
from fusion_kalman.rotations import to_rpy
from fusion_kalman.settings.parameter_file import read_parameters
from fusion_kalman.simulation import rest, simulate, tumble

from .checks import degrees_between, rotations, short_run, values

SAVE = 'imu_fusion/save_mag_calibration'
OFFSET = np.array([70e-6, -80e-6, 55e-6])
IN_2025 = 1.75e9


def test_a_learned_offset_is_shown_saved_and_right_at_the_next_start(rig, tmp_path):
    path = tmp_path / 'mag.yaml'
    node = rig.start(mag_calibration_file=str(path))
    early = rig.call(SAVE)
    assert (early.success, path.exists()) == (False, False)
    assert '0% done' in early.message

    run = simulate(rest(1) + tumble(60), rate=25)
    rig.play(run.t, run.gyro, run.accel, run.mag + OFFSET)
    shown = values(rig.status())
    assert float(shown['mag_calibration_progress (%)']) == 100
    offset = [float(shown[f"mag_hard_iron_{axis} (the readings' unit)"]) for axis in 'xyz']
    np.testing.assert_allclose(offset, OFFSET, atol=1e-6)
    assert rig.call(SAVE).success
    np.testing.assert_allclose(read_parameters(path)['mag_hard_iron'], offset, rtol=1e-4)

    rig.executor.remove_node(node)
    node.destroy_node()
    rig.start(mag_calibration_file=str(path))
    run = short_run()
    orientations = rig.orientations(run.t, run.gyro, run.accel, run.mag + OFFSET)
    assert degrees_between(orientations, run.truth).max() < 3


@pytest.mark.parametrize('restart', ['reset', 'time goes back', 'filter'])
def test_a_restart_keeps_what_is_saved(rig, tmp_path, restart):
    node = rig.start(mag_calibration_file=str(path := tmp_path / 'mag.yaml'))
    run = simulate(rest(1) + tumble(45), rate=25)
    readings = run.t, run.gyro, run.accel, run.mag + OFFSET
    rig.play(*(column[:-25] for column in readings))
    assert rig.call(SAVE).success and rig.call(SAVE).success
    np.testing.assert_allclose(node.get_parameter('mag_hard_iron').value,
                               read_parameters(path)['mag_hard_iron'], rtol=1e-6)
    orientations = rig.orientations(*(column[-25:] for column in readings))
    assert degrees_between(orientations, run.truth[-25:]).max() < 3

    if restart == 'reset':
        assert rig.call('imu_fusion/reset').success
    elif restart == 'filter':
        assert rig.set('filter', 'an5023').successful
    run = simulate(rest(2), rate=25)
    orientations = rig.orientations(run.t, run.gyro, run.accel, run.mag + OFFSET)
    assert degrees_between(orientations, run.truth)[3:].max() < 3


def test_a_file_that_is_set_while_running_is_loaded_or_rejected(rig, tmp_path, capfd):
    node = rig.start()
    run = simulate(rest(4), rate=25)
    readings = run.t, run.gyro, run.accel, run.mag + OFFSET
    rig.play(*(column[:50] for column in readings))
    path = tmp_path / 'mag.yaml'
    assert rig.set('mag_calibration_file', str(path)).successful
    assert f'{path} not found' in capfd.readouterr().err

    write_calibration(path, OFFSET, np.eye(3))
    assert rig.set('mag_calibration_file', str(path)).successful
    assert f'{path} loaded (mag)' in capfd.readouterr().err
    for text, reason in (('mag_calibration_version: 2', 'newer release'),
                         ('mag_hard_iron: [1.0]', 'mag_hard_iron'), ('[', 'bad.yaml')):
        (tmp_path / 'bad.yaml').write_text(f'/**:\n  ros__parameters:\n    {text}\n')
        answer = rig.set('mag_calibration_file', str(tmp_path / 'bad.yaml'))
        assert not answer.successful and reason in answer.reason
    assert not rig.set('mag_calibration_file', str(tmp_path)).successful
    assert node.get_parameter('mag_calibration_file').value == str(path)
    np.testing.assert_allclose(node.get_parameter('mag_hard_iron').value, OFFSET)
    orientations = rig.orientations(*(column[50:] for column in readings))
    assert degrees_between(orientations, run.truth[50:]).max() < 3


def test_saving_with_no_file_names_the_parameter(rig):
    rig.start()
    answer = rig.call(SAVE)
    assert not answer.success
    assert 'mag_calibration_file' in answer.message


def test_a_calibration_from_a_newer_release_stops_the_start(rig, tmp_path):
    path = tmp_path / 'mag.yaml'
    path.write_text('/**:\n  ros__parameters:\n    mag_calibration_version: 2\n')
    with pytest.raises(ValueError, match='newer release'):
        rig.start(mag_calibration_file=str(path))


def test_a_fix_turns_the_imu_and_the_transform_to_true_north(rig):
    pytest.importorskip('pygeomag')
    seattle = {'latitude': 47.6, 'longitude': -122.3}
    rig.start(use_gps=True)
    gps = rig.node.create_publisher(NavSatFix, 'gps/fix', 10)
    run = simulate(rest(2), rate=25, noise=0)

    def yaw_after(status, rows):
        gps.publish(stamped(NavSatFix(status=NavSatStatus(status=status), **seattle), IN_2025))
        orientations = rig.orientations(*(column[rows] for column in run.readings))
        np.testing.assert_array_equal(rotations(rig.transforms())[-1], orientations[-1])
        return to_rpy(orientations[-1])[2]

    magnetic = yaw_after(NavSatStatus.STATUS_NO_FIX, slice(25))
    true = yaw_after(NavSatStatus.STATUS_FIX, slice(25, None))
    declination = earth_field(*seattle.values(), 0, IN_2025).declination
    assert declination > 0.2
    assert true == pytest.approx(magnetic - declination, abs=1e-3)
