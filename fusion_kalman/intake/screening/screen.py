"""Take spikes out of a sensor's readings, and undo wraps at the ends of its range.

Only the next reading tells a spike from a real step. Until then a step passes, unless it is absurd
or spikes have been seen lately. Whichever guess was wrong is made good with the next reading, so
the integral stays right.
"""

from __future__ import annotations

from math import copysign, fabs, sqrt
from typing import Final

import cython

from fusion_kalman.estimation.vectors import (
    Vector,
    component,
    minus,
    plus,
    plus_scaled,
    squared,
    unit_axis,
    zero_vector,
)
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.screening.freeze import Freeze
from fusion_kalman.intake.screening.recent import Recent

# What the other sensor shows at the same time. A shock reaches both; a bad bit, only one axis.
CALM: Final = 0
SPIKED: Final = 1  # or it says nothing against a spike
JOLTED: Final = 2

LONGEST_SPIKE: Final = 2  # absurd readings in a row; any other spike is a single one


@cython.final
@cython.cclass
class Screen:
    least_spike: float
    absurd_step: float
    narrowest: float  # no sensor's range is narrower
    recent: Recent  # the readings as they came
    freeze: Freeze
    good: Vector  # the last reading that was accepted
    step2: float  # the recent mean square of the steps
    suspects: int  # readings since then
    suspect: Vector  # the last of them
    passed: Vector  # what has been handed out for them beyond `good`, summed
    withheld: Vector  # and what has not
    wary: float  # samples for which suspects are withheld
    spikes: int  # that this reading has revealed
    unwrapping: Vector  # what is added while an axis is beyond its range
    wrapped: float  # that range, or 0
    wrapped_samples: float

    def __init__(self, least_spike: float, absurd_step: float, narrowest: float,
                 coarse: float) -> None:
        self.least_spike, self.absurd_step, self.narrowest = least_spike, absurd_step, narrowest
        self.recent, self.freeze = Recent(), Freeze(coarse)

    @cython.cfunc
    def reset(self) -> None:
        self.recent.count = self.suspects = self.spikes = 0
        self.passed = self.withheld = self.unwrapping = zero_vector()
        self.step2 = self.wary = self.wrapped = 0.0

    @cython.cfunc
    def take(self, reading: Vector, other: int) -> Vector:
        """The reading to use in place of a finite one."""
        if self.recent.count == 0:
            self.good = reading
        self.recent.add(reading)
        self.freeze.follow(self.recent)
        self.spikes = 0
        self.wary -= 1.0
        step2 = squared(minus(reading, self.good))
        if step2 > self.usual2() or self.suspects or self.wrapped:
            return self.take_unusual(reading, other)
        self.step2 += LIMITS.step_share * (step2 - self.step2)
        self.good = reading
        return reading

    @cython.cfunc
    def shows(self) -> int:
        """What its last two readings tell the other sensor's screen."""
        if self.spikes:
            return SPIKED
        step2 = max(squared(self.recent.step(0)), squared(self.recent.step(1)))
        return JOLTED if step2 > 4.0 * self.step2 + 1e-6 else CALM

    @cython.cfunc
    def usual2(self) -> float:
        """The square of the largest step that raises no doubt."""
        return (self.least_spike * self.least_spike
                + LIMITS.spike_steps * LIMITS.spike_steps * self.step2)

    @cython.cfunc
    def take_unusual(self, raw: Vector, other: int) -> Vector:
        self.follow_wraps(raw)
        reading = plus(raw, self.unwrapping)
        step2, usual2 = squared(minus(reading, self.good)), self.usual2()
        absurd: bool = step2 > self.absurd_step * self.absurd_step
        if step2 > usual2 and self.suspects < (LONGEST_SPIKE if absurd or self.wary > 0.0 else 1):
            return self.doubt(reading, absurd or self.wary > 0.0)
        owed = self.withheld
        if self.suspects:
            excursion = minus(self.suspect, self.good)
            came_back: bool = step2 < LIMITS.spike_return * LIMITS.spike_return * squared(excursion)
            if came_back and (other == SPIKED or (self.has_one_axis(excursion) and (
                    other == CALM or self.wary > 0.0))):
                self.spikes, self.wary = self.suspects, LIMITS.wary_samples
                owed = minus(zero_vector(), self.passed)
            else:
                step2 = max(step2, squared(excursion))
        self.step2 += LIMITS.step_share * (step2 - self.step2)
        self.good, self.suspects = reading, 0
        self.passed = self.withheld = zero_vector()
        return plus(reading, owed)

    @cython.cfunc
    def doubt(self, reading: Vector, withhold: bool) -> Vector:
        self.suspects += 1
        self.suspect = reading
        if withhold:
            self.withheld = plus(self.withheld, minus(reading, self.good))
            return self.good
        self.passed = plus(self.passed, minus(reading, self.good))
        return reading

    @cython.cfunc
    def has_one_axis(self, excursion: Vector) -> bool:
        top = max(fabs(excursion.x), fabs(excursion.y), fabs(excursion.z))
        return squared(excursion) - top * top < 9.0 * self.step2 + 1e-4 * top * top

    @cython.cfunc
    def follow_wraps(self, raw: Vector) -> None:
        """An axis that has been rising toward its limit, and goes on from the opposite one."""
        last, axis_step = self.recent.back(1), self.recent.step(1)
        self.wrapped_samples += 1.0
        axis: int
        for axis in range(3):
            now, before = component(raw, axis), component(last, axis)
            added = component(self.unwrapping, axis)
            if added != 0.0:
                if fabs(now - before) > self.wrapped or self.wrapped_samples > LIMITS.longest_wrap:
                    self.unwrapping = plus_scaled(self.unwrapping, unit_axis(axis), -added)
                continue
            step, sign = component(axis_step, axis), copysign(1.0, before)
            rise = sign * (before - component(self.recent.back(3), axis))
            if (min(sign * before, -sign * now) > self.narrowest and self.recent.count > 4
                    and not self.suspects and min(sign * step, rise - sign * step) > 0.0
                    and rise > 0.005 * fabs(before) and fabs(now + before) < rise
                    and fabs(before) > 3.0 * sqrt(self.step2)):
                self.wrapped, self.wrapped_samples = 0.5 * fabs(before + step - now), 0.0
                self.unwrapping = plus_scaled(self.unwrapping, unit_axis(axis),
                                              2.0 * sign * self.wrapped)
        if squared(self.unwrapping) == 0.0:
            self.wrapped = 0.0
