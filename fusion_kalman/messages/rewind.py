"""The outputs just after the stamps go back, as when a simulator is reset or a bag loops.

The filter needs a few samples to tell a new start from a wild stamp or a clock that was set, and
gives its old estimate meanwhile. So those outputs wait for its verdict, and after a restart also
for the first field. They then get the fresh estimate, turned back by the gyro to their own times.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fusion_kalman.messages.cdr import ORIENTATION
from fusion_kalman.messages.ordering import has_waited
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.rotations import from_rotation_vector, multiply

STEP_BACK = 0.1  # s; less is the jitter of stamps
_VERDICT = 5  # samples within which the filter restarts, if it is going to


class Output(NamedTuple):
    stamp: float
    arrival: float
    gyro: Sequence[float]  # as the filter got it
    row: np.ndarray  # the filter's
    rest: Any  # whatever else the publisher needs


class Rewind:
    """Passes each output to `publish`, in order. `on_restart` gets the seconds that were undone."""

    def __init__(self, live: OrientationFilter, publish: Callable[[Output], None],
                 on_restart: Callable[[float], None]) -> None:
        self.latest = -math.inf  # the stamp that was published last
        self.held: list[Output] = []
        self._filter, self._publish, self._on_restart = live, publish, on_restart
        self._restarts = 0  # the filter's count, at the first output that is held
        self._is_fresh = False

    def add(self, output: Output, lacks_field: bool) -> None:
        """`lacks_field` says that a magnetometer is in use, and gave none for this sample."""
        if not self.held:
            self._restarts, self._is_fresh = self._filter.restarts, False
        self.held.append(output)
        first, stamp = self.held[0], output.stamp
        if not self._is_fresh and self._filter.restarts != self._restarts:
            self._is_fresh = True
            self._on_restart(self.latest - first.stamp)
        if self._is_fresh:
            is_due = not lacks_field or has_waited(stamp - first.stamp, 0)
        else:
            is_due = stamp >= self.latest - STEP_BACK or len(self.held) >= _VERDICT
        if is_due:
            self.release()

    def on_second(self, now: float) -> None:
        if self.held and has_waited(0, now - self.held[0].arrival):
            self.release()

    def release(self) -> None:
        held, self.held = self.held, []
        for output in self._turned_back(held) if held and self._is_fresh else held:
            self.latest = output.stamp
            self._publish(output)

    def _turned_back(self, outputs: list[Output]) -> list[Output]:
        matrix, offset = self._filter.corrections[0]
        fresh = [outputs[-1]]
        for output in reversed(outputs[:-1]):
            later = fresh[-1]
            turn = (later.gyro - offset) * (output.stamp - later.stamp)
            row = later.row.copy()
            if np.abs(turn).max() < 1e9:  # and so no NaN
                row[ORIENTATION] = multiply(row[ORIENTATION], from_rotation_vector(matrix @ turn))
            fresh.append(output._replace(row=row))
        return fresh[::-1]
