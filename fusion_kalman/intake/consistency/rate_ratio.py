"""Compare the gyro's turning with that of a direction which another sensor sees."""

from __future__ import annotations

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
from fusion_kalman.intake.limits import LIMITS


@cython.final
@cython.cclass
class RateRatio:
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
            keep = 1.0 - 1.0 / LIMITS.ratio_memory
            self.windows += 1.0
            self.predicted = keep * self.predicted + squared(predicted)
            self.seen = keep * self.seen + squared(seen)
            self.both = keep * self.both + dot(predicted, seen)
            self.turned = keep * self.turned + squared(turn)
        self.last = now

    @cython.cfunc
    def says(self, ratio: float) -> bool:
        """Whether the sensor clearly turns about `ratio` times as fast as the gyro tells."""
        return (self.windows >= LIMITS.least_windows and self.seen > LIMITS.least_motion
                and self.both * self.both > LIMITS.least_agreement * self.predicted * self.seen
                and 0.4 * ratio * self.predicted < self.both < 2.5 * ratio * self.predicted)

    @cython.cfunc
    def outruns(self, ratio: float) -> bool:
        """Whether the direction moves over `ratio` times as much as the gyro turns at all."""
        return (self.windows >= LIMITS.ratio_memory and self.seen > LIMITS.lively
                and self.seen > ratio * ratio * self.turned)

    @cython.cfunc
    def stands_still(self) -> bool:
        """Whether the direction moves by under a twentieth of the gyro's turning."""
        return self.windows >= LIMITS.least_windows and 400.0 * self.seen < self.turned
