"""The motion model in use, and the changes that `motion: auto` makes.

    model     when                                                      becomes
    FREE      wheels have explained the motion for a while              WHEELED
    WHEELED   the vehicle slides or tips                                FREE

The estimate carries over a change. Only the velocity and the model's own states begin again.
"""

from __future__ import annotations

from math import fabs, sqrt
from typing import Final

import cython

from fusion_kalman.estimation.adaptive.activity import Activity
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.motion.free import FreeMotion
from fusion_kalman.estimation.adaptive.motion.multirotor import MultirotorMotion
from fusion_kalman.estimation.adaptive.motion.wheel_detector import WheelDetector
from fusion_kalman.estimation.adaptive.motion.wheeled import WheeledMotion
from fusion_kalman.estimation.adaptive.states import ATTITUDE, LEVER, VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.adaptive.velocity import Velocity
from fusion_kalman.estimation.estimator import FREE, MULTIROTOR, WHEELED, G
from fusion_kalman.estimation.matrices import Matrix, apply, apply_transposed
from fusion_kalman.estimation.vectors import (
    Vector,
    length,
    limited,
    minus,
    plus,
    scaled,
    squared,
    toward,
    zero_vector,
)

LONGEST_LEVER: Final = 10.0  # m along any axis


@cython.final
@cython.cclass
class Motion:
    automatic: bool
    stated_model: int
    stated_axes: Matrix  # the vehicle's forward, left and up, in the sensor's frame
    model: int
    lever: Vector  # m, in the sensor's frame
    innovation: Vector  # m/s, low-passed
    innovation2: float  # the mean square of that
    velocity: Velocity
    activity: Activity
    detector: WheelDetector
    free: FreeMotion
    wheeled: WheeledMotion
    multirotor: MultirotorMotion

    def __init__(self) -> None:
        self.velocity, self.activity, self.detector = Velocity(), Activity(), WheelDetector()
        self.free, self.wheeled, self.multirotor = FreeMotion(), WheeledMotion(), MultirotorMotion()

    @cython.cfunc
    def start(self, kalman: Kalman) -> None:
        """Begin the stated model, with an unknown velocity."""
        self.enter(self.stated_model)
        self.velocity.start(kalman, zero_vector(), self.top_speed())
        self.lever = zero_vector()
        kalman.reset_block(LEVER, 3, TUNING.lever_sigma)
        if self.model == FREE:
            self.free.start(kalman, zero_vector())
        elif self.model == WHEELED:
            self.wheeled.start(kalman, self.stated_axes, TUNING.mounting_sigma)
        else:
            self.multirotor.start(kalman, self.activity.mean_force)

    @cython.cfunc
    def enter(self, model: int) -> None:
        self.model, self.innovation, self.innovation2 = model, zero_vector(), 0.0
        self.detector.reset()

    @cython.cfunc
    def top_speed(self) -> float:
        return TUNING.road_speed if self.model == WHEELED else TUNING.travel_sigma

    @cython.cfunc
    def propagate(self, kalman: Kalman, block: Strapdown) -> None:
        self.activity.follow(block)
        self.velocity.propagate(kalman, block, self.activity.accel_rms())
        if self.model == FREE:
            self.free.propagate(kalman, block.time, self.activity.slow_accel2 + self.innovation2)

    @cython.cfunc
    def forward(self) -> Vector:
        """The axis along which the odometry measures, in the sensor's frame."""
        return self.wheeled.axes.x if self.stated_model == WHEELED else self.stated_axes.x

    @cython.cfunc
    def pivot_velocity(self, block: Strapdown) -> Vector:
        """The block's mean velocity, less the swing of the lever arm."""
        return minus(self.velocity.mean(block), apply(block.swing(), self.lever))

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, stands: bool, has_speed: bool) -> None:
        velocity, innovation = self.pivot_velocity(block), zero_vector()
        if self.model == FREE:
            innovation = self.free.observe(kalman, block, velocity, self.activity.accel_rms())
        elif self.model == WHEELED:
            if not has_speed:
                self.wheeled.observe_cruise(kalman, block, self.activity.accel2)
            self.wheeled.observe_level(kalman, block)
            innovation = self.wheeled.observe(kalman, block, velocity, self.slip_noise(1.0))
        else:
            self.multirotor.observe_hover(kalman, block, velocity, stands)
            self.multirotor.observe_drag(kalman, block, velocity)
        self.follow_innovation(innovation, block)

    @cython.cfunc
    def observe_beside_gnss(self, kalman: Kalman, block: Strapdown) -> None:
        """With the velocity measured, only the constraint of the wheels is still worth having."""
        velocity, innovation = self.pivot_velocity(block), zero_vector()
        if self.model == FREE:
            self.free.start(kalman, apply_transposed(block.mean_rotation(), velocity))
        elif self.model == WHEELED:  # a slow vehicle hardly slips, so its course is its heading
            share: float = min(0.1 + length(velocity) / TUNING.least_speed, 1.0)
            innovation = self.wheeled.observe(kalman, block, velocity, self.slip_noise(share))
        self.follow_innovation(innovation, block)

    @cython.cfunc
    def slip_noise(self, share: float) -> float:
        return share * TUNING.slip_noise + TUNING.slip_share * sqrt(self.innovation2)

    @cython.cfunc
    def follow_innovation(self, innovation: Vector, block: Strapdown) -> None:
        self.innovation = toward(self.innovation, innovation,
                                 block.time / (block.time + TUNING.recent_time))
        self.innovation2 += (squared(self.innovation) - self.innovation2) * block.time / (
            block.time + TUNING.memory)

    @cython.cfunc
    def choose(self, kalman: Kalman, block: Strapdown, has_velocity: bool) -> None:
        """Change the model where `auto` should."""
        # Beside GNSS the wheels set the heading, so a banking aeroplane must not pass for a car.
        tips: bool = self.activity.tips() or (
            has_velocity and self.activity.tips_beyond(0.5 * TUNING.rocking))
        if self.model == WHEELED:
            if tips or length(self.innovation) > TUNING.slip_limit:
                self.enter(FREE)
                self.free.start(kalman, apply_transposed(block.rotation, self.velocity.world))
        elif tips:
            self.detector.reset()
        elif self.detector.finds_wheels(block):
            self.take_wheels(kalman, block, has_velocity)

    @cython.cfunc
    def take_wheels(self, kalman: Kalman, block: Strapdown, has_velocity: bool) -> None:
        axes, speed = self.detector.axes, self.detector.speed
        self.enter(WHEELED)
        self.wheeled.start(kalman, axes, TUNING.found_sigma)
        if has_velocity:
            return
        self.velocity.start(kalman, scaled(apply(block.rotation, axes.x), speed),
                            TUNING.found_sigma * (1.0 + fabs(speed)))
        # The turn's axis is the vertical, which the free model may have lost.
        axis = apply(block.rotation, axes.z)
        kalman.term(ATTITUDE + 1, 1.0)
        kalman.observe(-axis.x, TUNING.turn_axis_sigma * TUNING.turn_axis_sigma)
        kalman.term(ATTITUDE, 1.0)
        kalman.observe(axis.y, TUNING.turn_axis_sigma * TUNING.turn_axis_sigma)

    @cython.cfunc
    def is_rolling(self, kalman: Kalman) -> bool:
        """Whether the vehicle is known to drive. A lost filter sees a huge acceleration."""
        variance = kalman.variance(VELOCITY) + kalman.variance(VELOCITY + 1)
        return (self.model == WHEELED and length(self.activity.slow_accel) < TUNING.lost_sigma * G
                and length(self.velocity.world) > TUNING.gate * sqrt(variance) + TUNING.least_speed)

    @cython.cfunc
    def turn_world(self, turn: Matrix) -> None:
        self.velocity.turn_world(turn)
        if self.model == MULTIROTOR:
            self.multirotor.turn_world(turn)

    @cython.cfunc
    def inject(self, kalman: Kalman) -> None:
        self.velocity.inject(kalman)
        if self.model == MULTIROTOR:
            self.multirotor.inject(kalman)
            return
        self.lever = limited(plus(self.lever, kalman.take_vector(LEVER)), LONGEST_LEVER)
        if self.model == FREE:
            self.free.inject(kalman)
        else:
            self.wheeled.inject(kalman)
