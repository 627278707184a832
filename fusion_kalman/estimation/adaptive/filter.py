"""The adaptive filter's cycle: integrate every sample, and update about five times a second."""

from __future__ import annotations

from math import isnan

import cython
import numpy as np

from fusion_kalman.estimation.adaptive.aids.aids import Aids
from fusion_kalman.estimation.adaptive.aids.steering import observe_aids
from fusion_kalman.estimation.adaptive.compass.field_mode import (
    HEADING_FOUND,
    HEADING_MISSED,
    NO_FIELD,
    UNALIGNED,
)
from fusion_kalman.estimation.adaptive.compass.steering import (
    adopt_field,
    observe_field,
    uses_compass,
)
from fusion_kalman.estimation.adaptive.parts import AdaptiveParts
from fusion_kalman.estimation.adaptive.publishing import publish
from fusion_kalman.estimation.adaptive.states import (
    ATTITUDE,
    GYRO_BIAS,
    HARD_IRON,
    HEADING,
    INERTIAL_STATES,
)
from fusion_kalman.estimation.adaptive.tape import CARRY, CUT, FOLLOWS, Tape
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import UNKNOWN_VARIANCE, WHEELED, Estimator, Sample
from fusion_kalman.estimation.matrices import (
    apply,
    apply_transposed,
    isotropic,
    matrix_of,
    matrix_plus,
)
from fusion_kalman.estimation.quaternions import (
    from_rotation_vector,
    levelled,
    multiply,
    no_rotation,
)
from fusion_kalman.estimation.vectors import (
    Vector,
    direction,
    length,
    level_part,
    minus,
    scaled,
    unit_axis,
    zero_vector,
)


