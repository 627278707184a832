"""The record of when each fault was seen, kept without allocating.

The checks write it, and keep their own state. Reading it changes nothing.
"""

from __future__ import annotations

from math import inf, isfinite
from typing import Final, NamedTuple

import cython

from fusion_kalman.estimation.matrices import Matrix
from fusion_kalman.findings import Fault
from fusion_kalman.intake.faults import HEADING_FAULTS
from fusion_kalman.intake.limits import LIMITS

MOST_SPANS: Final = 32


class Span(NamedTuple):
    first: float  # stamps
    last: float
    began: float  # and the same as elapsed times
    ended: float
    events: int


@cython.final
@cython.cclass
class Moment:
    """The time that all alarms share."""

    stamp: float  # the input's own time, for the user
    elapsed: float  # s of data so far; it never jumps
    first_stamp: float  # of the present run of the input
    first_elapsed: float
    revision: int  # counts the times that an alarm was raised or cleared
    tilt_errors: int  # active errors that leave the tilt unknown
    heading_errors: int  # and the heading

    @cython.cfunc
    def advance(self, stamp: float, dt: float) -> None:
        if isfinite(stamp):
            self.stamp = stamp
        self.elapsed += dt


@cython.final
@cython.cclass
class Alarm:
    """One fault's history. `mark` notes an event; `hold` follows a lasting condition."""

    fault: object
    now: Moment
    active: bool  # it is being held
    expiry: float  # the elapsed time up to which its last event lingers
    value: float  # a figure for the message
    matrix: Matrix  # and a matrix
    spans = cython.declare(Span[MOST_SPANS])  # type: ignore[misc]
    count: int
    spoils_tilt: bool
    spoils_heading: bool

    def __init__(self, fault: Fault, now: Moment) -> None:
        self.fault, self.now, self.expiry = fault, now, -inf
        # The rule: while an error is active, the angles that it concerns are unknown.
        self.spoils_heading = fault.level == 'error'
        self.spoils_tilt = self.spoils_heading and fault not in HEADING_FAULTS

    @cython.cfunc
    def mark(self, value: float) -> None:
        if self.now.elapsed > self.expiry:
            self.begin(self.now.stamp, self.now.elapsed)
        self.extend(1)
        self.value, self.expiry = value, self.now.elapsed + LIMITS.linger

    @cython.cfunc
    def hold(self, holds: bool, value: float) -> None:
        if holds:
            if not self.active:
                self.begin(self.now.stamp, self.now.elapsed)
            self.extend(not self.active)
            self.value = value
        if holds != self.active:
            step: int = 1 if holds else -1
            self.active = holds
            self.now.revision = self.now.revision + 1
            self.now.tilt_errors = self.now.tilt_errors + step * self.spoils_tilt
            self.now.heading_errors = self.now.heading_errors + step * self.spoils_heading

    @cython.cfunc
    def recall(self) -> None:
        """The fault has held unseen, since the input began or since its last span."""
        span = self.spans[max(self.count - 1, 0)]
        if self.count > 0 and span.ended > self.now.first_elapsed:
            self.begin(span.last, span.ended)
        else:
            self.begin(self.now.first_stamp, self.now.first_elapsed)

    @cython.cfunc
    def clear(self) -> None:
        self.hold(False, 0.0)
        self.expiry = -inf

    @cython.cfunc
    def begin(self, stamp: float, elapsed: float) -> None:
        if self.count == MOST_SPANS:
            self.merge_closest()
        self.spans[self.count] = Span(stamp, self.now.stamp, elapsed, self.now.elapsed, 0)
        self.count += 1
        self.now.revision = self.now.revision + 1

    @cython.cfunc
    def extend(self, events: int) -> None:
        span = self.spans[self.count - 1]
        self.spans[self.count - 1] = Span(span.first, self.now.stamp, span.began, self.now.elapsed,
                                          span.events + events)

    @cython.cfunc
    def merge_closest(self) -> None:
        closest: int = 1
        i: int
        for i in range(2, self.count):
            if (self.spans[i].began - self.spans[i - 1].ended
                    < self.spans[closest].began - self.spans[closest - 1].ended):
                closest = i
        one, two = self.spans[closest - 1], self.spans[closest]
        self.spans[closest - 1] = Span(one.first, two.last, one.began, two.ended,
                                       one.events + two.events)
        self.count -= 1
        for i in range(closest, self.count):
            self.spans[i] = self.spans[i + 1]

    def record(self) -> tuple:
        """The fault, its figures, whether it is active, and its spans."""
        m = self.matrix
        rows = [[m.x.x, m.x.y, m.x.z], [m.y.x, m.y.y, m.y.z], [m.z.x, m.z.y, m.z.z]]
        active = bool(self.active) or self.now.elapsed <= self.expiry
        return self.fault, self.value, rows, active, [self.spans[i] for i in range(self.count)]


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

    def revision(self) -> int:
        return self.now.revision

    def clear(self) -> None:
        alarm: Alarm
        for alarm in self.members:
            alarm.clear()

    def records(self) -> list:
        """The record of each alarm that has been raised."""
        alarm: Alarm
        raised = []
        for alarm in self.members:
            if alarm.count:
                raised.append(alarm.record())
        return raised

    def restore(self, records: list) -> None:
        """Forget what has been raised since these records were taken."""
        alarm: Alarm
        kept = {record[0]: record[4] for record in records}
        for alarm in self.members:
            alarm.clear()
            alarm.count = 0
            for span in kept.get(alarm.fault, ()):
                alarm.spans[alarm.count] = span
                alarm.count += 1
