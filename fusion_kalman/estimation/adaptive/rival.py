"""An explanation of the magnetometer's recent readings that owes nothing to the filter's own."""

from __future__ import annotations

from typing import Final

import cython

from fusion_kalman.estimation.adaptive.compass import Compass
from fusion_kalman.estimation.iron_fit import Iron, IronFit
from fusion_kalman.estimation.matrices import Matrix, apply, matrix_scaled
from fusion_kalman.estimation.vectors import clamp, distance, length, plus

TURNING: Final = 0.1  # rad/s from which time counts in full; a parked sensor proves little
RIVAL_MEMORY: Final = 30.0  # s
RECENT_TIME: Final = 2.0  # s
STALE_PAST: Final = 2.5
RIDGE: Final = 1e-4  # the spread below which an axis counts as unexplored
FAINT_FIELD: Final = 10e-6  # T; an offset can cancel the field before it is known
BLUR_TIME: Final = 10.0  # s over which a doubt about the timing is forgotten
LARGEST_SLIP: Final = 0.04  # rad of corrections that leave the past orientations usable
SLIP_TIME: Final = 1.0  # s over which they are summed
ADVANTAGE: Final = 2.0  # a misfit is beaten if it is this many times the rival's, and a margin
# Shares of the field.
MARGIN: Final = 0.03
RIVAL_BREAK: Final = 0.1  # a reading this far from the rival starts a new one
RIVAL_MISFIT: Final = 0.15  # the most that an explanation may leave


@cython.final
@cython.cclass
class Rival:
    fit: IronFit
    iron: Iron
    age: float  # s of turning since it began
    time: float  # and plain s
    first: bool  # it has explained every reading since the start
    recent2: float  # the mean square of its recent misses
    slip: float
    blur: float  # rad by which its orientations may be off

    def __init__(self) -> None:
        self.fit = IronFit()

    @cython.cfunc
    def begin(self, first: bool) -> None:
        self.fit.reset()
        self.age = self.time = 0.0
        self.first = first

    @cython.cfunc
    def note_correction(self, tilt: float, bias: float, time: float) -> None:
        """Large corrections show that its past orientations were wrong, so it starts again."""
        self.slip = self.slip * SLIP_TIME / (SLIP_TIME + time) + tilt + bias * SLIP_TIME
        if self.slip > LARGEST_SLIP:
            self.begin(self.first)

    @cython.cfunc
    def follow(self, compass: Compass, rate: float, time: float, blur: float) -> None:
        """Add the compass's block, or start anew from it if it does not belong."""
        self.blur = max(blur, self.blur * BLUR_TIME / (BLUR_TIME + time))
        weight = time * clamp(rate / TURNING, 0.05, 1.0)
        self.add(compass, weight)
        size = max(length(self.iron.field), FAINT_FIELD)
        explained = plus(self.iron.field, apply(compass.rotation, self.iron.offset))
        miss = distance(compass.world, explained)
        self.recent2 += (miss * miss - self.recent2) * time / (time + RECENT_TIME)
        if (miss > RIVAL_BREAK * size + 3.0 * self.iron.misfit
                or self.iron.misfit > RIVAL_MISFIT * size):
            self.begin(False)
            self.add(compass, weight)
        self.age += weight
        self.time += time

    @cython.cfunc
    def add(self, compass: Compass, weight: float) -> None:
        # Where the recent readings fit far better than the past, that is from before a change.
        stale: bool = STALE_PAST * self.recent2 < self.iron.misfit * self.iron.misfit
        memory = RECENT_TIME if stale else RIVAL_MEMORY
        self.fit.add(compass.rotation, compass.world, weight, memory / (memory + weight))
        self.iron = self.fit.solve(compass.hard_iron, RIDGE)

    @cython.cfunc
    def beats(self, misfit: float, blur: float) -> bool:
        margin = (MARGIN + blur) * length(self.iron.field)
        return misfit > ADVANTAGE * self.iron.misfit + margin

    @cython.cfunc
    def doubt(self) -> Matrix:
        """The covariance of its offset."""
        error = self.iron.misfit + 0.01 * length(self.iron.field)
        return matrix_scaled(self.iron.dilution, error * error)
