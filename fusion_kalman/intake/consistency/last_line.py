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
    """Unlike the comparison, it holds in motion of any speed. It cannot say what is wrong."""

    time: float  # s with large corrections, less those with small ones
    lost: bool
    alarm: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.alarm = alarms.add(faults.FILTER_LOST)

    @cython.cfunc
    def review(self, correction: float, explained: bool, time: float) -> None:
        """`explained` says that the corrections have a known cause."""
        large: bool = correction > LIMITS.lost_correction * (0.5 if self.lost else 1.0)
        self.time = 0.0 if explained else clamp(self.time + (time if large else -0.5 * time), 0.0,
                                                LIMITS.lost_time)
        self.lost = self.time > 0.0 if self.lost else self.time == LIMITS.lost_time
        self.alarm.hold(self.lost, correction)
