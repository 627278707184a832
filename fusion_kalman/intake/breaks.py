"""What happened to the sensor while its stamps leapt, judged by the readings on both sides."""

from __future__ import annotations

from math import pi, sqrt
from typing import NamedTuple

import cython

from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.quaternions import conjugate, from_rotation_vector, rotate
from fusion_kalman.estimation.vectors import (
    Vector,
    distance,
    length,
    scaled,
    squared,
    toward,
    zero_vector,
)
from fusion_kalman.intake.limits import LIMITS

# How far readings in a row may differ.


class Edge(NamedTuple):
    """The readings on one side of a break."""

    gyro: Vector
    accel: Vector
    mag: Vector  # zero where there is none
    gyro_step: float  # the recent RMS change from one reading to the next
    accel_step: float


class Crossing(NamedTuple):
    ran_on: bool  # only the clock moved
    turn: Vector  # rad, in the sensor's frame
    sigma: float  # rad


@cython.cfunc
def turn_misfit(before: Edge, after: Edge, turn: Vector) -> float:
    """The angle by which `turn` fails to explain the change in gravity and the field."""
    back = conjugate(from_rotation_vector(turn))
    angle = distance(rotate(back, before.accel), after.accel) / G
    if squared(before.mag) > 0.0 and squared(after.mag) > 0.0:
        return max(angle, distance(rotate(back, before.mag), after.mag) / length(before.mag))
    return angle


@cython.cfunc
def gap_sigma(before: Vector, after: Vector, gap: float) -> float:
    """The error in rad of a turn guessed from the rates at a gap's ends."""
    rate = sqrt(0.5 * (squared(before) + squared(after)))
    return min(gap * (0.25 * distance(before, after) + gap * (0.3 * rate + 0.02)), pi)


@cython.cfunc
def follows_on(before: Edge, after: Edge, period: float) -> bool:
    """Whether the readings differ no more than those of two samples in a row."""
    rate = toward(before.gyro, after.gyro, 0.5)
    step = length(rate) * period
    back = conjugate(from_rotation_vector(scaled(rate, period)))
    return (
        distance(before.gyro, after.gyro)
        < LIMITS.usual_steps * before.gyro_step + LIMITS.same_reading
        and distance(rotate(back, before.accel), after.accel)
        < LIMITS.usual_steps * before.accel_step + G * (LIMITS.same_reading + step)
        and (
            squared(before.mag) * squared(after.mag) == 0.0
            or distance(before.mag, after.mag)
            < length(before.mag) * (LIMITS.same_field * (1.0 + length(rate)) + step)
        )
    )


@cython.cfunc
def cross_break(before: Edge, after: Edge, leap: float, period: float) -> Crossing:
    """Tell a clock that jumped from samples that were lost."""
    rate = toward(before.gyro, after.gyro, 0.5)
    same: bool = follows_on(before, after, period)
    if not 0.0 < leap <= LIMITS.longest_bridge:
        return Crossing(same, zero_vector(), 0.0 if same else pi)
    moved = turn_misfit(before, after, scaled(rate, leap + period))
    if same and moved > LIMITS.same_field + 3.0 * turn_misfit(before, after, scaled(rate, period)):
        return Crossing(True, zero_vector(), 0.0)
    sigma = max(gap_sigma(before.gyro, after.gyro, leap), 0.5 * moved)
    return Crossing(False, scaled(rate, leap), min(sigma, pi))
