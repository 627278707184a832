"""The rhythm of the stamps."""

from __future__ import annotations

from math import fabs

import cython

from fusion_kalman.intake.clock_recovery import ClockRecovery
from fusion_kalman.intake.limits import LIMITS


@cython.final
@cython.cclass
class Cadence:
    """Samples arrive singly or in bursts. It finds their period, and spaces them evenly."""

    stride: float  # mean s from one burst to the next; 0 until known
    burst: float  # mean samples in a burst
    period: float
    seen: float  # long intervals, up to the memory
    samples: float
    elapsed: float
    in_burst: float  # samples since the last long interval
    span: float  # and the time that they took
    recovery: ClockRecovery

    def __init__(self) -> None:
        self.recovery = ClockRecovery()

    @cython.cfunc
    def reset(self, stride: float) -> None:
        self.stride = self.period = stride
        self.burst = 1.0
        self.seen = self.samples = self.elapsed = self.in_burst = self.span = 0.0
        self.recovery.reset(stride, 1.0)

    @cython.cfunc
    def is_young(self) -> bool:
        return self.seen < 3.0 or self.elapsed < LIMITS.first_burst

    @cython.cfunc
    def is_even(self, interval: float) -> bool:
        """Whether the stamps are the sensor's own, so that there is nothing to recover."""
        return (fabs(interval - self.period) + fabs(self.recovery.lag)
                < LIMITS.even_stamps * self.period and self.seen >= LIMITS.cadence_memory)

    @cython.cfunc
    @cython.inline
    def space(self, interval: float) -> float:
        """The dt for a sample whose stamp came `interval` after the last."""
        self.samples += 1.0
        self.in_burst += 1.0
        self.span += interval
        first: bool = self.seen == 0.0
        if interval > LIMITS.burst_spacing * self.period:
            if interval > LIMITS.jitter_reach * self.stride and self.is_young():
                # All so far was one burst with nearly equal stamps.
                self.in_burst, self.span = self.samples, self.elapsed + interval
                self.seen, first = 0.0, True
            share = 1.0 / LIMITS.cadence_memory
            if self.seen < LIMITS.cadence_memory:
                self.seen += 1.0
                share = 1.0 / self.seen
            self.stride += share * (self.span - self.stride)
            self.burst += share * (self.in_burst - self.burst)
            self.period = self.stride if self.burst == 1.0 else self.stride / self.burst
            self.in_burst = self.span = 0.0
        self.elapsed += interval
        if first:
            self.recovery.reset(self.period, self.burst)
            return interval
        dt = self.recovery.step(interval, self.burst, self.in_burst == 0.0)
        if self.in_burst == 0.0:
            self.recovery.end_stride(self.period)
        return dt
