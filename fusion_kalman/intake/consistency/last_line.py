"""The last line of defence: a filter that must keep correcting itself follows no sound sensors."""

from __future__ import annotations

import cython

from fusion_kalman.estimation.vectors import clamp
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.limits import LIMITS


@cython.final
@cython.cclass
class LastLine:
    """Unlike the fits, it holds in motion of any speed. It cannot say which sensor is wrong."""

    time: float  # s with large corrections, less those with small ones
    lost: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.lost = alarms.add(faults.IMU_INCONSISTENT)

    @cython.cfunc
    def review(self, correction: float, explained: bool, elapsed: float) -> None:
        """`explained` says that another finding already names the cause."""
        if explained:
            self.time = 0.0
            self.lost.retract_since(self.lost.now.stamp - 2.0 * LIMITS.lost_time)
            return
        least = LIMITS.lost_correction * (0.5 if self.lost.active else 1.0)
        self.time = clamp(self.time + (elapsed if correction > least else -0.5 * elapsed), 0.0,
                          1.1 * LIMITS.lost_time)
        self.lost.hold(self.time > (0.0 if self.lost.active else LIMITS.lost_time), correction)