@cython.final
@cython.cclass
class Adaptive(AdaptiveParts):
    def __init__(self, tape: Tape, aids: Aids) -> None:
        AdaptiveParts.__init__(self, tape, aids)
        self.reset()

    def set_motion(self, model: int, automatic: bool, axes: np.ndarray) -> None:
        """`axes` holds the vehicle's forward, left and up as rows. The estimate carries over."""
        self.motion.stated_axes = matrix_of(tuple(axes.flat))
        self.motion.automatic, self.motion.stated_model = automatic, model
        self.motion.start(self.kalman)
        self.motion_model = model

    def set_compass(self, learns_iron: bool, vouched_for: bool) -> None:
        if learns_iron != self.compass.learns_iron:
            self.kalman.reset_block(HARD_IRON, 3, 0.0)
        self.compass.learns_iron, self.watch.vouched_for = learns_iron, vouched_for

    def set_declination(self, declination: float) -> None:
        """The filter's north is the magnetic one, so a heading that an aid gave moves with it."""
        if self.aids.know_north() and declination != self.aids.declination:
            self.turn_heading(declination - self.aids.declination, False)
        self.aids.declination = declination

    @cython.cfunc
    def trust_heading(self) -> None:
        if self.started and not self.has_heading:
            self.kalman.reset_covariance(HEADING, 0.0)
            self.inflation.reset_heading()
            self.heading_was_set = True
            publish(self)

    @cython.cfunc
    def reset(self) -> None:
        Estimator.reset(self)
        self.kalman.reset(INERTIAL_STATES)
        self.standstill.reset()
        self.inflation.reset()
        self.aids.reset()
        self.heading_was_set = False
        self.link, self.turned = CUT, no_rotation()

    @cython.cfunc
    def forget_field(self) -> None:
        self.mode.reset()
        Estimator.forget_field(self)
        self.compass.reset()
        self.watch.reset()

    @cython.cfunc
    def expect_field(self, strength: float, inclination: float, in_tesla: bool) -> None:
        self.watch.expected.set(strength, inclination, in_tesla, length(self.compass.earth))

    @cython.cfunc
    def step(self, sample: Sample) -> bool:
        if self.started:
            self.body.integrate(sample)
        elif sample.has_accel:
            self.start(sample)
        changed: bool = self.started and self.take(sample)
        self.row += 1
        return changed

    @cython.cfunc
    def start(self, sample: Sample) -> None:
        self.body.start(levelled(sample.accel), self.kalman)
        self.kalman.reset_block(ATTITUDE, 2, TUNING.first_tilt_sigma)
        self.widening.start(self.kalman, self.body.rotation.z)
        self.motion.activity.reset()
        self.motion.start(self.kalman)
        self.alignment.begin()
        self.missed_turn.reset()
        self.aids.open_block()
        self.started = True

    @cython.cfunc
    @cython.inline
    def take(self, sample: Sample) -> bool:
        if not isnan(sample.speed):
            self.aids.odometry.speed = sample.speed
        if sample.has_mag:
            if self.mode.lock == NO_FIELD:
                adopt_field(self, apply(self.body.rotation, sample.mag), zero_vector(),
                            isotropic(0.0), True)
            self.compass.add(sample, self.body)
        changed: bool = self.link != FOLLOWS
        if self.body.time + 0.45 * sample.dt >= TUNING.update_period and self.body.time > 0.0:
            self.update()
            changed = True
        if changed:
            publish(self)
        self.orientation = self.body.at_stamp()
        return changed

    @cython.cfunc
    def bridge(self, turn: Vector, sigma: float) -> None:
        if not self.started:
            return
        self.compass.place(self.body)
        self.body.attitude = multiply(self.body.attitude, from_rotation_vector(turn))
        self.kalman.add_noise(ATTITUDE, 3, sigma * sigma)
        if sigma > TUNING.lost_sigma:
            self.realign()
            self.open_block()
        self.covariance = matrix_plus(self.covariance, isotropic(sigma), sigma)

    @cython.cfunc
    def doubt(self, only_field: bool) -> None:
        measured = self.standstill.has_measured
        if self.started and not (only_field and measured):  # see `spare_inertial_states`
            self.kalman.add_noise(ATTITUDE, 3, TUNING.first_tilt_sigma * TUNING.first_tilt_sigma)
            self.body.forget_errors(self.kalman, self.standstill.bias)
            self.kalman.reset_block(GYRO_BIAS, 3, 0.0)
            self.widening.widen(self.kalman, self.body.rotation.z,
                                0.1 * TUNING.small_bias if measured else TUNING.large_bias, 0.0)
            self.motion.start(self.kalman)

    @cython.cfunc
    def realign(self) -> None:
        self.alignment.begin()
        self.missed_turn.reset()
        self.watch.candidate.break_off()
        self.mode.on(HEADING_MISSED)
        self.aids.velocity.tracking = self.aids.heading.tracking = False
        self.link = CUT

    @cython.cfunc
    def update(self) -> None:
        """Apply one Kalman update from the block just ended."""
        self.propagate()
        self.observe_standstill()
        felt: bool = self.body.felt_time > 0.0
        if felt:
            self.align()
        if self.compass.count > 0.0:
            observe_field(self)
        elif self.compass.unheard_time > TUNING.long_silence and self.mode.lock != UNALIGNED:
            lost: bool = self.kalman.variance(HEADING) > TUNING.lost_sigma * TUNING.lost_sigma
            self.mode.on(HEADING_MISSED if lost else HEADING_FOUND)
        if felt and not self.alignment.active:
            observe_aids(self)
            self.observe_motion()
        self.inject()
        if self.standstill.missed_tilt > TUNING.aligned:
            self.body.forget_errors(self.kalman, self.body.gyro_bias)
            self.realign()
        self.open_block()

    @cython.cfunc
    def open_block(self) -> None:
        self.body.open_block()
        self.compass.open_block()
        self.aids.open_block()

    @cython.cfunc
    def propagate(self) -> None:
        self.body.close_block()
        if self.body.period > 3.0 * self.body.lead_period:  # at the start, or the rate has dropped
            self.body.open_lead(self.kalman)
        self.motion.propagate(self.kalman, self.body)
        self.body.propagate(self.kalman)
        self.widening.propagate(self.kalman, self.body, self.has_heading or self.aids.wanted
                                or self.aids.heard or not isnan(self.aids.odometry.speed))
        if self.aids.lead():  # they are good enough to follow a gyro that warms up
            self.kalman.add_noise(GYRO_BIAS, 3,
                                  TUNING.warming * TUNING.warming * TUNING.memory * self.body.time)
        self.aids.close_block(self.motion.stated_axes.x)
        self.compass.close_block(self.body)
        self.compass.propagate(self.kalman, self.body.time)

    @cython.cfunc
    def observe_standstill(self) -> None:
        begins: bool = not self.standstill.active
        self.standstill.detect(self.body, self.compass.sensor, self.motion.is_rolling(self.kalman),
                               self.aids.odometry)
        if self.standstill.active:
            self.standstill.observe_rate(self.kalman, self.body, begins, self.has_heading)

    @cython.cfunc
    def observe_motion(self) -> None:
        """These rows err in ways that no state models, so they spare what they hardly see."""
        if not self.has_heading:
            self.kalman.consider(ATTITUDE, unit_axis(2))
        i: int
        if not self.sees_upright_bias():
            for i in range(4):  # the bias, and each column of the scale
                self.kalman.consider(GYRO_BIAS + 3 * i, direction(self.motion.activity.mean_up))
        bias = self.kalman.vector(GYRO_BIAS)
        has_speed: bool = not isnan(self.aids.odometry.speed)
        has_velocity: bool = self.aids.velocity.record.is_in_use()
        if has_speed:
            self.aids.odometry.observe(self.kalman, self.body, self.motion, has_velocity)
        elif self.standstill.active and not has_velocity:
            self.standstill.observe_accel(self.kalman, self.body, self.motion.top_speed())
        if has_velocity:
            self.motion.observe_beside_gnss(self.kalman, self.body)
        else:
            self.motion.observe(self.kalman, self.body, self.standstill.active, has_speed)
        self.follow_corrections(minus(self.kalman.vector(GYRO_BIAS), bias))
        if self.motion.automatic:
            self.motion.choose(self.kalman, self.body, has_velocity)
        self.kalman.stop_considering()

    @cython.cfunc
    def follow_corrections(self, bias: Vector) -> None:
        """Only the motion's count: a bent field is one-sided for long."""
        moves: float = not self.standstill.active
        # So is a vehicle's acceleration, in the tilt.
        rocks: float = moves * self.motion.activity.tips_beyond(TUNING.rocking)
        tilt = apply_transposed(self.body.rotation, level_part(self.kalman.vector(ATTITUDE)))
        self.widening.follow(scaled(bias, moves), scaled(tilt, rocks), self.body.time)

    @cython.cfunc
    def sees_upright_bias(self) -> bool:
        """Whether the motion shows the gyro's errors about the mean vertical."""
        return self.motion.activity.is_tumbling() or self.aids.lead() or (
            self.motion.stated_model == WHEELED and not self.standstill.has_measured)

    @cython.cfunc
    def inject(self) -> None:
        """Move the error state into the estimate."""
        turn, bias = self.kalman.take_vector(ATTITUDE), self.body.gyro_bias
        self.turn_world(from_rotation_vector(turn))
        self.motion.inject(self.kalman)
        self.body.inject(self.kalman)
        self.compass.inject(self.kalman)
        self.aids.inject(self.kalman)
        if self.standstill.active:
            self.standstill.bias = self.body.gyro_bias
        bias = minus(self.body.gyro_bias, bias)
        self.inflation.follow_correction(turn, self.body.time)
        self.inflation.follow_heading(self.body, self.standstill, self.motion.activity,
                                      self.aids.lead() or uses_compass(self))
        self.watch.candidate.note_correction(length(level_part(turn)), length(bias), self.body.time)

    @cython.cfunc
    def align(self) -> None:
        if not self.alignment.active and self.missed_turn.is_seen(self.body):
            self.kalman.add_noise(HEADING, 1, UNKNOWN_VARIANCE)
            # Or the bias is far larger than was thought.
            self.kalman.add_noise(GYRO_BIAS, 3, TUNING.large_bias * TUNING.large_bias)
            self.body.forget_errors(self.kalman, self.body.gyro_bias)
            self.realign()
        if self.alignment.active:
            self.turn_world(self.alignment.add(self.body))
            self.kalman.reset_block(ATTITUDE, 2, TUNING.first_tilt_sigma + self.alignment.sigma())
            self.motion.start(self.kalman)
            self.link = max(self.link, CARRY)
