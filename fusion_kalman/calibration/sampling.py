"""Which readings a fit should see."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

ABSURD = 1e15  # in any unit

_SPIKE_WINDOW = 11  # readings
_SPIKE_STEPS = 6.0
_MOST_READINGS = 3000
_CELLS_ACROSS = 10
_CROWDED_CELLS = 20
_HARMLESS_REST = 0.2  # of the readings; so short a rest is only more evidence


def is_reading(mag: np.ndarray) -> np.ndarray:
    """False for the NaN, zeros and absurd values that drivers send in place of a reading."""
    return (np.abs(mag) < ABSURD).all(axis=1) & mag.any(axis=1)


def without_repeats(mag: np.ndarray) -> np.ndarray:
    """A slow magnetometer repeats its last reading in every row of a fast log."""
    return mag[np.diff(mag, axis=0, prepend=np.nan).any(axis=1)]


def without_spikes(mag: np.ndarray) -> np.ndarray:
    """Drop readings that leap from their neighbours: in a long rest they outnumber the motion."""
    steps = np.linalg.norm(np.diff(mag, axis=0, append=mag[-2:-1]), axis=1)
    leaps = np.linalg.norm(mag - _running_median(mag), axis=1)
    return mag[leaps <= _SPIKE_STEPS * _running_median(steps)]


def balanced_samples(mag: np.ndarray) -> Iterator[np.ndarray]:
    """Samples in which a long rest counts for no more than a passing pose.

    Evening out needs the field's size, which is yet unknown: a long rest hides it from the lower
    quantiles, and a magnet inflates the upper ones. So there is a sample for each distinct guess.
    """
    mag = np.random.default_rng(0).permutation(mag)
    offsets = mag - np.median(mag, axis=0)
    previous = 0.0
    for size in np.quantile(np.linalg.norm(offsets, axis=1), (0.7, 0.9, 0.98, 0.998)):
        if size > 2 * previous:
            previous = size
            yield mag[_uncrowded(np.round(offsets * (_CELLS_ACROSS / size)))][:_MOST_READINGS]


def _uncrowded(cells: np.ndarray) -> np.ndarray:
    """Which rows to keep, in random order, so that the fullest cells come down to the next ones."""
    keys = cells @ (1.0, 2.0**16, 2.0**32)
    order = np.argsort(keys, kind='stable')
    _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    limit = np.sort(counts)[-_CROWDED_CELLS:][0]
    if np.minimum(counts, limit).sum() > (1 - _HARMLESS_REST) * len(keys):
        limit = len(keys)
    place_in_cell = np.arange(len(keys)) - np.repeat(starts, counts)
    return np.random.default_rng(0).permutation(order[place_in_cell < limit])


def _running_median(values: np.ndarray) -> np.ndarray:
    padding = [(_SPIKE_WINDOW // 2,) * 2] + [(0, 0)] * (values.ndim - 1)
    windows = sliding_window_view(np.pad(values, padding, 'reflect'), _SPIKE_WINDOW, axis=0)
    return np.median(windows, axis=-1)
