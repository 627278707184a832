"""Gravity must have its size in every pose. An offset or a wrong scale shows there."""

from __future__ import annotations

from math import fabs, sqrt

import cython

from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.least_squares import LeastSquares
from fusion_kalman.estimation.vectors import Vector, component, direction, length, squared
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.consistency.history import History
from fusion_kalman.intake.consistency.sphere import Sphere
from fusion_kalman.intake.limits import LIMITS


@cython.final
@cython.cclass
class GravitySize:
    sums: LeastSquares
    # The last fit, in shares of the mean size.
    explained: float  # the RMS change that the pose explains
    left: float
    error: float  # the offset and the uneven scale together; also the tilt error in rad
    excess: float  # by which the mean size is wrong
    votes: float
    offset: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.sums, self.offset = LeastSquares(), alarms.add(faults.ACCEL_OFFSET)

    @cython.cfunc
    def reset(self) -> None:
        self.explained = self.left = self.error = self.excess = self.votes = 0.0
        self.offset.clear()

    @cython.cfunc
    def look(self, history: History, sphere: Sphere, unit: float) -> None:
        tipped: bool = sphere.spread > LIMITS.least_spread
        self.explained = self.left = self.error = 0.0
        if tipped and LIMITS.least_size_change < sphere.scatter < 0.5:
            self.fit(history, unit)
        found: bool = (self.explained > max(LIMITS.least_size_change, 1.3 * self.left)
                       and self.left < LIMITS.calm_size and self.error > LIMITS.least_offset)
        self.excess = self.lasting_excess(history, sphere, unit)
        if found or self.excess > LIMITS.least_offset:
            self.error = max(self.error * found, self.excess)
            self.votes, found = min(self.votes + 1.0, 4.0 * LIMITS.votes), True
        elif not self.offset.active:
            self.votes = 0.0
        elif tipped and sphere.scatter < LIMITS.calm_size:
            self.votes -= 1.0
        self.offset.hold(self.votes > (0.0 if self.offset.active else LIMITS.votes),
                         self.error if found else self.offset.value)

    @cython.cfunc
    def lasting_excess(self, history: History, sphere: Sphere, unit: float) -> float:
        """The share by which the mean size is wrong, where no motion can be the cause."""
        turned = time = 0.0
        i: int
        for i in range(history.count):
            turned, time = turned + length(history.window(i).turn), time + history.window(i).time
        excess = sphere.radius / G - 1.0
        if not (sphere.radius > 0.0 and turned * unit < 0.6 * LIMITS.calm_rate * time
                and sphere.scatter < LIMITS.calm_size + 0.5 * fabs(excess)):
            return 0.0
        # A vehicle in a long turn feels more than gravity, and keeps its force's direction.
        in_a_turn: bool = (sphere.spread < LIMITS.least_spread and 0.0 < excess < 0.7
                           and turned * unit > 0.02 * time)
        return 0.0 if in_a_turn else fabs(excess)

    @cython.cfunc
    def fit(self, history: History, unit: float) -> None:
        """Fit the size to the squares of the direction's parts, to the parts, and to a constant."""
        self.sums.reset(7)
        i: int
        axis: int
        for i in range(history.count):
            window = history.window(i)
            # Faster turning adds a centripetal force that depends on the pose.
            if (squared(window.force) > 0.0
                    and length(window.turn) * unit < LIMITS.calm_rate * window.time):
                self.sums.row[6] = 1.0
                for axis in range(3):
                    part = component(direction(window.force), axis)
                    self.sums.row[axis], self.sums.row[3 + axis] = part * part, part
                self.sums.add(length(window.force))
        count = self.sums.gram[6][6]
        if count < 0.6 * history.count:
            return
        for i in range(6):
            self.sums.ridge[i] = count * (1e-2 if i < 3 else 1e-3)
        before = self.sums.solve(6)
        mean = self.sums.x[6]
        after = self.sums.solve(0)
        self.explained = sqrt(max(before - after, 0.0) / count) / mean
        self.left = sqrt(after / count) / mean
        self.error = (length(Vector(self.sums.x[0], self.sums.x[1], self.sums.x[2]))
                      + length(Vector(self.sums.x[3], self.sums.x[4], self.sums.x[5]))) / mean

    @cython.cfunc
    def sigma(self) -> float:
        """The tilt error in rad of an offset that has been named."""
        return min(self.offset.value, 1.0) if self.offset.active else 0.0

    @cython.cfunc
    def likely_error(self) -> float:
        """The same, or that of an offset which the last fit suggests."""
        suggests: bool = self.explained > max(0.7 * self.left, 1.5 * LIMITS.least_size_change)
        return max(self.sigma(), self.excess, self.error if suggests else 0.0)
