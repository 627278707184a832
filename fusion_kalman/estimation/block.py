"""The sums of the readings. The intake adds each sample once; the filter and the checks read them.

The totals run on, so a reader's block is their growth since a mark that the reader keeps.
"""

from __future__ import annotations

from typing import NamedTuple

import cython

from fusion_kalman.estimation.vectors import Vector, minus, plus, plus_scaled, zero_vector


class Sums(NamedTuple):
    """In the sensor's frame, with no bias removed."""

    time: float  # s
    gyro: Vector  # ∫ω, rad
    accel_time: float  # the part of `time` with an accelerometer reading
    accel: Vector  # ∫f, m/s
    mag_count: float
    mag: Vector  # Σ of the readings, T


@cython.final
@cython.cclass
class Totals:
    time: float
    gyro: Vector
    accel_time: float
    accel: Vector
    mag_count: float
    mag: Vector

    def __init__(self) -> None:
        self.time = self.accel_time = self.mag_count = 0.0
        self.gyro = self.accel = self.mag = zero_vector()

    @cython.cfunc
    def add_gyro(self, rate: Vector, dt: float) -> None:
        self.time += dt
        self.gyro = plus_scaled(self.gyro, rate, dt)

    @cython.cfunc
    def add_accel(self, force: Vector, dt: float) -> None:
        self.accel_time += dt
        self.accel = plus_scaled(self.accel, force, dt)

    @cython.cfunc
    def add_mag(self, field: Vector) -> None:
        self.mag_count += 1.0
        self.mag = plus(self.mag, field)

    @cython.cfunc
    def mark(self) -> Sums:
        return Sums(self.time, self.gyro, self.accel_time, self.accel, self.mag_count, self.mag)

    @cython.cfunc
    def since(self, mark: Sums) -> Sums:
        return Sums(self.time - mark.time, minus(self.gyro, mark.gyro),
                    self.accel_time - mark.accel_time, minus(self.accel, mark.accel),
                    self.mag_count - mark.mag_count, minus(self.mag, mark.mag))
