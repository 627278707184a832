"""Run samples through the intake, and write the estimates in the user's world frame."""

from __future__ import annotations

from math import atan2, isnan, nan
from typing import Final

import cython
import numpy as np

from fusion_kalman.estimation.buffers import Buffer, Column, Pointer, Rows, Table
from fusion_kalman.estimation.estimator import UNKNOWN_VARIANCE
from fusion_kalman.estimation.matrices import (
    Matrix,
    capped,
    diagonal,
    isotropic,
    matrix_plus,
    transformed,
)
from fusion_kalman.estimation.quaternions import (
    Quaternion,
    about_vertical,
    multiply,
    no_rotation,
    rotate,
    to_matrix,
)
from fusion_kalman.estimation.vectors import Vector, squared
from fusion_kalman.intake.aids import AID_COLUMNS, AidIntake
from fusion_kalman.intake.intake import Intake
from fusion_kalman.readings import Readings

# Where each field of `Estimates` begins among a sample's numbers. The orientation is first.
COVARIANCE_AT: Final = 4
BIAS_AT: Final = 13
ALPHA_G_AT: Final = 16
ALPHA_M_AT: Final = 17
INCLINATION_AT: Final = 18
COLUMNS: Final = 19


def column_edges() -> tuple:
    return 0, COVARIANCE_AT, BIAS_AT, ALPHA_G_AT, ALPHA_M_AT, INCLINATION_AT, COLUMNS


@cython.cfunc
def write_vector(out: Pointer, v: Vector) -> None:
    out[0], out[1], out[2] = v.x, v.y, v.z


