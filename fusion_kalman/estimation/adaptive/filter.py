"""The adaptive filter's cycle: integrate every sample, and update about five times a second."""

from __future__ import annotations

from math import atan2, fabs, isnan, sqrt
from typing import Final

import cython
import numpy as np

from fusion_kalman.estimation.adaptive.aids.aids import Aids
from fusion_kalman.estimation.adaptive.alignment import Alignment
from fusion_kalman.estimation.adaptive.bias_widening import BiasWidening
from fusion_kalman.estimation.adaptive.compass.field_mode import (
    FIELD_HEARD,
    HEADING_FOUND,
    HEADING_MISSED,
    LOST,
    NO_FIELD,
    UNALIGNED,
    FieldMode,
)
from fusion_kalman.estimation.adaptive.compass.field_watch import FieldWatch
from fusion_kalman.estimation.adaptive.compass.measurement import Compass
from fusion_kalman.estimation.adaptive.inflation import Inflation
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.missed_turn import MissedTurn
from fusion_kalman.estimation.adaptive.motion.models import Motion
from fusion_kalman.estimation.adaptive.standstill import Standstill
from fusion_kalman.estimation.adaptive.states import (
    ATTITUDE,
    GYRO_BIAS,
    GYRO_LEAD,
    GYRO_SCALE,
    HARD_IRON,
    HEADING,
    INERTIAL_STATES,
    VELOCITY,
    WIND,
)
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tape import CARRY, CUT, FOLLOWS, Mark, Tape
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import (
    MULTIROTOR,
    UNKNOWN_VARIANCE,
    WHEELED,
    Estimator,
    G,
    Sample,
)
from fusion_kalman.estimation.matrices import (
    Matrix,
    apply,
    apply_transposed,
    diagonal,
    isotropic,
    matrix_of,
    matrix_plus,
)
from fusion_kalman.estimation.noise import gravity_weight, sphere_deviation
from fusion_kalman.estimation.quaternions import (
    Quaternion,
    about_vertical,
    from_rotation_vector,
    levelled,
    multiply,
    no_rotation,
    to_matrix,
    twist,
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

SMALL_TURN: Final = 0.002  # half the angle in rad that the covariance need not be turned by


@cython.final
@cython.cclass
class Adaptive(Estimator):
    kalman: Kalman
    body: Strapdown
    motion: Motion
    alignment: Alignment
    standstill: Standstill
    compass: Compass
    watch: FieldWatch
    mode: FieldMode
    widening: BiasWidening
    missed_turn: MissedTurn
    inflation: Inflation
    aids: Aids
    heading_was_set: bool
    # For the smoother.
    row: int
    link: int
    turned: Quaternion  # the world, since the last mark

    def __init__(self, tape: Tape, aids: Aids) -> None:
        self.kalman = Kalman(tape)
        self.body = Strapdown()
        self.totals = self.body.totals
        self.motion, self.aids, aids.body = Motion(), aids, self.body
        self.alignment, self.missed_turn = Alignment(), MissedTurn()
        self.standstill, self.widening, self.inflation = Standstill(), BiasWidening(), Inflation()
        self.compass = Compass(True)
        self.mode = FieldMode()
        self.watch = FieldWatch(self.mode)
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
            self.publish()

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
                self.adopt_field(apply(self.body.rotation, sample.mag), zero_vector(),
                                 isotropic(0.0), True)
            self.compass.add(sample, self.body)
        changed: bool = self.link != FOLLOWS
        if self.body.time + 0.45 * sample.dt >= TUNING.update_period and self.body.time > 0.0:
            self.update()
            changed = True
        if changed:
            self.publish()
        self.orientation = self.body.at_stamp()
        return changed

    @cython.cfunc
    def bridge(self, turn: Vector, sigma: float) -> None:
        if not self.started:
            return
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
            self.observe_field()
        elif self.compass.unheard_time > TUNING.long_silence and self.mode.lock != UNALIGNED:
            lost: bool = self.kalman.variance(HEADING) > TUNING.lost_sigma * TUNING.lost_sigma
            self.mode.on(HEADING_MISSED if lost else HEADING_FOUND)
        if felt and not self.alignment.active:
            self.observe_aids()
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
            self.widening.widen(self.kalman, self.body.rotation.z, 0.0,
                                TUNING.warming * sqrt(TUNING.memory * self.body.time))
        self.aids.close_block(self.motion.stated_axes.x)
        self.compass.propagate(self.kalman, self.body.time)
        self.compass.close_block()

    @cython.cfunc
    def observe_standstill(self) -> None:
        begins: bool = not self.standstill.active
        self.standstill.detect(self.body, self.compass.sensor,
                               self.standstill.has_measured and self.motion.is_rolling(self.kalman),
                               self.aids.odometry)
        if self.standstill.active:
            self.standstill.observe_rate(self.kalman, self.body, begins, self.has_heading)

    @cython.cfunc
    def observe_aids(self) -> None:
        if not isnan(self.aids.heading.reading):
            angle = self.aids.judge_heading()
            if not isnan(angle):
                self.begin_from_aid(angle, 1.0)
                self.aids.heading.innovation = 0.0
            if self.aids.heading.tracking:
                self.aids.heading.observe(self.kalman)
        if self.aids.velocity.count:
            angle = self.aids.judge_velocity(self.aids.velocity_by_wheels(self.motion))
            if not isnan(angle):
                if angle != 0.0:
                    self.begin_from_aid(angle, TUNING.lost_sigma)
                self.aids.velocity.start_tracking(self.kalman, self.motion.velocity)
                # Whatever passed for the tilt may have been an acceleration.
                self.kalman.add_noise(ATTITUDE, 2, TUNING.vehicle_tilt * TUNING.vehicle_tilt)
            if self.aids.velocity.tracking:
                self.aids.velocity.observe(self.kalman, self.motion.velocity)

    @cython.cfunc
    def begin_from_aid(self, angle: float, sigma: float) -> None:
        self.turn_heading(angle, not self.aids.lead())
        self.kalman.reset_covariance(HEADING, sigma)
        self.inflation.reset_heading()
        self.has_heading = True
        # From here on, the gyro's scale and bias about the vertical show.
        self.kalman.add_noise(GYRO_SCALE, 9, TUNING.scale_inflation * TUNING.scale_inflation)
        self.widening.widen(self.kalman, self.body.rotation.z, 0.0,
                            TUNING.large_bias * (not self.standstill.has_measured))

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
                                      self.aids.lead() or self.uses_compass())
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

    @cython.cfunc
    def compass_steers(self) -> bool:
        return not (self.aids.lead() or self.aids.refute_compass())

    @cython.cfunc
    def uses_compass(self) -> bool:
        return self.compass.count > 0.0 and self.compass_steers()

    @cython.cfunc
    def observe_field(self) -> None:
        self.aids.follow_compass(self.compass.field(), self.kalman.variance(HEADING),
                                 self.body.time)
        if self.mode.lock in (NO_FIELD, UNALIGNED):
            self.adopt_field(self.compass.field(), zero_vector(), isotropic(0.0), True)
            if not self.alignment.active:
                self.mode.on(HEADING_FOUND)
        elif self.mode.lock == LOST and self.compass_steers() and self.compass.matches():
            self.face_north(self.compass.field(), True)
            self.compass.anomaly = self.compass.shape_error = 0.0
            if not self.alignment.active:
                self.mode.on(HEADING_FOUND)
        if self.alignment.active:
            return
        rate = self.body.mean_rate()
        blur = TUNING.gate * rate * sqrt(self.kalman.variance(GYRO_LEAD))
        self.watch.judge(self.compass, rate, self.body.time, blur)
        if self.watch.candidate_wins(self.compass):
            self.adopt_field(self.watch.candidate.iron.field, self.watch.candidate.iron.offset,
                             self.watch.candidate.offset_covariance(), self.watch.was_never_sound())
            self.watch.take_over(self.compass)
            self.mode.on(HEADING_FOUND)
        self.compass.follow_innovations(
            self.kalman, self.body.time,
            TUNING.accel_inflation * sqrt(self.motion.activity.slow_accel2))
        if self.compass_steers() and not self.watch.expected.vetoes(self.compass):
            if self.compass.is_doubtful():
                self.spare_inertial_states()
            self.compass.observe(self.kalman, self.body.time, self.watch.unproven())
            self.kalman.stop_considering()
        if self.body.felt_time > 0.0:
            accel = scaled(self.body.accel_sum, 1.0 / self.body.felt_time)
            self.alpha_g = gravity_weight(sphere_deviation(accel, G), sphere_deviation(
                self.compass.field(), length(self.compass.earth)))

    @cython.cfunc
    def spare_inertial_states(self) -> None:
        """A field that may be wrong steers only the heading, and a bias that is still unknown."""
        self.kalman.consider(ATTITUDE, unit_axis(0))
        self.kalman.consider(ATTITUDE, unit_axis(1))
        self.kalman.consider(GYRO_BIAS, self.body.rotation.x)
        self.kalman.consider(GYRO_BIAS, self.body.rotation.y)
        if self.standstill.has_measured:
            self.kalman.consider(GYRO_BIAS, self.body.rotation.z)
        self.kalman.consider_from(GYRO_SCALE)

    @cython.cfunc
    def adopt_field(
        self, field: Vector, hard_iron: Vector, covariance: Matrix, for_past: bool
    ) -> None:
        if length(field) > 0.0:
            if self.compass_steers():
                self.face_north(field, for_past)
            self.compass.adopt(self.kalman, field, hard_iron, covariance)
            self.has_heading = True
            self.mode.on(FIELD_HEARD)

    @cython.cfunc
    def face_north(self, field: Vector, for_past: bool) -> None:
        self.turn_heading(atan2(field.x, field.y), for_past)
        self.kalman.reset_covariance(HEADING, 1.0)

    @cython.cfunc
    def turn_heading(self, angle: float, for_past: bool) -> None:
        """`for_past` says that the earlier heading was wrong too."""
        self.turn_world(about_vertical(angle))
        self.body.turn_sums(to_matrix(about_vertical(angle)))
        if for_past:
            self.link = max(self.link, CARRY)

    @cython.cfunc
    def turn_world(self, turn: Quaternion) -> None:
        self.turned = multiply(turn, self.turned)
        self.body.turn_world(turn)
        self.motion.turn_world(to_matrix(turn))
        if self.aids.heard:
            self.aids.velocity.turn_world(to_matrix(turn))
        if fabs(turn.z) > SMALL_TURN:
            angle = 2.0 * atan2(turn.z, turn.w)
            self.kalman.turn_pair(ATTITUDE, angle)
            self.kalman.turn_pair(VELOCITY, angle)
            if self.motion.model == MULTIROTOR:
                self.kalman.turn_pair(WIND, angle)
        if self.mode.lock != NO_FIELD:
            self.compass.turn_world(to_matrix(turn))
            # The candidate fit's past keeps its own tilt, and its heading relative to the gyro's.
            self.watch.candidate.fit.turn_world(to_matrix(twist(turn)))

    @cython.cfunc
    def unproven_variance(self) -> float:
        """In rad², of a heading whose source has not yet shown that it is right."""
        if self.aids.know_north():
            return 0.0
        if self.mode.lock == NO_FIELD:
            awaited: bool = self.aids.wanted or self.aids.heard
            unknown: bool = awaited and (self.has_heading or not self.heading_was_set)
            return UNKNOWN_VARIANCE * unknown
        return (UNKNOWN_VARIANCE * self.field_status.uncalibrated
                + TUNING.unverified_sigma * TUNING.unverified_sigma * self.watch.is_unverified())

    @cython.cfunc
    def publish(self) -> None:
        tilt = self.inflation.tilt(self.motion, self.body.period, self.standstill.has_measured)
        heading = self.inflation.heading()
        if self.mode.lock != NO_FIELD:
            self.inclination = self.compass.inclination()
            self.field_status = self.watch.status(self.compass, self.kalman.variance(HEADING))
            if not self.aids.know_north():
                heading += self.compass.heading_inflation(self.watch.likely_error(self.compass),
                                                          tilt)
        compass = self.unproven_variance()
        bias = self.kalman.block(GYRO_BIAS)
        self.bias_variance = Vector(bias.x.x, bias.y.y, bias.z.z)
        self.gyro_bias = self.body.gyro_bias
        self.motion_model, self.correction = self.motion.model, sqrt(self.inflation.correction2)
        inflation = diagonal(tilt, tilt, heading + compass)
        self.covariance = matrix_plus(self.kalman.block(ATTITUDE), inflation, 1.0)
        self.kalman.mark(Mark(self.row, self.link, self.kalman.size, self.has_heading, self.turned,
                              tilt, heading, compass))
        self.link, self.turned = FOLLOWS, no_rotation()
