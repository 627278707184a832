"""What the gyro and the accelerometer tell about the magnetometer's axes."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from fusion_kalman.calibration.ellipsoid import unit
from fusion_kalman.calibration.sampling import ABSURD, is_reading
from fusion_kalman.readings import Readings

# The field's change is compared with the gyro's turn over each of these times, in seconds.
# Fast turns cancel within a long one, and slow turns drown in noise within a short one.
_WINDOWS = (0.25, 1.0, 4.0)
_LEAST_WINDOWS = 8
_USUAL_STEP = 0.02  # s, where the stamps do not tell
_BURST = 10  # rows that may share a stamp
_MOST_MISFIT = 0.4
_LEAST_TURN = np.radians(45)
_SAME_DIRECTION = np.cos(np.radians(4))

# Every swap and flip of axes, but for the overall sign.
_MAPPINGS = [np.diag((1.0, *signs))[list(order)] for order in itertools.permutations(range(3))
             for signs in itertools.product((1, -1), repeat=2)]


class Match(NamedTuple):
    """A mapping from the magnetometer's axes to the IMU's. Its opposite fits as well."""

    mapping: np.ndarray
    misfit: float  # 0 if the field turns with the gyro and keeps its angle to gravity
    along_accel: float  # the cosine between the mapped field and the accelerometer's vector


class Motion:
    """The IMU's rows, in any units."""

    def __init__(self, readings: Readings) -> None:
        usable = is_reading(readings.accel) & (np.abs(readings.gyro) < ABSURD).all(axis=1)
        self._gyro, self._accel = readings.gyro[usable], unit(readings.accel[usable])
        self.mag = (np.full((len(usable), 3), np.nan) if readings.mag is None
                    else readings.mag)[usable]
        self._step = _typical_step(readings.t)
        rows = [max(round(window / (self._step or _USUAL_STEP)), 2) for window in _WINDOWS]
        self._windows = [count for count in rows if count * _LEAST_WINDOWS <= usable.sum()]

    def __bool__(self) -> bool:
        """Whether there is anything to learn from."""
        return bool(self._windows and self._gyro.any())

    @property
    def barely_turned(self) -> bool:
        """Taking the gyro for rad/s, which gives a larger turn than any other unit would."""
        return 0 < np.ptp(self._gyro.cumsum(axis=0), axis=0).max() * self._step < _LEAST_TURN

    @property
    def is_level(self) -> bool:
        """Whether it never tilted."""
        directions = unit(_means(self._accel, self._windows[:2][-1]))
        return (directions @ unit(np.median(directions, axis=0))).min() > _SAME_DIRECTION

    @property
    def vertical(self) -> np.ndarray:
        """Of level turns: the accelerometer's direction, unless the turns never let it hang."""
        rates = np.linalg.norm(self._gyro, axis=1)
        gravity = unit(np.median(self._accel[rates <= np.quantile(rates, 0.2)], axis=0))
        turn_axis = np.linalg.eigh(self._gyro.T @ self._gyro)[1][:, -1]
        return gravity if abs(gravity @ turn_axis) > _SAME_DIRECTION else turn_axis

    def matches(self, field: np.ndarray) -> list[Match]:
        """The mappings that explain the motion about equally well; none, if none does.

        `field` is `mag` with the iron removed, and NaN where it has no good reading.
        """
        good = np.isfinite(field).all(axis=1)
        if good.sum() < _LEAST_WINDOWS:
            return []
        rows = np.arange(len(field))
        field = unit(np.column_stack([np.interp(rows, rows[good], axis) for axis in field[good].T]))
        ranked = min((self._ranked(field, good, window) for window in self._windows),
                     key=lambda matches: matches[0].misfit)
        best = ranked[0].misfit
        return [match for match in ranked if best < _MOST_MISFIT and match.misfit < 2 * best + 0.01]

    def _ranked(self, field: np.ndarray, good: np.ndarray, window: int) -> list[Match]:
        known = _means(good, window) > 0
        changes = _means(np.gradient(field, axis=0), window) * known[:, None]
        sweeps, dips = (_means(vectors[:, :, None] * field[:, None, :], window)
                        for vectors in (self._gyro, self._accel))
        weights = (changes**2).sum(axis=1) + 1e-30  # a long rest agrees with every mapping

        def match(mapping: np.ndarray) -> Match:
            cosines = (dips * mapping).sum(axis=(1, 2))
            misfit = _turn_misfit(changes @ mapping.T, sweeps @ mapping.T)
            return Match(mapping, misfit + float(np.cov(cosines, aweights=weights, ddof=0)),
                         cosines @ known / max(known.sum(), 1))

        return sorted(map(match, _MAPPINGS), key=lambda match: match.misfit)


def _typical_step(t: np.ndarray) -> float:
    """In seconds; 0 if the stamps do not advance."""
    t = t[np.abs(t) < ABSURD]
    steps = (t[_BURST:] - t[:-_BURST]) / _BURST
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def _means(values: np.ndarray, window: int) -> np.ndarray:
    count = len(values) // window
    return values[:count * window].reshape(count, window, *values.shape[1:]).mean(axis=1)


def _turn_misfit(changes: np.ndarray, sweeps: np.ndarray) -> float:
    """The share of the field's change that dm/dt = m × ω leaves unexplained, at the best scale.

    `sweeps` holds each window's mean of ω · mᵀ.
    """
    predicted = (sweeps.transpose(0, 2, 1) - sweeps)[:, (1, 2, 0), (2, 0, 1)]
    sizes, lengths = np.linalg.norm(changes, axis=1), np.linalg.norm(predicted, axis=1)
    # No window may outweigh the rest, as one with a wild gyro reading would.
    longest = 2 * np.quantile(lengths[sizes >= sizes.max() / 4], 0.8)
    predicted = unit(predicted) * (np.minimum(lengths, longest) * (sizes > 0))[:, None]
    return 1 - max(float(unit(predicted.ravel()) @ unit(changes.ravel())), 0.0) ** 2
