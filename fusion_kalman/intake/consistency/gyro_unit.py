"""The gyro's unit and offset, from the same fits as every other candidate. No guess is final."""

from __future__ import annotations

from math import fabs, inf, sqrt
from typing import Final

import cython

from fusion_kalman.estimation.estimator import DEGREE, G
from fusion_kalman.estimation.matrices import (
    Matrix,
    apply,
    inverse,
    isotropic,
    matrix_plus,
    outer,
    trace,
)
from fusion_kalman.estimation.vectors import (
    Vector,
    direction,
    dot,
    length,
    plus,
    plus_scaled,
    scaled,
    zero_vector,
)
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.consistency.accel_unit import is_within
from fusion_kalman.intake.consistency.turn_fit import TurnFit
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.settings import GYRO_UNITS, Settings

# Evidence for a unit.
NO_EVIDENCE: Final = 0
WEAK: Final = 1  # enough for a guess
STRONG: Final = 2  # enough to contradict the user, or earlier evidence


@cython.cfunc
def fitted_scale(fit: TurnFit) -> float:
    """The one factor to rad/s that explains most of the direction's movement, or 0."""
    factor = fit.best_factor(isotropic(0.0), isotropic(1.0))
    # What a bias leaves of a steady movement can match anything.
    telling: bool = fit.time > LIMITS.patience and fit.seen > LIMITS.explained_share * sqrt(
        fit.power / fit.rows)
    explained: bool = fit.misfit(isotropic(factor)) < LIMITS.unit_share * fit.seen
    return factor if telling and explained else 0.0


@cython.cfunc
def evidence_for(fit: TurnFit, unit: float) -> int:
    if not is_within(fitted_scale(fit) / unit, LIMITS.unit_ratio):
        return NO_EVIDENCE
    return STRONG if fit.has_turned() else WEAK


@cython.cfunc
def fitted_offset(gravity: TurnFit, field: TurnFit, unit: float) -> Vector:
    """The offset in rad/s, where one explains nearly all of the misfit. Otherwise zero."""
    if not gravity.rows or fabs(gravity.sphere.radius / G - 1.0) > 2.0 * LIMITS.least_offset:
        return zero_vector()
    sound = isotropic(unit)
    normal, moment = gravity.bias_normal(), gravity.bias_moment(sound)
    cost, up = gravity.unbiased_cost(sound), direction(gravity.sphere.mean)
    prior = isotropic(0.1 * LIMITS.ridge)
    # Under hard iron the field's direction misleads, unless its centre is known or it stands still.
    if field.can_judge() or (field.rows and field.sphere.spread < LIMITS.same_reading):
        normal = matrix_plus(normal, field.bias_normal(), 1.0)
        moment, cost = plus(moment, field.bias_moment(sound)), cost + field.unbiased_cost(sound)
    elif not gravity.has_turned():  # nothing shows the vertical part
        prior = matrix_plus(prior, outer(up, up), 1.0 / LIMITS.ridge)
    bias = apply(inverse(matrix_plus(normal, prior, trace(normal))), moment)
    # A steady turn leans the force, which then stands still beside a part of the rate.
    leaning = LIMITS.steepest_lean * unit * length(gravity.turn) / gravity.time
    # Any rate is nearly steady for a moment.
    share = LIMITS.least_error * min(gravity.time / LIMITS.look_time, 1.0)
    left = cost + dot(bias, plus_scaled(apply(normal, bias), moment, -2.0))
    explained: bool = left < share * share * cost and length(bias) > leaning
    return scaled(bias, -1.0) if explained else zero_vector()


@cython.cfunc
def is_large_offset(offset: Vector) -> bool:
    return max(fabs(offset.x), fabs(offset.y), fabs(offset.z)) > LIMITS.large_offset


