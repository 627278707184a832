"""Carry a filter across gaps in the gyro's record: in time, in its range, or in its readings."""

from __future__ import annotations

from math import pi
from typing import Final

import cython

from fusion_kalman.estimation.estimator import Estimator
from fusion_kalman.estimation.vectors import Vector, minus, scaled, zero_vector
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.breaks import Edge, cross_break, gap_sigma
from fusion_kalman.intake.clock import BREAK, LATE, STALE, SUSPECT, Clock
from fusion_kalman.intake.limits import LIMITS

# What `mend` has done.
CARRIED_ON: Final = 0
BRIDGED: Final = 1  # the turn across a gap has been guessed
LOOPED: Final = 2  # the filter must start afresh


@cython.final
@cython.cclass
class Gaps:
    before: Edge  # the readings before a stamp that is not on time
    after: Edge  # and those that came with it
    open: bool  # the two are waiting for the clock's verdict
    guessed_turn: Vector  # meanwhile
    sigma: float  # rad of error that the filter has not been told of yet
    blind_time: float  # s for which that has been gathering
    longest: float  # s, of the gaps so far
    jump: Alarm
    restart: Alarm
    gap: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.jump = alarms.add(faults.TIME_JUMP)
        self.restart = alarms.add(faults.TIME_RESTART)
        self.gap = alarms.add(faults.TIME_GAP)

    @cython.cfunc
    def reset(self) -> None:
        self.open, self.guessed_turn = False, zero_vector()
        self.sigma = self.blind_time = 0.0

    @cython.cfunc
    def mend(self, estimator: Estimator, clock: Clock, now: Edge, blindness: float,
             dt: float) -> int:
        """Deal with a sample whose stamp or rate is unusual. `blindness` is in rad/s."""
        if clock.verdict in (STALE, SUSPECT):
            self.hold_open(estimator, clock, now, dt)
            return CARRIED_ON
        if self.open:  # take the guess back, now that the verdict is in
            estimator.bridge(scaled(self.guessed_turn, -1.0), 0.0)
            self.reset()
        if clock.verdict == BREAK:
            return self.cross(estimator, clock)
        if clock.verdict == LATE:
            # The sample's own rate is integrated over all of dt; the mean of both ends is better.
            estimator.bridge(scaled(minus(self.before.gyro, now.gyro), 0.5 * dt),
                             0.5 * gap_sigma(self.before.gyro, now.gyro, dt))
        self.sigma = min(self.sigma + blindness * dt, pi)
        self.blind_time = self.blind_time + dt if self.sigma > 0.0 else 0.0
        if self.sigma > 0.0 and (blindness == 0.0 or self.blind_time > LIMITS.freeze_time):
            estimator.bridge(zero_vector(), self.sigma)
            self.reset()
            return BRIDGED
        return CARRIED_ON

    @cython.cfunc
    def hold_open(self, estimator: Estimator, clock: Clock, now: Edge, dt: float) -> None:
        if not self.open:
            self.after, self.open = now, True
        if clock.verdict == SUSPECT:
            crossing = cross_break(self.before, self.after, clock.odd - clock.last, dt,
                                   clock.unbroken)
            estimator.bridge(minus(crossing.turn, self.guessed_turn), 0.0)
            self.guessed_turn, self.sigma = crossing.turn, crossing.sigma

    @cython.cfunc
    def cross(self, estimator: Estimator, clock: Clock) -> int:
        leap = clock.leap
        crossing = cross_break(self.before, self.after, leap, clock.cadence.period, clock.unbroken)
        if crossing.ran_on:
            self.jump.mark(leap)
            return CARRIED_ON
        if leap < 0.0:
            self.restart.mark(-leap)
            return LOOPED
        self.longest = max(leap + clock.cadence.period, self.longest)
        self.gap.mark(self.longest)
        estimator.bridge(crossing.turn, crossing.sigma)
        return BRIDGED
