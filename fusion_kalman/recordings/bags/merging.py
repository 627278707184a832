"""Puts the readings of other topics on the IMU's rows, in the order that the node feeds them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

SAME_CLOCK = 0.1  # s; stamps further apart may be of two clocks, so that arrival gives the order
_MOST_PER_ROW = 200


class SideTopic:
    """The readings of one topic that wait for their IMU sample."""

    def __init__(self, width: int) -> None:
        self._width = width + 1
        self._waiting: list[tuple[int, Sequence[float]]] = []

    def add(self, row: int, stamp: float, reading: Sequence[float]) -> None:
        """Keep a reading that arrived before the IMU's `row`."""
        if len(self._waiting) > _MOST_PER_ROW and self._waiting[-_MOST_PER_ROW][0] == row:
            del self._waiting[-_MOST_PER_ROW]  # the IMU is silent, and only the latest will count
        self._waiting.append((row, (*reading, stamp)))

    def take(self, stamps: Sequence[float], count: int, hurry: int = 0) -> np.ndarray:
        """The latest reading and its stamp, or NaN, for the first `count` of the IMU's `stamps`.

        The first reading goes on the first row if it belongs on one of the first `hurry`.
        """
        rows = np.full((count, self._width), np.nan)
        waiting, self._waiting = self._waiting, []
        for place, (arrival, reading) in enumerate(waiting):
            row = _row(stamps, arrival, reading[-1])
            if row < count:
                rows[0 if place == 0 and row < hurry else row] = reading
            else:
                self._waiting.append((row - count, reading))
        return rows


def _row(stamps: Sequence[float], row: int, stamp: float) -> int:
    """The first row not earlier than `stamp`, looking from the row at which it arrived."""
    while row < len(stamps) and stamp - SAME_CLOCK < stamps[row] < stamp:
        row += 1
    while (row > 0 and stamp <= stamps[row - 1] < stamp + SAME_CLOCK
           and (row == 1 or stamps[row - 2] < stamps[row - 1])):  # stuck stamps give no order
        row -= 1
    return row
