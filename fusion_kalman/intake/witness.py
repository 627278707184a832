"""Compare the gyro's turning with that of a direction which another sensor sees."""

from __future__ import annotations

from typing import Final

import cython

from fusion_kalman.estimation.vectors import (
    Vector,
    cross,
    direction,
    dot,
    minus,
    squared,
    toward,
    zero_vector,
)

WITNESS_MEMORY: Final = 50.0  # windows
LEAST_WINDOWS: Final = 10.0
LEAST_MOTION: Final = 0.001  # rad², summed over the windows: 1 s at about 6°/s
LIVELY: Final = 0.05  # rad², likewise: more than an engine's shaking
LEAST_AGREEMENT: Final = 0.5  # the squared correlation


@cython.final
@cython.cclass
class Witness:
    """A running regression of the change seen on the change that the gyro predicts."""

    last: Vector
    windows: float
    predicted: float
    seen: float
    both: float
    turned: float  # about any axis

    @cython.cfunc
    def reset(self) -> None:
        self.last = zero_vector()
        self.windows = self.predicted = self.seen = self.both = self.turned = 0.0

    @cython.cfunc
    def add(self, reading: Vector, turn: Vector) -> None:
        """Take a window's mean reading (zero for none), and the gyro's turn since the last."""
        now = direction(reading)
        if squared(now) > 0.0 and squared(self.last) > 0.0:
            predicted = cross(toward(self.last, now, 0.5), turn)
            seen = minus(now, self.last)
            keep = 1.0 - 1.0 / WITNESS_MEMORY
            self.windows += 1.0
            self.predicted = keep * self.predicted + squared(predicted)
            self.seen = keep * self.seen + squared(seen)
            self.both = keep * self.both + dot(predicted, seen)
            self.turned = keep * self.turned + squared(turn)
        self.last = now

    @cython.cfunc
    def says(self, ratio: float) -> bool:
        """Whether the sensor clearly turns about `ratio` times as fast as the gyro tells."""
        return (self.windows >= LEAST_WINDOWS and self.seen > LEAST_MOTION
                and self.both * self.both > LEAST_AGREEMENT * self.predicted * self.seen
                and 0.4 * ratio * self.predicted < self.both < 2.5 * ratio * self.predicted)

    @cython.cfunc
    def outruns(self, ratio: float) -> bool:
        """Whether the direction moves over `ratio` times as much as the gyro turns at all."""
        return (self.windows >= WITNESS_MEMORY and self.seen > LIVELY
                and self.seen > ratio * ratio * self.turned)

    @cython.cfunc
    def stands_still(self) -> bool:
        """Whether the direction moves by under a twentieth of the gyro's turning."""
        return self.windows >= LEAST_WINDOWS and 400.0 * self.seen < self.turned
