"""`motion: wheeled`: the non-holonomic constraint. The vehicle moves along its forward axis."""

from __future__ import annotations

from math import isnan, nan, sqrt

import cython

from fusion_kalman.estimation.adaptive.activity import Activity
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.mounting import absorb_mounting
from fusion_kalman.estimation.adaptive.states import ATTITUDE, LEVER, MOUNTING, VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.adaptive.velocity import Velocity
from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.matrices import Matrix, apply
from fusion_kalman.estimation.vectors import dot, squared


@cython.final
@cython.cclass
class WheeledMotion:
    axes: Matrix  # forward, left and up, in the sensor's frame
    reading: float  # this block's last speed, or NaN
    speed2: float  # the recent mean square of the estimated speed
    slip2: float  # and of the innovations across the forward axis, in m²/s²
    accel_time: float  # s for which steady readings have shown an acceleration

    @cython.cfunc
    def start(self, kalman: Kalman, velocity: Velocity, axes: Matrix, axes_sigma: float, pitch_sigma: float) -> None:
        velocity.start(kalman, 3, TUNING.road_speed)
        kalman.reset_covariance(MOUNTING, axes_sigma)
        kalman.reset_covariance(MOUNTING + 1, pitch_sigma)
        kalman.reset_block(LEVER, 3, 0.0)
        self.axes, self.reading = axes, nan
        self.speed2, self.slip2, self.accel_time = TUNING.road_speed * TUNING.road_speed, 0.0, 0.0

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, velocity: Velocity, activity: Activity,
                steady: bool) -> None:
        forward = apply(block.rotation, self.axes.x)
        speed = dot(forward, velocity.world)
        self.speed2 += (speed * speed - self.speed2) * block.time / (block.time + TUNING.trend_memory)
        accel2 = squared(block.impulse) / (block.time * block.time)
        slip = (TUNING.slip_noise * TUNING.slip_noise + TUNING.accel_slip * TUNING.accel_slip * accel2
                + TUNING.speed_slip * TUNING.speed_slip * speed * speed
                + TUNING.turn_slip * TUNING.turn_slip * block.activity / block.time) / block.time
        kalman.add_noise(MOUNTING, 2, TUNING.mounting_walk * TUNING.mounting_walk * block.time)
        if not isnan(self.reading):
            velocity.observe(kalman, forward, self.reading, slip)
            speed = self.reading
        else:
            velocity.observe(kalman, forward, 0.0, TUNING.cruise_noise * TUNING.cruise_noise / block.time)
            self.observe_cruise(kalman, block, velocity, activity.accel_variance, steady)
        self.reading = nan
        # The mounting acts through the speed, so their errors multiply.
        kalman.vector_term(VELOCITY, forward)
        unsure = TUNING.x_second * kalman.row_variance() / block.time
        slip += TUNING.x_robust * self.slip2 / block.time
        across2 = 0.0
        i: int
        for i in range(2):
            axis = apply(block.rotation, self.axes.z if i else self.axes.y)
            variance = slip * (TUNING.bounce if i else 1.0) + unsure * kalman.variance(MOUNTING + i)
            kalman.vector_term(VELOCITY, axis)
            kalman.term(MOUNTING + i, -speed)
            miss = dot(axis, velocity.world)
            across2 += max(miss * miss - 4.0 * kalman.row_variance(), 0.0) / (TUNING.bounce if i else 1.0)
            kalman.term(MOUNTING + i, -speed)
            velocity.observe(kalman, axis, 0.0, variance)
        self.slip2 += (across2 - self.slip2) * block.time / (block.time + TUNING.slip_memory)

    @cython.cfunc
    def observe_cruise(self, kalman: Kalman, block: Strapdown, velocity: Velocity,
                       accel_variance: float, steady: bool) -> None:
        """Steady readings mean a steady speed, unless the pitch is known well enough to object."""
        if not steady:
            self.accel_time = 0.0
            return
        forward = apply(block.rotation, self.axes.x)
        gained = dot(forward, block.impulse)
        noise = (TUNING.steady_accel * TUNING.steady_accel + accel_variance) * block.time * block.time
        block.force_terms(kalman, forward)
        if gained * gained < 9.0 * (kalman.row_variance() + noise):
            self.accel_time = 0.0
            block.force_terms(kalman, forward)
            kalman.observe(-gained, noise * TUNING.steady_time / block.time)
            return
        self.accel_time += block.time
        if self.accel_time > TUNING.longest_accel:  # so the pitch is wrong after all
            error = gained / (G * block.time)
            kalman.add_noise(ATTITUDE, 2, error * error)
            kalman.add_noise(VELOCITY, 3, squared(velocity.world))

    @cython.cfunc
    def is_rolling(self, kalman: Kalman, block: Strapdown, velocity: Velocity) -> bool:
        """Whether the vehicle is known to move."""
        forward = apply(block.rotation, self.axes.x)
        speed = dot(forward, velocity.world)
        variance = dot(forward, apply(kalman.block(VELOCITY), forward))
        return speed * speed > 9.0 * variance + TUNING.least_speed * TUNING.least_speed

    @cython.cfunc
    def is_slipping(self) -> bool:
        limit = TUNING.slip_limit + TUNING.slip_share * sqrt(self.speed2)
        return self.slip2 > limit * limit

    @cython.cfunc
    def tilt_allowance(self) -> float:
        return TUNING.drift_tilt * TUNING.drift_tilt * self.slip2

    @cython.cfunc
    def absorb(self, kalman: Kalman) -> None:
        self.axes = absorb_mounting(kalman, self.axes)
