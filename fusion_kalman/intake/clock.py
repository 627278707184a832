"""From stamps as drivers send them to the time between samples."""

from __future__ import annotations

from math import fabs, isfinite, isnan, nan
from typing import Final

import cython

from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.cadence import Cadence
from fusion_kalman.intake.limits import LIMITS

# What a stamp turned out to be.
ON_TIME: Final = 0
STALE: Final = 1  # it lies before its predecessor: skip the sample
LATE: Final = 2  # a few samples are missing before it; dt spans them
SUSPECT: Final = 3  # far ahead: the next stamp tells a wild one from a break
BREAK: Final = 4  # time has moved by `leap` and runs on from there

STALE_RUN: Final = 3  # stale stamps in a row, each after the last, that make a break
STUCK_RUN: Final = 64  # equal stamps that are no burst


@cython.final
@cython.cclass
class Clock:
    constant_dt: float
    cadence: Cadence
    verdict: int
    leap: float  # s, for a BREAK: what the stamps gained beyond the dt handed out
    unbroken: bool  # the last suspect stamp arrived with no pause before it
    last: float  # the last trusted stamp
    last_arrival: float
    odd: float  # the last suspect or stale stamp, or NaN
    stale_run: int
    stuck_run: int
    stuck_since: float  # an arrival time
    stopped: bool  # the stamps have stood for longer than a burst
    invalid: Alarm
    out_of_order: Alarm
    from_arrival: Alarm
    stuck: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.cadence = Cadence()
        self.invalid = alarms.add(faults.TIME_INVALID)
        self.out_of_order = alarms.add(faults.TIME_OUT_OF_ORDER)
        self.from_arrival = alarms.add(faults.TIME_FROM_ARRIVAL)
        self.stuck = alarms.add(faults.TIME_STUCK)

    @cython.cfunc
    def reset(self) -> None:
        self.cadence.reset(self.constant_dt)
        self.last = self.last_arrival = self.odd = nan
        self.stale_run = self.stuck_run = 0
        self.stopped = self.unbroken = False

    @cython.cfunc
    def gap_limit(self) -> float:
        least: float = LIMITS.longest_step if self.cadence.is_young() else LIMITS.shortest_gap
        return max(least, (LIMITS.late_periods + 1.0) * self.cadence.stride)

    @cython.cfunc
    @cython.inline
    def advance(self, stamp: float, arrival: float) -> float:
        """The time since the previous sample. Sets `verdict`."""
        self.verdict = ON_TIME
        if self.constant_dt > 0.0:
            return self.constant_dt
        waited = arrival - self.last_arrival
        self.last_arrival = arrival
        interval = stamp - self.last
        if (0.0 < interval < (LIMITS.late_periods - 1.0) * self.cadence.stride and isnan(self.odd)
                and not self.stuck_run):
            self.last = stamp
            if self.cadence.is_even(interval) and interval < LIMITS.longest_step:
                return interval
            return min(self.cadence.space(interval), LIMITS.longest_step)
        if interval == 0.0 or not isfinite(stamp):
            return self.stand_still(stamp, waited)
        return min(self.move(stamp, waited), LIMITS.longest_step)

    @cython.cfunc
    def stand_still(self, stamp: float, waited: float) -> float:
        """A stamp that tells nothing new: part of a burst, or from a clock that has stopped."""
        if not self.stuck_run:
            self.stuck_since = self.last_arrival
        self.stuck_run += 1
        stuck: bool = self.stuck_run > max(STUCK_RUN, LIMITS.late_periods * self.cadence.burst) or (
            self.last_arrival - self.stuck_since > 1.0 + self.cadence.stride)
        self.stopped = stuck
        if waited >= 0.0 and (stuck or stamp == 0.0):
            self.from_arrival.hold(stuck, 0.0)
            return self.cadence.space(min(waited, LIMITS.longest_step))
        self.stuck.hold(stuck, 0.0)
        if stuck:
            return self.cadence.period
        if isfinite(stamp):
            return self.cadence.space(0.0)
        self.invalid.mark(0.0)
        self.last += self.cadence.period
        return self.cadence.period

    @cython.cfunc
    def move(self, stamp: float, waited: float) -> float:
        self.stuck_run = 0
        if self.stopped or isnan(self.last):
            self.stuck.clear()
            self.from_arrival.clear()
            self.last, self.stopped = stamp, False
            return self.cadence.period
        if self.odd > self.last:
            if stamp >= self.odd:
                return self.confirm_leap(stamp)
            self.invalid.mark(0.0)
        interval = stamp - self.last
        if interval < 0.0:
            return self.go_back(stamp)
        self.count_stale()
        if interval > self.gap_limit():
            self.verdict, self.odd = SUSPECT, stamp
            self.unbroken = waited < min(self.gap_limit(), 0.5 * interval)
            self.last += self.cadence.period
            return self.cadence.period
        self.last = stamp
        dt = self.cadence.space(interval)
        if dt > LIMITS.late_periods * self.cadence.period:
            self.verdict = LATE
        return dt

    @cython.cfunc
    def count_stale(self) -> None:
        """The stale stamps so far have turned out to be no break."""
        while self.stale_run:
            self.out_of_order.mark(0.0)
            self.stale_run -= 1
        self.odd = nan

    @cython.cfunc
    def confirm_leap(self, stamp: float) -> float:
        """The stamp after a suspect one has stayed with it."""
        interval = stamp - self.odd
        self.leap = self.odd - self.last
        self.last, self.odd = stamp, nan
        if interval > self.gap_limit() and fabs(interval - self.leap) < 0.5 * interval:
            self.cadence.reset(interval)  # the rate has dropped
            return interval + self.leap
        self.verdict = BREAK
        if interval > self.gap_limit():
            self.leap += interval - self.cadence.period
            return self.cadence.period
        return self.cadence.space(interval)

    @cython.cfunc
    def go_back(self, stamp: float) -> float:
        if not 0.0 <= stamp - self.odd <= self.gap_limit():
            self.count_stale()
        self.stale_run += 1
        self.odd = stamp
        if self.stale_run < STALE_RUN:
            self.verdict = STALE
            return 0.0
        dt = STALE_RUN * self.cadence.period
        self.verdict, self.leap = BREAK, stamp - self.last - dt
        self.last, self.odd, self.stale_run = stamp, nan, 0
        return dt
