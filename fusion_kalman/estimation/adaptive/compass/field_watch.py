"""Decide when the magnetometer's offset or the surrounding field has changed for good.

The candidate fit replaces the filter's own explanation when it has fitted the readings much better,
for long enough, while the sensor turned.
"""

from __future__ import annotations

from typing import Final

import cython

from fusion_kalman.estimation.adaptive.compass.candidate_fit import CandidateFit
from fusion_kalman.estimation.adaptive.compass.expected_field import ExpectedField
from fusion_kalman.estimation.adaptive.compass.field_mode import (
    CONFIRMED,
    DISPLACED,
    FIELD_REPLACED,
    FIT_ADOPTED,
    FIT_CONFIRMED,
    OFFSET_CLEARED,
    OFFSET_REFUTED,
    FieldMode,
)
from fusion_kalman.estimation.adaptive.compass.measurement import Compass
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import FieldStatus
from fusion_kalman.estimation.iron_fit import Iron
from fusion_kalman.estimation.matrices import isotropic
from fusion_kalman.estimation.vectors import clamp, length

# What the candidate fit holds against the filter's explanation.
UNCHALLENGED: Final = 0
FIRST_OFFSET: Final = 1  # its hard iron has never been right
NEW_OFFSET: Final = 2
NEW_FIELD: Final = 3


