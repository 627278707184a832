"""What every filter takes and gives. The world is east, north, up."""

from __future__ import annotations

from math import nan, pi
from typing import Final, NamedTuple

import cython

from fusion_kalman.estimation.block import Totals
from fusion_kalman.estimation.matrices import Matrix, isotropic
from fusion_kalman.estimation.quaternions import Quaternion, no_rotation
from fusion_kalman.estimation.vectors import Vector, zero_vector

G: Final = 9.80665  # m/s²
DEGREE: Final = pi / 180.0
WEAKEST_FIELD: Final = 18e-6  # T: the Earth's 22 to 67 µT, and a margin for gain errors
STRONGEST_FIELD: Final = 73e-6
UNKNOWN_VARIANCE: Final = pi * pi / 3.0  # rad², of an angle that could be anything

# The motion models, in the order of the setting's choices.
FREE: Final = 0
WHEELED: Final = 1
MULTIROTOR: Final = 2


class Sample(NamedTuple):
    """Clean readings in the sensor's frame."""

    dt: float  # s since the previous sample
    gyro: Vector  # rad/s, over that time
    accel: Vector  # specific force, m/s²
    has_accel: bool
    clipped: Vector  # ±1 on each axis of the accelerometer that is at the end of its range
    mag: Vector  # T
    has_mag: bool
    mag_age: float  # s by which the field reading is older than this sample
    speed: float  # forward, m/s, or NaN


class FieldStatus(NamedTuple):
    """What a filter has learned about the magnetometer."""

    strength: float  # T, of what it takes for the Earth's field
    hard_iron: Vector  # T
    progress: float  # of its calibration, 0 to 1
    confirmed: bool  # turning has shown that the offset is right
    uncalibrated: bool  # there is evidence that it is wrong
    disturbed: bool


@cython.cfunc
def plain_field(strength: float) -> FieldStatus:
    """The status of a filter that neither calibrates the magnetometer nor judges it."""
    return FieldStatus(strength, zero_vector(), 0.0, False, False, False)


@cython.cclass
class Estimator:
    """The base of the filters, with their outputs."""

    totals: Totals  # the caller adds each sample to them before `step`
    started: bool  # the tilt has been set from a first reading
    has_heading: bool  # the heading is counted from magnetic north
    orientation: Quaternion
    covariance: Matrix  # rad², about the world axes
    gyro_bias: Vector
    bias_variance: Vector  # (rad/s)², or zero where it is not known
    alpha_g: float
    inclination: float
    field_status: FieldStatus
    correction: float  # rad by which the recent updates have moved the tilt
    motion_model: int  # the one in use

    @cython.cfunc
    def reset(self) -> None:
        """Forget everything but the settings."""
        self.started = False
        self.has_heading = False
        self.orientation = no_rotation()
        self.covariance = isotropic(UNKNOWN_VARIANCE)
        self.gyro_bias = self.bias_variance = zero_vector()
        self.motion_model, self.correction = FREE, 0.0
        self.forget_field()

    @cython.cfunc
    def step(self, sample: Sample) -> bool:
        """Take one sample, and tell whether the covariance changed."""
        return False

    @cython.cfunc
    def bridge(self, turn: Vector, sigma: float) -> None:
        """Cross a gap in the gyro's record, with a guess of the turn and its error in rad."""

    @cython.cfunc
    def doubt(self, only_field: bool) -> None:
        """Some of the readings so far were wrong, so what has been learned may be wrong too."""

    @cython.cfunc
    def trust_heading(self) -> None:
        """The user has said what the heading is."""

    @cython.cfunc
    def forget_field(self) -> None:
        """The magnetometer's readings have changed their meaning."""
        self.inclination = nan
        self.alpha_g = 1.0
        self.field_status = plain_field(0.0)

    @cython.cfunc
    def expect_field(self, strength: float, inclination: float, in_tesla: bool) -> None:
        """The Earth's field at this place, in T and rad; NaN where it is not known.

        `in_tesla` says that the readings' unit is known, so that strengths can be compared.
        """
