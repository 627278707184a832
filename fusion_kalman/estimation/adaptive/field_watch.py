"""Decide when the magnetometer's offset or the surrounding field has changed for good.

A rival explanation of the recent readings is fitted from scratch. It replaces the filter's own
when it has explained them much better, for long enough, while the sensor turned.
"""

from __future__ import annotations

from math import cos, fabs, isnan, sin
from typing import Final

import cython

from fusion_kalman.estimation.adaptive.compass import Compass, facing_north
from fusion_kalman.estimation.estimator import FieldStatus
from fusion_kalman.estimation.iron_fit import Iron, IronFit
from fusion_kalman.estimation.matrices import Matrix, apply, isotropic, matrix_scaled
from fusion_kalman.estimation.vectors import Vector, clamp, distance, length, plus, zero_vector

TURNING: Final = 0.1  # rad/s from which time counts in full; a parked sensor proves little
RIVAL_MEMORY: Final = 30.0  # s
SHORTEST_WAIT: Final = 4.0  # s
LONGEST_WAIT: Final = 15.0  # s; a shorter change is a passing magnet
PATIENCE_SHARE: Final = 2.5  # the wait, over the time for which the filter's own has held
EXPLORED: Final = 0.3  # the rotations' spread that tells offset from field: ±0.7 rad of yaw
RIDGE: Final = 1e-4
ADVANTAGE: Final = 2.0
# Shares of the field.
RIVAL_BREAK: Final = 0.1  # a reading this far from the rival starts a new one
BREAK_K: Final = 3.0
RIVAL_MISFIT: Final = 0.15  # the most that an explanation may leave
MARGIN: Final = 0.03
RIVAL_DOUBT: Final = 0.3
NAMED_ANOMALY: Final = 0.15
MODEL_TOLERANCE: Final = 0.15
NAMING_TIME: Final = 0.5  # s


