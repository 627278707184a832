"""`filter: ecompass`: each orientation from the accelerometer and magnetometer alone (§3)."""

from __future__ import annotations

from math import isnan
from typing import Final

import cython

from fusion_kalman.estimation.block import Totals
from fusion_kalman.estimation.compass_fit import (
    Directions,
    compass_orientation,
    fit_directions,
    measured_inclination,
    spans_plane,
)
from fusion_kalman.estimation.estimator import DEGREE, Estimator, G, Sample, plain_field
from fusion_kalman.estimation.matrices import diagonal
from fusion_kalman.estimation.noise import FieldStrength, gravity_weight, sphere_deviation
from fusion_kalman.estimation.quaternions import levelled
from fusion_kalman.estimation.vectors import Vector, direction, length, scaled

COMPASS_TILT_SIGMA: Final = 5.0 * DEGREE
COMPASS_HEADING_SIGMA: Final = 10.0 * DEGREE
INCLINATION_TIME: Final = 5.0  # s over which the inclination is averaged (§6.1)
STALE_FIELD: Final = 0.2  # s beyond two intervals, after which the last reading is dropped


@cython.final
@cython.cclass
class ECompass(Estimator):
    strength: FieldStrength
    field: Vector  # the latest reading
    field_age: float  # s
    field_interval: float  # s from the reading before it
    readings: float

    def __init__(self) -> None:
        self.strength, self.totals = FieldStrength(), Totals()
        self.reset()

    @cython.cfunc
    def forget_field(self) -> None:
        Estimator.forget_field(self)
        self.strength.reset()
        self.readings = self.field_age = self.field_interval = 0.0

    @cython.cfunc
    def step(self, sample: Sample) -> bool:
        self.field_age += sample.dt
        if sample.has_mag:
            self.field, self.field_interval = sample.mag, min(self.field_age, 1.0)
            self.field_age = 0.0
        elif self.strength.count > 0.0 and self.field_age > STALE_FIELD + 2.0 * self.field_interval:
            self.forget_field()
        if sample.has_mag or self.strength.count > 0.0:
            self.strength.add(length(self.field), sample.dt)
        if not sample.has_accel:
            return False
        measured = Directions(direction(scaled(sample.accel, -1.0)), direction(self.field))
        self.has_heading = self.strength.count > 0.0
        if self.has_heading and spans_plane(measured):
            self.fit(measured, sample)
        else:
            self.orientation = levelled(sample.accel)
        tilt = COMPASS_TILT_SIGMA * COMPASS_TILT_SIGMA
        self.covariance = diagonal(tilt, tilt, COMPASS_HEADING_SIGMA * COMPASS_HEADING_SIGMA)
        self.started = True
        return True

    @cython.cfunc
    def fit(self, measured: Directions, sample: Sample) -> None:
        self.field_status = plain_field(self.strength.value)
        self.readings += 1.0
        share = min(max(1.0 / self.readings, sample.dt / INCLINATION_TIME), 1.0)
        previous = 0.0 if isnan(self.inclination) else self.inclination
        self.inclination = previous + share * (measured_inclination(measured) - previous)
        self.alpha_g = gravity_weight(sphere_deviation(sample.accel, G),
                                      sphere_deviation(self.field, self.strength.value))
        self.orientation = compass_orientation(
            fit_directions(measured, self.alpha_g, self.inclination))
