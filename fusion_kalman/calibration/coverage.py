"""How much of the sphere or circle of directions the readings visit, and what that determines."""

from __future__ import annotations

import numpy as np

from fusion_kalman.calibration.ellipsoid import sensitivities

_DOUBTED_PATCHES = 3  # a cluster of outliers fills no more than these


def _patch_centres() -> dict[int, np.ndarray]:
    """Evenly spread directions, by dimension: 10° apart on the circle, 20° on the sphere."""
    bearings = np.radians(np.arange(5, 360, 10))
    heights = np.linspace(-0.99, 0.99, 100)
    spiral = np.arange(100) * np.pi * (3 - np.sqrt(5))
    widths = np.sqrt(1 - heights**2)
    return {2: np.column_stack([np.cos(bearings), np.sin(bearings)]),
            3: np.column_stack([widths * np.cos(spiral), widths * np.sin(spiral), heights])}


_PATCHES = _patch_centres()


class Coverage:
    """Of unit vectors in two or three dimensions."""

    def __init__(self, directions: np.ndarray) -> None:
        centres = _PATCHES[directions.shape[1]]
        self._directions = directions
        self._patches = np.argmax(directions @ centres.T, axis=1)
        counts = np.bincount(self._patches, minlength=len(centres))
        self.share = float(np.mean(counts > 0))
        # Each patch counts once at most, and one with a few stray readings hardly at all.
        self._weights = 1 / np.maximum(counts, counts[counts > 0].mean())[self._patches]

    @property
    def width(self) -> float:
        """The standard deviation across the main sweep: 0.58 for a whole sphere."""
        variances = np.linalg.eigvalsh(np.cov(self._directions.T, aweights=self._weights, ddof=0))
        return float(np.sqrt(max(variances[-2], 0)))

    def dilution(self, stretched: bool) -> float:
        """The factor from an error in the readings to the worst error in the fitted parameters.

        The patches with the most influence are left out, so that no single place decides a fit.
        """
        rows = sensitivities(self._directions, stretched)
        weights = self._weights
        for _ in range(_DOUBTED_PATCHES):
            inverse = np.linalg.pinv(rows.T * weights @ rows)
            influence = np.bincount(self._patches, weights * (rows @ inverse * rows).sum(axis=1))
            weights = weights * (self._patches != influence.argmax())
        weakest = np.linalg.eigvalsh(rows.T * weights @ rows)[0]
        return float(np.sqrt(weights.sum() / weakest)) if weakest > 1e-12 else np.inf
