"""Recover the sensor's own clock from stamps that were taken on arrival.

A chip samples evenly, so the jitter of its stamps cancels over a run of samples. The intervals of
a source that really is uneven, or that loses samples, add up instead. The share that adds up sets
the memory of a straight-line fit to the stamps, which is the recovered clock. A late sample is
followed by early ones; a lag that stays is lost samples, and is handed out at once.
"""

from __future__ import annotations

from math import sqrt

import cython

from fusion_kalman.estimation.vectors import clamp
from fusion_kalman.intake.limits import LIMITS


@cython.final
@cython.cclass
class ClockRecovery:
    period: float
    lag: float  # s of stamp time that have not been handed out yet
    jitter2: float  # s², from the short intervals alone, since a long one may be a lost sample
    late_strides: float  # in a row, with more lag than is usual
    least_lag: float  # among those
    memory: float  # samples that the fit rests on
    longest_memory: float
    gain: float  # the share of the lag that a sample hands out
    period_gain: float
    # The run of samples under way.
    strides: float
    samples: float
    excess: float  # Σ(interval − period)
    power: float  # Σ(interval − period)²
    # Means over the last runs.
    runs: float
    wander: float  # s² for each stride that add up
    variance: float  # s² of one stride's intervals

    @cython.cfunc
    def reset(self, period: float, burst: float) -> None:
        """Begin from the mean period of a first burst."""
        self.period, self.memory = period, 1.0 + LIMITS.clock_run * (burst - 1.0)
        self.longest_memory = LIMITS.clock_memory
        self.lag = self.late_strides = self.runs = self.wander = self.variance = 0.0
        self.jitter2 = period * period * (burst > 1.0)
        self.strides = self.excess = self.power = self.samples = 0.0
        self.remember(1.0)

    @cython.cfunc
    def remember(self, samples: float) -> None:
        self.memory = min(self.memory + samples, self.longest_memory)
        # The gains of a recursive least-squares line, which tend to 4/n and 6/n².
        self.gain = min(4.0 / (self.memory + 1.5), 1.0)
        run: float = LIMITS.clock_run if self.runs else min(self.samples + 2.0, LIMITS.clock_run)
        self.period_gain = self.gain * min(0.375 * self.gain, 1.0 / run)

    @cython.cfunc
    @cython.inline
    def step(self, interval: float, burst: float, begins_burst: bool) -> float:
        """The time between two samples, where `burst` of them usually arrive together."""
        error = interval - self.period
        self.samples += 1.0
        self.excess += error
        self.power += error * error
        early = min(error, 0.0)
        self.jitter2 += (early * early - self.jitter2) * (1.0 / LIMITS.clock_run)
        lag, reach = self.lag + error, LIMITS.jitter_reach * burst
        if lag * lag > reach * reach * self.jitter2:  # more than jitter explains
            lag = clamp(lag, -reach * sqrt(self.jitter2), reach * sqrt(self.jitter2))
        if begins_burst:
            lag -= self.take_loss(lag, burst)
        dt = max(interval + self.lag - lag * (1.0 - self.gain), 0.0)
        self.lag += interval - dt
        self.period += self.period_gain * lag
        if self.memory < self.longest_memory:
            self.remember(1.0)
        return dt

    @cython.cfunc
    def take_loss(self, lag: float, burst: float) -> float:
        """The part of the lag that has lasted too long to be jitter."""
        usual = 2.0 + burst * burst * burst  # σ; long waits show only as bursts
        if lag <= 0.0 or lag * lag < usual * usual * self.jitter2:
            self.late_strides = 0.0
            return 0.0
        self.least_lag = min(self.least_lag, lag) if self.late_strides else lag
        self.late_strides += 1.0
        if self.late_strides < LIMITS.lasting_lag:
            return 0.0
        self.late_strides = 0.0
        return self.least_lag

    @cython.cfunc
    def end_stride(self, mean_period: float) -> None:
        """A burst, or a single sample, has ended."""
        self.strides += 1.0
        if self.strides < LIMITS.clock_run:
            return
        self.runs = min(self.runs + 1.0, LIMITS.clock_runs)
        variance = self.power / self.strides
        wander = (self.excess * self.excess - LIMITS.jitter_sums * variance) / self.strides
        self.variance += (variance - self.variance) / self.runs
        self.wander += (wander - self.wander) / self.runs
        self.longest_memory = LIMITS.clock_memory
        if self.wander > 0.0:
            strides = 2.0 * sqrt(self.variance / self.wander)
            self.longest_memory = min(strides * self.samples / self.strides, LIMITS.clock_memory)
        if self.longest_memory < LIMITS.clock_run:  # the stamps lead
            self.period = mean_period
        self.remember(0.0)
        self.strides = self.excess = self.power = self.samples = 0.0
