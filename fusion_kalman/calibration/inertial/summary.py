"""The calibration of the gyro and the accelerometer in words, for the terminal and the report."""

from __future__ import annotations

import numpy as np

from fusion_kalman.calibration.inertial.advice import count_different, pose_names
from fusion_kalman.calibration.inertial.fitting import (
    SI_UNITS,
    GyroCalibration,
    InertialCalibration,
    accel_undetermined,
    describe_left_out,
)
from fusion_kalman.calibration.inertial.models import Fit
from fusion_kalman.calibration.inertial.poses import Poses
from fusion_kalman.calibration.summary import row
from fusion_kalman.settings import GYRO_UNITS


def summaries(calibration: InertialCalibration) -> dict[str, dict[str, str]]:
    """For each sensor that was fitted, texts by their labels."""
    found = {}
    if calibration.accel:
        found['Accelerometer'] = _accel_summary(calibration, calibration.accel)
    if calibration.gyro:
        found['Gyro'] = _gyro_summary(calibration.gyro)
    return found


def raw_accel_misfits(poses: Poses) -> np.ndarray:
    """Each pose's error in gravity's size with no correction, in whichever unit suits."""
    sizes = np.linalg.norm(poses.accel, axis=1)
    return np.abs(sizes / np.median(sizes) - 1)


def raw_gyro_misfits(gyro: GyroCalibration) -> np.ndarray:
    """Each turn's error with only the offset removed, in the better of rad/s and deg/s."""
    return min((np.linalg.norm(gyro.turns.linearised(size * np.eye(3)).residuals, axis=1)
                for size in GYRO_UNITS.values()), key=np.mean)


def degrees(chords: np.ndarray) -> np.ndarray:
    """The angles between unit vectors that lie this far apart."""
    return np.degrees(2 * np.arcsin(np.minimum(chords / 2, 1)))


def _accel_summary(calibration: InertialCalibration, fit: Fit) -> dict[str, str]:
    before = _rms(raw_accel_misfits(calibration.poses)[fit.agrees])
    return {
        'Poses': f'{count_different(calibration.ups)} different ones in {len(fit.agrees)} rests; '
                 f'outliers among those: {np.sum(~fit.agrees)}',
        'Missing': '\n'.join(pose_names(calibration.missing)) or 'nothing',
        'Model': fit.model.name,
        'Gravity error': f'{before:.2%} before, {fit.rms:.2%} after',
        'Undetermined': accel_undetermined(fit) if len(calibration.missing) else 'nothing',
        **_numbers(fit, SI_UNITS['accel']),
    }


def _gyro_summary(gyro: GyroCalibration) -> dict[str, str]:
    fit = gyro.fit
    before, after = (_rms(degrees(misfits[fit.agrees]))
                     for misfits in (raw_gyro_misfits(gyro), fit.misfits))
    return {
        'Turns': f'{len(gyro.turns)}{describe_left_out(gyro.left_out)}; outliers among them: '
                 f'{np.sum(~fit.agrees)}',
        'Model': fit.model.name,
        'Turn error': f'{before:.2f}° before, {after:.2f}° after',
        'Undetermined': gyro.undetermined or 'nothing',
        'Axes': gyro.axes,
        **_numbers(fit, SI_UNITS['gyro']),
    }


def _numbers(fit: Fit, unit: str) -> dict[str, str]:
    matrix, offset = fit.correction
    scale = abs(np.linalg.det(matrix)) ** (1 / 3)
    return {
        'Offset': row(offset, '.6g'),
        'Scale': f'{scale:.5g} {unit} for a reading of 1',
        'Matrix': '\n'.join(row((one / scale).round(4), ' .4f') for one in matrix)
                  + '  times the scale',
    }


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
