"""Compare the gyro with gravity and the field, and raise a verdict that fresh data has repeated."""

from __future__ import annotations

import cython

from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.matrices import isotropic, matrix_scaled
from fusion_kalman.estimation.vectors import (
    Vector,
    direction,
    distance,
    dot,
    length,
    scaled,
    squared,
    times,
    zero_vector,
)
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.consistency.gravity_size import GravitySize
from fusion_kalman.intake.consistency.gyro_unit import (
    GyroUnit,
    fitted_offset,
    fitted_scale,
    is_large_offset,
)
from fusion_kalman.intake.consistency.history import BlockMeans, History
from fusion_kalman.intake.consistency.sphere import (
    breadth,
    centre_of,
    cloud_of,
    shows_centre,
    sphere_about,
)
from fusion_kalman.intake.consistency.turn_fit import TurnFit
from fusion_kalman.intake.consistency.verdict import (
    EITHER_AXES,
    LATE_GYRO,
    NO_OBJECTION,
    ODD_COMPASS,
    UNEXPLAINED,
    WRONG_AXES,
    WRONG_GYRO,
    Verdict,
    agrees,
    is_explained,
    judge,
    plain_verdict,
    prefers,
)
from fusion_kalman.intake.limits import LIMITS


@cython.cfunc
def main_axes(v: Vector) -> Vector:
    """1 on each axis that holds over half of a unit vector's square."""
    return Vector(v.x * v.x > 0.5, v.y * v.y > 0.5, v.z * v.z > 0.5)


