"""The accelerometer's correction: the one that gives gravity the same size in every pose."""

from __future__ import annotations

import numpy as np

from fusion_kalman.calibration.ellipsoid import unit
from fusion_kalman.calibration.inertial.models import (
    AXIS_SCALES,
    ONE_SCALE,
    SYMMETRIC,
    Correction,
    Fit,
    Linearised,
    Model,
    Problem,
)
from fusion_kalman.calibration.inertial.poses import Poses
from fusion_kalman.settings import GRAVITY

# Gravity's size cannot show a rotation of the axes. A symmetric matrix adds none.
MODELS = (Model('offset and one scale', ONE_SCALE, neglect=0.015),
          Model('offset and a scale for each axis', AXIS_SCALES, neglect=0.008),
          Model('offset, scales and misalignment', SYMMETRIC, neglect=0.001))

_LEAST_SIGMA = 1e-4  # of gravity
_SAME_POSE = np.cos(np.radians(10))
_MOST_STRETCH = 5.0  # the largest scale over the smallest


def fit_accel(poses: Poses) -> list[Fit]:
    """Each model's fit, from the simplest to the fullest. It needs poses that differ."""
    start = _sphere(poses.accel)
    directions = unit(start(poses.accel))
    sigmas = np.hypot(poses.accel_sigma * start.matrix[0, 0] / GRAVITY, _LEAST_SIGMA)

    def linearise(model: Model, correction: Correction) -> Linearised:
        gravity = correction(poses.accel) / GRAVITY
        sizes = np.linalg.norm(gravity, axis=1, keepdims=True)
        return Linearised(sizes - 1, sensitivities(model, unit(gravity), sizes)[:, None])

    problem = Problem(linearise, _changed, sigmas, repeats(directions), components=1)
    fits = [problem.fit(model, start) for model in MODELS]
    return [fit for fit in fits if np.linalg.cond(fit.correction.matrix) < _MOST_STRETCH]


def sensitivities(model: Model, directions: np.ndarray,
                  sizes: np.ndarray | float = 1.0) -> np.ndarray:
    """How gravity's size in each direction follows the offset and the matrix."""
    stretches = np.einsum('ni,kij,nj->nk', directions, model.basis, directions)
    return np.column_stack([directions, stretches * sizes])


def repeats(directions: np.ndarray) -> np.ndarray:
    """How many of the poses are the same as each, itself included."""
    return np.maximum((directions @ directions.T > _SAME_POSE).sum(axis=1), 1)


def _changed(model: Model, correction: Correction, step: np.ndarray) -> Correction:
    matrix = (np.eye(3) + np.tensordot(step[3:], model.basis, 1)) @ correction.matrix
    _, scales, axes = np.linalg.svd(matrix)
    shift = GRAVITY * np.linalg.solve(correction.matrix, step[:3])
    if model.basis is SYMMETRIC:
        matrix = axes.T * scales @ axes
    return Correction(matrix, correction.offset - shift)


def _sphere(points: np.ndarray) -> Correction:
    """The algebraic fit, which needs no first guess. Points in a plane get a centre in it."""
    middle = points.mean(axis=0)
    size = np.linalg.norm(points - middle, axis=1).mean()
    scaled = (points - middle) / size
    terms = np.column_stack([2 * scaled, np.ones(len(points))])
    centre = np.linalg.lstsq(terms, (scaled**2).sum(axis=1), rcond=0.02)[0][:3]
    radius = size * np.median(np.linalg.norm(scaled - centre, axis=1))
    return Correction(np.eye(3) * GRAVITY / radius, middle + size * centre)
