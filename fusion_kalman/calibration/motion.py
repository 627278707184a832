"""What the gyro and the accelerometer tell about the magnetometer's axes."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from fusion_kalman.calibration.ellipsoid import unit
from fusion_kalman.calibration.sampling import is_reading
from fusion_kalman.readings import Readings

_WINDOW = 0.25  # s over which the field's change is compared with the gyro's turn
_WINDOW_ROWS = 10  # where the stamps do not tell
_LEAST_WINDOWS = 5
_LEAST_TURN = np.radians(45)
_MOST_MISFIT = 0.4
_LEVEL = np.cos(np.radians(4))

# Every swap and flip of axes, but for the overall sign. The first changes nothing.
_MAPPINGS = [np.diag((1, *signs))[list(order)].T.astype(float)
             for order in itertools.permutations(range(3))
             for signs in itertools.product((1, -1), repeat=2)]


class AxisMatch(NamedTuple):
    """The mappings from the magnetometer's axes to the IMU's that explain the motion."""

    mappings: list[np.ndarray]  # best first, each up to its sign; empty if none does
    along_accel: np.ndarray  # (3, 3) the mean of accel · fieldᵀ, as unit vectors

    @property
    def allows_unchanged(self) -> bool:
        return any(np.array_equal(mapping, np.eye(3)) for mapping in self.mappings)

    def field_along_accel(self, mapping: np.ndarray) -> float:
        """The cosine between the accelerometer's vector and the mapped field."""
        return float((mapping * self.along_accel).sum())


class Motion:
    """The IMU's rows, in any units. The turn rate's scale is never needed."""

    def __init__(self, readings: Readings) -> None:
        usable = is_reading(readings.accel) & (np.abs(readings.gyro) < 1e15).all(axis=1)
        self.gyro, self.accel = readings.gyro[usable], unit(readings.accel[usable])
        self.mag = (np.full((len(usable), 3), np.nan) if readings.mag is None
                    else readings.mag)[usable]
        self._step = _typical_step(readings.t)
        self._window = _WINDOW_ROWS if np.isnan(self._step) else round(
            np.clip(_WINDOW / self._step, 2, 1000))

    def __bool__(self) -> bool:
        return len(self.gyro) > _LEAST_WINDOWS * self._window and bool(self.gyro.any())

    @property
    def barely_turned(self) -> bool:
        """Taking the gyro for rad/s, which gives a larger turn than any other unit would."""
        return bool(np.ptp(self.gyro.cumsum(axis=0), axis=0).max() * self._step < _LEAST_TURN)

    @property
    def is_level(self) -> bool:
        """Whether it never tilted."""
        directions = unit(self._by_window(self.accel))
        return bool((directions @ unit(np.median(directions, axis=0))).min() > _LEVEL)

    def vertical(self, normal: np.ndarray) -> np.ndarray:
        """The axis of level turns, given the normal of the ring that they draw.

        Soft iron tips the normal, fast turns tip the accelerometer, and bias tips the gyro's axis;
        their median is safe from any one of these.
        """
        turn_axis = np.linalg.eigh(self.gyro.T @ self.gyro)[1][:, -1]
        guesses = np.array([normal, unit(np.median(self.accel, axis=0)), turn_axis])
        return unit(np.median(guesses * np.sign(guesses @ normal)[:, None], axis=0))

    def match_axes(self, field: np.ndarray) -> AxisMatch:
        """`field` is `mag` with the iron removed, and NaN where it has no good reading."""
        rows = np.arange(len(field))
        good = np.isfinite(field).all(axis=1)
        if good.sum() <= _LEAST_WINDOWS:
            return AxisMatch([], np.zeros((3, 3)))
        field = unit(np.column_stack([np.interp(rows, rows[good], axis) for axis in field[good].T]))
        has_reading = self._by_window(good) > 0
        changes = self._by_window(np.gradient(field, axis=0))[has_reading]
        sweeps = self._by_window(self.gyro[:, :, None] * field[:, None, :])[has_reading]
        dips = self._by_window(self.accel[:, :, None] * field[:, None, :])[has_reading]
        # Weighted by the turn, since a long rest agrees with every mapping.
        weights = np.linalg.norm(changes, axis=1) + 1e-12
        misfits = np.array([_turn_misfit(mapping, changes, sweeps)
                            + np.cov((dips * mapping).sum(axis=(1, 2)), aweights=weights, ddof=0)
                            for mapping in _MAPPINGS])
        limit = 2 * misfits.min() + 0.01 if misfits.min() < _MOST_MISFIT else 0.0
        return AxisMatch([_MAPPINGS[i] for i in np.argsort(misfits) if misfits[i] < limit],
                         np.average(dips, axis=0, weights=weights))

    def _by_window(self, values: np.ndarray) -> np.ndarray:
        count = len(values) // self._window
        return values[:count * self._window].reshape(count, self._window, *values.shape[1:]).mean(1)


def _typical_step(t: np.ndarray) -> float:
    """In seconds; NaN if the stamps do not advance."""
    t = t[np.isfinite(t)]
    steps = (t[_WINDOW_ROWS:] - t[:-_WINDOW_ROWS]) / _WINDOW_ROWS  # bursts share a stamp
    steps = steps[steps > 0]
    return float(np.median(steps)) if len(steps) else np.nan


def _turn_misfit(mapping: np.ndarray, changes: np.ndarray, sweeps: np.ndarray) -> float:
    """The share of the field's change that dm/dt = m × ω leaves unexplained, from 0 to 1."""
    products = sweeps @ mapping.T  # ω · mᵀ
    predicted = (products.transpose(0, 2, 1) - products)[:, (1, 2, 0), (2, 0, 1)]
    sizes = np.linalg.norm(changes, axis=1)
    # No window may outweigh the rest, as one with a wild gyro reading would.
    lengths = np.linalg.norm(predicted, axis=1, keepdims=True)
    usual = np.quantile(lengths[sizes >= sizes.max() / 10], 0.9)
    predicted = unit(predicted) * np.minimum(lengths, 2 * usual)
    correlation = unit(predicted.ravel()) @ unit((changes @ mapping.T).ravel())
    return 1 - max(float(correlation), 0.0) ** 2
