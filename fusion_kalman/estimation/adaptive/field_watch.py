"""Decide when the magnetometer's offset or the surrounding field has changed for good.

The rival replaces the filter's own explanation when it has fitted the readings much better, for
long enough, while the sensor turned.
"""

from __future__ import annotations

from typing import Final

import cython

from fusion_kalman.estimation.adaptive.compass import PASSING_TIME, Compass
from fusion_kalman.estimation.adaptive.expected_field import ExpectedField
from fusion_kalman.estimation.adaptive.rival import Rival
from fusion_kalman.estimation.estimator import FieldStatus
from fusion_kalman.estimation.iron_fit import Iron
from fusion_kalman.estimation.matrices import isotropic
from fusion_kalman.estimation.vectors import clamp, length

SHORTEST_WAIT: Final = 3.0  # s
MODEL_WAIT: Final = 1.0  # s, for a field that the magnetic model confirms
PATIENCE_SHARE: Final = 2.5  # the wait, over the time for which the filter's own has held
NAMING_TIME: Final = 0.5  # s
EXPLORED: Final = 0.3  # the rotations' spread that tells offset from field: ±0.7 rad of yaw
GLIMPSE: Final = 0.02  # the share of it that will do against an offset known to be wrong
LEVEL_DILUTION: Final = 20.0  # the most that leaves the heading determined
TRUSTED_HEADING: Final = 0.1  # rad
# Shares of the field.
NAMED_ANOMALY: Final = 0.15  # an anomaly that is worth a finding
NAMED_MISFIT: Final = 0.1  # and likewise what a wrong offset leaves unexplained
FIRST_MISS: Final = 0.05  # how wrong a field may be that has only just been met
WEAKEST_RIVAL: Final = 0.05  # of a reading


@cython.final
@cython.cclass
class FieldWatch:
    rival: Rival
    expected: ExpectedField
    held: float  # s for which the filter's own explanation has held
    odd_time: float  # s for which the field has looked disturbed
    progress: float
    confirmed: bool
    uncalibrated: bool
    provisional: bool  # an offset has been adopted from little turning

    def __init__(self) -> None:
        self.rival, self.expected = Rival(), ExpectedField()

    @cython.cfunc
    def reset(self) -> None:
        self.rival.begin(True)
        self.confirmed = self.uncalibrated = self.provisional = False
        self.progress = self.odd_time = self.held = 0.0

    @cython.cfunc
    def wins(self, compass: Compass, rate: float, time: float, blur: float) -> bool:
        """Take a block, and tell whether the rival should now replace the filter's explanation."""
        self.rival.follow(compass, rate, time, blur)
        size = length(self.rival.iron.field)
        if size < WEAKEST_RIVAL * length(compass.world):
            return False  # the readings stand still while the gyro turns: that is the gyro's bias
        explored = self.rival.fit.spread() / EXPLORED
        # The third explanation: the offset stands, and only the surroundings have changed.
        moved = self.rival.fit.field_for(compass.hard_iron)
        moved_misfit = self.rival.fit.misfit(compass.hard_iron, moved)
        own_misfit = self.rival.fit.misfit(compass.hard_iron, compass.earth)
        beaten: bool = self.rival.beats(own_misfit, 0.0)
        by_offset: bool = beaten and self.rival.beats(moved_misfit, self.rival.blur)
        self.judge_calibration(compass, explored, beaten, by_offset, moved_misfit / size)
        self.judge_field(compass, time)

        if (self.uncalibrated and compass.learns_iron) or (self.provisional and self.is_lasting()):
            # The filter is linear about its heading, so the rival leads until that is known.
            return explored >= GLIMPSE and self.rival.age > SHORTEST_WAIT
        if not beaten or (by_offset and not compass.learns_iron):
            return False
        if not by_offset:
            self.rival.iron = Iron(compass.hard_iron, moved, moved_misfit, isotropic(0.0))
            fits: bool = self.expected.miss(moved, compass) == 0.0
            if fits != (self.expected.own_miss(compass) == 0.0):
                return fits and self.rival.time > MODEL_WAIT
        wait = clamp(PATIENCE_SHARE * self.held, SHORTEST_WAIT, PASSING_TIME)
        if explored < 1.0:  # then only a field that turning has never confirmed gives way
            return not (by_offset or self.confirmed) and self.rival.age > PASSING_TIME
        return self.rival.age > wait

    @cython.cfunc
    def is_lasting(self) -> bool:
        return self.rival.first or self.rival.age > PASSING_TIME

    @cython.cfunc
    def judge_calibration(self, compass: Compass, explored: float, beaten: bool, by_offset: bool,
                          misfit: float) -> None:
        """`misfit` is the share of the field that the filter's own offset leaves unexplained."""
        if self.provisional:
            dilution = self.rival.fit.level_dilution(self.rival.iron)
            explored = min(explored, LEVEL_DILUTION / dilution)
        proof = min(explored, self.rival.age / SHORTEST_WAIT)
        self.progress = min(proof, 0.99)
        if proof >= 1.0 and not beaten and self.odd_time == 0.0:
            self.confirmed, self.uncalibrated, self.provisional = True, False, False
        elif not by_offset:
            self.uncalibrated = self.uncalibrated and not compass.learns_iron
        elif (misfit > NAMED_MISFIT and self.is_lasting() and self.rival.time > 2.0 * NAMING_TIME
              and not (self.confirmed and compass.learns_iron)):
            self.confirmed, self.uncalibrated = False, True

    @cython.cfunc
    def judge_field(self, compass: Compass, time: float) -> None:
        anomaly = compass.anomaly / (NAMED_ANOMALY * compass.scale())
        if anomaly < 0.5:
            self.held += time
        odd: bool = anomaly > 1.0 or self.expected.own_miss(compass) > 0.0
        self.odd_time = self.odd_time + time if odd and not self.uncalibrated else 0.0

    @cython.cfunc
    def take_over(self) -> bool:
        """The rival has been adopted. Tell whether the filter's own had never been sound."""
        unsound: bool = not self.confirmed or self.held < self.rival.time
        self.provisional = self.provisional or self.uncalibrated
        self.held, self.odd_time, self.uncalibrated = self.rival.time, 0.0, False
        return unsound

    @cython.cfunc
    def unproven(self) -> float:
        """1 for an explanation that is new, down to 0 for one that has held for long."""
        return max(1.0 - self.held / PASSING_TIME, 0.0)

    @cython.cfunc
    def likely_miss(self, compass: Compass) -> float:
        """T by which the filter's field may be wrong, though it fits the readings that it used."""
        first_miss = FIRST_MISS * compass.scale()
        unturned: bool = not self.confirmed and self.progress < GLIMPSE  # hard iron cannot show
        return max(self.expected.own_miss(compass), unturned * first_miss,
                   self.unproven() * (compass.anomaly + first_miss))

    @cython.cfunc
    def status(self, compass: Compass, heading_variance: float) -> FieldStatus:
        vague: bool = self.provisional and heading_variance > TRUSTED_HEADING * TRUSTED_HEADING
        return FieldStatus(length(compass.earth), compass.hard_iron,
                           1.0 if self.confirmed else self.progress, self.confirmed,
                           self.uncalibrated or vague, self.odd_time > NAMING_TIME)
