"""The algebra of an indirect Kalman filter, one sparse row at a time."""

from __future__ import annotations

from math import fabs, sin, sqrt, tan
from typing import Final

import cython

from fusion_kalman.estimation.adaptive.states import ALL_STATES, INERTIAL_STATES
from fusion_kalman.estimation.adaptive.tape import MOST_TERMS, Mark, Tape
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.buffers import add_multiple, add_three
from fusion_kalman.estimation.matrices import Matrix
from fusion_kalman.estimation.vectors import Vector, component, dot

MOST_CONSIDERED: Final = 8


@cython.final
@cython.cclass
class Kalman:
    """The error (truth minus estimate) and its covariance.

    A row of the transition or of a measurement is first built up with `term`. Then `propagate`,
    `observe`, `observe_or_reject`, `test` or `row_variance` uses it up.
    """

    size: int  # the states in use; the rest cost nothing
    error = cython.declare(cython.double[ALL_STATES])
    covariance = cython.declare(cython.double[ALL_STATES][ALL_STATES])
    terms: int
    states = cython.declare(cython.Py_ssize_t[MOST_TERMS])
    factors = cython.declare(cython.double[MOST_TERMS])
    coupling = cython.declare(cython.double[ALL_STATES])  # P hᵀ, for the row h
    gain = cython.declare(cython.double[ALL_STATES])
    considered: int
    considered_states = cython.declare(cython.Py_ssize_t[MOST_CONSIDERED])
    considered_axes = cython.declare(Vector[MOST_CONSIDERED])  # type: ignore[misc]
    considered_run: int  # states from this one to the last inertial one are considered too; or 0
    tape: Tape

    def __init__(self, tape: Tape) -> None:
        self.tape = tape

    @cython.cfunc
    def reset(self, size: int) -> None:
        i: int
        for i in range(ALL_STATES):
            self.reset_covariance(i, 0.0)
        self.size = size
        self.terms = self.considered = self.considered_run = 0

    @cython.cfunc
    def reset_covariance(self, state: int, sigma: float) -> None:
        """Forget all about a state."""
        i: int
        for i in range(ALL_STATES):
            self.covariance[state][i] = self.covariance[i][state] = 0.0
        self.covariance[state][state] = sigma * sigma
        self.error[state] = 0.0
        self.tape.note_reset(state)

    @cython.cfunc
    def reset_block(self, first: int, count: int, sigma: float) -> None:
        i: int
        for i in range(first, first + count):
            self.reset_covariance(i, sigma)

    @cython.cfunc
    def add_noise(self, first: int, count: int, variance: float) -> None:
        i: int
        for i in range(first, first + count):
            self.covariance[i][i] += variance

    @cython.cfunc
    def add_covariance(self, first: int, extra: Matrix) -> None:
        i: int
        for i in range(3):
            self.covariance[first][first + i] += component(extra.x, i)
            self.covariance[first + 1][first + i] += component(extra.y, i)
            self.covariance[first + 2][first + i] += component(extra.z, i)

    @cython.cfunc
    def variance(self, state: int) -> float:
        return self.covariance[state][state]

    @cython.cfunc
    def block(self, first: int) -> Matrix:
        """The covariance of a three-vector."""
        return Matrix(self.triple(first, first), self.triple(first + 1, first),
                      self.triple(first + 2, first))

    @cython.cfunc
    def triple(self, row: int, first: int) -> Vector:
        return Vector(self.covariance[row][first], self.covariance[row][first + 1],
                      self.covariance[row][first + 2])

    @cython.cfunc
    def mark(self, mark: Mark) -> None:
        """Note on the tape what the smoother needs to correct the attitude and the bias here."""
        i: int
        if self.tape.recording:
            for i in range(6):
                self.tape.put_all(self.covariance[i], self.size)
            self.tape.note_mark(mark)

    @cython.cfunc
    def take(self, state: int) -> float:
        """Hand a state's error over to the estimate."""
        value = self.error[state]
        self.error[state] = 0.0
        return value

    @cython.cfunc
    def vector(self, first: int) -> Vector:
        """A three-vector's error, as the updates so far have found it."""
        return Vector(self.error[first], self.error[first + 1], self.error[first + 2])

    @cython.cfunc
    def take_vector(self, first: int) -> Vector:
        x, y = self.take(first), self.take(first + 1)
        return Vector(x, y, self.take(first + 2))

    @cython.cfunc
    def term(self, state: int, factor: float) -> None:
        self.states[self.terms] = state
        self.factors[self.terms] = factor
        self.terms += factor != 0.0

    @cython.cfunc
    def vector_term(self, first: int, factors: Vector) -> None:
        self.term(first, factors.x)
        self.term(first + 1, factors.y)
        self.term(first + 2, factors.z)

    @cython.cfunc
    def row_variance(self) -> float:
        """The row's variance, h P hᵀ."""
        total = 0.0
        i: int
        j: int
        for i in range(self.terms):
            for j in range(self.terms):
                total += (self.factors[i] * self.factors[j]
                          * self.covariance[self.states[i]][self.states[j]])
        self.terms = 0
        return total

    @cython.cfunc
    def couple(self) -> float:
        """Fill `coupling`, and return the row's variance."""
        i: int
        for i in range(self.size):
            self.coupling[i] = 0.0
        single: int = self.terms % 3
        for i in range(single):
            add_multiple(self.coupling, self.covariance[self.states[i]], self.factors[i], self.size)
        for i in range(single, self.terms, 3):
            add_three(self.coupling, self.covariance[self.states[i]],
                      self.covariance[self.states[i + 1]], self.covariance[self.states[i + 2]],
                      self.factors + i, self.size)
        total = 0.0
        for i in range(self.terms):
            total += self.factors[i] * self.coupling[self.states[i]]
        return total

    @cython.cfunc
    def propagate(self, state: int) -> None:
        """A step of the transition: the state's error gains the row times the errors."""
        variance = self.couple() + self.coupling[state]
        i: int
        for i in range(self.size):
            self.covariance[i][state] = self.covariance[state][i] = (
                self.covariance[state][i] + self.coupling[i])
        self.covariance[state][state] += variance
        for i in range(self.terms):
            self.error[state] += self.factors[i] * self.error[self.states[i]]
        self.tape.note_propagation(self.states, self.factors, self.terms, state)
        self.terms = 0

    @cython.cfunc
    def turn_pair(self, first: int, angle: float) -> None:
        """Turn a state's east and north parts about the vertical, by two halves of 3 shears."""
        i: int
        for i in range(6):
            across: int = i % 3 == 1
            self.term(first + 1 - across, sin(0.5 * angle) if across else -tan(0.25 * angle))
            self.propagate(first + across)

    @cython.cfunc
    def consider(self, first: int, axis: Vector) -> None:
        """Until `stop_considering`, keep measurements out of a three-vector along a unit axis."""
        self.considered_states[self.considered] = first
        self.considered_axes[self.considered] = axis
        self.considered += 1

    @cython.cfunc
    def consider_from(self, first: int) -> None:
        """Likewise for all inertial states from this one on."""
        self.considered_run = first

    @cython.cfunc
    def stop_considering(self) -> None:
        self.considered = self.considered_run = 0

    @cython.cfunc
    def observe(self, residual: float, noise: float) -> float:
        """Update by a measurement of the row, and return its innovation in units of its σ.

        Beyond the gate, its pull stays that of a measurement at the gate (Huber's weight).
        """
        return self.gated_update(residual, noise, False)

    @cython.cfunc
    def observe_or_reject(self, residual: float, noise: float) -> float:
        """The same for a measurement that can be plain wrong. Beyond the gate it is left out."""
        return self.gated_update(residual, noise, True)

    @cython.cfunc
    def test(self, residual: float, noise: float) -> float:
        """The innovation in units of its σ, with no update."""
        innovation = self.innovation(residual)
        return innovation / sqrt(self.row_variance() + noise)

    @cython.cfunc
    def innovation(self, residual: float) -> float:
        """What the updates so far leave of the row's residual."""
        i: int
        for i in range(self.terms):
            residual -= self.factors[i] * self.error[self.states[i]]
        return residual

    @cython.cfunc
    def gated_update(self, residual: float, noise: float, rejects: bool) -> float:
        variance = self.couple() + noise
        residual = self.innovation(residual)
        normalised = residual / sqrt(variance)
        excess: float = max(fabs(normalised) / TUNING.gate, 1.0)
        if variance > 0.0 and (excess == 1.0 or not rejects):
            self.update(residual, variance * excess)
        self.terms = 0
        return normalised

    @cython.cfunc
    def update(self, innovation: float, variance: float) -> None:
        # With w = P hᵀ/σ, P − w wᵀ stays exactly symmetric.
        per_sigma = 1.0 / sqrt(variance)
        i: int
        for i in range(self.size):
            self.gain[i] = self.coupling[i] = self.coupling[i] * per_sigma
        for i in range(self.size):
            add_multiple(self.covariance[i], self.coupling, -self.coupling[i], self.size)
        # The smoother needs the whole gain: a past state's covariance with these shrinks by it.
        self.tape.note_update(self.states, self.factors, self.terms, self.gain, self.size,
                              innovation * per_sigma, per_sigma)
        if self.considered:
            self.withhold()
        add_multiple(self.error, self.gain, innovation * per_sigma, self.size)

    @cython.cfunc
    def withhold(self) -> None:
        """Take the considered part out of the gain, and give back the variance that it removed."""
        first, last = self.size, self.size - self.size
        i: int
        for i in range(self.considered):
            state, axis = self.considered_states[i], self.considered_axes[i]
            along = dot(axis, Vector(self.gain[state], self.gain[state + 1], self.gain[state + 2]))
            self.gain[state] -= along * axis.x
            self.gain[state + 1] -= along * axis.y
            self.gain[state + 2] -= along * axis.z
            first, last = min(first, state), max(last, state + 3)
        if self.considered_run:
            last = INERTIAL_STATES
            for i in range(self.considered_run, last):
                self.gain[i] = 0.0
        for i in range(first, last):
            self.coupling[i] -= self.gain[i]
        for i in range(first, last):
            add_multiple(self.covariance[i] + first, self.coupling + first, self.coupling[i],
                         last - first)
