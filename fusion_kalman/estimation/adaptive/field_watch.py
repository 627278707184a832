"""Decide when the magnetometer's offset or the surrounding field has changed for good.

A rival explanation of the recent readings is fitted from scratch. It replaces the filter's own
when it has explained them much better, for long enough, while the sensor turned.
"""

from __future__ import annotations

from math import cos, fabs, isnan, sin
from typing import Final

import cython

from fusion_kalman.estimation.adaptive.compass import PASSING_TIME, Compass, facing_north
from fusion_kalman.estimation.estimator import FieldStatus
from fusion_kalman.estimation.iron_fit import Iron, IronFit
from fusion_kalman.estimation.matrices import Matrix, apply, isotropic, matrix_scaled
from fusion_kalman.estimation.vectors import Vector, clamp, distance, length, plus, zero_vector

TURNING: Final = 0.1  # rad/s from which time counts in full; a parked sensor proves little
RIVAL_MEMORY: Final = 30.0  # s
SHORTEST_WAIT: Final = 3.0  # s
PATIENCE_SHARE: Final = 2.5  # the wait, over the time for which the filter's own has held
EXPLORED: Final = 0.3  # the rotations' spread that tells offset from field: ±0.7 rad of yaw
GLIMPSE: Final = 0.02  # the share of it that will do against an offset known to be wrong
LARGEST_SLIP: Final = 0.04  # rad
SLIP_TIME: Final = 1.0  # s
FAINT_FIELD: Final = 10e-6  # T; an offset can cancel the field before it is known
TRUSTED_HEADING: Final = 0.1  # rad
LEVEL_DILUTION: Final = 20.0  # the most that leaves the heading determined
RIDGE: Final = 1e-4  # the spread below which an axis counts as unexplored
ADVANTAGE: Final = 2.0  # a misfit is beaten if it is this many times the rival's, and a margin
# Shares of the field.
RIVAL_BREAK: Final = 0.1  # a reading this far from the rival starts a new one
RIVAL_MISFIT: Final = 0.15  # the most that an explanation may leave
MARGIN: Final = 0.03
NAMED_ANOMALY: Final = 0.15  # an anomaly that is worth a finding
NAMED_MISFIT: Final = 0.1  # and likewise what a wrong offset leaves unexplained
WEAKEST_RIVAL: Final = 0.05  # of a reading
FIRST_MISS: Final = 0.05  # how wrong a field may be that has only just been met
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
    provisional: bool  # an offset has been adopted from little turning
    slip: float  # rad of recent corrections
    odd_time: float  # s for which the field has looked disturbed

    def __init__(self) -> None:
        self.fit = IronFit()

    @cython.cfunc
    def reset(self) -> None:
        self.begin()
        self.first = True
        self.confirmed = self.uncalibrated = self.provisional = False
        self.progress = self.odd_time = self.held = self.slip = 0.0

    @cython.cfunc
    def begin(self) -> None:
        self.fit.reset()
        self.age = self.time = 0.0
        self.first = False

    @cython.cfunc
    def note_correction(self, tilt: float, bias: float, time: float) -> None:
        """Large corrections show that the rival's past orientations were wrong: it starts again."""
        self.slip = self.slip * SLIP_TIME / (SLIP_TIME + time) + tilt + bias * SLIP_TIME
        if self.slip > LARGEST_SLIP:
            self.fit.reset()
            self.age = self.time = 0.0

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
    def vetoes(self, compass: Compass) -> bool:
        """Whether the model speaks for the filter's field, and against the block's."""
        calibrated: bool = length(compass.hard_iron) > MARGIN * compass.scale()
        return (self.model_miss(compass.field(), calibrated) > 0.0
                and self.own_miss(compass) == 0.0)

    @cython.cfunc
    def unproven(self) -> float:
        """1 for an explanation that is new, down to 0 for one that has held for long."""
        return max(1.0 - self.held / PASSING_TIME, 0.0)

    @cython.cfunc
    def likely_miss(self, compass: Compass) -> float:
        """T by which the filter's field may be wrong, though it fits the readings that it used."""
        new = compass.anomaly + FIRST_MISS * compass.scale()
        unturned: bool = not self.confirmed and self.progress < GLIMPSE  # hard iron cannot show
        return max(self.own_miss(compass), self.unproven() * new,
                   unturned * FIRST_MISS * compass.scale())

    @cython.cfunc
    def status(self, compass: Compass, heading_variance: float) -> FieldStatus:
        vague: bool = self.provisional and heading_variance > TRUSTED_HEADING * TRUSTED_HEADING
        return FieldStatus(length(compass.earth), compass.hard_iron,
                           1.0 if self.confirmed else self.progress, self.confirmed,
                           self.uncalibrated or vague, self.odd_time > NAMING_TIME)

    @cython.cfunc
    def follow(self, compass: Compass, rate: float, time: float) -> None:
        """Add the block to the rival, or start a new one if the block does not belong to it."""
        weight = time * clamp(rate / TURNING, 0.05, 1.0)
        keep = RIVAL_MEMORY / (RIVAL_MEMORY + weight)
        self.fit.add(compass.rotation, compass.world, weight, keep)
        self.rival = self.fit.solve(compass.hard_iron, RIDGE)
        size = max(length(self.rival.field), FAINT_FIELD)
        explained = plus(self.rival.field, apply(compass.rotation, self.rival.offset))
        if (distance(compass.world, explained) > RIVAL_BREAK * size + 3.0 * self.rival.misfit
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
        size = length(self.rival.field)
        if size < WEAKEST_RIVAL * length(compass.world):
            return False  # the readings stand still while the gyro turns: that is the gyro's bias
        explored = self.fit.spread() / EXPLORED
        own_misfit = self.fit.misfit(compass.hard_iron, compass.earth)
        moved = self.fit.field_for(compass.hard_iron)
        moved_misfit = self.fit.misfit(compass.hard_iron, moved)
        beaten: bool = self.beats(own_misfit)
        by_offset: bool = beaten and self.beats(moved_misfit)
        self.judge_calibration(compass, explored, beaten, by_offset, moved_misfit / size)
        self.judge_field(compass, time)
        if self.provisional and (self.first or self.age > PASSING_TIME):
            # The filter is linear about its heading, so the rival leads until that is known.
            return explored >= GLIMPSE and self.age > SHORTEST_WAIT
        if not beaten or (by_offset and not compass.learns_iron):
            return False
        if not by_offset:  # the surroundings have changed, and the offset stands
            self.rival = Iron(compass.hard_iron, moved, moved_misfit, isotropic(0.0))
        return self.is_due(compass, explored, by_offset)

    @cython.cfunc
    def judge_calibration(self, compass: Compass, explored: float, beaten: bool, by_offset: bool,
                          misfit: float) -> None:
        """`misfit` is the share of the field that the filter's own offset leaves unexplained."""
        if self.provisional:
            explored = min(explored, LEVEL_DILUTION / self.fit.level_dilution(self.rival))
        self.progress = min(explored, self.age / SHORTEST_WAIT, 0.99)
        lasting: bool = self.age > PASSING_TIME
        if explored >= 1.0 and self.age > SHORTEST_WAIT and not beaten and self.odd_time == 0.0:
            self.confirmed, self.uncalibrated, self.provisional = True, False, False
        elif not by_offset:
            self.uncalibrated = self.uncalibrated and not compass.learns_iron
        elif misfit > NAMED_MISFIT and not self.confirmed and (self.first or lasting):
            self.uncalibrated = True
        elif misfit > NAMED_MISFIT and lasting and not compass.learns_iron:
            self.confirmed, self.uncalibrated = False, True

    @cython.cfunc
    def judge_field(self, compass: Compass, time: float) -> None:
        anomaly = compass.anomaly / (NAMED_ANOMALY * compass.scale())
        if anomaly < 0.5:
            self.held += time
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
        wait = clamp(PATIENCE_SHARE * self.held, SHORTEST_WAIT, PASSING_TIME)
        if self.uncalibrated:  # anything is better than what the filter has
            return explored >= GLIMPSE and self.age > SHORTEST_WAIT
        return explored >= 1.0 and self.age > wait

    @cython.cfunc
    def take_over(self) -> bool:
        """The rival has been adopted. Tell whether the filter's own had never been sound."""
        unsound: bool = self.uncalibrated or not self.confirmed or self.held < self.time
        self.provisional = self.provisional or self.uncalibrated
        self.held, self.odd_time, self.uncalibrated = self.time, 0.0, False
        return unsound

    @cython.cfunc
    def doubt(self) -> Matrix:
        """The covariance of the rival's offset."""
        error = self.rival.misfit + 0.01 * length(self.rival.field)
        return matrix_scaled(self.rival.dilution, error * error)
