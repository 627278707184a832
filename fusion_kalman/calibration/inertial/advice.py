"""Which poses a recording lacks."""

from __future__ import annotations

import itertools

import numpy as np

from fusion_kalman.calibration.ellipsoid import unit
from fusion_kalman.calibration.inertial.accel import MODELS, repeats, sensitivities
from fusion_kalman.calibration.inertial.models import dilution

_SIDES = np.array([sign * axis for axis in np.eye(3) for sign in (1, -1)])
_EDGES = unit(np.array([a + b for a, b in itertools.combinations(_SIDES, 2) if (a + b).any()]))
_NEAR_SIDE = np.cos(np.radians(40))
_LEAST_POSES = 10  # one more than the fullest model's parameters, so that the fit can be checked
_ENOUGH_DILUTION, _GOOD_DILUTION = 10.0, 3.0
_UNSIGNED = np.cos(np.radians(25))


def count_different(directions: np.ndarray) -> int:
    return round(np.sum(1 / repeats(directions)))


def missing_poses(ups: np.ndarray) -> np.ndarray:
    """A few poses that would determine the fullest model; none if it is determined.

    `ups` (P, 3) holds the upward direction of each pose, in the sensor's axes.
    """
    if _is_enough(ups, _ENOUGH_DILUTION):
        return np.empty((0, 3))
    added = [side for side in _SIDES if not (ups @ side > _NEAR_SIDE).any()]
    choices = [one for one in (*_SIDES, *_EDGES) if not any((one == side).all() for side in added)]
    while choices and not _is_enough(np.vstack([ups, *added]), _GOOD_DILUTION):
        rows = _rows(np.vstack([ups, *added]))
        covariance = np.linalg.inv(rows.T @ rows + 1e-3 * np.eye(rows.shape[1]))
        offered = sensitivities(MODELS[-1], np.array(choices))
        variances = (offered @ covariance * offered).sum(axis=1)
        added.append(choices.pop(int(variances.round(6).argmax())))
    return np.array(added)


def pose_names(ups: np.ndarray) -> list[str]:
    return [_name(up) for up in ups]


def rough_directions(accel: np.ndarray) -> np.ndarray:
    """Gravity's direction in poses that are too few for a fit.

    The offset is taken as zero, or as common to all axes where the readings are unsigned counts.
    """
    if len(accel) < 2 or (unit(accel).sum(axis=1) < _UNSIGNED * np.sqrt(3)).any():
        return unit(accel)
    if np.ptp(accel.sum(axis=1)) < np.ptp(accel, axis=0).max() / 2:
        # Any common offset fits these, as with +x, +y and +z up. On a side, two axes read it.
        return unit(accel - np.median(accel))
    terms = np.column_stack([2 * accel.sum(axis=1), np.ones(len(accel))])
    common = np.linalg.lstsq(terms, (accel**2).sum(axis=1), rcond=None)[0][0]
    return unit(accel - common)


def _rows(ups: np.ndarray) -> np.ndarray:
    return sensitivities(MODELS[-1], ups) / np.sqrt(repeats(ups))[:, None]


def _is_enough(ups: np.ndarray, limit: float) -> bool:
    return count_different(ups) >= _LEAST_POSES and dilution(_rows(ups)) <= limit


def _name(up: np.ndarray) -> str:
    axes = [f'{"+" if part > 0 else "-"}{name}' for part, name in zip(up, 'xyz', strict=True)
            if part]
    return f'{axes[0]} up' if len(axes) == 1 else f'{axes[0]} and {axes[1]} both 45° up'
