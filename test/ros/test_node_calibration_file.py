"""The node with a file from `calibrate` that holds the gyro and the accelerometer."""

import numpy as np

from fusion_kalman.calibration.file import read_calibration, update_calibration
from fusion_kalman.calibration.inertial.fitting import calibrate_inertial
from fusion_kalman.simulation import rest, simulate, tumble

from ..calibration.poses import cheap, set_down
from .checks import degrees_between


def test_counts_give_the_true_orientation_and_saving_the_iron_keeps_their_calibration(
        rig, tmp_path):
    path = tmp_path / 'imu.yaml'
    errors = cheap(0, np.eye(3)[[1, 0, 2]], 940, 1670, zero=32768)
    update_calibration(path, calibrate_inertial(errors.readings(set_down())).settings)
    before = read_calibration(path)

    rig.start(mag_calibration_file=str(path))
    run = simulate(rest(2) + tumble(40), rate=25)
    counts = errors.readings(run)
    orientations = rig.orientations(run.t, counts.gyro, counts.accel, run.mag)
    assert degrees_between(orientations, run.truth)[run.during(2)].max() < 1.5

    assert rig.call('imu_fusion/save_mag_calibration').success
    after = read_calibration(path)
    assert 'mag_hard_iron' in after
    assert {name: after[name] for name in before} == before
