"""The order in which the topics' messages reach the filter. Needs no ROS."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

from fusion_kalman.ros.cdr import ImuSample
from fusion_kalman.settings import MAG_WAIT

QUEUE_DEPTH = 2000  # messages: a second at the highest rate
SAME_CLOCK = 0.1  # s; stamps further apart may be of two clocks, so that arrival gives the order

Feed = Callable[[float, Any], None]  # takes a stamp and a reading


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
            stamp, arrival, _ = self._readings[0]
            same_clock = abs(stamp - imu_stamp) < SAME_CLOCK
            is_later = stamp > imu_stamp if same_clock else arrival > imu_arrival
            if is_later:
                return
            self.feed_oldest()


class Merger:
    """Topics queue apart, so after a hold-up one runs ahead of another. This merges them again.

    At the start it holds the IMU's samples back, so that the first heading can be right.
    """

    def __init__(self, feed_imu: Callable[[ImuSample, float], None], feed_mag: Feed,
                 feed_speed: Feed) -> None:
        self._feed_imu = feed_imu
        self.mags = PendingReadings(feed_mag)
        self.speeds = PendingReadings(feed_speed)
        self.holding = True
        self._held: list[tuple[ImuSample, float]] = []

    def add_imu(self, sample: ImuSample, arrival: float) -> None:
        if self.holding:
            self._held.append((sample, arrival))
        else:
            self.mags.feed_until(sample.stamp, arrival)
            self.speeds.feed_until(sample.stamp, arrival)
            self._feed_imu(sample, arrival)

    def hold_again(self) -> None:
        """Wait for a fresh field, as at the start."""
        self.mags.clear()
        self.holding = True

    def release(self, ready: bool, now: float) -> None:
        """End the hold if all is ready, or if it has lasted MAG_WAIT by stamps or by arrival."""
        if not self._held:
            return
        (first, first_arrival), (last, _) = self._held[0], self._held[-1]
        if ready or max(last.stamp - first.stamp, now - first_arrival) >= MAG_WAIT:
            self.holding = False
            held, self._held = self._held, []
            self.mags.feed_oldest()
            for sample, arrival in held:
                self.add_imu(sample, arrival)