@cython.final
@cython.cclass
class GyroUnit:
    automatic: bool
    stated: float  # the factor to rad/s by the settings
    likely: float  # and by the evidence
    confirmed: bool  # by a direction that has turned
    weak_time: float  # s for which small movements have spoken for deg/s
    mismatch: float  # by which deg/s was itself wrong when it was guessed, or 0
    offset: Vector  # rad/s, where it is too large to learn
    converted: Alarm
    changed: Alarm
    neither: Alarm
    too_fast: Alarm
    too_slow: Alarm
    large_offset: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.converted = alarms.add(faults.GYRO_UNIT)
        self.changed = alarms.add(faults.GYRO_UNIT_CHANGED)
        self.neither = alarms.add(faults.GYRO_NEITHER_UNIT)
        self.too_fast = alarms.add(faults.GYRO_TOO_FAST)
        self.too_slow = alarms.add(faults.GYRO_TOO_SLOW)
        self.large_offset = alarms.add(faults.GYRO_OFFSET)

    def start(self, settings: Settings) -> None:
        self.automatic = settings.gyro_unit == 'auto'
        self.likely = self.stated = GYRO_UNITS.get(settings.gyro_unit, 1.0)
        self.confirmed, self.offset = False, zero_vector()
        self.weak_time = self.mismatch = 0.0

    @cython.cfunc
    def scale(self) -> float:
        """The factor in use."""
        return self.likely if self.automatic else self.stated

    @cython.cfunc
    def weigh(self, gravity: TurnFit, field: TurnFit, noise: float, time: float) -> bool:
        """Take the fits, `time` after the last. Tell whether the likely unit has changed."""
        other = DEGREE if self.likely == 1.0 else 1.0
        pro: int = max(evidence_for(gravity, self.likely), evidence_for(field, self.likely))
        contra: int = max(evidence_for(gravity, other), evidence_for(field, other))
        self.confirmed = self.confirmed or pro == STRONG
        ratio = fitted_scale(gravity) / DEGREE
        if is_within(ratio, LIMITS.clearly):
            self.mismatch = 0.0
        # A multirotor's first lean can move the force by a 57th, so small movements must last.
        self.weak_time = self.weak_time + time if contra > pro else 0.0
        evidence: int = contra if contra == STRONG or self.weak_time > LIMITS.look_time else 0
        # A car's force leans 57 times as far as its body, so only turning over shows rad/s.
        guessing: bool = other == DEGREE and not self.confirmed
        if guessing:
            evidence = max(evidence, self.implausibility(gravity, field, noise))
        if evidence <= pro or not (evidence == STRONG or (guessing and self.automatic)):
            return False
        self.likely, self.confirmed, self.weak_time = other, contra == STRONG, 0.0
        self.offset = zero_vector()
        if self.automatic:
            self.changed.recall()
            nearer_only: bool = ratio > 0.0 and not is_within(ratio, 2.0)
            self.mismatch = ratio if other == DEGREE and nearer_only else 0.0
        return True

    @cython.cfunc
    def implausibility(self, gravity: TurnFit, field: TurnFit, noise: float) -> int:
        """The evidence for deg/s in readings that hardly any gyro would give in rad/s."""
        rate = gravity.history.mean_rate(gravity.history.last(LIMITS.patience), zero_vector())
        offset = fitted_offset(gravity, field, 1.0)
        if max(gravity.sphere.spread, field.sphere.spread) > DEGREE * length(gravity.turn):
            offset = zero_vector()  # the directions move too much for deg/s
        if rate > LIMITS.impossible_rate or length(offset) > LIMITS.impossible_offset:
            return STRONG
        unmoved: bool = (max(gravity.rate, field.rate)
                         < LIMITS.unit_ratio * DEGREE * gravity.gyro_rate)
        # A multirotor that tipped so far would need more thrust.
        unfelt: bool = (gravity.level_misfit(1.0) > LIMITS.clearly * LIMITS.wild_turn
                        and gravity.sphere.spread < LIMITS.least_spread
                        and gravity.sphere.scatter < LIMITS.calm_size)
        suspicious: bool = gravity.time > LIMITS.patience and (
            is_large_offset(offset) or unfelt or (unmoved and rate > LIMITS.implausible_rate))
        return WEAK if suspicious and LIMITS.quiet_gyro < noise < inf else NO_EVIDENCE

    @cython.cfunc
    def take_offset(self, offset: Vector, gravity: TurnFit, field: TurnFit,
                    objected: bool) -> None:
        """An offset stands until the sensors agree without it, or disagree in spite of it."""
        sound = isotropic(self.likely)
        cost = gravity.unbiased_cost(sound) + (field.unbiased_cost(sound) if field.steady else 0.0)
        if is_large_offset(offset) and not objected:
            self.offset = offset
        elif objected or length(offset) > 0.0 or (
                cost < gravity.rows * LIMITS.gross_misfit * LIMITS.gross_misfit):
            self.offset = zero_vector()

    @cython.cfunc
    def report(self) -> None:
        self.converted.hold(self.automatic and self.likely != 1.0, 0.0)
        self.neither.hold(self.mismatch > 0.0, self.mismatch)
        self.too_fast.hold(not self.automatic and self.likely < self.stated, 0.0)
        self.too_slow.hold(not self.automatic and self.likely > self.stated, 0.0)
        self.large_offset.hold(length(self.offset) > 0.0, length(self.offset))
        if length(self.offset) > 0.0:
            self.large_offset.matrix = Matrix(scaled(self.offset, 1.0 / self.likely),
                                              zero_vector(), zero_vector())
