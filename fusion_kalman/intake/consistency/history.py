"""The sensors' means over the last windows."""

from __future__ import annotations

from typing import Final, NamedTuple

import cython

from fusion_kalman.estimation.vectors import Vector

WINDOWS: Final = 160


class Window(NamedTuple):
    time: float  # s; 0 for a window that does not follow on from the last
    turn: Vector  # by the gyro, in its stated unit
    force: Vector  # zero for none
    field: Vector  # likewise


@cython.final
@cython.cclass
class History:
    windows = cython.declare(Window[WINDOWS])  # type: ignore[misc]
    count: int
    oldest: int

    @cython.cfunc
    def add(self, window: Window) -> None:
        self.windows[(self.oldest + self.count) % WINDOWS] = window
        if self.count < WINDOWS:
            self.count += 1
        else:
            self.oldest = (self.oldest + 1) % WINDOWS

    @cython.cfunc
    def window(self, index: int) -> Window:
        """Counted from the oldest."""
        return self.windows[(self.oldest + index) % WINDOWS]

    @cython.cfunc
    def reading(self, index: int, of_field: bool) -> Vector:
        return self.window(index).field if of_field else self.window(index).force
