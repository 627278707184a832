"""Check the odometry against the IMU.

A speed v and a yaw rate ω mean an acceleration of v̇ forward and v ω to the left. That is compared
with the accelerometer, less the turning of gravity. Both are band-passed, so no tilt is needed.
"""

from __future__ import annotations

import cython

from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.matrices import Matrix, apply
from fusion_kalman.estimation.vectors import (
    Vector,
    dot,
    minus,
    plus,
    scaled,
    squared,
    toward,
    zero_vector,
)
from fusion_kalman.intake.limits import LIMITS


@cython.final
@cython.cclass
class OdometryCheck:
    axes: Matrix  # forward, left and up, in the sensor's frame
    time: float  # s with a speed
    speed: float
    # Each signal is (forward, left, 0). The rows are the IMU's, the odometry's, and that of 1 m/s.
    last: Matrix
    passed: Matrix  # high-passed
    smooth: Matrix  # and low-passed
    # Running means. The residual is the IMU's signal less the odometry's.
    residual2: float
    predicted: Vector  # of the odometry's signal: its square, and its product with the residual
    turning: Vector  # likewise, of the third

    @cython.cfunc
    def reset(self) -> None:
        self.time = self.residual2 = 0.0
        self.predicted = self.turning = zero_vector()

    @cython.cfunc
    def add(self, speed: float, sensor_turn: Vector, sensor_force: Vector, time: float) -> None:
        turn, force = apply(self.axes, sensor_turn), apply(self.axes, sensor_force)
        first: bool = self.time < 1.5 * time  # the gain of speed is known from the second window
        gain, rate = (speed - self.speed) / time, turn.z / time
        now = Matrix(Vector(force.x, force.y, 0.0), Vector(gain, speed * rate, 0.0),
                     Vector(0.0, rate, 0.0))
        if first:
            self.last = now
            self.passed = self.smooth = Matrix(zero_vector(), zero_vector(), zero_vector())
        keep, share = 1.0 / (1.0 + time / LIMITS.leak_time), time / (time + 0.25 * LIMITS.leak_time)
        tipped = Vector(-G * turn.y, G * turn.x, 0.0)
        self.passed = Matrix(
            scaled(plus(self.passed.x, minus(minus(now.x, self.last.x), tipped)), keep),
            scaled(plus(self.passed.y, minus(now.y, self.last.y)), keep),
            scaled(plus(self.passed.z, minus(now.z, self.last.z)), keep))
        self.smooth = Matrix(toward(self.smooth.x, self.passed.x, share),
                             toward(self.smooth.y, self.passed.y, share),
                             toward(self.smooth.z, self.passed.z, share))
        self.last, self.speed, self.time = now, speed, self.time + time
        residual, share = minus(self.smooth.x, self.smooth.y), time / (time + LIMITS.speed_memory)
        self.residual2 += share * (squared(residual) - self.residual2)
        self.predicted = toward(self.predicted, Vector(
            squared(self.smooth.y), dot(self.smooth.y, residual), 0.0), share)
        self.turning = toward(self.turning, Vector(
            squared(self.smooth.z), dot(self.smooth.z, residual), 0.0), share)

    @cython.cfunc
    def explained2(self) -> float:
        """What a factor or an offset of the speed explains of the residual's mean square."""
        return max(self.predicted.y * self.predicted.y / (self.predicted.x + 1e-3),
                   self.turning.y * self.turning.y / (self.turning.x + 1e-4))

    @cython.cfunc
    def disagrees(self) -> bool:
        return self.explained2() > max(LIMITS.speed_misfit * LIMITS.speed_misfit,
                                       0.4 * self.residual2, 0.1 * self.predicted.x)

    @cython.cfunc
    def agrees(self) -> bool:
        return (self.predicted.x > LIMITS.speed_misfit * LIMITS.speed_misfit
                and self.residual2 < 0.1 * self.predicted.x)