@cython.final
@cython.cclass
class Pipeline:
    """Its output for N samples is one flat array: each field's N rows, one field after another."""

    intake: Intake
    aids: AidIntake
    magnetic_world: Quaternion  # from east-north-up, once the heading is magnetic
    arbitrary_world: Quaternion  # and before
    forward: Vector  # the vehicle's axis, in the sensor's frame; zero where it is not given
    set_yaw: float  # rad that the user has given for the vehicle, until it is applied; or NaN
    set_turn: float  # rad by which that has turned the world
    set_for: int  # the source of the heading at that time
    first: Quaternion  # the filter's first orientation
    first_of: int  # the count of restarts that this belongs to, or -1
    fixed_variance: float
    for_smoother: bool  # it then writes east-north-up, and only the intake's own covariance
    world: Quaternion
    covariance: Matrix
    # What waits for the next IMU sample.
    mag: Vector
    mag_stamp: float
    has_mag: bool
    speed: float

    def __init__(self, intake: Intake, aids: AidIntake) -> None:
        self.intake, self.aids = intake, aids
        self.speed, self.set_yaw, self.first_of = nan, nan, -1

    def set_output(self, magnetic: tuple, arbitrary: tuple, forward: tuple, stddev: float) -> None:
        x, y, z, w = magnetic
        self.magnetic_world = Quaternion(x, y, z, w)
        x, y, z, w = arbitrary
        self.arbitrary_world = Quaternion(x, y, z, w)
        x, y, z = forward
        self.forward = Vector(x, y, z)
        self.fixed_variance = stddev * stddev
        self.refresh()

    def set_heading(self, yaw: float) -> None:
        self.set_yaw = yaw
        self.refresh()

    def aid_row(self) -> np.ndarray:
        result = np.empty(AID_COLUMNS)
        out: Buffer = result
        self.write_aids(cython.address(out[0]))
        return result

    def serve_smoother(self, wanted: bool) -> None:
        self.for_smoother = wanted
        self.refresh()

    def world_rotation(self) -> tuple:
        return self.world.x, self.world.y, self.world.z, self.world.w

    @cython.ccall
    def add_mag(self, stamp: float, x: float, y: float, z: float) -> None:
        if not (self.has_mag and isnan(x)):  # a NaN does not displace a reading
            self.mag, self.mag_stamp, self.has_mag = Vector(x, y, z), stamp, True

    @cython.ccall
    def add_speed(self, speed: float) -> None:
        if not isnan(speed):
            self.speed = speed

    def add_imu(self, stamp: float, arrival: float, gx: float, gy: float, gz: float,
                ax: float, ay: float, az: float) -> np.ndarray:
        result = np.empty(COLUMNS)
        out: Buffer = result
        self.step(stamp, arrival, Vector(gx, gy, gz), Vector(ax, ay, az))
        self.write(cython.address(out[0]), 0, 1)
        return result

    def add_rows(self, readings: Readings, first: int, end: int, out: Buffer,
                 aid_table: object) -> None:
        """Run these rows of the readings, and write the same rows of `out` and any `aid_table`."""
        rows: int = len(readings)
        t: Column = readings.t
        gyro: Rows = readings.gyro
        accel: Rows = readings.accel
        mag: Rows = readings.mag
        mag_t: Column = readings.t if readings.mag_t is None else readings.mag_t
        speed: Column = readings.speed
        arrival: Column = readings.arrival
        aids: Rows = readings.aid_rows(first, end)
        aid_out: Table = aid_table
        i: int
        k: int
        with cython.nogil:
            for i in range(first, end):
                if mag is not None:
                    self.add_mag(mag_t[i], mag[i, 0], mag[i, 1], mag[i, 2])
                if speed is not None:
                    self.add_speed(speed[i])
                if aids is not None:
                    k = i - first
                    self.aids.add_yaw_rate(aids[k, 0])
                    self.aids.add_velocity(aids[k, 1], aids[k, 2], aids[k, 3], aids[k, 4],
                                           aids[k, 5], aids[k, 6], aids[k, 7])
                    self.aids.add_heading(aids[k, 8], aids[k, 9], aids[k, 10])
                self.step(t[i], nan if arrival is None else arrival[i],
                          Vector(gyro[i, 0], gyro[i, 1], gyro[i, 2]),
                          Vector(accel[i, 0], accel[i, 1], accel[i, 2]))
                self.write(cython.address(out[0]), i, rows)
                if aid_out is not None:
                    self.write_aids(cython.address(aid_out[i, 0]))

    @cython.cfunc
    @cython.inline
    def step(self, stamp: float, arrival: float, gyro: Vector, accel: Vector) -> None:
        revision: int = self.intake.now.revision
        if self.intake.step(stamp, arrival, gyro, accel, self.mag, self.mag_stamp, self.has_mag,
                            self.speed) or revision != self.intake.now.revision:
            self.refresh()
        self.has_mag, self.speed = False, nan
        if self.aids.pending:
            self.aids.feed(stamp)

    @cython.cfunc
    def refresh(self) -> None:
        """Work out what changes only when the filter updates."""
        if self.intake.estimator.started and self.first_of != self.intake.restarts:
            self.first, self.first_of = self.intake.estimator.orientation, self.intake.restarts
        if self.aids.heard:
            self.aids.review()
        self.world = self.world_now()
        if self.set_turn or not isnan(self.set_yaw):
            self.turn_to_set_heading()
        self.covariance = self.usual_covariance()
        if self.intake.now.tilt_errors or not self.intake.estimator.started:
            self.covariance = isotropic(UNKNOWN_VARIANCE)
        elif self.intake.now.heading_errors:
            self.covariance = matrix_plus(self.covariance, diagonal(0.0, 0.0, 1.0),
                                          UNKNOWN_VARIANCE)
        self.covariance = capped(self.covariance, max(UNKNOWN_VARIANCE, self.fixed_variance))

    @cython.cfunc
    def turn_to_set_heading(self) -> None:
        """The user's heading holds until a restart, or until a better source begins."""
        source: int = (4 * self.intake.restarts + self.intake.estimator.has_heading
                       + self.aids.aids.know_north())
        if self.intake.estimator.started and not isnan(self.set_yaw):
            ahead = rotate(multiply(self.world, self.intake.estimator.orientation),
                           self.forward if squared(self.forward) else Vector(1.0, 0.0, 0.0))
            self.set_turn = self.set_yaw - atan2(ahead.y, ahead.x)
            self.set_yaw, self.set_for = nan, source
            self.intake.estimator.trust_heading()
        if source > self.set_for:
            self.set_turn = 0.0
        self.world = multiply(about_vertical(self.set_turn), self.world)

    @cython.cfunc
    def write_aids(self, out: Pointer) -> None:
        self.aids.write(out, self.intake.speed.is_refused())

    @cython.cfunc
    def world_now(self) -> Quaternion:
        if self.for_smoother:
            return no_rotation()
        if self.intake.estimator.has_heading:
            return self.magnetic_world
        if squared(self.forward) == 0.0 or self.first_of < 0:
            return self.arbitrary_world
        ahead = rotate(self.first, self.forward)
        return multiply(self.arbitrary_world, about_vertical(-atan2(ahead.y, ahead.x)))

    @cython.cfunc
    def usual_covariance(self) -> Matrix:
        if self.fixed_variance > 0.0:
            return isotropic(self.fixed_variance)
        extra = self.intake.doubt()
        if self.for_smoother:
            return extra
        return transformed(matrix_plus(self.intake.estimator.covariance, extra, 1.0),
                           to_matrix(self.world))

    @cython.cfunc
    @cython.inline
    def write(self, out: Pointer, row: int, rows: int) -> None:
        q = multiply(self.world, self.intake.estimator.orientation)
        out[4 * row], out[4 * row + 1], out[4 * row + 2], out[4 * row + 3] = q.x, q.y, q.z, q.w
        write_vector(out + COVARIANCE_AT * rows + 9 * row, self.covariance.x)
        write_vector(out + COVARIANCE_AT * rows + 9 * row + 3, self.covariance.y)
        write_vector(out + COVARIANCE_AT * rows + 9 * row + 6, self.covariance.z)
        write_vector(out + BIAS_AT * rows + 3 * row, self.intake.estimator.gyro_bias)
        out[ALPHA_G_AT * rows + row] = self.intake.estimator.alpha_g
        out[ALPHA_M_AT * rows + row] = 1.0 - self.intake.estimator.alpha_g
        out[INCLINATION_AT * rows + row] = self.intake.estimator.inclination
