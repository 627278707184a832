"""The motion model in use, and the changes that `motion: auto` makes.

    model     when                                                      becomes
    FREE      wheels have explained the motion for a while              WHEELED
    WHEELED   the vehicle slides, tips, or has long been slow           FREE

The estimate carries over a change. Only the velocity and the model's own states begin again.
"""

from __future__ import annotations

from math import fabs

import cython

from fusion_kalman.estimation.adaptive.activity import Activity
from fusion_kalman.estimation.adaptive.free_motion import FreeMotion
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.multirotor_motion import MultirotorMotion
from fusion_kalman.estimation.adaptive.states import ATTITUDE, GYRO_BIAS, GYRO_SCALE, VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.adaptive.velocity import Velocity
from fusion_kalman.estimation.adaptive.wheel_detector import WheelDetector
from fusion_kalman.estimation.adaptive.wheeled_motion import WheeledMotion
from fusion_kalman.estimation.estimator import FREE, MULTIROTOR, WHEELED, G
from fusion_kalman.estimation.matrices import Matrix, apply, level_and_upright
from fusion_kalman.estimation.vectors import Vector, direction, scaled


@cython.final
@cython.cclass
class Motion:
    automatic: bool
    stated_model: int
    stated_axes: Matrix  # the vehicle's forward, left and up, in the sensor's frame
    model: int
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
        self.model = self.stated_model
        self.detector.reset()
        if self.model == FREE:
            self.free.start(kalman, self.velocity, self.activity)
        elif self.model == WHEELED:
            self.wheeled.start(kalman, self.velocity, self.stated_axes, TUNING.mounting_sigma)
        else:
            self.multirotor.start(kalman, self.velocity, self.activity.mean_force)

    @cython.cfunc
    def propagate(self, kalman: Kalman, block: Strapdown) -> None:
        self.activity.follow(block)
        self.velocity.propagate(kalman, block, self.activity.accel_rms())
        if self.model == FREE:
            self.free.propagate(kalman, block, self.activity)

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, steady: bool, rested: bool,
                has_field: bool) -> None:
        if self.model == WHEELED:
            if not rested:
                self.wheeled.observe_level(kalman, block)
            if not (rested or has_field):
                self.wheeled.observe_straight(kalman, block)
            self.wheeled.observe(kalman, block, self.velocity, self.activity, steady)
            return
        if not (self.activity.is_tumbling() or (has_field and not rested)):
            # Gravity says nothing about the gyro along an axis that stays vertical.
            up = direction(self.activity.mean_up)
            kalman.consider(GYRO_BIAS, up)
            kalman.consider(GYRO_SCALE + 6, up)
            kalman.consider(GYRO_SCALE + 3, up)
            kalman.consider(GYRO_SCALE, up)
        if self.model == FREE:
            self.free.observe(kalman, block, self.velocity, self.activity)
        else:
            self.multirotor.observe(kalman, block, self.velocity, self.activity, steady)

    @cython.cfunc
    def choose(self, kalman: Kalman, block: Strapdown) -> None:
        """Change the model where `auto` should."""
        upright = self.activity.could_be_on_wheels()
        if self.model == FREE and not upright:
            self.detector.reset()
        elif self.model == FREE:
            self.detector.follow(block)
            self.detector.judge(self.activity.accel_rms(), block.time)
            if self.detector.fitting_time > TUNING.wheel_wait:
                self.take_wheels(kalman, block)
        elif (self.wheeled.is_slipping() or not upright
              or self.wheeled.speed2 < 0.1 * TUNING.least_speed * TUNING.least_speed):
            self.start(kalman)

    @cython.cfunc
    def take_wheels(self, kalman: Kalman, block: Strapdown) -> None:
        speed = self.detector.speed
        self.model = WHEELED
        self.wheeled.start(kalman, self.velocity, self.detector.axes, TUNING.found_sigma)
        self.velocity.world = scaled(apply(block.rotation, self.detector.axes.x), speed)
        self.wheeled.speed2 = speed * speed
        kalman.reset_block(VELOCITY, 3, TUNING.found_speed_share * (1.0 + fabs(speed)))
        # The free model has been too sure of the tilt, and of the bias that went with it.
        kalman.add_noise(ATTITUDE, 2, TUNING.handover_tilt * TUNING.handover_tilt)
        kalman.add_covariance(GYRO_BIAS, level_and_upright(
            block.rotation.z, TUNING.handover_bias * TUNING.handover_bias, 0.0))
        # A vehicle turns about the vertical.
        axis = apply(block.rotation, self.detector.up)
        kalman.term(ATTITUDE + 1, 1.0)
        kalman.observe(-axis.x, TUNING.turn_axis_sigma * TUNING.turn_axis_sigma)
        kalman.term(ATTITUDE, 1.0)
        kalman.observe(axis.y, TUNING.turn_axis_sigma * TUNING.turn_axis_sigma)

    @cython.cfunc
    def is_rolling(self, kalman: Kalman, block: Strapdown) -> bool:
        return self.model == WHEELED and self.wheeled.is_rolling(kalman, block, self.velocity)

    @cython.cfunc
    def upright(self, block: Strapdown) -> Vector:
        """The sensor's axis about which the platform turns without tipping."""
        return self.wheeled.axes.z if self.model == WHEELED else block.rotation.z

    @cython.cfunc
    def tilt_allowance(self) -> float:
        """The variance in rad² of the tilt error that comes from breaking the model."""
        if self.model == WHEELED:
            return self.wheeled.tilt_allowance()
        if self.model == MULTIROTOR:
            return self.multirotor.tilt_allowance()
        share = TUNING.vehicle_allowance / G if self.activity.could_be_on_wheels() else 0.0
        return self.free.tilt_allowance() + share * share * self.activity.force_variance

    @cython.cfunc
    def turn_world(self, turn: Matrix) -> None:
        self.velocity.turn_world(turn)
        self.activity.turn_world(turn)
        if self.model == FREE:
            self.free.turn_world(turn)
        elif self.model == MULTIROTOR:
            self.multirotor.turn_world(turn)

    @cython.cfunc
    def absorb(self, kalman: Kalman) -> None:
        self.velocity.absorb(kalman)
        if self.model == FREE:
            self.free.absorb(kalman)
        elif self.model == WHEELED:
            self.wheeled.absorb(kalman)
        else:
            self.multirotor.absorb(kalman)
