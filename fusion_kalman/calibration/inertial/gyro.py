"""The gyro's correction: the one whose integral carries gravity from each pose to the next."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fusion_kalman.calibration.ellipsoid import unit
from fusion_kalman.calibration.inertial.models import (
    ANY_MATRIX,
    AXIS_SCALES,
    ONE_SCALE,
    Correction,
    Fit,
    Linearised,
    Model,
    Problem,
)
from fusion_kalman.calibration.inertial.poses import Poses
from fusion_kalman.calibration.inertial.turns import Turns, pose_offsets

MODELS = (Model('offset and one scale', ONE_SCALE, neglect=0.015),
          Model('offset and a scale for each axis', AXIS_SCALES, neglect=0.01),
          Model('offset, scales and misalignment', ANY_MATRIX, neglect=0.003))

# Every swap and flip of axes: the right-handed ones first, and among them the least changed.
MAPPINGS = sorted((np.diag(signs)[list(order)] for order in itertools.permutations(range(3))
                   for signs in itertools.product((1.0, -1.0), repeat=3)),
                  key=lambda mapping: (np.linalg.det(mapping) < 0, -np.trace(mapping)))
_MOST_CANDIDATES = 4
_LEAST_TRAVEL = 0.1  # of that about the most turned axis
_EQUAL_MISFIT = np.radians(0.2)
# Only units: they make the offset's parameters and residual comparable to those of the turns.
_OFFSET_SIGMA, _PRIOR_SIGMA = 0.001, 0.02


class GyroFits(NamedTuple):
    fits: list[Fit]  # from the simplest model to the fullest
    assumed: np.ndarray  # (3) the gyro's axes whose place or sign the simplest model leaves open


def fit_gyro(turns: Turns, poses: Poses) -> GyroFits:
    problem = _GyroProblem(turns, poses)
    offset = problem.offset
    # Gravity's direction a changes by a × (matrix · increment), which is linear in the matrix.
    moments = np.einsum('tsi,tsj->tij', unit(turns.gravity), turns.increments)
    design = np.cross(moments[:, :, None, :], np.eye(3)[None, :, :, None], axis=1).reshape(-1, 3, 9)

    candidates = [problem.fit(MODELS[0], Correction(matrix, offset))
                  for matrix in _likely_matrices(design, turns.tilts)]
    best = min(candidates, key=_misfit)
    # A barely turned axis seems to have a sign, which is only its misalignment with the others.
    travel = np.linalg.norm(design.reshape(-1, 3), axis=0)
    seen = travel > _LEAST_TRAVEL * travel.max()
    equals = [fit for fit in candidates if _misfit(fit) <= 1.5 * _misfit(best) + _EQUAL_MISFIT
              or (_signs(fit) == _signs(best))[:, seen].all()]
    differ = np.any([_signs(fit) != _signs(best) for fit in equals], axis=(0, 1))
    fits = equals[:1]
    for model in MODELS[1:]:
        previous = min(fits, key=_misfit).correction
        linear = _linear_fit(design, turns.tilts, model.basis @ previous.matrix)
        starts = [previous] + [Correction(linear, offset)] * bool(np.linalg.cond(linear) < 30)
        start = min(starts, key=lambda one: np.mean(np.sqrt(
            np.linalg.norm(turns.linearised(one.matrix).residuals, axis=1))))
        fits.append(problem.fit(model, start))
    return GyroFits(fits, differ | ~seen)


class _GyroProblem:
    """The turns also refine the offset, which the poses give badly if a hand held the sensor.

    What the poses say of it enters the fit as one more observation.
    """

    def __init__(self, turns: Turns, poses: Poses) -> None:
        self._turns = turns
        self.offset = _working_offset(poses)
        sigma = float(np.sum(1 / (poses.gyro_sigma**2 + 1e-30)) ** -0.5)
        self._shift_unit = sigma / _OFFSET_SIGMA
        self._problem = Problem(self._linearise, self._change,
                                np.append(turns.sigmas, _PRIOR_SIGMA), np.ones(len(turns) + 1),
                                components=2)

    def fit(self, model: Model, start: Correction) -> Fit:
        fit = self._problem.fit(model, start)
        return replace(fit, misfits=fit.misfits[:-1], agrees=fit.agrees[:-1],
                       sigmas=fit.sigmas[:-1])

    def _linearise(self, model: Model, correction: Correction) -> Linearised:
        shift = correction.offset - self.offset
        residuals, jacobian = self._turns.linearised(correction.matrix, shift)
        jacobian = np.dstack([jacobian[..., :9] @ model.basis.reshape(-1, 9).T,
                              jacobian[..., 9:] * self._shift_unit])
        gain = _PRIOR_SIGMA / _OFFSET_SIGMA
        prior = gain * np.eye(3, jacobian.shape[2], len(model.basis))
        return Linearised(np.vstack([residuals, gain * shift / self._shift_unit]),
                          np.vstack([jacobian, prior[None]]))

    def _change(self, model: Model, correction: Correction, step: np.ndarray) -> Correction:
        change = np.eye(3) + np.tensordot(step[:-3], model.basis, 1)
        return Correction(change @ correction.matrix,
                          correction.offset + step[-3:] * self._shift_unit)


def _working_offset(poses: Poses) -> np.ndarray:
    """That of the longest rest, or the first of several: most likely the sensor's working pose."""
    return pose_offsets(poses)[np.argmax(poses.durations >= 0.7 * poses.durations.max())]


def _likely_matrices(design: np.ndarray, tilts: np.ndarray) -> list[np.ndarray]:
    """The mappings, each with its scale, that about explain the tilts; in the order of MAPPINGS.

    These follow gravity all through each turn. Its ends alone cannot tell 90° from −270°.
    """
    sizes = np.linalg.norm(tilts, axis=1)
    large = sizes >= np.median(sizes) / 2
    matrices, misfits = [], []
    for mapping in MAPPINGS:
        predicted = design @ mapping.ravel()
        ratio = np.median(np.linalg.norm(predicted[large], axis=1) / sizes[large])
        scale = 1 / ratio if ratio > 0 else 0.0
        matrices.append(scale * mapping)
        misfits.append(np.minimum(np.linalg.norm(scale * predicted - tilts, axis=1), 2).mean())
    likely = np.argsort(np.round(misfits, 3), kind='stable')[:_MOST_CANDIDATES]
    return [matrices[index] for index in sorted(likely)
            if misfits[index] <= 1.3 * min(misfits) + 0.03]


def _linear_fit(design: np.ndarray, tilts: np.ndarray, basis: np.ndarray) -> np.ndarray:
    rows = design.reshape(-1, 9) @ basis.reshape(-1, 9).T
    return np.tensordot(np.linalg.lstsq(rows, tilts.ravel(), rcond=0.02)[0], basis, 1)


def _signs(fit: Fit) -> np.ndarray:
    return np.sign(fit.correction.matrix)


def _misfit(fit: Fit) -> float:
    """A mean in which an outlier counts for little."""
    return float(np.mean(np.sqrt(fit.misfits)) ** 2)
