"""The models of the iron, and the choice of the simplest one that the motion supports."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fusion_kalman.calibration.coverage import Coverage
from fusion_kalman.calibration.ellipsoid import OUTLIER_SIGMAS, Ellipsoid, fit_ellipsoid, unit

LEAST_READINGS = 40

_MOST_STRETCH = 4.0  # the longest axis over the shortest
_LEAST_WIDTH = 0.3  # of the directions; that of a cap of 35°
_MOST_THICKNESS = 0.3  # of a ring, over its radius
_INDEPENDENT_READINGS = 1000  # real errors are correlated, so more readings prove no more
_PARAMETER_COST = 4.0  # in χ²; chance alone buys soft iron once in a thousand times


class Model(NamedTuple):
    planar: bool
    stretched: bool  # it has soft iron
    parameters: int
    most_dilution: float  # see Coverage.dilution
    most_blur: float  # see Fit.blur
    most_scatter: float  # the noise ball of a sensor at rest has 0.4 to 0.5

    @property
    def name(self) -> str:
        return 'planar' if self.planar else 'ellipsoid' if self.stretched else 'offset'


_MODELS = (
    Model(True, False, 3, most_dilution=7, most_blur=0.5, most_scatter=0.15),  # a circle
    Model(False, False, 4, most_dilution=40, most_blur=0.6, most_scatter=0.12),  # a sphere
    Model(True, True, 5, most_dilution=20, most_blur=0.5, most_scatter=0.15),  # an ellipse
    Model(False, True, 9, most_dilution=400, most_blur=1.5, most_scatter=0.12),  # an ellipsoid
)


@dataclass(frozen=True)
class Fit:
    """A model fitted to a sample of the readings."""

    model: Model
    sample: np.ndarray  # (N, 3)
    basis: np.ndarray  # (3, 3), or (3, 2): the directions in which `shape` lies
    shape: Ellipsoid
    lift: float = 0.0  # the hard iron along a plane's normal, which no fit can find

    @property
    def normal(self) -> np.ndarray:
        """Of a planar fit."""
        return np.cross(*self.basis.T)

    @property
    def height(self) -> float:
        """Of a planar fit's ring, along the normal."""
        return float(np.median(self.sample @ self.normal))

    @property
    def hard_iron(self) -> np.ndarray:
        return self.basis @ self.shape.centre + (self.lift * self.normal if self.lift else 0)

    @property
    def soft_iron(self) -> np.ndarray:
        """With a determinant of 1, so the corrected field keeps the readings' unit."""
        if not self.model.stretched:
            return np.eye(3)
        stretch = self.shape.matrix * self.shape.radius - np.eye(len(self.shape.centre))
        return np.eye(3) + self.basis @ stretch @ self.basis.T

    @property
    def scatter(self) -> float:
        """The noise over the radius."""
        return self.noise / self.shape.radius

    @cached_property
    def noise(self) -> float:
        """In the readings' unit."""
        freedom = 1 - self.model.parameters / len(self.sample)
        return self.shape.noise(self.distances(self.sample)) / freedom

    @cached_property
    def coverage(self) -> Coverage:
        return Coverage(self.shape.project(self.sample[self.agrees(self.sample)] @ self.basis)[1])

    @property
    def blur(self) -> float:
        """The worst error, over the radius, that one error the size of the noise could cause."""
        return self.coverage.dilution(self.model.stretched) * self.scatter

    def distances(self, mag: np.ndarray) -> np.ndarray:
        return self.shape.project(mag @ self.basis)[0]

    def agrees(self, mag: np.ndarray) -> np.ndarray:
        """False for outliers."""
        return np.abs(self.distances(mag)) < OUTLIER_SIGMAS * self.noise


def fit_model(model: Model, sample: np.ndarray, normal: np.ndarray) -> Fit | None:
    """A planar model lies across `normal`."""
    basis = np.linalg.svd(normal[None])[2][1:].T if model.planar else np.eye(3)
    shape = fit_ellipsoid(sample @ basis, model.stretched)
    return Fit(model, sample, basis, shape) if shape else None


def supported_fits(sample: np.ndarray) -> list[Fit]:
    """The fit of each model that the motion determines."""
    if len(sample) < LEAST_READINGS:
        return []
    normal = _plane_normal(sample)
    fits = [fit_model(model, sample, normal) for model in _MODELS]
    return [fit for fit in fits if fit and _is_supported(fit)]


def simplest(fits: list[Fit]) -> Fit:
    """More parameters must earn their place by a closer fit."""
    limit = 3 * min(fit.noise for fit in fits)
    count = min(len(fits[0].sample), _INDEPENDENT_READINGS)

    def cost(fit: Fit) -> float:
        squares = np.clip(np.abs(fit.distances(fit.sample)), limit / 30, limit) ** 2
        return count * np.log(squares.mean()) + fit.model.parameters * _PARAMETER_COST

    return min(fits, key=cost)


def _is_supported(fit: Fit) -> bool:
    agreeing = fit.sample[fit.agrees(fit.sample)]
    model = fit.model
    if (fit.scatter > model.most_scatter or np.linalg.cond(fit.shape.matrix) > _MOST_STRETCH
            or len(np.unique(agreeing, axis=0)) < 0.8 * LEAST_READINGS):
        return False
    if fit.coverage.dilution(model.stretched) > model.most_dilution or fit.blur > model.most_blur:
        return False
    if model.planar:
        low, high = np.quantile(agreeing @ fit.normal, (0.16, 0.84))
        return (high - low) / 2 < _MOST_THICKNESS * fit.shape.radius
    return fit.coverage.width > _LEAST_WIDTH


def _plane_normal(points: np.ndarray) -> np.ndarray:
    """Of the plane with the least median distance, refined on the points near it."""
    a, b, c = points[np.random.default_rng(0).integers(len(points), size=(3, 100))]
    normals = unit(np.cross(b - a, c - a))
    heights = np.abs(points @ normals.T - (a * normals).sum(axis=1))
    medians = np.where(normals.any(axis=1), np.median(heights, axis=0), np.inf)
    near = points[heights[:, medians.argmin()] <= 5 * medians.min()]
    return np.linalg.svd(near - near.mean(axis=0), full_matrices=False)[2][-1]
