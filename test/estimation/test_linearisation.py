"""The adaptive filter's linear model, against finite differences of its own nonlinear steps.

The sources run here as plain Python, so that a test can nudge their state.
"""

import numpy as np
import pytest

pytest.importorskip('Cython', minversion='3')  # earlier ones cannot mimic C arrays in Python

from fusion_kalman import rotations
from fusion_kalman.estimation.adaptive import states
from fusion_kalman.estimation.adaptive.compass.measurement import Compass
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.velocity import Velocity
from fusion_kalman.estimation.estimator import Sample
from fusion_kalman.estimation.quaternions import Quaternion, from_rotation_vector, to_matrix
from fusion_kalman.estimation.vectors import Vector, unit_axis

from .compiled import unit

STEP = 1e-6
EARTH = np.array([0, 0.5, -0.87])


class Ledger:
    """Stands in for the Kalman algebra: it hands out one error, and writes down the rows."""

    def __init__(self, error):
        self.error = error.copy()
        self.row = np.zeros(states.ALL_STATES)
        self.transition = np.eye(states.ALL_STATES)

    def take(self, state):
        return self.error[state]

    def take_vector(self, first):
        return Vector(*self.error[first:first + 3])

    def term(self, state, factor):
        self.row[state] += factor

    def vector_term(self, first, factors):
        self.row[first:first + 3] += factors

    def take_row(self):
        row, self.row = self.row, np.zeros(states.ALL_STATES)
        return row

    def propagate(self, state):
        self.transition[state] += self.take_row() @ self.transition

    def __getattr__(self, _):  # noise and priors play no part here
        return lambda *arguments: None


class Block:
    """A few samples of turning and coasting, run from a state that is off by `error`."""

    def __init__(self, error, seed, moving, samples):
        random = np.random.default_rng(seed)
        attitude, rate, velocity = unit(random.normal(size=4)), *random.normal(0, 2, (2, 3))
        self.ledger, self.body, self.compass = Ledger(error), Strapdown(), Compass(True)
        self.motion = Velocity()
        self.body.start(Quaternion(*attitude), self.ledger)
        self.motion.start(self.ledger, Vector(*velocity * moving), 0.0)
        self.compass.reset()
        self.compass.earth = Vector(*EARTH)

        turn = from_rotation_vector(self.ledger.take_vector(states.ATTITUDE))
        self.body.turn_world(turn)
        self.motion.turn_world(to_matrix(turn))
        for part in (self.body, self.motion, self.compass):
            part.inject(self.ledger)
        for _ in range(samples):
            attitude = rotations.multiply(attitude, rotations.from_rotation_vector(rate * 0.002))
            accel, mag = rotations.rotate(rotations.conjugate(attitude), [[0, 0, 9.80665], EARTH])
            sample = Sample(0.002, Vector(*rate), Vector(*accel), True, Vector(0, 0, 0),
                            Vector(*mag), True, 0.0, np.nan)
            self.body.integrate(sample)
            self.compass.add(sample, self.body)
        self.compass.close_block(self.body)
        self.body.close_block()
        self.motion.propagate(self.ledger, self.body, 0.0)
        self.body.propagate(self.ledger)


def blocks(seed, moving, samples):
    errors = np.vstack([np.zeros(states.ALL_STATES), STEP * np.eye(states.ALL_STATES)])
    return [Block(error, seed, moving, samples) for error in errors]


@pytest.mark.parametrize('moving', [False, True])
@pytest.mark.parametrize('seed', range(3))
def test_the_transition(seed, moving):
    nominal, *nudged = blocks(seed, moving, samples=4)
    columns = []
    for block in nudged:
        turn = rotations.multiply(block.body.attitude, rotations.conjugate(nominal.body.attitude))
        slip = block.motion.world - rotations.rotate(turn, nominal.motion.world)
        columns.append([*rotations.to_rotation_vector(turn), *slip])
    rows = [0, 1, 2, *range(states.VELOCITY, states.VELOCITY + 3)]
    unchanged = np.eye(states.ALL_STATES)[rows]
    measured = np.transpose(columns) / STEP - unchanged
    modelled = nominal.ledger.transition[rows] - unchanged
    # The model is of first order in the block's 8 ms.
    assert np.abs(measured - modelled).max(axis=1) / np.abs(modelled).max(axis=1) == pytest.approx(
        np.zeros(len(rows)), abs=0.03)
    assert modelled == pytest.approx(measured, rel=0.1, abs=0.002)


@pytest.mark.parametrize('seed', range(3))
def test_the_magnetometers_rows(seed):
    nominal, *nudged = blocks(seed, False, samples=1)

    def residual(block):
        return np.subtract(block.compass.field(), block.compass.earth)

    measured = np.transpose([residual(nominal) - residual(block) for block in nudged]) / STEP
    for axis in range(3):
        nominal.compass.terms(nominal.ledger, unit_axis(axis), True)
        assert nominal.ledger.take_row() == pytest.approx(measured[axis], abs=0.01)
