"""Screen one sensor's raw readings for spikes, wraps, limits and repeats.

Only the next reading tells a spike from a real step. Until then the reading is a suspect, which
passes or is withheld. Whichever guess was wrong is made good afterwards, so the integral is right.
"""

from __future__ import annotations

from math import copysign, fabs, inf, sqrt
from typing import Final

import cython

from fusion_kalman.estimation.vectors import (
    Vector,
    component,
    length,
    minus,
    plus,
    plus_scaled,
    scaled,
    squared,
    times,
    unit_axis,
    zero_vector,
)
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.screening.freeze import Freeze
from fusion_kalman.intake.screening.range_limit import RangeLimit
from fusion_kalman.intake.screening.recent import Recent

LONGEST_SPIKE: Final = 2  # withheld readings in a row; any other spike is a single one


@cython.final
@cython.cclass
class Screen:
    least_spike: float
    absurd_step: float
    narrowest: float  # no sensor's range is narrower
    withholds: bool  # every suspect, since a delay of one sample does no harm
    recent: Recent  # the readings as they came
    freeze: Freeze
    limit: RangeLimit
    eventful: bool  # there is a suspect, a limit, a wrap or a frozen axis
    good: Vector  # the last reading that was accepted
    step2: float  # the recent mean square of the steps
    suspects: int  # readings since the good one
    ended: int  # suspects that this reading has ended, and that wait for `settle`
    returned: bool  # it is back where the readings were before them
    excursion: Vector  # of the last suspect
    passed: Vector  # ∫ of the suspects' excursions that have been handed out
    withheld: Vector  # and of those that have not
    since_spike: float  # s
    unwrapping: Vector  # what is added while an axis is beyond its range
    wrapped: float  # that range, or 0
    wrapped_time: float
    frozen: Vector  # 1 on each axis that has been found frozen, until it changes

    def __init__(self, least_spike: float, absurd_step: float, narrowest: float, coarse: float,
                 withholds: bool) -> None:
        self.least_spike, self.absurd_step, self.narrowest = least_spike, absurd_step, narrowest
        self.withholds, self.recent, self.limit = withholds, Recent(), RangeLimit()
        self.freeze = Freeze(self.recent, coarse)

    @cython.cfunc
    def reset(self) -> None:
        self.recent.count = self.suspects = self.ended = 0
        self.passed = self.withheld = self.unwrapping = self.frozen = zero_vector()
        self.step2, self.wrapped, self.since_spike, self.eventful = 0.0, 0.0, inf, True
        self.limit.reset(self.narrowest)
        self.freeze.follow()

    @cython.cfunc
    @cython.inline
    def take(self, reading: Vector, dt: float) -> Vector:
        """The reading to use in place of a finite one."""
        step = minus(reading, self.good)
        step2 = squared(step)
        self.recent.add(reading)
        if self.eventful or step2 > self.usual2() or self.limit.is_near(reading):
            return self.take_unusual(reading, dt)
        if step.x * step.y * step.z == 0.0 or self.freeze.repeating:
            self.freeze.follow()
        self.step2 += LIMITS.step_share * (step2 - self.step2)
        self.good = reading
        return reading

    @cython.cfunc
    def take_untimely(self, reading: Vector, dt: float, is_stale: bool) -> Vector:
        """The same beside a leap of the stamps, across which any step may be real."""
        if is_stale:
            return reading
        self.good = reading
        return self.take(reading, dt)

    @cython.cfunc
    def usual2(self) -> float:
        """The square of the largest step that raises no doubt."""
        return (self.least_spike * self.least_spike
                + LIMITS.spike_steps * LIMITS.spike_steps * self.step2)

    @cython.cfunc
    def take_unusual(self, raw: Vector, dt: float) -> Vector:
        if self.recent.count == 1:
            self.good = raw
        self.freeze.follow()
        self.frozen = times(self.frozen, self.freeze.constant(0.0))
        self.follow_wraps(raw, dt)
        reading = plus(raw, self.unwrapping)
        step = minus(reading, self.good)
        waits: bool = self.is_wary() or length(step) > self.absurd_step
        if squared(step) > self.usual2() and self.suspects < (LONGEST_SPIKE if waits else 1):
            self.suspects, self.excursion, self.eventful = self.suspects + 1, step, True
            if waits or self.withholds:
                self.withheld = plus_scaled(self.withheld, step, dt)
                return self.good
            self.passed = plus_scaled(self.passed, step, dt)
            return reading
        self.ended, self.suspects = self.suspects, 0
        self.returned = length(step) < LIMITS.spike_return * length(self.excursion)
        self.step2 += LIMITS.step_share * (squared(step) - self.step2)
        self.limit.follow(self.recent)
        self.good = reading
        self.eventful = self.limit.reached or self.wrapped > 0.0 or squared(self.frozen) > 0.0
        return reading

    @cython.cfunc
    def settle(self, is_real: bool) -> Vector:
        """What the integral of the readings is owed for the suspects that have ended."""
        owed = self.withheld if is_real else scaled(self.passed, -1.0)
        if is_real and self.ended:
            self.step2 += LIMITS.step_share * squared(self.excursion)
        self.passed = self.withheld = zero_vector()
        self.ended = 0
        return owed

    @cython.cfunc
    def set_frozen(self, axes: Vector) -> None:
        if squared(axes) > squared(self.frozen):
            self.frozen, self.eventful = axes, True

    @cython.cfunc
    def rms_step(self) -> float:
        return sqrt(self.step2)

    @cython.cfunc
    def is_wary(self) -> bool:
        return self.since_spike < LIMITS.wary_time

    @cython.cfunc
    def is_jolted(self) -> bool:
        """Whether one of the last two steps stands out. A shock reaches both sensors."""
        return max(squared(self.recent.step(0)), squared(self.recent.step(1))) > 4.0 * self.step2

    @cython.cfunc
    def is_abrupt(self, period: float) -> bool:
        """Whether the excursion rose faster than real motion does."""
        return length(self.excursion) * LIMITS.spike_time > self.least_spike * period

    @cython.cfunc
    def has_one_axis(self) -> bool:
        """Whether the excursion could be a bad bit."""
        top = max(fabs(self.excursion.x), fabs(self.excursion.y), fabs(self.excursion.z))
        return squared(self.excursion) - top * top < LIMITS.spike_steps * self.step2 + (
            1e-4 * top * top)

    @cython.cfunc
    def follow_wraps(self, raw: Vector, dt: float) -> None:
        """An axis that has been rising toward its limit, and goes on from the opposite one."""
        self.wrapped_time += dt
        axis: int
        for axis in range(3):
            now, before = component(raw, axis), component(self.recent.back(1), axis)
            added = component(self.unwrapping, axis)
            if added != 0.0:
                if fabs(now - before) > self.wrapped or self.wrapped_time > LIMITS.look_time:
                    self.unwrapping = plus_scaled(self.unwrapping, unit_axis(axis), -added)
                continue
            sign = copysign(1.0, before)
            step = sign * component(self.recent.step(1), axis)
            rise = step + sign * component(self.recent.step(2), axis)
            if (min(sign * before, -sign * now) > self.narrowest and self.recent.count > 4
                    and not self.suspects and 0.0 < step < rise
                    and rise - step < fabs(before)  # a shock that rings crosses zero faster
                    and fabs(now + before) < rise + LIMITS.range_spread * fabs(before)
                    and rise * LIMITS.look_time > 2.0 * dt * fabs(before)
                    and fabs(before) > 3.0 * self.rms_step()):
                self.wrapped, self.wrapped_time = 0.5 * (fabs(before - now) + step), 0.0
                self.unwrapping = plus_scaled(self.unwrapping, unit_axis(axis),
                                              2.0 * sign * self.wrapped)
        if squared(self.unwrapping) == 0.0:
            self.wrapped = 0.0
