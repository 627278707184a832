"""Run the fits when the sensors seem to disagree, and raise the verdict once it has lasted."""

from __future__ import annotations

from math import fabs

import cython

from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.least_squares import LeastSquares
from fusion_kalman.estimation.vectors import Vector, minus, scaled, squared, toward, zero_vector
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.consistency.drift import Drift
from fusion_kalman.intake.consistency.gravity_size import GravitySize
from fusion_kalman.intake.consistency.history import History, Window
from fusion_kalman.intake.consistency.sphere import Sphere, field_centre, sphere_about
from fusion_kalman.intake.consistency.turn_fit import TurnFit
from fusion_kalman.intake.consistency.verdict import (
    GYRO_OR_ACCEL,
    GYRO_OR_ACCEL_AXES,
    GYRO_OR_MAG,
    GYRO_OR_MAG_AXES,
    SOUND,
    UNTESTED,
    WRONG_ACCEL_AXES,
    WRONG_GYRO_AXES,
    WRONG_GYRO_SCALE,
    WRONG_MAG_AXES,
    Verdict,
    agrees,
    concerns_field,
    judge,
    no_verdict,
)
from fusion_kalman.intake.limits import LIMITS


@cython.final
@cython.cclass
class ConsistencyCheck:
    alarms: Alarms
    history: History
    gravity_drift: Drift
    field_drift: Drift
    gravity: TurnFit
    field: TurnFit
    size: GravitySize
    scratch: LeastSquares
    hard_iron: Vector  # the filter's when the field last agreed; a later one may hide a fault
    last_turn: Vector
    joined: bool  # the next window follows on from the last
    time: float  # s since the last look
    pending: Verdict  # that of the last look which had one
    votes: int  # looks in a row that have given it
    standing: Verdict  # the one that is raised
    doubted_since: float  # the stamp at which the readings that are now doubted began
    gyro_scale: Alarm
    gyro_axes: Alarm
    accel_axes: Alarm
    mag_axes: Alarm
    either_axes: Alarm
    gyro_or_accel: Alarm
    gyro_or_mag: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.alarms, self.history, self.scratch = alarms, History(), LeastSquares()
        self.gravity_drift, self.field_drift = Drift(), Drift()
        self.gravity, self.field = TurnFit(), TurnFit()
        self.gyro_scale = alarms.add(faults.GYRO_WRONG_SCALE)
        self.gyro_axes = alarms.add(faults.GYRO_AXES)
        self.accel_axes = alarms.add(faults.ACCEL_AXES)
        self.mag_axes = alarms.add(faults.MAG_AXES)
        self.either_axes = alarms.add(faults.IMU_AXES)
        self.gyro_or_accel = alarms.add(faults.IMU_INCONSISTENT)
        self.gyro_or_mag = alarms.add(faults.HEADING_INCONSISTENT)
        self.size = GravitySize(alarms)

    @cython.cfunc
    def reset(self) -> None:
        self.pending = self.standing = no_verdict()
        self.history.count = self.votes = 0
        self.doubted_since, self.hard_iron = self.alarms.now.stamp, zero_vector()
        self.time = 0.0
        self.size.reset()
        self.hold_alarms()
        self.break_off()

    @cython.cfunc
    def set_aside(self) -> None:
        """A fault of one sensor's own readings explains the disagreement."""
        if self.history.count:
            self.retract_alarms()
            self.size.offset.retract_since(self.doubted_since)
            since = self.doubted_since
            self.reset()
            self.doubted_since = since

    @cython.cfunc
    def forget_field(self) -> None:
        """The magnetometer's readings have changed their meaning."""
        self.history.count = self.votes = 0
        self.field_drift.reset()
        self.hard_iron = zero_vector()
        if self.blames_field():
            self.standing = no_verdict()
            self.hold_alarms()

    @cython.cfunc
    def break_off(self) -> None:
        """The gyro has missed a turn."""
        self.joined, self.last_turn = False, zero_vector()
        self.gravity_drift.reset()
        self.field_drift.reset()

    @cython.cfunc
    def add(self, window: Window, unit: float, hard_iron: Vector) -> None:
        """Take a window. `unit` is the factor with which the gyro is being read."""
        self.history.add(Window(window.time * self.joined, window.turn, window.force, window.field))
        turn = scaled(toward(self.last_turn, window.turn, 0.5), unit)
        self.joined, self.last_turn = True, window.turn
        self.gravity_drift.add(window.force, turn, window.time)
        self.field_drift.add(minus(window.field, self.hard_iron) if squared(window.field) > 0.0
                             else window.field, turn, window.time)
        self.time += window.time
        if self.time >= LIMITS.look_time:
            self.look(unit, hard_iron)
            self.time = 0.0
            self.gravity_drift.open()
            self.field_drift.open()

    @cython.cfunc
    def look(self, unit: float, hard_iron: Vector) -> None:
        if self.votes == 0 and self.standing.kind == UNTESTED:
            self.doubted_since = self.alarms.now.stamp - 4.0 * LIMITS.look_time
        doubts_gravity, doubts_field = self.gravity_drift.is_large(), self.field_drift.is_large()
        drift = max(self.gravity_drift.misfit(), self.field_drift.misfit())
        open_case: bool = self.votes > 0 or self.standing.kind != UNTESTED
        if not (open_case or doubts_gravity or doubts_field or self.size.votes
                or fabs(self.gravity_drift.size - G) > LIMITS.least_offset * G
                or self.gravity_drift.scatter() > LIMITS.least_size_change):
            return
        gravity = sphere_about(self.history, False, zero_vector())
        turned_over: bool = gravity.spread > LIMITS.least_spread
        self.size.look(self.history, gravity, unit)
        if self.blames_imu() and self.standing.misfit < 1.5 * self.size.sigma():
            self.standing, self.votes = no_verdict(), 0  # the offset explains it
            self.retract_alarms()
        if open_case or doubts_field or (doubts_gravity and (
                turned_over or self.gravity_drift.misfit() > 2.0 * LIMITS.gross_misfit)):
            self.fit(gravity, unit)
            if agrees(self.field):
                self.hard_iron = hard_iron
            verdict = judge(self.gravity, self.field, unit)
            # One missed turn spoils the whole history, so only a misfit that goes on counts.
            if drift > 0.6 * verdict.misfit or verdict.kind == self.standing.kind:
                self.vote(verdict)
            elif drift < LIMITS.least_misfit:
                self.votes = 0

    @cython.cfunc
    def fit(self, gravity: Sphere, unit: float) -> None:
        """Fit the gyro to both sensors, and say how much misfit each may show while sound."""
        self.gravity.fit(self.history, False, gravity, unit)
        # The lever arm of brisk motion acts like a wrong scale, but it changes the force's size.
        ratio = LIMITS.calm_ratio if gravity.scatter < LIMITS.calm_scatter else LIMITS.brisk_ratio
        self.gravity.slack = max(LIMITS.least_misfit, ratio * gravity.scatter,
                                 1.2 * self.size.likely_error())
        field = sphere_about(self.history, True, field_centre(self.history, self.scratch))
        if field.scatter > LIMITS.field_scatter * field.spread:  # it is disturbed
            field.radius = field.spread = 0.0
        self.field.fit(self.history, True, field, unit)
        self.field.slack = (LIMITS.least_misfit + LIMITS.field_lag * self.field.pace
                            + 0.5 * LIMITS.brisk_ratio * field.scatter / max(field.spread, 1e-3))
        # Level turns leave the centre's height open, and with it the response to tipping.
        self.field.matrix_slack = LIMITS.gross_misfit * (gravity.spread < LIMITS.least_spread)

    @cython.cfunc
    def vote(self, verdict: Verdict) -> None:
        if verdict.kind == UNTESTED and self.is_acquitted():
            verdict = Verdict(SOUND, verdict.matrix, 0.0)
        self.votes = self.votes + 1 if verdict.kind == self.pending.kind else 1
        self.pending = verdict
        if verdict.kind == UNTESTED:
            self.votes = 0
        # A verdict with no explanation waits for one, and does not replace one.
        vague: bool = verdict.kind in (GYRO_OR_ACCEL, GYRO_OR_MAG)
        covered: bool = self.blames_imu() or (self.blames_field() and concerns_field(verdict.kind))
        if self.votes < LIMITS.votes * (1 + vague) or (vague and covered):
            return
        if verdict.kind == SOUND:
            verdict, self.votes = no_verdict(), 0
        elif verdict.kind != self.standing.kind:  # a better verdict on the same readings
            self.retract_alarms()
        self.standing = verdict
        self.hold_alarms()

    @cython.cfunc
    def is_acquitted(self) -> bool:
        """Whether the sensors that the standing verdict concerns now agree."""
        if self.blames_field():
            return agrees(self.field)
        if self.standing.kind in (WRONG_GYRO_SCALE, WRONG_GYRO_AXES):
            return ((agrees(self.gravity) and self.gravity.misfit_of(self.standing.matrix)
                     > 1.5 * self.gravity.misfit)
                    or (agrees(self.field) and self.field.misfit_of(self.standing.matrix)
                        > 1.5 * self.field.misfit))
        return self.standing.kind != UNTESTED and agrees(self.gravity)

    @cython.cfunc
    def retract_alarms(self) -> None:
        self.gyro_scale.retract_since(self.doubted_since)
        self.gyro_axes.retract_since(self.doubted_since)
        self.accel_axes.retract_since(self.doubted_since)
        self.mag_axes.retract_since(self.doubted_since)
        self.either_axes.retract_since(self.doubted_since)
        self.gyro_or_accel.retract_since(self.doubted_since)
        self.gyro_or_mag.retract_since(self.doubted_since)

    @cython.cfunc
    def hold_alarms(self) -> None:
        self.hold(self.gyro_scale, WRONG_GYRO_SCALE)
        self.hold(self.gyro_axes, WRONG_GYRO_AXES)
        self.hold(self.accel_axes, WRONG_ACCEL_AXES)
        self.hold(self.mag_axes, WRONG_MAG_AXES)
        self.hold(self.either_axes, GYRO_OR_ACCEL_AXES)
        self.hold(self.gyro_or_accel, GYRO_OR_ACCEL)
        self.hold(self.gyro_or_mag,
                  GYRO_OR_MAG_AXES if self.standing.kind == GYRO_OR_MAG_AXES else GYRO_OR_MAG)

    @cython.cfunc
    def hold(self, alarm: Alarm, kind: int) -> None:
        alarm.hold(self.standing.kind == kind, self.standing.misfit)
        if alarm.active:
            alarm.matrix = self.standing.matrix

    @cython.cfunc
    def blames_imu(self) -> bool:
        return self.standing.kind != UNTESTED and not self.blames_field()

    @cython.cfunc
    def blames_field(self) -> bool:
        return concerns_field(self.standing.kind)

    @cython.cfunc
    def missed_about(self, force: Vector) -> Vector:
        """1 on each axis about which the gyro may have missed the turning that is unexplained."""
        if self.votes < LIMITS.votes or self.pending.kind not in (GYRO_OR_ACCEL, GYRO_OR_MAG):
            return zero_vector()
        least = 0.5 * squared(force) if self.pending.kind == GYRO_OR_MAG else 0.0
        return Vector(force.x * force.x >= least, force.y * force.y >= least,
                      force.z * force.z >= least)

    @cython.cfunc
    def tilt_sigma(self) -> float:
        """The error in rad that an offset or a verdict which has not yet lasted may cause."""
        doubts: bool = self.votes > 0 and not (self.pending.kind == SOUND
                                               or concerns_field(self.pending.kind))
        return (min(2.0 * self.pending.misfit, 1.0) * doubts
                + LIMITS.least_misfit * self.gyro_or_mag.active
                + self.size.sigma())

    @cython.cfunc
    def heading_sigma(self) -> float:
        doubts: bool = self.votes > 0 and concerns_field(self.pending.kind)
        return self.tilt_sigma() + min(2.0 * self.pending.misfit, 1.0) * doubts
