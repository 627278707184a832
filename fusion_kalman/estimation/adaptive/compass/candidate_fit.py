"""An explanation of the magnetometer's recent readings that owes nothing to the filter's own."""

from __future__ import annotations

import cython

from fusion_kalman.estimation.adaptive.compass.measurement import Compass
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.iron_fit import Iron, IronFit
from fusion_kalman.estimation.matrices import Matrix, apply, matrix_scaled
from fusion_kalman.estimation.vectors import clamp, distance, length, plus


@cython.final
@cython.cclass
class CandidateFit:
    fit: IronFit
    iron: Iron
    age: float  # s of turning since it began
    time: float  # and plain s
    breaks: int  # readings, or gaps, at which it had to begin again
    recent2: float  # the mean square of its recent misses
    slip: float
    blur: float  # rad by which its orientations may be off

    def __init__(self) -> None:
        self.fit = IronFit()

    @cython.cfunc
    def reset(self) -> None:
        self.breaks = 0
        self.begin()

    @cython.cfunc
    def break_off(self) -> None:
        self.breaks += 1
        self.begin()

    @cython.cfunc
    def begin(self) -> None:
        self.fit.reset()
        self.age = self.time = 0.0

    @cython.cfunc
    def note_correction(self, tilt: float, bias: float, time: float) -> None:
        """Large corrections show that its past orientations were wrong, so it starts again."""
        self.slip = (
            self.slip * TUNING.recent_time / (TUNING.recent_time + time)
            + tilt
            + bias * TUNING.recent_time
        )
        if self.slip > TUNING.largest_slip:
            self.begin()

    @cython.cfunc
    def follow(self, compass: Compass, rate: float, time: float, blur: float) -> None:
        """Add the compass's block, or start anew from it if it does not belong."""
        self.blur = max(blur, self.blur * TUNING.memory / (TUNING.memory + time))
        weight = time * clamp(rate / TUNING.turning, 0.05, 1.0)
        self.add(compass, weight)
        size: float = max(length(self.iron.field), TUNING.faint_field)
        explained = plus(self.iron.field, apply(compass.rotation, self.iron.offset))
        miss = distance(compass.world, explained)
        self.recent2 += (miss * miss - self.recent2) * time / (time + TUNING.trend_time)
        if (miss > TUNING.usual_residual * size + 3.0 * self.iron.residual
                or self.iron.residual > TUNING.gross_residual * size):
            self.break_off()
            self.add(compass, weight)
        self.age += weight
        self.time += time

    @cython.cfunc
    def add(self, compass: Compass, weight: float) -> None:
        # Where the recent readings fit far better than the past, that is from before a change.
        stale: bool = TUNING.patience_share * self.recent2 < self.iron.residual * self.iron.residual
        memory = TUNING.trend_time if stale else TUNING.field_memory
        self.fit.add(compass.rotation, compass.world, weight, memory / (memory + weight))
        self.iron = self.fit.solve(compass.hard_iron, TUNING.ridge)

    @cython.cfunc
    def beats(self, residual: float, blur: float) -> bool:
        margin = (TUNING.margin + blur) * length(self.iron.field)
        return residual > TUNING.advantage * self.iron.residual + margin

    @cython.cfunc
    def offset_covariance(self) -> Matrix:
        """The covariance of its offset."""
        error = self.iron.residual + 0.01 * length(self.iron.field)
        return matrix_scaled(self.iron.dilution, error * error)
