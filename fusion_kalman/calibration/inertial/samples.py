"""The IMU's usable rows, in any units, on a clock that only advances."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fusion_kalman.calibration.sampling import ABSURD, is_reading
from fusion_kalman.readings import Readings

_LEAST_ROWS = 20
_BURST = 64  # rows that may share a stamp
_LONGEST_STEP = 0.1  # s over which the rate can be interpolated
_SPIKE_SIZE = 0.3  # of the readings' range
_SPIKE_SIGMAS = 10
_NEAR_TOP = 0.02  # of the readings' range


@dataclass(frozen=True)
class Samples:
    t: np.ndarray  # (N) s from the start, without the gaps
    gyro: np.ndarray  # (N, 3)
    accel: np.ndarray  # (N, 3)
    after_gap: np.ndarray  # (N) whether time is missing before the row
    clipped: np.ndarray  # (N) whether the gyro is at the end of its range

    @property
    def step(self) -> float:
        return float(self.t[-1] / (len(self.t) - 1))


def usable_samples(readings: Readings) -> Samples:
    """A gyro with no reading at all is taken as zeros, so that the accelerometer can be fitted."""
    has_gyro = (np.abs(readings.gyro) < ABSURD).all(axis=1)
    gyro = readings.gyro if has_gyro.any() else np.zeros_like(readings.gyro)
    usable = is_reading(readings.accel) & (has_gyro | ~has_gyro.any())
    if usable.sum() < _LEAST_ROWS:
        raise ValueError(f'Too few readings: {usable.sum()} of the {len(usable)} rows hold an '
                         'acceleration other than zero, and no NaN')
    steps, gaps = _steps(readings, usable)
    gyro = _without_spikes(gyro[usable])
    return Samples(np.append(0, steps.cumsum()), gyro, _without_spikes(readings.accel[usable]),
                   np.append(False, gaps), _is_clipped(gyro))


def _steps(readings: Readings, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The time between rows, and which steps are gaps. Arrival stands in for stuck stamps."""
    for clock in (readings.t, readings.arrival):
        if clock is None:
            continue
        t = np.where(np.abs(clock) < ABSURD, clock, np.nan)[usable]
        span = min(_BURST, len(t) // 4)
        paces = (t[span:] - t[:-span]) / span
        if np.mean(paces > 0) > 0.5:
            return _evened(np.diff(t), float(np.median(paces[paces > 0])))
    raise ValueError("The time does not advance. Check the driver's stamps, or give a table's "
                     'sample rate with --rate HZ')


def _evened(steps: np.ndarray, typical: float) -> tuple[np.ndarray, np.ndarray]:
    """Rows that were stamped in bursts, on arrival, were measured evenly."""
    burst = min(1 / max(float(np.mean(steps > typical / 3)), 1e-9), _BURST)
    gaps = ~((steps > -3 * typical) & (steps < max(_LONGEST_STEP, (1.5 + burst) * typical)))
    steps = np.where(gaps, typical, steps)
    if burst > 1.05:
        window = np.hanning(min(round(8 * burst), len(steps)))
        steps = np.convolve(steps - typical, window / window.sum(), 'same') + typical
    return np.diff(np.maximum.accumulate(np.append(0, steps.cumsum()))) + 1e-6 * typical, gaps


def _without_spikes(values: np.ndarray) -> np.ndarray:
    """A single reading far outside its two neighbours is replaced by the nearer of them."""
    padded = np.pad(values, ((1, 1), (0, 0)), 'reflect')
    before, after = padded[:-2], padded[2:]
    median = np.clip(values, np.minimum(before, after), np.maximum(before, after))
    span = np.ptp(np.quantile(median, (0.002, 0.998), axis=0), axis=0).max()
    limit = max(_SPIKE_SIZE * span, _SPIKE_SIGMAS * np.median(np.abs(after - before)))
    return np.where(np.abs(values - median) > limit, median, values)


def _is_clipped(gyro: np.ndarray) -> np.ndarray:
    """Clipping piles readings up at an extreme, while the other axes vary.

    A peak leaves more readings just short of it, and a steady turn with no noise holds all axes.
    """
    span = np.ptp(gyro, axis=0).max()
    varies = np.diff(gyro, axis=0, prepend=gyro[:1]).any(axis=1)
    clipped = np.zeros(len(gyro), dtype=bool)
    for axis in (*gyro.T, *-gyro.T):
        at_top = (axis == axis.max()) & varies
        near_top = (axis < axis.max()) & (axis > axis.max() - _NEAR_TOP * span)
        if axis.max() - np.median(axis) > span / 4 and at_top.sum() > near_top.sum() + 4:
            clipped |= at_top
    return clipped
