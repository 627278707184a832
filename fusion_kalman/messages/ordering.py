"""The order in which the topics' messages reach the filter.

A reading of a second topic goes just before the first IMU sample that it is not later than. The
first field goes before all samples, if it comes within MAG_WAIT. `Merger` applies this to messages
as they come, and `SideTopic` to arrays of them.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from fusion_kalman.messages.cdr import ImuSample
from fusion_kalman.settings import MAG_WAIT

QUEUE_DEPTH = 2000  # messages: a second at the highest rate
SAME_CLOCK = 0.1  # s; stamps further apart may be of two clocks, so that arrival gives the order

Feed = Callable[[float, Any], None]  # takes a stamp and a reading


def is_later(stamp: Any, arrival: Any, imu_stamp: Any, imu_arrival: Any) -> Any:
    """Whether a reading comes after an IMU sample. For numbers or arrays."""
    apart = abs(stamp - imu_stamp)
    return (((apart < SAME_CLOCK) & (stamp > imu_stamp))
            | ((apart >= SAME_CLOCK) & (arrival > imu_arrival)))


def has_waited(by_stamps: Any, by_arrival: Any) -> Any:
    """Whether the first sample has been held long enough. For numbers or arrays."""
    return (by_stamps >= MAG_WAIT) | (by_arrival >= MAG_WAIT)


class PendingReadings:
    """Readings of a second topic, kept until the IMU sample that they come before."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._readings: deque[tuple[float, float, object]] = deque(maxlen=QUEUE_DEPTH)

    def __len__(self) -> int:
        return len(self._readings)

    def add(self, stamp: float, arrival: float, value: object) -> None:
        self._readings.append((stamp, arrival, value))

    def clear(self) -> None:
        self._readings.clear()

    def feed_oldest(self) -> None:
        if self._readings:
            stamp, _, value = self._readings.popleft()
            self._feed(stamp, value)

    def feed_until(self, imu_stamp: float, imu_arrival: float) -> None:
        while self._readings:
            stamp, arrival, value = self._readings[0]
            if stamp != imu_stamp and is_later(stamp, arrival, imu_stamp, imu_arrival):
                return
            self._readings.popleft()
            self._feed(stamp, value)


class Merger:
    """Topics queue apart, so after a hold-up one runs ahead of another. This merges them again.

    At the start it holds the IMU's samples back, so that the first heading can be right.
    """

    def __init__(self, feed_imu: Callable[[ImuSample, float], None], feed_mag: Feed) -> None:
        self._feed_imu = feed_imu
        self.mags = PendingReadings(feed_mag)
        self.aids: list[PendingReadings] = []  # those that are switched on
        self.holding = True
        self._held: list[tuple[ImuSample, float]] = []

    def add_imu(self, sample: ImuSample, arrival: float) -> None:
        if self.holding:
            self._held.append((sample, arrival))
        else:
            self.feed_until(sample.stamp, arrival)
            self._feed_imu(sample, arrival)

    def feed_until(self, imu_stamp: float, imu_arrival: float) -> None:
        """Feed the other topics' readings that go before an IMU sample."""
        self.mags.feed_until(imu_stamp, imu_arrival)
        for pending in self.aids:
            pending.feed_until(imu_stamp, imu_arrival)

    def hold_again(self) -> None:
        """Wait for a fresh field, as at the start."""
        self.mags.clear()
        self.holding = True

    def release(self, ready: bool, now: float) -> None:
        """End the hold if all is ready, or if it has lasted MAG_WAIT by stamps or by arrival."""
        if not self._held:
            return
        (first, first_arrival), (last, _) = self._held[0], self._held[-1]
        if ready or has_waited(last.stamp - first.stamp, now - first_arrival):
            self.holding = False
            held, self._held = self._held, []
            self.mags.feed_oldest()
            for sample, arrival in held:
                self.add_imu(sample, arrival)


class SideTopic:
    """The readings of a second topic, put on the rows of the IMU's samples chunk by chunk.

    With `awaited`, the first samples wait for its first reading, as they do for the field.
    """

    def __init__(self, width: int, awaited: bool = False) -> None:
        self._awaited = awaited
        self._pending = np.empty((0, width + 2))  # the reading, its stamp and its arrival

    def add(self, readings: np.ndarray, stamps: np.ndarray, arrivals: np.ndarray) -> None:
        self._pending = np.vstack([self._pending, np.column_stack([readings, stamps, arrivals])])

    def trim(self, imu_arrival: float) -> None:
        """Bound the memory while the IMU has been silent since `imu_arrival`."""
        silent = np.flatnonzero(self._pending[:, -1] > imu_arrival)
        self._pending = np.delete(self._pending, silent[QUEUE_DEPTH:-QUEUE_DEPTH], axis=0)

    def take(self, stamps: np.ndarray, arrivals: np.ndarray, count: int) -> np.ndarray:
        """The latest reading and its stamp, or NaN, for each of the first `count` IMU samples.

        The samples beyond `count` must come first in the next call. Among them, a reading that
        belongs to an earlier one may still have arrived.
        """
        pending = self._pending
        rows = _rows(pending[:, -2], pending[:, -1], stamps, arrivals)
        if self._awaited and count:
            self._awaited = False
            if len(rows) and rows[0] < count and not has_waited(
                    stamps[:rows[0]] - stamps[0], arrivals[:rows[0]] - arrivals[0]).any():
                rows[0] = 0
        due = rows < count
        table = np.full((count, pending.shape[1] - 1), np.nan)
        table[rows[due]] = pending[due, :-1]  # of several for one row, the last stays
        self._pending = pending[~due]
        return table


def _rows(stamps: np.ndarray, arrivals: np.ndarray, imu_stamps: np.ndarray,
          imu_arrivals: np.ndarray) -> np.ndarray:
    """The sample that each reading goes before, looking from the one that arrived next."""
    rows = np.searchsorted(np.maximum.accumulate(imu_arrivals), arrivals)
    moving = np.arange(len(rows))
    while len(moving := moving[rows[moving] < len(imu_stamps)]):
        at = rows[moving]
        moving = moving[is_later(stamps[moving], 0, imu_stamps[at], 1)]
        rows[moving] += 1
    advances = np.diff(imu_stamps, prepend=-np.inf) > 0  # stuck stamps give no order
    moving = np.arange(len(rows))
    while len(moving := moving[rows[moving] > 0]):
        at = rows[moving] - 1
        moving = moving[advances[at] & ~is_later(stamps[moving], 1, imu_stamps[at], 0)]
        rows[moving] -= 1
    return rows
