"""Whether to swap or flip the magnetometer's axes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fusion_kalman.calibration import faults
from fusion_kalman.calibration.motion import Match
from fusion_kalman.findings import Finding

_CLEAR_DIP = np.sin(np.radians(10))


class Axes(NamedTuple):
    mapping: np.ndarray  # (3, 3) from the magnetometer's axes to the IMU's
    verdict: str
    findings: tuple[Finding, ...] = ()


def unchanged(verdict: str, *findings: Finding) -> Axes:
    return Axes(np.eye(3), verdict, findings)


def choose_axes(matches: list[Match], planar: bool, hemisphere: str | None, up_sign: int) -> Axes:
    """`up_sign` is 1 if the accelerometer's vector points up at rest, and -1 if down."""
    if not matches:
        return unchanged('do not follow the gyro', faults.AXES_UNMATCHED.finding())
    if planar or len(matches) > 1:
        if any(_is_identity(match.mapping) for match in matches):
            return unchanged('turn with the gyro; a full check needs turns about all three')
        return unchanged("differ from the IMU's", faults.AXES_WRONG.finding())
    mapping, _, along_accel = matches[0]
    sign, evidence = _sign(mapping, -up_sign * along_accel, hemisphere)
    mapping = sign * mapping
    doubts = (faults.FIELD_SIGN.finding(evidence=evidence),) if evidence else ()
    if _is_identity(mapping):
        return unchanged("agree with the IMU's", *doubts)
    names = ', '.join(axis_name(row) for row in mapping)
    return Axes(mapping, f'changed to {names}', (faults.AXES_CHANGED.finding(axes=names), *doubts))


def axis_name(direction: np.ndarray) -> str:
    """Of the nearest axis, such as -z."""
    index = int(np.abs(direction).argmax())
    return '-' * int(direction[index] < 0) + 'xyz'[index]


def _is_identity(mapping: np.ndarray) -> bool:
    return np.array_equal(mapping, np.eye(3))


def _sign(mapping: np.ndarray, dip: float, hemisphere: str | None) -> tuple[float, str]:
    """The mapping's sign, and what it rests on where that is an assumption.

    `dip` is the sine of the mapped field's angle below the level: positive in the north.
    """
    if abs(dip) < _CLEAR_DIP:
        evidence = 'lies nearly level, so the axes were taken to be right-handed'
        return np.sign(np.linalg.det(mapping)), '' if _is_identity(mapping) else evidence
    if hemisphere:
        return np.sign(dip) * (1 if hemisphere == 'north' else -1), ''
    if _is_identity(mapping):
        return 1, '' if dip > 0 else 'points up, as in the southern hemisphere, and is left so'
    return np.sign(dip), 'was made to point down, as in the northern hemisphere'
