"""A time axis that runs forward whatever the stamps do."""

from __future__ import annotations

import math

import numpy as np

from fusion_kalman.findings import Finding
from fusion_kalman.report.envelope import Envelope

_LONGEST_GAP = 0.25  # of the recording; a longer one would crowd the data out of the plots
_BACKWARD_BINS = 5


class TimeAxis:
    """Seconds from the start, with clock jumps closed up; or rows, if the stamps stand still."""

    def __init__(self, stamps: Envelope) -> None:
        self._stamps = stamps.first
        steps = np.diff(self._stamps)
        forward = steps[steps > 0]
        self.has_time = len(forward) > 0.02 * len(steps)
        self._bin = float(np.median(forward)) if self.has_time else float(stamps.width)
        longest = self._bin * max(_LONGEST_GAP * len(forward), 20)
        regular = self.has_time & (steps > -_BACKWARD_BINS * self._bin) & (steps < longest)
        self.has_jumps = self.has_time and not regular.all()
        self.x = np.maximum.accumulate(np.r_[0, np.where(regular, steps, self._bin).cumsum()])
        last_bin = (stamps.rows - 1) % stamps.width / stamps.width
        self.end = float(self.x[-1] + self._bin * last_bin) or 1.0

    @property
    def label(self) -> str:
        if not self.has_time:
            return 'sample'
        return 'time from the start (s)' + ', with clock jumps closed up' * self.has_jumps

    def stretches(self, finding: Finding) -> list[tuple[float, float]]:
        """Where a finding held, as starts and ends on the axis. Empty if it has no time."""
        marked = np.zeros(len(self.x), bool)
        for start, end in finding.spans or ((finding.first, finding.last),):
            if math.isfinite(start):
                marked |= (self._stamps >= start) & (self._stamps <= end)
                marked[self._bin_of(start)] = True
        edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
        bounds = np.r_[self.x, self.end][edges]
        return list(zip(bounds[::2], bounds[1::2], strict=True))

    def place(self, stamp: float) -> float:
        index = self._bin_of(stamp)
        into_bin = np.clip(np.nan_to_num(stamp - self._stamps[index]), -self._bin, self._bin)
        return max(float(self.x[index] + into_bin), 0.0)

    def _bin_of(self, stamp: float) -> int:
        since = np.nan_to_num(stamp - self._stamps, nan=np.inf)
        inside = (since >= 0) & (since < self._bin)
        return int(inside.argmax() if inside.any() else np.abs(since).argmin())
