"""`motion: wheeled`: the non-holonomic constraint. The vehicle moves along its forward axis."""

from __future__ import annotations

from math import fabs, isnan, nan, sqrt

import cython

from fusion_kalman.estimation.adaptive.activity import Activity
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.mounting import absorb_mounting
from fusion_kalman.estimation.adaptive.states import ATTITUDE, GYRO_BIAS, LEVER, MOUNTING, VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.adaptive.velocity import Velocity
from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.matrices import Matrix, apply
from fusion_kalman.estimation.vectors import dot, length, minus, scaled, squared


@cython.final
@cython.cclass
class WheeledMotion:
    axes: Matrix  # forward, left and up, in the sensor's frame
    axle: float  # m by which the sensor sits ahead of the axle that does not steer
    reading: float  # this block's last speed, or NaN
    speed2: float  # the recent mean square of the estimated speed
    slip2: float  # and of the velocity across the forward axis, beyond what the covariance allows
    yaw_rate: float  # the raw one, low-passed
    accel_time: float  # s for which steady readings have shown an acceleration

    @cython.cfunc
    def start(self, kalman: Kalman, velocity: Velocity, axes: Matrix, yaw_sigma: float) -> None:
        velocity.start(kalman, 3, TUNING.road_speed)
        kalman.reset_covariance(MOUNTING, yaw_sigma)
        kalman.reset_covariance(MOUNTING + 1, TUNING.mounting_sigma)
        kalman.reset_block(LEVER, 3, 0.0)
        kalman.reset_covariance(LEVER, TUNING.axle_sigma)
        self.axes, self.reading, self.speed2 = axes, nan, TUNING.road_speed * TUNING.road_speed
        self.axle = self.slip2 = self.yaw_rate = self.accel_time = 0.0

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, velocity: Velocity, activity: Activity,
                steady: bool) -> None:
        forward = apply(block.rotation, self.axes.x)
        speed = dot(forward, velocity.world)
        self.speed2 += (speed * speed - self.speed2) * activity.share(block, TUNING.trend_memory)
        accel2 = squared(block.impulse) / (block.time * block.time)
        slip = (TUNING.slip_noise * TUNING.slip_noise
                + TUNING.accel_slip * TUNING.accel_slip * accel2
                + TUNING.speed_slip * TUNING.speed_slip * speed * speed
                + TUNING.turn_slip * TUNING.turn_slip * block.activity / block.time) / block.time
        kalman.add_noise(MOUNTING, 2, TUNING.mounting_walk * TUNING.mounting_walk * block.time)
        if not isnan(self.reading):
            # A reading is seldom fresh, and its error lasts.
            velocity.observe(kalman, forward, self.reading,
                             slip + TUNING.odometry_noise * TUNING.odometry_noise
                             * (1.0 + accel2) / block.time)
            speed = self.reading
        else:
            velocity.observe(kalman, forward, 0.0,
                             TUNING.cruise_noise * TUNING.cruise_noise / block.time)
            self.observe_cruise(kalman, block, velocity, activity.accel_variance, steady)
        self.reading = nan
        self.observe_across(kalman, block, velocity, speed, slip)
        # Innovations that outgrow the covariance widen it, whether wheels or sensors caused them.
        excess = self.slip2 * block.time
        kalman.add_noise(ATTITUDE, 2, TUNING.slip_tilt_walk * TUNING.slip_tilt_walk * excess)
        kalman.add_noise(GYRO_BIAS, 3, TUNING.slip_bias_walk * TUNING.slip_bias_walk * excess)
        kalman.add_noise(VELOCITY, 3, TUNING.slip_share * excess)

    @cython.cfunc
    def observe_across(self, kalman: Kalman, block: Strapdown, velocity: Velocity, speed: float,
                       slip: float) -> None:
        """Sideways and upward, the sensor moves only by swinging about the axle."""
        # The mounting acts through the speed, so their errors multiply.
        kalman.vector_term(VELOCITY, apply(block.rotation, self.axes.x))
        unsure = kalman.row_variance() / block.time
        slip += TUNING.slip_share * self.slip2 / block.time
        across2 = 0.0
        i: int
        for i in range(2):
            axis = apply(block.rotation, self.axes.z if i else self.axes.y)
            swing = -dot(block.rate, self.axes.y) if i else dot(block.rate, self.axes.z)
            looseness = TUNING.bounce if i else 1.0
            miss = dot(axis, velocity.world) - swing * self.axle
            kalman.vector_term(VELOCITY, axis)
            kalman.term(MOUNTING + i, -speed)
            kalman.term(LEVER, -swing)
            across2 += max(miss * miss - 4.0 * kalman.row_variance(), 0.0) / looseness
            kalman.term(MOUNTING + i, -speed)
            kalman.term(LEVER, -swing)
            velocity.observe(kalman, axis, swing * self.axle,
                             slip * looseness + unsure * kalman.variance(MOUNTING + i))
        self.slip2 += (across2 - self.slip2) * block.time / (block.time + TUNING.recent_time)

    @cython.cfunc
    def observe_cruise(self, kalman: Kalman, block: Strapdown, velocity: Velocity,
                       accel_variance: float, steady: bool) -> None:
        """Steady readings mean a steady speed, unless the pitch is known well enough to object."""
        if not steady:
            self.accel_time = 0.0
            return
        forward = apply(block.rotation, self.axes.x)
        gained = dot(forward, block.impulse)
        noise = (TUNING.steady_accel * TUNING.steady_accel + accel_variance) * (
            block.time * block.time)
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
    def observe_level(self, kalman: Kalman, block: Strapdown) -> None:
        """A vehicle does not roll over, so its rates of roll and pitch average to their bias."""
        rate = minus(scaled(block.gyro_sum, 1.0 / block.time), block.gyro_bias)
        noise = TUNING.level_noise + TUNING.vehicle_lean * fabs(dot(rate, self.axes.z))
        kalman.vector_term(GYRO_BIAS, self.axes.x)
        kalman.observe(dot(rate, self.axes.x), noise * noise / block.time)
        kalman.vector_term(GYRO_BIAS, self.axes.y)
        kalman.observe(dot(rate, self.axes.y), noise * noise / block.time)

    @cython.cfunc
    def observe_straight(self, kalman: Kalman, block: Strapdown) -> None:
        """A vehicle mostly drives straight, so a yaw rate that the bias could explain is bias."""
        raw = dot(block.gyro_sum, self.axes.z) / block.time
        self.yaw_rate += (raw - self.yaw_rate) * block.time / (block.time + TUNING.recent_time)
        if (max(fabs(self.yaw_rate), length(block.gyro_bias)) > TUNING.straight_rate
                or fabs(raw - self.yaw_rate) > TUNING.straight_margin):
            return
        bias = dot(block.gyro_bias, self.axes.z)
        kalman.vector_term(GYRO_BIAS, self.axes.z)
        if fabs(self.yaw_rate - bias) < 3.0 * sqrt(kalman.row_variance()) + TUNING.straight_margin:
            kalman.vector_term(GYRO_BIAS, self.axes.z)
            kalman.observe(raw - bias, TUNING.straight_noise * TUNING.straight_noise / block.time)

    @cython.cfunc
    def is_rolling(self, kalman: Kalman, block: Strapdown, velocity: Velocity) -> bool:
        """Whether the vehicle is known to move."""
        forward = apply(block.rotation, self.axes.x)
        speed = dot(forward, velocity.world)
        variance = dot(forward, apply(kalman.block(VELOCITY), forward))
        return speed * speed > 9.0 * variance + TUNING.least_speed * TUNING.least_speed

    @cython.cfunc
    def is_slipping(self) -> bool:
        limit = TUNING.slip_limit + TUNING.slip_angle * sqrt(self.speed2)
        return self.slip2 > limit * limit

    @cython.cfunc
    def tilt_allowance(self) -> float:
        return TUNING.drift_tilt * TUNING.drift_tilt * self.slip2

    @cython.cfunc
    def absorb(self, kalman: Kalman) -> None:
        self.axle += kalman.take(LEVER)
        self.axes = absorb_mounting(kalman, self.axes)
