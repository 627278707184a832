"""From the fits of the gyro to gravity and to the field, say which sensor is wrong, and how.

A sensor objects when the gyro leaves much of its movement unexplained, though its readings keep
their size: linear acceleration and magnets change that too. Its best matrix is then put to the
other sensor.

    the other sensor      the matrix is a rotation      it is not
    supports the matrix   gyro                          gyro
    refutes it            the objector's axes           unknown
    cannot tell           unknown                       gyro
"""

from __future__ import annotations

from math import fabs, sqrt
from typing import Final, NamedTuple

import cython

from fusion_kalman.estimation.matrices import (
    Matrix,
    determinant,
    isotropic,
    matrix_scaled,
    trace,
    transformed,
)
from fusion_kalman.estimation.vectors import length
from fusion_kalman.intake.consistency.turn_fit import TurnFit
from fusion_kalman.intake.limits import LIMITS

UNTESTED: Final = 0  # the motion shows too little
SOUND: Final = 1
WRONG_GYRO_SCALE: Final = 2
WRONG_GYRO_AXES: Final = 3
WRONG_ACCEL_AXES: Final = 4
WRONG_MAG_AXES: Final = 5
GYRO_OR_ACCEL_AXES: Final = 6
GYRO_OR_ACCEL: Final = 7  # for no known reason
GYRO_OR_MAG: Final = 8
GYRO_OR_MAG_AXES: Final = 9


class Verdict(NamedTuple):
    kind: int
    matrix: Matrix  # the M that explains the readings
    misfit: float  # rad, of the sensor that objects


@cython.cfunc
def no_verdict() -> Verdict:
    return Verdict(UNTESTED, isotropic(1.0), 0.0)


@cython.cfunc
def concerns_field(kind: int) -> bool:
    """Whether the verdict leaves the tilt alone."""
    return kind in (WRONG_MAG_AXES, GYRO_OR_MAG, GYRO_OR_MAG_AXES)


@cython.cfunc
def is_plain(fit: TurnFit) -> bool:
    """Whether one factor for all axes does nearly as well as a matrix."""
    return fit.factor_misfit < 1.25 * fit.matrix_misfit + 0.02 * fit.misfit


@cython.cfunc
def is_explained(fit: TurnFit) -> bool:
    """Whether a wrong matrix would account for the misfit, and nothing else is likely to."""
    gained = sqrt(max(fit.misfit * fit.misfit - fit.matrix_misfit * fit.matrix_misfit, 0.0))
    return (fit.sphere.spread > LIMITS.least_spread and fit.pace < LIMITS.fastest_pace
            and fit.matrix_misfit < LIMITS.explained_share * fit.seen
            and gained > max(LIMITS.least_error * fit.seen, fit.matrix_misfit,
                             fit.slack + fit.matrix_slack * (not is_plain(fit))))


@cython.cfunc
def is_gross(fit: TurnFit) -> bool:
    """Whether the misfit is beyond anything that motion or a magnet causes."""
    # A vehicle or a multirotor leans its force without turning it over, and keeps its size.
    least = LIMITS.gross_misfit * (1.0 if fit.sphere.spread > LIMITS.least_spread else 3.0)
    return fit.pace < LIMITS.fastest_pace and fit.misfit > least + 1.5 * fit.slack


@cython.cfunc
def is_rotation(fit: TurnFit, matrix: Matrix) -> bool:
    """Whether the fitted sensor's own axes could be the cause. They always show as a rotation."""
    turning = trace(fit.turns)
    about_all_axes: bool = determinant(matrix_scaled(fit.turns, 3.0 / turning)) > 0.01
    return (fabs(sqrt(trace(transformed(fit.turns, matrix)) / turning) - 1.0) < 0.15
            and not is_scaling(matrix) and not (about_all_axes and determinant(matrix) < 0.0))


@cython.cfunc
def is_scaling(matrix: Matrix) -> bool:
    return (matrix.x.x > 0.97 * length(matrix.x) and matrix.y.y > 0.97 * length(matrix.y)
            and matrix.z.z > 0.97 * length(matrix.z))


@cython.cfunc
def blame(objector: TurnFit, other: TurnFit, of_field: bool, unit: float) -> Verdict:
    matrix = isotropic(objector.factor) if is_plain(objector) else objector.matrix
    with_it = other.misfit_of(matrix)
    supports: bool = other.misfit > 1.5 * with_it + LIMITS.least_misfit
    refutes: bool = with_it > 1.5 * other.misfit + LIMITS.least_misfit
    if not is_explained(objector):
        # Wrong axes with soft iron and a lag are explained only in part.
        in_part: bool = (refutes and objector.matrix_misfit < 0.55 * objector.misfit
                         and not is_scaling(matrix))
        return Verdict((WRONG_MAG_AXES if in_part else GYRO_OR_MAG) if of_field else GYRO_OR_ACCEL,
                       matrix, objector.misfit)
    rotation: bool = is_rotation(objector, matrix_scaled(matrix, 1.0 / unit))
    kind: int = WRONG_GYRO_SCALE if is_scaling(matrix) else WRONG_GYRO_AXES
    if refutes and of_field and not is_scaling(matrix):
        kind = WRONG_MAG_AXES
    elif refutes and rotation:
        kind = WRONG_ACCEL_AXES
    elif refutes and not is_gross(objector):
        kind = UNTESTED
    elif refutes:
        kind = GYRO_OR_MAG if of_field else GYRO_OR_ACCEL
    elif rotation and not supports:
        kind = GYRO_OR_MAG_AXES if of_field else GYRO_OR_ACCEL_AXES
    return Verdict(kind, matrix, objector.misfit)


@cython.cfunc
def agrees(fit: TurnFit) -> bool:
    return fit.sphere.spread > LIMITS.least_spread and not (
        fit.misfit > 1.5 * fit.matrix_misfit + 0.7 * fit.slack
        or fit.misfit > LIMITS.explained_share * fit.seen)


@cython.cfunc
def judge(gravity: TurnFit, field: TurnFit, unit: float) -> Verdict:
    """An objection with an explanation goes first, and gravity's before the field's."""
    if is_explained(gravity):
        return blame(gravity, field, False, unit)
    if is_explained(field):
        verdict = blame(field, gravity, True, unit)
        if verdict.kind in (WRONG_GYRO_SCALE, WRONG_GYRO_AXES) or not is_gross(gravity):
            return verdict
    if is_gross(gravity):
        return blame(gravity, field, False, unit)
    # A field that moves while the gyro rests is a magnet.
    if is_gross(field) and sqrt(trace(field.turns) / field.rows) * unit > LIMITS.gross_misfit:
        return blame(field, gravity, True, unit)
    return no_verdict()