@cython.final
@cython.cclass
class FieldWatch:
    mode: FieldMode
    candidate: CandidateFit
    expected: ExpectedField
    held: float  # s for which the filter's own explanation has held
    odd_time: float  # s for which the field has looked disturbed
    progress: float
    vouched_for: bool  # by the user's settings
    own_fault: float  # the share of the field's misses that the filter's attitude may have caused
    was_odd: bool  # it has missed by more than that, since the last take-over
    has_moved: bool  # a new field differs from the filter's by more than that
    challenge: int  # what the candidate fit holds against the filter, as of the last block

    def __init__(self, mode: FieldMode) -> None:
        self.mode, self.candidate, self.expected = mode, CandidateFit(), ExpectedField()

    @cython.cfunc
    def reset(self) -> None:
        self.candidate.reset()
        self.progress = self.odd_time = self.held = self.own_fault = 0.0
        self.was_odd = False

    @cython.cfunc
    def follow_attitude(self, error: float, time: float) -> None:
        self.own_fault = max(error, self.own_fault * TUNING.memory / (TUNING.memory + time))

    @cython.cfunc
    def allowance(self) -> float:
        """The miss that is put down to the attitude, until the field has once gone beyond it."""
        return 0.0 if self.was_odd else self.own_fault

    @cython.cfunc
    def judge(self, compass: Compass, rate: float, time: float, blur: float) -> None:
        """Take a block, and compare the candidate fit with the filter's explanation."""
        self.candidate.follow(compass, rate, time, blur)
        self.challenge = UNCHALLENGED
        size = length(self.candidate.iron.field)
        if size < TUNING.weakest_candidate * length(compass.world):
            return  # the readings stand still while the gyro turns: that is the gyro's bias
        # The third explanation: the offset stands, and only the surroundings have changed.
        moved = self.candidate.fit.field_for(compass.hard_iron)
        moved_residual = self.candidate.fit.residual(compass.hard_iron, moved)
        own_residual = self.candidate.fit.residual(compass.hard_iron, compass.earth)
        beaten: bool = self.candidate.beats(own_residual, 0.0)
        by_offset: bool = beaten and self.candidate.beats(moved_residual, self.candidate.blur)
        self.judge_calibration(compass, beaten, by_offset, moved_residual / size)
        self.judge_field(compass, time)
        if ((self.mode.is_refuted() and compass.learns_iron)
                or (self.mode.is_provisional() and self.is_lasting())):
            self.challenge = FIRST_OFFSET
        elif by_offset and compass.learns_iron:
            self.challenge = NEW_OFFSET
        elif beaten and not by_offset:
            self.challenge = NEW_FIELD
            self.has_moved = self.candidate.beats(own_residual, self.allowance())
            self.candidate.iron = Iron(compass.hard_iron, moved, moved_residual, isotropic(0.0))

    @cython.cfunc
    def candidate_wins(self, compass: Compass) -> bool:
        """Whether the candidate fit should now replace the filter's explanation."""
        if self.challenge == UNCHALLENGED:
            return False
        age = self.candidate.age
        if self.challenge == FIRST_OFFSET:
            # The filter is linear about its heading, so the fit leads until that is known.
            return self.explored() >= TUNING.first_spread and age > TUNING.shortest_wait
        if self.challenge == NEW_FIELD:
            fits: bool = self.expected.miss(self.candidate.iron.field, compass) == 0.0
            if fits != (self.expected.own_error(compass) == 0.0):
                return fits and self.candidate.time > TUNING.recent_time
        if self.explored() < 1.0:  # then only a field that turning has never confirmed gives way
            return (self.challenge == NEW_FIELD and self.mode.trust != CONFIRMED
                    and age > TUNING.passing_time)
        return age > clamp(
            TUNING.patience_share * self.held, TUNING.shortest_wait, TUNING.passing_time
        )

    @cython.cfunc
    def explored(self) -> float:
        """1 once the turning tells an offset from a field."""
        return self.candidate.fit.spread() / TUNING.explored

    @cython.cfunc
    def is_lasting(self) -> bool:
        return self.candidate.breaks == 0 or self.candidate.age > TUNING.passing_time

    @cython.cfunc
    def judge_calibration(self, compass: Compass, beaten: bool, by_offset: bool,
                          residual: float) -> None:
        """`residual` is the share of the field that the filter's own offset leaves unexplained."""
        proof = min(self.explored(), self.candidate.age / TUNING.shortest_wait)
        if self.mode.is_provisional():
            dilution = self.candidate.fit.level_dilution(self.candidate.iron)
            proof = min(proof, TUNING.level_dilution / dilution)
        self.progress = min(proof, 0.99)
        if proof >= 1.0 and not beaten and self.odd_time == 0.0:
            self.mode.on(FIT_CONFIRMED)
        elif not by_offset:
            if compass.learns_iron:
                self.mode.on(OFFSET_CLEARED)
        elif (residual > max(TUNING.usual_residual, self.allowance()) and self.is_lasting()
              and self.candidate.time > TUNING.recent_time
              and not (self.mode.trust == CONFIRMED and compass.learns_iron)):
            self.mode.on(OFFSET_REFUTED)

    @cython.cfunc
    def judge_field(self, compass: Compass, time: float) -> None:
        anomaly = compass.anomaly / (TUNING.gross_residual * compass.scale())
        if anomaly < 0.5:
            self.held += time
        odd: bool = (anomaly > max(1.0, self.own_fault / TUNING.gross_residual)
                     or self.expected.own_error(compass) > 0.0)
        self.odd_time = self.odd_time + time if odd and not self.mode.is_refuted() else 0.0
        self.was_odd = self.was_odd or odd

    @cython.cfunc
    def was_never_sound(self) -> bool:
        """Whether the filter's own explanation was wrong from its start."""
        return self.mode.trust != CONFIRMED or self.held < self.candidate.time

    @cython.cfunc
    def is_unverified(self) -> bool:
        """Whether neither turning nor the user has vouched for the field in use."""
        return self.mode.trust == DISPLACED or not (self.mode.trust == CONFIRMED
                                                    or self.vouched_for)

    @cython.cfunc
    def take_over(self, compass: Compass) -> None:
        """The candidate fit has been adopted."""
        if self.challenge == NEW_FIELD and self.has_moved and not self.expected.confirms(compass):
            self.mode.on(FIELD_REPLACED)
        self.mode.on(FIT_ADOPTED)
        self.held, self.odd_time, self.was_odd = self.candidate.time, 0.0, False

    @cython.cfunc
    def unproven(self) -> float:
        """1 for an explanation that is new, down to 0 for one that has held for long."""
        return max(1.0 - self.held / TUNING.passing_time, 0.0)

    @cython.cfunc
    def likely_error(self, compass: Compass) -> float:
        """T by which the filter's field may be wrong, though it fits the readings that it used."""
        first_miss = TUNING.doubtful_residual * compass.scale()
        unturned: bool = self.mode.trust != CONFIRMED and self.progress < TUNING.first_spread
        return max(self.expected.own_error(compass), unturned * first_miss,
                   self.unproven() * (compass.anomaly + first_miss))

    @cython.cfunc
    def status(self, compass: Compass, heading_variance: float) -> FieldStatus:
        confirmed: bool = self.mode.trust == CONFIRMED
        vague: bool = (self.mode.is_provisional()
                       and heading_variance > TUNING.trusted_heading * TUNING.trusted_heading)
        unearthly: bool = not confirmed and self.expected.is_unearthly(compass.earth)
        return FieldStatus(length(compass.earth), compass.hard_iron,
                           1.0 if confirmed else self.progress, confirmed,
                           self.mode.is_refuted() or vague or unearthly,
                           self.odd_time > 0.5 * TUNING.recent_time or self.mode.trust == DISPLACED)
