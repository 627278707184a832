"""Improve each estimate with the later samples, by reading the filter's tape backwards.

This is the modified Bryson-Frazier form of the Rauch-Tung-Striebel smoother, which inverts
nothing. An adjoint λ and its information Λ run backwards; the smoothed error is P λ, and its
covariance P − P Λ P.
"""

from __future__ import annotations

import cython
import numpy as np

from fusion_kalman.estimation.adaptive.states import ALL_STATES
from fusion_kalman.estimation.adaptive.tape import CARRY, CUT, MARK, PROPAGATE, RESET, TapeReader
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.buffers import Pointer, Table, add_multiple, add_three, inner
from fusion_kalman.estimation.estimator import UNKNOWN_VARIANCE
from fusion_kalman.estimation.matrices import Matrix, capped, diagonal, matrix_plus, transformed
from fusion_kalman.estimation.quaternions import (
    Quaternion,
    blend,
    conjugate,
    from_rotation_vector,
    multiply,
    no_rotation,
    to_matrix,
)
from fusion_kalman.estimation.vectors import Vector, limited, plus


@cython.final
@cython.cclass
class Smoother:
    """It corrects the filter's estimates in place, and turns them from east-north-up to `world`."""

    orientation: Table
    covariance: Table
    gyro_bias: Table
    world: Quaternion
    tape: TapeReader
    adjoint = cython.declare(cython.double[ALL_STATES])
    information = cython.declare(cython.double[ALL_STATES][ALL_STATES])
    weighted = cython.declare(cython.double[ALL_STATES])
    carry: Quaternion  # a turn that the filter made in one step, and that holds for the past too
    compass_variance: float  # the least from here to the end: a later calibration holds here too
    carried_variance: float  # of a heading that was found later
    adds_covariance: bool  # to the intake's own, which the rows hold
    # The mark that follows in time.
    next_row: int
    next_link: int
    next_magnetic: bool
    next_correction: Quaternion  # for the sample just before it
    next_covariance: Matrix

    def __init__(self, orientation: np.ndarray, covariance: np.ndarray, gyro_bias: np.ndarray,
                 world: tuple, adds_covariance: bool) -> None:
        self.orientation, self.gyro_bias = orientation, gyro_bias
        self.covariance, self.adds_covariance = covariance.reshape(-1, 9), adds_covariance
        x, y, z, w = world
        self.world = Quaternion(x, y, z, w)
        self.tape = TapeReader()
        self.next_row, self.next_link = len(orientation), CUT

    def rewind(self, notes: np.ndarray) -> None:
        """Read one piece of the tape. The pieces come last first."""
        self.tape.load(notes)
        with cython.nogil:
            while self.tape.left:
                kind = self.tape.get_index()
                if kind == RESET:
                    self.undo_reset(self.tape.get_index())
                elif kind == PROPAGATE:
                    self.undo_propagation(self.tape.get_index())
                elif kind == MARK:
                    self.apply_mark()
                else:
                    self.undo_update()

    @cython.cfunc
    def undo_reset(self, state: int) -> None:
        self.adjoint[state] = 0.0
        i: int
        for i in range(ALL_STATES):
            self.information[state][i] = self.information[i][state] = 0.0

    @cython.cfunc
    def undo_propagation(self, state: int) -> None:
        i: int
        for i in range(ALL_STATES):
            self.weighted[i] = self.information[state][i]
        self.pull_back(1.0, self.adjoint[state], self.weighted[state])

    @cython.cfunc
    def undo_update(self) -> None:
        per_sigma = self.tape.get()
        innovation = self.tape.get()
        size = self.tape.get_index()
        gain = self.tape.get_all(size)
        self.weigh(gain, size)
        self.pull_back(-per_sigma, inner(gain, self.adjoint, size) - innovation,
                       inner(gain, self.weighted, size) + 1.0)

    @cython.cfunc
    def weigh(self, row: Pointer, size: int) -> None:
        """weighted = Λ row."""
        i: int
        for i in range(ALL_STATES):
            self.weighted[i] = 0.0
        for i in range(size % 3):
            add_multiple(self.weighted, self.information[i], row[i], ALL_STATES)
        for i in range(size % 3, size, 3):
            add_three(self.weighted, self.information[i], self.information[i + 1],
                      self.information[i + 2], row + i, ALL_STATES)

    @cython.cfunc
    def pull_back(self, scale: float, along: float, square: float) -> None:
        """For the tape's next row h, times `scale`: λ += h·along, Λ += hᵀw + wᵀh + hᵀh·square."""
        terms = self.tape.get_index()
        pairs = self.tape.get_all(2 * terms)
        i: int
        j: int
        for i in range(terms):
            self.weighted[cython.cast(cython.Py_ssize_t, pairs[2 * i])] += (
                0.5 * square * scale * pairs[2 * i + 1])
        for i in range(terms):
            state, factor = cython.cast(cython.Py_ssize_t, pairs[2 * i]), scale * pairs[2 * i + 1]
            self.adjoint[state] += factor * along
            add_multiple(self.information[state], self.weighted, factor, ALL_STATES)
            for j in range(ALL_STATES):
                self.information[j][state] += factor * self.weighted[j]

    @cython.cfunc
    def smoothed(self, rows: Pointer, size: int) -> Vector:
        """P λ, for three rows of P."""
        return Vector(inner(rows, self.adjoint, size), inner(rows + size, self.adjoint, size),
                      inner(rows + 2 * size, self.adjoint, size))

    @cython.cfunc
    def narrowed(self, rows: Pointer, size: int, axis: int) -> float:
        """A variance of P − P Λ P. The floor guards against rounding."""
        row = rows + axis * size
        self.weigh(row, size)
        return max(row[axis] - inner(row, self.weighted, size), 0.01 * row[axis])

    @cython.cfunc
    def attitude_covariance(self, rows: Pointer, size: int, magnetic: bool) -> Matrix:
        return diagonal(self.narrowed(rows, size, 0), self.narrowed(rows, size, 1),
                        self.narrowed(rows, size, 2) if magnetic else rows[2 * size + 2])

    @cython.cfunc
    def apply_mark(self) -> None:
        """Correct the samples from this mark to the next."""
        mark = self.tape.get_mark()
        rows = self.tape.get_all(6 * mark.size)
        error = self.smoothed(rows, mark.size)
        magnetic: bool = mark.magnetic
        own = from_rotation_vector(Vector(error.x, error.y, error.z * magnetic))
        covariance = matrix_plus(
            self.attitude_covariance(rows, mark.size, magnetic),
            diagonal(mark.tilt_inflation, mark.tilt_inflation, mark.heading_inflation), 1.0)
        if self.next_link == CUT:
            self.carry, self.next_correction = no_rotation(), own
            self.compass_variance, self.carried_variance = mark.compass_variance, 0.0
        elif self.next_link == CARRY:
            self.carry = multiply(self.next_correction, conjugate(own))
            covariance = self.next_covariance
        if self.next_link != CUT and self.next_magnetic and not magnetic:
            self.carried_variance = self.next_covariance.z.z
        correction = multiply(self.carry, own)
        self.compass_variance = min(self.compass_variance, mark.compass_variance)
        published = capped(transformed(covariance, to_matrix(self.world)), UNKNOWN_VARIANCE)
        self.correct(mark.row, correction, published,
                     self.smoothed(rows + 3 * mark.size, mark.size))
        self.next_row, self.next_link, self.next_covariance = mark.row, mark.link, covariance
        self.next_correction, self.next_magnetic = multiply(correction, mark.turn), magnetic

    @cython.cfunc
    def correct(self, first: int, correction: Quaternion, covariance: Matrix, bias: Vector) -> None:
        start, end = multiply(self.world, correction), multiply(self.world, self.next_correction)
        i: int
        for i in range(self.next_row - 1, first - 1, -1):
            q: Pointer = cython.address(self.orientation[i, 0])
            c: Pointer = cython.address(self.covariance[i, 0])
            b: Pointer = cython.address(self.gyro_bias[i, 0])
            turn = blend(start, end, (i - first) / (self.next_row - first + 0.0))
            new = multiply(turn, Quaternion(q[0], q[1], q[2], q[3]))
            q[0], q[1], q[2], q[3] = new.x, new.y, new.z, new.w
            total = limited(plus(Vector(b[0], b[1], b[2]), bias), TUNING.largest_bias)
            b[0], b[1], b[2] = total.x, total.y, total.z
            if self.adds_covariance:
                c[0], c[1], c[2] = c[0] + covariance.x.x, covariance.x.y, covariance.x.z
                c[3], c[4], c[5] = covariance.y.x, c[4] + covariance.y.y, covariance.y.z
                c[6], c[7] = covariance.z.x, covariance.z.y
                c[8] += covariance.z.z + self.compass_variance + self.carried_variance
                c[0], c[4] = min(c[0], UNKNOWN_VARIANCE), min(c[4], UNKNOWN_VARIANCE)
                c[8] = min(c[8], UNKNOWN_VARIANCE)
