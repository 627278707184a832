"""The settings that cure a wrong scale or wrong axes, from the matrix M that the check has fitted.

The true rate is M times the gyro's. A sensor whose axes are turned or mirrored by P shows as
M = det(P) P, so its cure is the transpose of M, up to a sign.
"""

from __future__ import annotations

import numpy as np

from fusion_kalman import rotations
from fusion_kalman.intake import frames
from fusion_kalman.settings import Settings

_STRAY = 0.2  # the share of a row that may lie off its main axis
_ALIKE = 0.08  # and by which factors may differ that are taken for one


def cures(fitted: np.ndarray, up_seen: np.ndarray, settings: Settings) -> dict[str, str]:
    """The fields of the findings' messages. `up_seen` is the first force that was felt."""
    gyro = _tidy(fitted)
    turn = _tidy(_nearest_rotation(fitted)).T
    fewest_flips = -1.0 if turn.sum() < 0 else 1.0
    upright = frames.mounted_up(settings) @ turn @ up_seen
    accel = turn * (np.sign(upright) if abs(upright) > 0.7 * np.linalg.norm(up_seen)
                    else fewest_flips)
    mounting = rotations.to_matrix(rotations.from_rpy(settings.mag_rpy))
    factors = [f'{1 / size:.3g}' for size in np.linalg.norm(gyro, axis=0).clip(1e-30)]
    return {
        'factor': factors[0] if len(set(factors)) == 1 else '{}, {} and {}'.format(*factors),
        'gyro_matrix': _text(gyro @ np.reshape(settings.gyro_matrix, (3, 3))),
        'accel_matrix': _text(accel @ np.reshape(settings.accel_matrix, (3, 3))),
        'mag_matrix': _text(fewest_flips * mounting.T @ turn @ frames.mag_correction(settings))}


def _nearest_rotation(matrix: np.ndarray) -> np.ndarray:
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def _tidy(matrix: np.ndarray) -> np.ndarray:
    """Where each row has one main axis, drop what is likely the fit's own error."""
    sizes = np.abs(matrix)
    main = sizes == sizes.max(axis=1, keepdims=True)
    if (main.sum(axis=0) != 1).any() or (sizes * ~main > _STRAY * sizes[main][:, None]).any():
        return matrix
    factors = sizes[main]
    if np.ptp(factors) < _ALIKE * factors.mean():
        factors[:] = factors.mean()
    factors[np.abs(factors - 1) < 0.6 * _ALIKE] = 1
    return np.sign(matrix) * main * factors[:, None]


def _text(matrix: np.ndarray) -> str:
    """As YAML and ROS take it: every number has a decimal point, and none an exponent."""
    return '[' + ', '.join(
        np.format_float_positional(value + 0.0, 3, fractional=False, trim='0')
        for value in np.where(np.abs(matrix) < 1e-6 * np.abs(matrix).max(), 0, matrix).flat) + ']'
