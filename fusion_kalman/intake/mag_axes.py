"""Spot a magnetometer whose axes are not the gyro's."""

from __future__ import annotations

from math import sqrt

import cython

from fusion_kalman.estimation.iron_fit import IronFit
from fusion_kalman.estimation.matrices import (
    Matrix,
    apply,
    inverse,
    isotropic,
    matrix_plus,
    outer,
    trace,
)
from fusion_kalman.estimation.quaternions import (
    Quaternion,
    from_rotation_vector,
    multiply,
    no_rotation,
    to_matrix,
)
from fusion_kalman.estimation.vectors import (
    Vector,
    dot,
    minus,
    plus,
    plus_scaled,
    scaled,
    squared,
    zero_vector,
)
from fusion_kalman.intake.limits import LIMITS


@cython.final
@cython.cclass
class AxesCheck:
    """Wrong axes leave the readings on a sphere, but moving on it otherwise than the gyro tells.

    A disturbance takes them off the sphere, and hard iron is part of both fits.
    """

    turned: IronFit
    orientation: Quaternion  # by the gyro alone, since the trial began
    time: float
    activity: float  # ∫ω² dt
    # Moments of the readings m, taken from the first, for the sphere's fit.
    origin: Vector
    count: float
    first: Vector
    second: Matrix
    third: Vector  # Σ|m|²m
    fourth: float
    strikes: int

    def __init__(self) -> None:
        self.turned = IronFit()

    @cython.cfunc
    def reset(self) -> None:
        self.strikes = 0
        self.begin()

    @cython.cfunc
    def begin(self) -> None:
        self.turned.reset()
        self.orientation = no_rotation()
        self.time = self.activity = self.count = self.fourth = 0.0
        self.first = self.third = zero_vector()
        self.second = isotropic(0.0)

    @cython.cfunc
    def add(self, rotation: Quaternion, field: Vector) -> None:
        """Take a reading, and the orientation in which it was made."""
        matrix = to_matrix(rotation)
        self.turned.add(matrix, apply(matrix, field), 1.0, 1.0)
        if self.count == 0.0:
            self.origin = field
        m = minus(field, self.origin)
        self.count += 1.0
        self.first = plus(self.first, m)
        self.second = matrix_plus(self.second, outer(m, m), 1.0)
        self.third = plus_scaled(self.third, m, squared(m))
        self.fourth += squared(m) * squared(m)

    @cython.cfunc
    def advance(self, turn: Vector, field: Vector, since: Vector, elapsed: float) -> None:
        """Take a window's turn, its last reading (zero for none), and the turn since that."""
        self.orientation = multiply(self.orientation, from_rotation_vector(turn))
        self.time += elapsed
        self.activity += squared(turn) / elapsed
        if squared(field) > 0.0:
            self.add(multiply(self.orientation, from_rotation_vector(scaled(since, -1.0))), field)
        if self.time > LIMITS.trial_time:
            if self.count > 20.0 and self.turned.spread() > LIMITS.least_sweep * LIMITS.least_sweep:
                self.judge()
            self.begin()

    @cython.cfunc
    def judge(self) -> None:
        mean = scaled(self.first, 1.0 / self.count)
        scatter = matrix_plus(self.second, outer(mean, mean), -self.count)
        spread2 = trace(scatter) / self.count
        if not spread2 > 0.0:
            return
        # |m|² is linear in m on a sphere. The ridge keeps a flat circle's centre in its plane.
        norm2 = trace(self.second) / self.count
        moment = plus_scaled(self.third, self.first, -norm2)
        slope = apply(inverse(matrix_plus(scatter, isotropic(spread2), 1e-4 * self.count)), moment)
        radius2 = spread2 + squared(plus_scaled(mean, slope, -0.5))
        unexplained = self.fourth / self.count - norm2 * norm2 - dot(slope, moment) / self.count
        off_sphere = sqrt(max(unexplained, 0.0) / (4.0 * radius2))
        off_gyro = self.turned.solve(zero_vector(), 1e-4).misfit
        if spread2 < LIMITS.least_sweep * LIMITS.least_sweep * radius2 or off_sphere > 0.1 * sqrt(
            spread2
        ):
            return
        lag = LIMITS.longest_lag * sqrt(radius2 * self.activity / self.time)
        if off_gyro > max(
            LIMITS.axes_misfit * sqrt(spread2) + lag, LIMITS.sphere_advantage * off_sphere
        ):
            self.strikes = min(self.strikes + 1, 5)
        else:
            self.strikes = max(self.strikes - 1, 0)
