"""Gravity must have its size in every pose. An offset or a wrong scale shows there."""

from __future__ import annotations

from math import fabs, sqrt

import cython

from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.least_squares import LeastSquares
from fusion_kalman.estimation.vectors import Vector, component, direction, length, squared
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.consistency.history import HISTORY, History
from fusion_kalman.intake.consistency.sphere import Sphere
from fusion_kalman.intake.limits import LIMITS


@cython.final
@cython.cclass
class GravitySize:
    sums: LeastSquares
    suspected: float  # the error that the last look suggests, in g; also the tilt error in rad
    error: float  # and the one that has been named
    time: float  # s with an error, less those without
    offset: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.sums, self.offset = LeastSquares(), alarms.add(faults.ACCEL_OFFSET)

    @cython.cfunc
    def reset(self) -> None:
        self.suspected = self.error = self.time = 0.0
        self.offset.clear()

    @cython.cfunc
    def look(self, history: History, sphere: Sphere, rate: float, unit: float) -> None:
        """`rate` is the mean rate in rad/s. Fast turning adds a force that depends on the pose."""
        tipped: bool = sphere.spread > LIMITS.steepest_lean
        excess = sphere.radius / G - 1.0
        # A vehicle in a long turn feels more than gravity, and keeps its force's direction.
        in_a_turn: bool = (not tipped and excess > 0.0
                           and rate * LIMITS.absurd_speed > G * sqrt(excess * (2.0 + excess)))
        lasts: bool = (sphere.radius > 0.0 and rate < 0.5 * LIMITS.fastest_rate and not in_a_turn
                       and sphere.scatter < LIMITS.calm_size + 0.5 * fabs(excess))
        self.suspected = found = fabs(excess) if lasts else 0.0
        if tipped and rate < LIMITS.fastest_rate and 3.0 * sphere.scatter > LIMITS.least_offset:
            found = max(found, self.error_by_pose(history, unit))
        if found > LIMITS.least_offset:
            self.time = min(self.time + LIMITS.look_time, LIMITS.hindsight)
            if self.time > 2.0 * LIMITS.look_time:
                self.error = min(found, 1.0)
        elif self.error == 0.0 or (tipped and sphere.scatter < LIMITS.calm_size):
            self.time = self.time - LIMITS.look_time if self.error else 0.0
            self.error *= self.time > 0.0
        self.offset.hold(self.error > 0.0, self.error)

    @cython.cfunc
    def worst(self) -> float:
        return max(self.suspected, self.error)

    @cython.cfunc
    def error_by_pose(self, history: History, unit: float) -> float:
        """Fit the size to the squares of the direction's parts, to the parts, and to a constant."""
        self.sums.reset(7)
        i: int
        axis: int
        for i in range(history.first, history.end):
            block = history.block(i)
            if (squared(block.force) > 0.0
                    and length(block.turn) * unit < LIMITS.fastest_rate * block.time):
                self.sums.row[6] = 1.0
                for axis in range(3):
                    part = component(direction(block.force), axis)
                    self.sums.row[axis], self.sums.row[3 + axis] = part * part, part
                self.sums.add(length(block.force) / G)
        count = self.sums.gram[6][6]
        if count * LIMITS.clearly < history.end - history.first:
            return 0.0
        for i in range(6):
            self.sums.ridge[i] = count * LIMITS.ridge * (4.0 if i < 3 else 1.0)
        before, left = self.sums.solve(6), self.sums.solve(0)
        error = max(length(Vector(self.sums.x[0], self.sums.x[1], self.sums.x[2])),
                    length(Vector(self.sums.x[3], self.sums.x[4], self.sums.x[5])))
        if before > LIMITS.clearly * left:
            self.suspected = max(self.suspected, error)
        # The motion's own force follows the pose in part, by about as much as it does not.
        explained, moved = sqrt((before - left) / count), sqrt(left / count)
        clear: bool = (2.0 * count > HISTORY and moved < LIMITS.calm_size
                       and 3.0 * (explained - moved) > LIMITS.least_offset)
        return error if clear else 0.0
