"""Other filters, each with its usual settings. Each returns x, y, z, w in east-north-up."""

from __future__ import annotations

import numpy as np

from benchmarks.truth import Trial
from fusion_kalman import rotations
from fusion_kalman.settings import GRAVITY


def _microtesla(trial: Trial) -> np.ndarray | None:
    return None if trial.mag is None else 1e6 * trial.mag


def _scalar_last(quaternions: np.ndarray) -> np.ndarray:
    return np.roll(quaternions, -1, axis=1)


def _from_north_west_up(scalar_first: np.ndarray) -> np.ndarray:
    return rotations.multiply(rotations.from_rpy([0, 0, np.pi / 2]), _scalar_last(scalar_first))


def vqf_outputs(trial: Trial, mag: np.ndarray | None, offline: bool) -> dict:
    import vqf

    if offline:
        return vqf.offlineVQF(trial.gyro, trial.accel, mag, trial.period)
    return vqf.VQF(trial.period).updateBatch(trial.gyro, trial.accel, mag)


def vqf_filter(trial: Trial, offline: bool = False) -> np.ndarray:
    outputs = vqf_outputs(trial, _microtesla(trial), offline)
    return _scalar_last(outputs['quat6D' if trial.mag is None else 'quat9D'])


def madgwick(trial: Trial) -> np.ndarray:
    """The `ahrs` package's, with the gain that imu_filter_madgwick has by default."""
    from ahrs.filters import Madgwick

    return _from_north_west_up(
        Madgwick(trial.gyro, trial.accel, _microtesla(trial), Dt=trial.period, gain=0.1).Q)


def xio_fusion(trial: Trial) -> np.ndarray:
    """With its bias estimator, and with acceleration and magnetic rejection on."""
    import imufusion

    rate = 1 / trial.period
    bias = imufusion.Bias().set_settings(imufusion.BiasSettings(sample_rate=rate))
    ahrs = imufusion.Ahrs().set_settings(imufusion.AhrsSettings(
        sample_rate=rate, convention=imufusion.CONVENTION_NWU, gain=0.5, gyroscope_range=2000,
        acceleration_rejection=10, magnetic_rejection=10, rejection_timeout=5))
    gyro, accel, mag = np.degrees(trial.gyro), trial.accel / GRAVITY, _microtesla(trial)
    quaternions = np.empty((len(gyro), 4))
    for row in range(len(gyro)):
        if mag is None:
            ahrs.update_no_magnetometer(bias.update(gyro[row]), accel[row])
        else:
            ahrs.update(bias.update(gyro[row]), accel[row], mag[row])
        quaternions[row] = ahrs.get_quaternion()
    return _from_north_west_up(quaternions)
