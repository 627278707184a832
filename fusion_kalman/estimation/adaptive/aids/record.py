"""What every aid reports about itself."""

from __future__ import annotations

from math import atan2, cos, fabs, inf, nan, sin
from typing import Final

import cython

from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.vectors import clamp

# What became of an aid's last reading, in the order of `estimates.AID_STATES`.
SILENT: Final = 0
WAITING: Final = 1  # for the motion that shows the heading
FUSED: Final = 2
REJECTED: Final = 3

# Why an aid disagrees with the IMU.
AGREES: Final = 0
DISAGREES: Final = 1
MIRRORED: Final = 2  # it turns the wrong way
WRONG_SIZE: Final = 3


@cython.cfunc
def wrapped_angle(angle: float) -> float:
    return atan2(sin(angle), cos(angle))


@cython.final
@cython.cclass
class AidRecord:
    state: int
    innovation: float  # m/s or rad
    test_ratio: float  # the innovation over the gate
    cause: int
    unheard_time: float  # s since the last reading
    unfused_time: float  # s since the last one that was fused
    rejected_time: float  # s of rejected readings, less those of fused ones
    credit: float  # s of fused readings, less those of rejected ones

    @cython.cfunc
    def reset(self) -> None:
        self.state, self.cause = SILENT, AGREES
        self.innovation = self.test_ratio = nan
        self.unheard_time = self.unfused_time = inf
        self.rejected_time = self.credit = 0.0

    @cython.cfunc
    def advance(self, time: float) -> None:
        self.unheard_time += time
        self.unfused_time += time
        if self.unheard_time > TUNING.long_silence:
            self.state, self.innovation, self.test_ratio = SILENT, nan, nan

    @cython.cfunc
    def note(self, state: int, innovation: float, sigmas: float) -> None:
        """`sigmas` is the normalised innovation."""
        interval: float = min(self.unheard_time, TUNING.recent_time)
        self.state, self.innovation = state, innovation
        self.test_ratio, self.unheard_time = fabs(sigmas) / TUNING.gate, 0.0
        if state == FUSED:
            self.unfused_time = 0.0
        against = interval if state == REJECTED else -interval
        self.rejected_time = clamp(self.rejected_time + against, 0.0, TUNING.memory)
        self.credit = clamp(self.credit - against, 0.0, TUNING.field_memory)

    @cython.cfunc
    def is_in_use(self) -> bool:
        return self.unfused_time < TUNING.trend_time
