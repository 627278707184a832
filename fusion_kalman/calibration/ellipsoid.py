"""A robust fit of an ellipsoid to points; in two dimensions, of an ellipse."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

OUTLIER_SIGMAS = 4.7  # where Tukey's biweight, at 95% efficiency, reaches zero

_TRIALS = 200
_JUDGES = 500  # the points that judge each trial
_TRIAL_TOLERANCE = 0.02  # of the cloud's size
_LEAST_NOISE = 0.002  # of the radius; keeps noise-free data from rejecting its own rounding
_STEPS = 40


@dataclass(frozen=True)
class Ellipsoid:
    """The points x with |matrix · (x − centre)| = 1. The matrix is symmetric."""

    centre: np.ndarray
    matrix: np.ndarray

    @property
    def radius(self) -> float:
        """That of the sphere with the same volume."""
        return float(np.linalg.det(self.matrix) ** (-1 / len(self.centre)))

    def project(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's distance outside the surface, and its foot there as a unit vector."""
        mapped = (points - self.centre) @ self.matrix
        gradient = unit(mapped) @ self.matrix
        slope = np.maximum(np.linalg.norm(gradient, axis=1), 1e-300)
        distances = (np.linalg.norm(mapped, axis=1) - 1) / slope
        return distances, unit(mapped - distances[:, None] * unit(gradient) @ self.matrix)

    def noise(self, distances: np.ndarray) -> float:
        """The standard deviation of the distances, which outliers do not inflate."""
        return max(1.4826 * float(np.median(np.abs(distances))), _LEAST_NOISE * self.radius)


def unit(vectors: np.ndarray) -> np.ndarray:
    """Along the last axis. A zero vector stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def fit_ellipsoid(points: np.ndarray, stretched: bool) -> Ellipsoid | None:
    """The best ellipsoid, or sphere unless `stretched`. None if the points outline none."""
    middle = np.median(points, axis=0)
    size = np.median(np.linalg.norm(points - middle, axis=1))
    if size == 0:
        return None
    points = (points - middle) / size
    found = _best_trial(points, stretched)
    if found is None:
        return None
    found = _refined(found, points, stretched)
    return Ellipsoid(middle + found.centre * size, found.matrix / size)


def sensitivities(directions: np.ndarray, stretched: bool) -> np.ndarray:
    """How the radius in each direction follows the parameters: shift, size and stretches."""
    stretches = _stretches(directions.shape[1], stretched)
    return np.column_stack([directions, np.ones(len(directions)),
                            np.einsum('ni,kij,nj->nk', directions, stretches, directions)])


def _stretches(dimensions: int, stretched: bool) -> np.ndarray:
    """An orthonormal basis of the symmetric matrices with no trace; empty for a sphere."""
    axes = np.eye(dimensions)
    shears = [np.outer(a, b) + np.outer(b, a) for a, b in itertools.combinations(axes, 2)]
    squeezes = [np.diag(axes[:k].sum(axis=0) - k * axes[k]) for k in range(1, dimensions)]
    basis = np.array([matrix / np.linalg.norm(matrix) for matrix in shears + squeezes])
    return basis if stretched else basis[:0]


def _best_trial(points: np.ndarray, stretched: bool) -> Ellipsoid | None:
    """Solve |x|² = linear · x + constant + xᵀ · stretch · x on small random subsets (RANSAC)."""
    dimensions = points.shape[1]
    terms, squares = sensitivities(points, stretched), (points**2).sum(axis=1)
    subsets = np.random.default_rng(0).integers(len(points), size=(_TRIALS, terms.shape[1] + 2))
    solutions = np.einsum('tkn,tn->tk', np.linalg.pinv(terms[subsets]), squares[subsets])
    linear, constant, stretch = np.split(solutions, [dimensions, dimensions + 1], axis=1)
    forms = np.eye(dimensions) - np.tensordot(stretch, _stretches(dimensions, stretched), 1)
    centres = np.einsum('tij,tj->ti', np.linalg.pinv(forms), linear / 2)
    levels = constant[:, 0] + (centres * linear / 2).sum(axis=1)
    closed = (np.linalg.eigvalsh(forms)[:, 0] > 1e-3) & (levels > 1e-9)
    trials = [Ellipsoid(centre, _root(form / level))
              for centre, form, level in zip(centres[closed], forms[closed], levels[closed],
                                             strict=True)]

    def cost(trial: Ellipsoid) -> float:
        return np.log1p((trial.project(points[:_JUDGES])[0] / _TRIAL_TOLERANCE) ** 2).sum()

    return min(trials, key=cost, default=None)


def _refined(found: Ellipsoid, points: np.ndarray, stretched: bool) -> Ellipsoid:
    """Gauss-Newton on the distances to the surface, with Tukey's weights."""
    dimensions = points.shape[1]
    for _ in range(_STEPS):
        distances, feet = found.project(points)
        weights = np.maximum(1 - (distances / (OUTLIER_SIGMAS * found.noise(distances))) ** 2, 0)
        slopes = np.maximum(np.linalg.norm(feet @ found.matrix, axis=1), 1e-9)
        rows = sensitivities(feet, stretched) * (weights / slopes)[:, None]
        step = np.linalg.lstsq(rows, distances * weights, rcond=1e-6)[0]
        length = np.linalg.norm(step)
        shift, growth, stretch = np.split(step / max(1.0, 5 * length), [dimensions, dimensions + 1])
        change = np.eye(dimensions) * (1 - growth) - np.tensordot(
            stretch, _stretches(dimensions, stretched), 1)
        matrix = change @ found.matrix
        found = Ellipsoid(found.centre + np.linalg.solve(found.matrix, shift),
                          _root(matrix.T @ matrix))
        if length < 1e-6 or np.linalg.cond(found.matrix) > 100:
            break
    return found


def _root(form: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(form)
    return vectors * np.sqrt(values) @ vectors.T
