"""The speed's intake: bad values and staleness."""

from __future__ import annotations

from math import fabs, isnan, nan

import cython

from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.settings import Settings


@cython.final
@cython.cclass
class SpeedIntake:
    enabled: bool
    heard_at: float  # an elapsed time, or NaN
    alarms: Alarms
    invalid: Alarm
    stale: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.alarms = alarms
        self.invalid = alarms.add(faults.SPEED_INVALID)
        self.stale = alarms.add(faults.SPEED_STALE)

    def start(self, settings: Settings) -> None:
        self.enabled = settings.motion == 'wheeled'
        self.heard_at = nan

    @cython.cfunc
    def clean(self, speed: float) -> float:
        if not self.enabled or isnan(speed):
            return nan
        if fabs(speed) > LIMITS.absurd_speed:
            self.invalid.mark(0.0)
            return nan
        self.heard_at = self.alarms.now.elapsed
        return speed

    @cython.cfunc
    def review(self) -> None:
        self.stale.hold(self.alarms.now.elapsed - self.heard_at > LIMITS.stale_speed, 0.0)
