"""The settings that cure a wrong scale or wrong axes, from the candidate M that fits.

The true rate is M times the gyro's. A sensor whose axes are turned or mirrored by P shows as
M = det(P) P, so its cure is the transpose of M, up to a sign.
"""

from __future__ import annotations

import numpy as np

from fusion_kalman import rotations
from fusion_kalman.intake import frames
from fusion_kalman.settings import Settings


def cures(gyro: np.ndarray, up_seen: np.ndarray, settings: Settings) -> dict[str, str]:
    """The fields of the findings' messages. `up_seen` is the first force that was felt."""
    turn = np.sign(gyro).T
    fewest_flips = -1.0 if turn.sum() < 0 else 1.0
    upright = frames.mounted_up(settings) @ turn @ up_seen
    accel = turn * (np.sign(upright) if 2 * upright**2 > up_seen @ up_seen
                    else fewest_flips)
    mounting = rotations.to_matrix(rotations.from_rpy(settings.mag_rpy))
    factors = [f'{1 / size:.3g}' for size in np.linalg.norm(gyro, axis=0).clip(1e-30)]
    return {
        'factor': factors[0] if len(set(factors)) == 1 else '{}, {} and {}'.format(*factors),
        'gyro_matrix': _text(gyro @ np.reshape(settings.gyro_matrix, (3, 3))),
        'accel_matrix': _text(accel @ np.reshape(settings.accel_matrix, (3, 3))),
        'mag_matrix': _text(fewest_flips * mounting.T @ turn @ frames.mag_correction(settings))}


def offset_cure(offset: np.ndarray, settings: Settings) -> str:
    """`offset` is what is left after the stored calibration."""
    raw = np.linalg.solve(np.reshape(settings.gyro_matrix, (3, 3)), offset)
    return _text(raw + settings.gyro_offset, digits=5 if any(settings.gyro_offset) else 3)


def _text(matrix: np.ndarray, digits: int = 3) -> str:
    """As YAML and ROS take it: every number has a decimal point, and none an exponent."""
    return '[' + ', '.join(
        np.format_float_positional(value + 0.0, digits, fractional=False, trim='0')
        for value in np.where(np.abs(matrix) < 1e-6 * np.abs(matrix).max(), 0, matrix).flat) + ']'