@cython.final
@cython.cclass
class ConsistencyCheck:
    history: History
    gravity: TurnFit
    field: TurnFit
    unit: GyroUnit
    size: GravitySize
    follows: bool  # the next block follows on from the last
    look_time: float  # s since the last look
    glance_time: float  # and since the unit was weighed
    scale: float  # the last factor to rad/s that explained gravity's turning, or 0
    fresh: int  # the first block on which no objection rests
    pending: Verdict  # the last objection
    votes: int  # objections since the sensors last agreed
    vote_age: float  # s since the last
    doubt: float  # rad of error that it suggests
    standing: Verdict  # the one that is raised
    has_agreed: bool  # ever
    missed: Vector  # 1 on each constant axis of the gyro that has missed a turn
    gyro_scale: Alarm
    gyro_axes: Alarm
    gyro_late: Alarm
    accel_axes: Alarm
    mag_axes: Alarm
    odd_compass: Alarm
    either_axes: Alarm
    gyro_or_accel: Alarm
    gyro_or_mag: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.history, self.unit, self.size = History(), GyroUnit(alarms), GravitySize(alarms)
        self.gravity, self.field = TurnFit(self.history, False), TurnFit(self.history, True)
        self.gyro_scale = alarms.add(faults.GYRO_WRONG_SCALE)
        self.gyro_axes = alarms.add(faults.GYRO_AXES)
        self.gyro_late = alarms.add(faults.GYRO_LATE)
        self.accel_axes = alarms.add(faults.ACCEL_AXES)
        self.mag_axes = alarms.add(faults.MAG_AXES)
        self.odd_compass = alarms.add(faults.MAG_ODD_AXES)
        self.either_axes = alarms.add(faults.IMU_AXES)
        self.gyro_or_accel = alarms.add(faults.IMU_INCONSISTENT)
        self.gyro_or_mag = alarms.add(faults.HEADING_INCONSISTENT)

    @cython.cfunc
    def reset(self) -> None:
        self.forget_field()
        self.size.reset()
        self.standing, self.has_agreed = plain_verdict(NO_OBJECTION, False), False
        self.look_time = self.glance_time = self.scale = 0.0
        self.report()

    @cython.cfunc
    def forget_field(self) -> None:
        """The magnetometer's readings have changed their meaning."""
        self.history.first = self.fresh = self.history.end
        self.votes, self.doubt, self.follows, self.missed = 0, 0.0, False, zero_vector()
        if self.standing.by_field:
            self.standing = plain_verdict(NO_OBJECTION, False)
            self.report()

    @cython.cfunc
    def add(self, time: float, turn: Vector, force: Vector, field: Vector) -> None:
        """Take a block's turn, in the gyro's own unit, and its means."""
        self.history.add(BlockMeans(time, self.follows, turn, force, field))
        self.follows = True
        self.look_time, self.glance_time = self.look_time + time, self.glance_time + time

    @cython.cfunc
    def review(self, constant: Vector, noise: float, bias: Vector) -> bool:
        """Look if it is time to, and tell whether it was. The arguments describe the gyro."""
        settled: bool = self.has_agreed and not self.votes and self.size.time == 0.0
        looks: bool = self.look_time > LIMITS.look_time * (1 + settled) - 0.5 * LIMITS.block_time
        # A wrong unit does its harm at once, so it is weighed more often until motion confirms it.
        if looks or (not self.unit.confirmed and self.glance_time > 0.25 * LIMITS.look_time):
            self.gravity.constant = self.field.constant = constant
            self.fit(self.fresh if looks else self.history.last(2.0 * LIMITS.look_time))
            if self.gravity.has_turned():
                self.scale = fitted_scale(self.gravity) or self.scale
            if self.unit.weigh(self.gravity, self.field, noise, self.glance_time):
                self.standing, self.votes, self.doubt = plain_verdict(NO_OBJECTION, False), 0, 0.0
            elif looks:
                self.look(bias)
            self.glance_time = 0.0
            self.look_time *= not looks
            self.report()
        return looks

    @cython.cfunc
    def fit(self, first: int) -> None:
        """Fit the gyro to both sensors, and say how much misfit each may show while sound."""
        self.gravity.first = self.field.first = first = max(first, self.history.first)
        force = sphere_about(self.history, first, False, zero_vector(), zero_vector())
        self.gravity.sphere, self.gravity.steady = force, True
        self.gravity.gather(0)
        brisk = force.scatter / LIMITS.brisk_scatter
        swung = LIMITS.lever_arm * self.gravity.gyro_pace * self.unit.likely / G
        self.gravity.slack = max(brisk * brisk, swung, LIMITS.clearly * self.size.worst())
        self.gravity.slack = max(self.gravity.slack, LIMITS.least_misfit)
        up = direction(force.mean)
        self.field.unwatched = dot(self.field.constant, main_axes(up)) > 0.0
        cloud = cloud_of(self.history, first, True)
        self.field.steady = shows_centre(cloud, up, self.gravity.has_turned())
        if self.field.steady:
            field = self.field.sphere = sphere_about(self.history, first, True, centre_of(cloud),
                                                     up)
            self.field.steady = field.scatter < LIMITS.field_scatter * field.spread * field.reach
            self.field.slack = LIMITS.least_misfit * field.reach + 3.0 * field.scatter
        if not self.field.steady:
            self.field.sphere = sphere_about(self.history, first, True, zero_vector(), up)
        self.field.gather(0)

    @cython.cfunc
    def look(self, bias: Vector) -> None:
        unit = self.unit.likely
        whole = self.gravity.sphere if self.gravity.first == self.history.first else sphere_about(
            self.history, self.history.first, False, zero_vector(), zero_vector())
        self.size.look(self.history, whole, unit * self.history.mean_rate(
            self.history.first, scaled(bias, 1.0 / self.unit.scale())), unit)
        self.gravity.slack = max(self.gravity.slack, LIMITS.clearly * self.size.worst())
        self.vote_age += self.look_time
        verdict = judge(self.gravity, self.field, unit)
        offset = fitted_offset(self.gravity, self.field, unit)
        # In a steady turn a wrong gyro passes for one with an offset, but not as the turn begins.
        if verdict.kind == NO_OBJECTION and self.votes and is_large_offset(offset):
            verdict = self.pending
        self.unit.take_offset(offset, self.gravity, self.field, verdict.kind != NO_OBJECTION)
        if verdict.kind != NO_OBJECTION:
            self.vote(verdict)
            return
        if self.acquits(self.standing):
            self.standing, self.history.first = verdict, self.gravity.first
        if self.acquits(self.pending) or self.vote_age > 2.0 * LIMITS.hindsight:
            self.votes = 0
        self.has_agreed = self.has_agreed or (agrees(self.gravity, unit) and not self.votes)
        if not self.votes:
            self.doubt = 0.0
        elif not is_explained(self.pending) and self.vote_age > LIMITS.clearly * LIMITS.look_time:
            self.doubt = min(self.doubt, self.misfit_by(self.pending))  # it may be one missed turn

    @cython.cfunc
    def misfit_by(self, verdict: Verdict) -> float:
        """The error in rad that the objector shows."""
        if verdict.by_field:
            return self.field.misfit(isotropic(self.unit.likely)) / self.field.sphere.reach
        return self.gravity.misfit(isotropic(self.unit.likely))

    @cython.cfunc
    def acquits(self, verdict: Verdict) -> bool:
        if verdict.kind == NO_OBJECTION:
            return False
        if verdict.by_field:  # a short arc can pass for any scale
            return (self.field.sphere.spread > LIMITS.steepest_lean
                    and self.refutes(self.field, verdict))
        return self.refutes(self.gravity, verdict)

    @cython.cfunc
    def refutes(self, fit: TurnFit, verdict: Verdict) -> bool:
        return agrees(fit, self.unit.likely) and (
            verdict.kind >= LATE_GYRO
            or prefers(fit, isotropic(self.unit.likely), verdict.cure.matrix))

    @cython.cfunc
    def vote(self, verdict: Verdict) -> None:
        """Each objection rests on blocks of its own. The verdict then rests on all of them."""
        first: int = self.gravity.first
        self.votes, self.vote_age, self.doubt = self.votes + 1, 0.0, self.misfit_by(verdict)
        self.pending, self.fresh = verdict, self.history.end
        if self.votes == 1:  # the fault may have only just begun
            self.history.first = self.history.last(2.0 * LIMITS.look_time)
            return
        self.fit(self.history.first)
        whole = judge(self.gravity, self.field, self.unit.likely)
        if is_explained(whole):
            self.convict(whole)
            return
        if whole.kind == NO_OBJECTION:
            return
        self.history.first = first
        self.missed = self.gravity.constant
        if whole.by_field:
            self.missed = times(self.missed, main_axes(direction(self.gravity.sphere.mean)))
        # A verdict with no explanation waits for one, and does not replace one.
        if self.votes > 2 and squared(self.missed) == 0.0 and not (
                is_explained(self.standing) and (whole.by_field or self.blames_imu())):
            self.convict(whole)

    @cython.cfunc
    def convict(self, verdict: Verdict) -> None:
        is_first: bool = self.standing.kind == NO_OBJECTION and not self.has_agreed
        self.standing = verdict
        if is_first and verdict.kind == WRONG_GYRO:  # then it was wrong from the start
            if verdict.cure.reorders:
                self.gyro_axes.recall()
            else:
                self.gyro_scale.recall()

    @cython.cfunc
    def report(self) -> None:
        kind: int = self.standing.kind
        field: bool = self.standing.by_field
        self.hold(self.gyro_scale, kind == WRONG_GYRO and not self.standing.cure.reorders)
        self.hold(self.gyro_axes, kind == WRONG_GYRO and self.standing.cure.reorders)
        self.hold(self.gyro_late, kind == LATE_GYRO)
        self.hold(self.accel_axes, kind == WRONG_AXES and not field)
        self.hold(self.mag_axes, kind == WRONG_AXES and field)
        self.hold(self.odd_compass, kind == ODD_COMPASS)
        self.hold(self.either_axes, kind == EITHER_AXES and not field)
        self.hold(self.gyro_or_accel, kind == UNEXPLAINED and not field)
        self.hold(self.gyro_or_mag, kind in (EITHER_AXES, UNEXPLAINED) and field)
        self.unit.report()

    @cython.cfunc
    def hold(self, alarm: Alarm, holds: bool) -> None:
        alarm.hold(holds, self.standing.delay * LIMITS.block_time)
        if holds:  # a new scale replaces a guessed unit, and new axes leave it alone
            alarm.matrix = matrix_scaled(self.standing.cure.matrix, 1.0 / (
                self.unit.stated if self.standing.cure.rescales else self.unit.likely))

    @cython.cfunc
    def shows_motion(self, bias: Vector) -> bool:
        """Whether any sensor has seen the platform turn, or sway as it does in turns."""
        rate = self.history.mean_rate(self.history.last(LIMITS.look_time),
                                      scaled(bias, 1.0 / self.unit.scale()))
        return (self.field.has_turned() or self.gravity.has_turned()
                or breadth(cloud_of(self.history, self.history.first, False)) > LIMITS.least_sway
                or (rate * self.unit.likely * LIMITS.look_time > LIMITS.least_spread
                    and squared(self.gravity.constant) == 0.0))

    @cython.cfunc
    def blames_field(self) -> bool:
        return self.standing.by_field and self.standing.kind > WRONG_GYRO

    @cython.cfunc
    def blames_imu(self) -> bool:
        return self.standing.kind != NO_OBJECTION and not self.blames_field()

    @cython.cfunc
    def sigma(self, of_heading: bool, bias: Vector) -> float:
        """The error in rad that an offset, or an objection that is not yet a verdict, may cause."""
        concerned: bool = of_heading or not self.pending.by_field or self.pending.kind == WRONG_GYRO
        unlearned = distance(self.unit.offset, bias) if length(self.unit.offset) else 0.0
        return (min(2.0 * self.doubt, 1.0) * concerned + self.size.error
                + unlearned * (LIMITS.field_leak_time if of_heading else LIMITS.leak_time)
                + LIMITS.least_misfit * (self.blames_field() and self.standing.kind != WRONG_AXES
                                         and self.standing.kind != ODD_COMPASS))
