"""A series of any length in bounded memory, with its peaks."""

from __future__ import annotations

import numpy as np

MOST_BINS = 1200  # about one for each pixel


class Envelope:
    """The first, least and greatest value in each bin of rows. Bins double as rows arrive.

    NaN counts for nothing, and a bin with nothing else is NaN.
    """

    def __init__(self) -> None:
        self.rows = 0
        self.width = 1  # rows in a bin
        self.first = self.low = self.high = np.empty(0)

    def add(self, values: np.ndarray) -> None:
        starts = np.r_[self.starts, self.rows + np.arange(len(values))]
        self.rows += len(values)
        while self.rows > MOST_BINS * self.width:
            self.width *= 2
        edges = np.flatnonzero(np.diff(starts // self.width, prepend=-1))
        self.first = np.r_[self.first, values][edges]
        self.low = np.fmin.reduceat(np.r_[self.low, values], edges)
        self.high = np.fmax.reduceat(np.r_[self.high, values], edges)

    @property
    def starts(self) -> np.ndarray:
        """Each bin's first row."""
        return np.arange(len(self.first)) * self.width

    @property
    def has_values(self) -> bool:
        return bool(np.isfinite(self.low).any())
