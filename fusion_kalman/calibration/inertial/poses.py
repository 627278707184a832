"""Finds where the sensor rests. Each limit is relative to the noise or the motion, so unit-free."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fusion_kalman.calibration.inertial.samples import Samples

_BLOCK = 0.1  # s over which readings are averaged, which removes vibration
_LEAST_BLOCKS = 4
_NOISE_FACTOR = 5.0  # from the quietest tenth of the changes to a limit that noise stays under
# Each limit follows the noise within these bounds. The lower one admits a hand's tremor.
_ACCEL_LIMITS = (0.03, 0.15)  # of gravity
_GYRO_LIMITS = (0.1, 0.25)  # of the usual rate of turn
_LEAST_SPAN = 6.0  # noise limits by which the readings differ once the sensor has been tilted


@dataclass(frozen=True)
class Poses:
    """One row for each rest, in the readings' units."""

    rows: np.ndarray  # (P, 2) the first sample, and the one after the last
    durations: np.ndarray  # (P) s, with the ends that `rows` leaves out
    accel: np.ndarray  # (P, 3) the mean
    accel_sigma: np.ndarray  # (P) its standard error on one axis
    gyro: np.ndarray  # (P, 3)
    gyro_sigma: np.ndarray  # (P)

    def __len__(self) -> int:
        return len(self.rows)


def find_poses(samples: Samples) -> Poses:
    size = max(round(_BLOCK / samples.step), 1)
    count = len(samples.t) // size
    gyro, accel, gaps = (
        values[:count * size].reshape(count, size, *values.shape[1:]).mean(axis=1)
        for values in (samples.gyro, samples.accel, samples.after_gap))
    rests = []
    if count >= _LEAST_BLOCKS:
        limit = _accel_limit(accel)
        still = _is_gyro_still(gyro, accel) & (gaps == 0)
        rests = list(_steady_spans(accel, still, limit))
    spans = [_trimmed(*rest) for rest in rests]
    means = [np.array([values[start:stop].mean(axis=0) for start, stop in spans]).reshape(-1, 3)
             for values in (accel, gyro)]
    return Poses(
        np.array(spans, dtype=int).reshape(-1, 2) * size,
        np.array([stop - start for start, stop in rests]) * size * samples.step,
        means[0], _at_least_usual([_standard_error(accel[start:stop]) for start, stop in spans],
                                  spans),
        means[1], _at_least_usual([_wander(gyro[start:stop]) for start, stop in spans], spans))


def _changes(blocks: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.diff(blocks, axis=0, prepend=blocks[1:2]), axis=1)


def _noise_limit(blocks: np.ndarray) -> float:
    return _NOISE_FACTOR * float(np.quantile(_changes(blocks), 0.1))


def _accel_limit(accel: np.ndarray) -> float:
    """How far a block's mean may lie from its pose's."""
    ordered = np.sort(accel, axis=0)
    gravity = (ordered[-_LEAST_BLOCKS] - ordered[_LEAST_BLOCKS - 1]).max() / 2
    noise = _noise_limit(accel)
    if 2 * gravity < _LEAST_SPAN * noise and _changes(accel).mean() > gravity / 5:
        return np.inf  # the readings differ by noise alone, so all are of one pose
    return float(np.clip(noise, *np.multiply(_ACCEL_LIMITS, gravity)))


def _is_gyro_still(gyro: np.ndarray, accel: np.ndarray) -> np.ndarray:
    """The offset is where both sensors are quietest. A steady turn is quiet too, but rarer."""
    def ranks(blocks: np.ndarray) -> np.ndarray:
        changes = _changes(blocks)
        return np.searchsorted(np.sort(changes), changes)

    activity = ranks(gyro) + ranks(accel)
    offset = np.median(gyro[activity <= np.quantile(activity, 0.25)], axis=0)
    rates = np.linalg.norm(gyro - offset, axis=1)
    noise = _noise_limit(gyro)
    turning = np.sort(rates[rates > 2 * noise])
    if len(turning) < _LEAST_BLOCKS:
        return np.ones(len(gyro), dtype=bool)
    # Half of the angle is turned faster than this. A few wild blocks count as ordinary ones.
    angles = np.minimum(turning, np.quantile(turning, 0.95)).cumsum()
    usual = turning[np.searchsorted(angles, angles[-1] / 2)]
    return rates <= np.clip(noise, *np.multiply(_GYRO_LIMITS, usual))


def _steady_spans(accel: np.ndarray, still: np.ndarray, limit: float) -> Iterator[tuple[int, int]]:
    """Runs of still blocks that stay near their own mean."""
    start, total = 0, np.zeros(3)
    for index, block in enumerate([*accel, None]):
        count = index - start
        if block is not None and still[index] and (
                not count or np.linalg.norm(block - total / count) <= limit):
            total += block
            continue
        if count >= _LEAST_BLOCKS:
            yield start, index
        if block is not None:
            start, total = (index, block.copy()) if still[index] else (index + 1, np.zeros(3))


def _trimmed(start: int, stop: int) -> tuple[int, int]:
    """Without the ends, in which the sensor settles and is picked up."""
    margin = min((stop - start) // 6, 5)
    return start + margin, stop - margin


def _standard_error(blocks: np.ndarray) -> float:
    return float(np.sqrt(blocks.var(axis=0, ddof=1).mean() / len(blocks)))


def _wander(blocks: np.ndarray) -> float:
    """The scatter among a pose's quarters. A hand turns slowly, and averaging cannot undo that."""
    quarters = [part.mean(axis=0) for part in np.array_split(blocks, 4)]
    return float(np.sqrt(np.var(quarters, axis=0, ddof=1).mean()))


def _at_least_usual(sigmas: list[float], spans: list[tuple[int, int]]) -> np.ndarray:
    """A few blocks can agree by chance, so no short pose counts as far quieter than the others."""
    if not spans:
        return np.empty(0)
    counts = np.diff(spans)[:, 0]
    usual = np.median(sigmas * np.sqrt(counts))
    return np.maximum(sigmas, usual / np.sqrt(counts) * np.minimum(5 / counts, 1))
