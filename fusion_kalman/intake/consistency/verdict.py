"""From the fits of the gyro to gravity and to the field, say which sensor is wrong, and how.

A sensor objects when the gyro leaves much of its movement unexplained, though its readings keep
their size: linear acceleration and magnets change that too. Its best candidate is then put to the
other sensor.

    the other sensor      a rotation fits too           none does
    supports it           gyro                          gyro
    refutes it            the objector's axes           unknown
    cannot tell           unknown                       gyro
"""

from __future__ import annotations

from typing import Final, NamedTuple

import cython

from fusion_kalman.estimation.matrices import Matrix, isotropic
from fusion_kalman.intake.consistency.candidates import (
    Candidate,
    best_candidate,
    best_delay,
    explains,
)
from fusion_kalman.intake.consistency.turn_fit import TurnFit
from fusion_kalman.intake.limits import LIMITS

NO_OBJECTION: Final = 0
WRONG_GYRO: Final = 1
WRONG_AXES: Final = 2  # of the sensor that objects
EITHER_AXES: Final = 3  # its own or the gyro's
LATE_GYRO: Final = 4
UNEXPLAINED: Final = 5
ODD_COMPASS: Final = 6  # unexplained too, but gravity vouches for the gyro


class Verdict(NamedTuple):
    kind: int
    by_field: bool  # the magnetometer objects, and not the accelerometer
    cure: Candidate
    delay: int  # blocks


@cython.cfunc
def plain_verdict(kind: int, by_field: bool) -> Verdict:
    return Verdict(kind, by_field, Candidate(isotropic(1.0), 0.0, 0.0, False, False), 0)


@cython.cfunc
def is_explained(verdict: Verdict) -> bool:
    return NO_OBJECTION < verdict.kind < UNEXPLAINED


@cython.cfunc
def prefers(fit: TurnFit, one: Matrix, other: Matrix) -> bool:
    return fit.can_judge() and fit.misfit(other) > (
        LIMITS.clearly * fit.misfit(one) + 0.5 * LIMITS.least_misfit * fit.sphere.reach)


@cython.cfunc
def agrees(fit: TurnFit, unit: float) -> bool:
    return fit.can_judge() and fit.misfit(isotropic(unit)) < LIMITS.explained_share * fit.seen


@cython.cfunc
def is_gross(fit: TurnFit, unit: float) -> bool:
    """Whether the misfit is beyond anything that motion or a magnet causes."""
    misfit, least = fit.misfit(isotropic(unit)), LIMITS.gross_misfit * fit.sphere.reach
    if fit.unwatched:
        least = 0.0
    elif not fit.of_field and fit.sphere.spread < LIMITS.steepest_lean:
        misfit, least = fit.level_misfit(unit), 3.0 * least  # a multirotor tips without moving it
    return ((fit.has_turned() or not fit.of_field) and fit.time > LIMITS.look_time
            and fit.rate < LIMITS.fastest_rate
            and misfit > least + LIMITS.clearly * fit.slack + LIMITS.shortest_gap * fit.rate)


@cython.cfunc
def blame(objector: TurnFit, other: TurnFit, unit: float) -> Verdict:
    """What one sensor has to say against the gyro."""
    sound, field = isotropic(unit), objector.of_field
    if objector.can_judge() and explains(objector, 0.0, unit):
        best = best_candidate(objector, unit, False)
        # A magnetometer that trails is ordinary, so its delay matters only as a defence.
        accused: bool = not field or explains(objector, best.misfit, unit) or is_gross(objector,
                                                                                       unit)
        delay: int = best_delay(objector, unit, best.misfit) if accused else 0
        if delay:
            return Verdict(NO_OBJECTION if field else LATE_GYRO, field, best, delay)
        if explains(objector, best.misfit, unit):
            if prefers(other, best.matrix, sound):
                return Verdict(WRONG_GYRO, field, best, 0)
            turned = best_candidate(objector, unit, True)
            if explains(objector, turned.misfit, unit) and not prefers(objector, best.matrix,
                                                                       turned.matrix):
                return Verdict(WRONG_AXES if prefers(other, sound, turned.matrix) else EITHER_AXES,
                               field, turned, 0)
            # Soft iron bends the field's path, so gravity has the last word where it has moved.
            if not (prefers(other, sound, best.matrix) or (field and other.has_turned())):
                return Verdict(WRONG_GYRO, field, best, 0)
    if not is_gross(objector, unit):
        return plain_verdict(NO_OBJECTION, field)
    return plain_verdict(ODD_COMPASS if field and agrees(other, unit) else UNEXPLAINED, field)


@cython.cfunc
def judge(gravity: TurnFit, field: TurnFit, unit: float) -> Verdict:
    """Gravity's objection goes first, unless only the field can name the gyro's mistake."""
    first = blame(gravity, field, unit)
    if is_explained(first):
        return first
    second = blame(field, gravity, unit)
    return second if first.kind == NO_OBJECTION or second.kind == WRONG_GYRO else first
