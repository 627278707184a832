"""The motion model in use, and the changes that `motion: auto` makes.

    model     when                                                      becomes
    FREE      wheels have explained the motion for a while              WHEELED
    WHEELED   the vehicle slides, tips, or has long been slow           FREE

The estimate carries over a change. Only the velocity and the model's own states begin again.
"""

from __future__ import annotations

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
from fusion_kalman.estimation.matrices import Matrix, apply, matrix_scaled, matrix_plus, isotropic, outer
from fusion_kalman.estimation.vectors import Vector, scaled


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
            self.wheeled.start(kalman, self.velocity, self.stated_axes, TUNING.mounting_sigma, TUNING.mounting_sigma)
        else:
            self.multirotor.start(kalman, self.velocity, self.activity.mean_force)

    @cython.cfunc
    def propagate(self, kalman: Kalman, block: Strapdown) -> None:
        self.activity.follow(block)
        self.velocity.propagate(kalman, block, self.activity.accel_rms())
        if self.model == FREE:
            self.free.propagate(kalman, block, self.activity)

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, steady: bool) -> None:
        if self.model == WHEELED:
            if TUNING.x_wshield:
                kalman.consider(GYRO_BIAS, block.rotation.z)
            self.wheeled.observe(kalman, block, self.velocity, self.activity, steady)
            return
        if not self.activity.is_tumbling() and TUNING.x_shield:
            # Gravity says nothing about the gyro along an axis that stays vertical.
            kalman.consider(GYRO_BIAS, block.rotation.z)
            kalman.consider(GYRO_SCALE + 6, block.rotation.z)
            kalman.consider(GYRO_SCALE + 3, block.rotation.z)
            kalman.consider(GYRO_SCALE, block.rotation.z)
        if self.model == FREE:
            self.free.observe(kalman, block, self.velocity, self.activity, steady)
        else:
            self.multirotor.observe(kalman, block, self.velocity, self.activity, steady)

    @cython.cfunc
    def choose(self, kalman: Kalman, block: Strapdown) -> None:
        """Change the model where `auto` should."""
        self.detector.follow(block)
        if self.model == FREE and self.detector.fitting_time > TUNING.wheel_wait:
            self.model = WHEELED
            self.wheeled.start(kalman, self.velocity, self.detector.axes, TUNING.found_sigma, TUNING.x_fpitch)
            self.velocity.world = scaled(apply(block.rotation, self.detector.axes.x), self.detector.speed)
            kalman.reset_block(VELOCITY, 3, TUNING.x_speed * (1.0 + abs(self.detector.speed)))
            self.wheeled.speed2 = self.detector.speed * self.detector.speed
            kalman.add_noise(ATTITUDE, 2, TUNING.x_enter * TUNING.x_enter * self.prior_share())
            up = block.rotation.z
            kalman.add_covariance(GYRO_BIAS, matrix_scaled(matrix_plus(isotropic(1.0), outer(up, up), -1.0), TUNING.x_enterb * TUNING.x_enterb * self.prior_share()))
        elif self.model == WHEELED and (
                self.wheeled.is_slipping() or not self.detector.is_upright()
                or self.wheeled.speed2 < 0.1 * TUNING.least_speed * TUNING.least_speed):
            self.start(kalman)

    @cython.cfunc
    def prior_share(self) -> float:
        return self.activity.force_variance / (G * G)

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
        if self.model == FREE:
            return self.free.tilt_allowance()
        return (self.wheeled.tilt_allowance() if self.model == WHEELED
                else self.multirotor.tilt_allowance())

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
