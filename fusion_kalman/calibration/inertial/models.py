"""The three models of a sensor's matrix, a robust fit of one, and the choice among them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fusion_kalman import estimates

GOOD_ERROR = 0.01  # see Fit.error

_USABLE_ERROR = 0.035  # one model must be this good
_MOST_ERROR = 0.05
_STEPS = 30
_PARAMETER_COST = 3.0  # in χ²
_OUTLIER_SCALES = 3.0
_HIDDEN_SIGMAS = 7.0
_MOST_OUTLIERS = 0.3

_AXES = np.eye(3)
ONE_SCALE = _AXES[None]
AXIS_SCALES = np.array([np.outer(axis, axis) for axis in _AXES])
ANY_MATRIX = np.eye(9).reshape(9, 3, 3)
SYMMETRIC = np.array([*AXIS_SCALES, *((np.outer(a, b) + np.outer(b, a)) / np.sqrt(2)
                                      for a, b in itertools.combinations(_AXES, 2))])


class Model(NamedTuple):
    name: str
    basis: np.ndarray  # (K, 3, 3) the ways in which the matrix may change
    neglect: float  # the usual size of the residuals that it leaves with a real sensor


class Correction(estimates.Correction):
    """One that can be applied to rows of readings."""

    def __call__(self, raw: np.ndarray) -> np.ndarray:
        return (raw - self.offset) @ self.matrix.T


class Linearised(NamedTuple):
    """Each observation's residual, and how it follows small relative changes of the parameters."""

    residuals: np.ndarray  # (N, D)
    jacobian: np.ndarray  # (N, D, K)


@dataclass(frozen=True)
class Fit:
    model: Model
    correction: Correction
    misfits: np.ndarray  # (N) each residual's length: a share of gravity, or an angle in rad
    agrees: np.ndarray  # (N) False for outliers
    sigmas: np.ndarray  # (N) of a residual's component: the noise, or the scatter if that is more
    error: float  # the standard error of the least certain parameter, as a share of the reading

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.misfits[self.agrees] ** 2)))


@dataclass(frozen=True)
class Problem:
    """What a fit needs to know of the observations, which are poses or turns."""

    linearise: Callable[[Model, Correction], Linearised]
    change: Callable[[Model, Correction, np.ndarray], Correction]
    sigmas: np.ndarray  # (N) the noise of a residual's component
    repeats: np.ndarray  # (N) how many observations share this one's systematic error
    components: int  # independent ones in a residual

    def fit(self, model: Model, correction: Correction) -> Fit:
        """Gauss-Newton with Cauchy's weights, and again without each outlier that shows."""
        floors = np.maximum(self.sigmas, model.neglect)
        agrees = np.ones(len(floors), dtype=bool)
        while True:
            correction, linearised = self._converged(model, correction, agrees / floors)
            misfits = np.linalg.norm(linearised.residuals, axis=1)
            outliers = agrees & (misfits > _OUTLIER_SCALES * self._scales(model, misfits))
            if not outliers.any():
                outliers = self._hidden_outlier(linearised, agrees / floors)
            agrees = agrees & ~outliers
            if not outliers.any() or np.mean(~agrees) > _MOST_OUTLIERS:
                break
        spare = self.components * agrees.sum() - linearised.jacobian.shape[2]
        excess = np.sum((misfits / self.sigmas)[agrees] ** 2) / max(spare, 1)
        sigmas = self.sigmas * np.sqrt(max(excess, 1))
        errors = np.maximum(sigmas, model.neglect * np.sqrt(self.repeats))
        error = dilution((linearised.jacobian / errors[:, None, None])[agrees])
        return Fit(model, correction, misfits, agrees, sigmas, np.inf if outliers.any() else error)

    def _hidden_outlier(self, linearised: Linearised, weights: np.ndarray) -> np.ndarray:
        """Marks an observation that bends the fit: without it, the others fit far better."""
        residuals = linearised.residuals * weights[:, None]
        jacobian = linearised.jacobian * weights[:, None, None]
        covariance = np.linalg.pinv(np.einsum('ndk,ndl->kl', jacobian, jacobian), 1e-9)
        leverages = jacobian @ covariance @ jacobian.transpose(0, 2, 1)
        residuals = residuals - jacobian @ covariance @ np.einsum('ndk,nd->k', jacobian, residuals)
        gains = np.einsum('nd,nde,ne->n', residuals, np.linalg.inv(
            1.001 * np.eye(residuals.shape[1]) - leverages), residuals)
        spare = self.components * (np.count_nonzero(weights) - 1) - len(covariance)
        rest = max((np.sum(residuals**2) - gains.max()) / max(spare, 1), 1)
        is_clear = spare >= 2 and gains.max() > _HIDDEN_SIGMAS**2 * rest
        return is_clear & (np.arange(len(gains)) == gains.argmax())

    def _scales(self, model: Model, misfits: np.ndarray) -> np.ndarray:
        """The size of a residual that gets half its weight."""
        return 3 * np.maximum(self.sigmas, max(np.median(misfits), model.neglect))

    def _converged(self, model: Model, correction: Correction,
                   precisions: np.ndarray) -> tuple[Correction, Linearised]:
        for remaining in reversed(range(_STEPS)):
            residuals, jacobian = linearised = self.linearise(model, correction)
            misfits = np.linalg.norm(residuals, axis=1)
            weights = precisions / np.hypot(1, misfits / self._scales(model, misfits))
            rows = (jacobian * weights[:, None, None]).reshape(-1, jacobian.shape[2])
            step = np.linalg.lstsq(rows, -(residuals * weights[:, None]).ravel(), rcond=1e-3)[0]
            length = np.linalg.norm(step)
            if length < 1e-5 or not remaining:
                break
            correction = self.change(model, correction, step / max(1.0, 4 * length))
        return correction, linearised


def dilution(jacobian: np.ndarray) -> float:
    """The factor from the residuals' error to that of the least certain parameter."""
    rows = jacobian.reshape(-1, jacobian.shape[-1])
    weakest = np.linalg.eigvalsh(rows.T @ rows)[0]
    return float(weakest ** -0.5) if weakest > 1e-9 else np.inf


def supported(fits: Sequence[Fit]) -> list[Fit]:
    """The fits that the motion determines well, or else not far worse than any."""
    least = min(fit.error for fit in fits)
    limit = min(max(GOOD_ERROR, 3 * least), _MOST_ERROR)
    return [fit for fit in fits if fit.error <= limit] if least <= _USABLE_ERROR else []


def simplest(fits: Sequence[Fit]) -> Fit:
    """More parameters must earn their place by a closer fit."""
    sigmas = np.min([fit.sigmas for fit in fits], axis=0)
    return min(fits, key=lambda fit: np.sum(np.minimum(fit.misfits / sigmas, 5) ** 2)
               + _PARAMETER_COST * len(fit.model.basis))
