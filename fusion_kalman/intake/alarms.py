"""The record of when each fault was seen, kept without allocating."""

from __future__ import annotations

from math import inf, isfinite
from typing import Final

import cython

from fusion_kalman.estimation.matrices import Matrix
from fusion_kalman.findings import Fault
from fusion_kalman.intake.faults import HEADING_FAULTS
from fusion_kalman.intake.limits import LIMITS

MOST_SPANS: Final = 32


@cython.final
@cython.cclass
class Moment:
    """The time that all alarms share."""

    stamp: float  # the input's own time, for the user
    elapsed: float  # s of data so far; it never jumps
    revision: int  # counts the times that an alarm was raised or cleared
    tilt_errors: int  # active errors that leave the tilt unknown
    heading_errors: int  # and the heading


@cython.final
@cython.cclass
class Alarm:
    """One fault's history. `mark` notes an event; `hold` follows a lasting condition."""

    fault: object
    now: Moment
    active: bool
    count: int
    value: float  # a figure for the message
    matrix: Matrix  # and a matrix
    muted: bool
    expiry: float
    starts = cython.declare(cython.double[MOST_SPANS])
    ends = cython.declare(cython.double[MOST_SPANS])
    spans: int
    spoils_tilt: bool
    spoils_heading: bool
    kept_count: int  # at the checkpoint
    kept_spans: int

    def __init__(self, fault: Fault, now: Moment) -> None:
        self.fault = fault
        self.now = now
        # The rule: while an error is active, the angles that it concerns are unknown.
        self.spoils_heading = fault.level == 'error'
        self.spoils_tilt = self.spoils_heading and fault not in HEADING_FAULTS

    @cython.cfunc
    def mark(self, value: float) -> None:
        if self.muted:
            return
        self.expire()
        self.extend(value)
        self.count += 1
        self.expiry = self.now.elapsed + LIMITS.linger

    @cython.cfunc
    def mark_many(self, events: int) -> None:
        if events and not self.muted:
            self.mark(0.0)
            self.count += events - 1

    @cython.cfunc
    def hold(self, holds: bool, value: float) -> None:
        if holds and not self.muted:
            self.count += not self.active
            self.extend(value)
            self.expiry = inf
        else:
            self.clear()

    @cython.cfunc
    def clear(self) -> None:
        if self.active:
            self.switch(-1)

    @cython.cfunc
    def switch(self, step: int) -> None:
        self.active = step > 0
        self.now.revision = self.now.revision + 1
        self.now.tilt_errors = self.now.tilt_errors + step * self.spoils_tilt
        self.now.heading_errors = self.now.heading_errors + step * self.spoils_heading

    @cython.cfunc
    def retract(self) -> None:
        self.clear()
        self.count = self.spans = 0

    @cython.cfunc
    def retract_since(self, stamp: float) -> None:
        """Take back the episodes that reach past `stamp`."""
        self.clear()
        while self.spans and self.ends[self.spans - 1] >= stamp:
            self.spans -= 1
            self.count = max(self.count - 1, 1) if self.spans else 0

    @cython.cfunc
    def mute(self, explained: bool, since: float) -> None:
        """While another finding explains what this alarm has seen since a stamp, it is silent."""
        if explained and not self.muted:
            self.retract_since(since)
        self.muted = explained

    @cython.cfunc
    def expire(self) -> None:
        if self.active and self.now.elapsed > self.expiry:
            self.clear()

    @cython.cfunc
    def extend(self, value: float) -> None:
        if not self.active:
            if self.spans == MOST_SPANS:
                self.merge_closest()
            self.starts[self.spans] = self.now.stamp
            self.spans += 1
            self.switch(1)
        self.ends[self.spans - 1] = self.now.stamp
        self.value = value

    @cython.cfunc
    def merge_closest(self) -> None:
        closest: int = 1
        i: int
        for i in range(2, self.spans):
            if self.starts[i] - self.ends[i - 1] < self.starts[closest] - self.ends[closest - 1]:
                closest = i
        self.ends[closest - 1] = self.ends[closest]
        self.spans -= 1
        for i in range(closest, self.spans):
            self.starts[i] = self.starts[i + 1]
            self.ends[i] = self.ends[i + 1]

    def record(self) -> tuple:
        """The fault, its figures, its count, whether it is active, and its spans."""
        spans = [(self.starts[i], self.ends[i]) for i in range(self.spans)]
        m = self.matrix
        rows = [[m.x.x, m.x.y, m.x.z], [m.y.x, m.y.y, m.y.z], [m.z.x, m.z.y, m.z.z]]
        return self.fault, self.value, rows, self.count, self.active, spans


@cython.final
@cython.cclass
class Alarms:
    """All alarms of one filter. They outlive its restarts and changes of settings."""

    now: Moment
    members: list

    def __init__(self) -> None:
        self.now = Moment()
        self.members = []

    def add(self, fault: Fault) -> Alarm:
        self.members.append(Alarm(fault, self.now))
        return self.members[len(self.members) - 1]

    @cython.cfunc
    def advance(self, stamp: float, dt: float) -> None:
        if isfinite(stamp):
            self.now.stamp = stamp
        self.now.elapsed = self.now.elapsed + dt

    def revision(self) -> int:
        return self.now.revision

    def clear(self) -> None:
        alarm: Alarm
        for alarm in self.members:
            alarm.clear()
            alarm.muted = False

    def checkpoint(self) -> None:
        alarm: Alarm
        for alarm in self.members:
            alarm.kept_count, alarm.kept_spans = alarm.count, alarm.spans

    def roll_back(self) -> None:
        """Forget what has been raised since the checkpoint."""
        alarm: Alarm
        for alarm in self.members:
            alarm.clear()
            alarm.count, alarm.spans = alarm.kept_count, min(alarm.kept_spans, alarm.spans)

    def records(self) -> list:
        """The record of each alarm that has been raised."""
        alarm: Alarm
        raised = []
        for alarm in self.members:
            if alarm.count:
                alarm.expire()
                raised.append(alarm.record())
        return raised