@cython.final
@cython.cclass
class FieldWatch:
    model: Vector  # the field by the magnetic model, facing north; zero for none
    fit: IronFit
    rival: Iron
    age: float  # s of turning since the rival began
    time: float  # and plain s
    first: bool  # it has explained every reading since the start
    held: float  # s for which the filter's own explanation has held
    progress: float
    confirmed: bool
    uncalibrated: bool
    odd_time: float  # s for which the field has looked disturbed

    def __init__(self) -> None:
        self.fit = IronFit()

    @cython.cfunc
    def reset(self) -> None:
        self.begin()
        self.first = True
        self.confirmed = self.uncalibrated = False
        self.progress = self.odd_time = self.held = 0.0

    @cython.cfunc
    def begin(self) -> None:
        self.fit.reset()
        self.age = self.time = 0.0
        self.first = False

    @cython.cfunc
    def expect(self, strength: float, inclination: float, found: float) -> None:
        """Take the magnetic model's field. Where its strength is NaN, that `found` stands in."""
        size = found if isnan(strength) else strength
        self.model = zero_vector() if isnan(inclination) else Vector(
            0.0, size * cos(inclination), -size * sin(inclination))

    @cython.cfunc
    def model_miss(self, field: Vector, level_only: bool) -> float:
        """By how many T a field differs from the model's; 0 where that is within the usual."""
        miss = (fabs(facing_north(field).y - self.model.y) if level_only
                else distance(facing_north(field), self.model))
        size = length(self.model)
        return miss if miss > MODEL_TOLERANCE * size > 0.0 else 0.0

    @cython.cfunc
    def own_miss(self, compass: Compass) -> float:
        """The same for the filter's field, whose upright part level turns cannot calibrate."""
        return self.model_miss(compass.earth, length(compass.hard_iron) > MARGIN * compass.scale())

    @cython.cfunc
    def status(self, compass: Compass) -> FieldStatus:
        return FieldStatus(compass.hard_iron, 1.0 if self.confirmed else self.progress,
                           self.confirmed, self.uncalibrated, self.odd_time > NAMING_TIME)

    @cython.cfunc
    def follow(self, compass: Compass, rate: float, time: float) -> None:
        """Add the block to the rival, or start a new one if the block does not belong to it."""
        weight = time * clamp(rate / TURNING, 0.05, 1.0)
        keep = RIVAL_MEMORY / (RIVAL_MEMORY + weight)
        self.fit.add(compass.rotation, compass.world, weight, keep)
        self.rival = self.fit.solve(compass.hard_iron, RIDGE)
        size = length(self.rival.field)
        explained = plus(self.rival.field, apply(compass.rotation, self.rival.offset))
        if (distance(compass.world, explained) > RIVAL_BREAK * size + BREAK_K * self.rival.misfit
                or self.rival.misfit > RIVAL_MISFIT * size):
            self.begin()
            self.fit.add(compass.rotation, compass.world, weight, keep)
            self.rival = self.fit.solve(compass.hard_iron, RIDGE)
        self.age += weight
        self.time += time

    @cython.cfunc
    def beats(self, misfit: float) -> bool:
        return misfit > ADVANTAGE * self.rival.misfit + MARGIN * length(self.rival.field)

    @cython.cfunc
    def wins(self, compass: Compass, rate: float, time: float) -> bool:
        """Take a block, and tell whether `rival` should now replace the filter's explanation."""
        self.follow(compass, rate, time)
        explored = self.fit.spread() / EXPLORED
        beaten: bool = self.beats(self.fit.misfit(compass.hard_iron, compass.earth))
        moved = self.fit.field_for(compass.hard_iron)
        moved_misfit = self.fit.misfit(compass.hard_iron, moved)
        by_offset: bool = beaten and self.beats(moved_misfit)
        self.judge_own(compass, explored, beaten, by_offset, time)
        if not beaten or (by_offset and not compass.learns_iron):
            return False
        if not by_offset:  # the surroundings have changed, and the offset stands
            self.rival = Iron(compass.hard_iron, moved, moved_misfit, isotropic(0.0))
        return self.is_due(compass, explored, by_offset)

    @cython.cfunc
    def judge_own(self, compass: Compass, explored: float, beaten: bool, by_offset: bool,
                  time: float) -> None:
        anomaly = compass.anomaly / (NAMED_ANOMALY * compass.scale())
        if anomaly < 0.5:
            self.held += time
        self.progress = min(explored, self.age / SHORTEST_WAIT, 0.99)
        proven: bool = explored >= 1.0 and self.age > SHORTEST_WAIT
        if proven and not beaten and anomaly < 1.0:
            self.confirmed, self.uncalibrated = True, False
        elif by_offset and anomaly > 0.5 and (
                (self.first and not self.confirmed)
                or (proven and self.age > LONGEST_WAIT and not compass.learns_iron)):
            self.confirmed, self.uncalibrated = False, True
        elif not by_offset and compass.learns_iron:
            self.uncalibrated = False
        odd: bool = anomaly > 1.0 or self.own_miss(compass) > 0.0
        self.odd_time = self.odd_time + time if odd and not self.uncalibrated else 0.0

    @cython.cfunc
    def is_due(self, compass: Compass, explored: float, by_offset: bool) -> bool:
        """Whether a rival that explains the readings better has done so for long enough."""
        if length(self.model) > 0.0:
            own_fits: bool = self.own_miss(compass) == 0.0
            rival_fits: bool = self.model_miss(self.rival.field, by_offset) == 0.0
            if own_fits != rival_fits and not by_offset:
                return rival_fits and self.time > 2.0 * NAMING_TIME
        wait = clamp(PATIENCE_SHARE * self.held, SHORTEST_WAIT, LONGEST_WAIT)
        return explored >= 1.0 and self.age > (SHORTEST_WAIT if self.uncalibrated else wait)

    @cython.cfunc
    def take_over(self) -> bool:
        """The rival has been adopted. Tell whether the filter's own had never been sound."""
        unsound: bool = self.uncalibrated or not self.confirmed or self.held < self.time
        self.held, self.odd_time = self.time, 0.0
        return unsound

    @cython.cfunc
    def doubt(self) -> Matrix:
        """The covariance of the rival's offset."""
        error = RIVAL_DOUBT * (self.rival.misfit + 0.01 * length(self.rival.field))
        return matrix_scaled(self.rival.dilution, error * error)
