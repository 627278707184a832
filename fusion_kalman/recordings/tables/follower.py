"""Brings a sensor that has rows of its own onto the rows of the gyro."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

_REACH = 0.25  # s for which a reading stands in for a missing neighbour


class Follower:
    """Reads on in a stream of (keys, readings) as far as it is asked. Keys are times or lines."""

    def __init__(self, stream: Iterator[tuple[np.ndarray, np.ndarray]], width: int) -> None:
        self._stream = stream
        self._keys = np.empty(0)
        self._readings = np.empty((0, width))
        self._given = -np.inf  # the key of the last reading that `latest` gave

    def latest(self, keys: np.ndarray, wait: float = 0.0) -> np.ndarray:
        """For each key, the latest reading since the key before, or NaN.

        The very first row gets a reading that comes up to `wait` after it.
        """
        self._cover(keys)
        result = np.full((len(keys), self._readings.shape[1]), np.nan)
        if len(self._keys):
            places = np.searchsorted(self._keys, keys, side='right') - 1
            if self._given == -np.inf and self._keys[0] <= keys[0] + wait:
                places = np.maximum(places, 0)
            found = np.where(places >= 0, self._keys[places], -np.inf)
            fresh = (places >= 0) & (found != np.append(self._given, found[:-1]))
            result[fresh] = self._readings[places[fresh]]
            self._given = found[-1]
        return result

    def interpolated(self, keys: np.ndarray) -> np.ndarray:
        """The reading at each key, or NaN far from any."""
        self._cover(keys)
        if not len(self._keys):
            return np.full((len(keys), self._readings.shape[1]), np.nan)
        result = np.column_stack([np.interp(keys, self._keys, axis) for axis in self._readings.T])
        after = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        distance = np.minimum(np.abs(self._keys[after] - keys),
                              np.abs(self._keys[np.maximum(after - 1, 0)] - keys))
        period = np.median(np.diff(self._keys)) if len(self._keys) > 1 else 0.0
        result[distance > max(_REACH, 2 * period)] = np.nan
        return result

    def _cover(self, keys: np.ndarray) -> None:
        """Hold the readings from just before `keys` to just after. Medians pass over a wild key."""
        start, end = np.median(keys[:5]), np.median(keys[-5:])
        while len(self._keys) < 8 or self._keys[-8] <= end:
            more = next(self._stream, None)
            if more is None:
                break
            merged = np.concatenate([self._keys, more[0]])
            order = np.argsort(merged, kind='stable')
            order = order[max(int(np.searchsorted(merged[order], start)) - 100, 0):]
            self._keys = merged[order]
            self._readings = np.concatenate([self._readings, more[1]])[order]
