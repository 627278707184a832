"""What happened to the sensor between two readings, judged by those on both sides."""

from __future__ import annotations

from math import pi, sqrt
from typing import NamedTuple

import cython

from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.quaternions import conjugate, from_rotation_vector, rotate
from fusion_kalman.estimation.vectors import (
    Vector,
    cross,
    direction,
    distance,
    length,
    scaled,
    squared,
    toward,
    zero_vector,
)
from fusion_kalman.intake.limits import LIMITS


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
def gravity_misfit(before: Edge, after: Edge, turn: Vector) -> float:
    """The angle by which `turn` fails to explain the change in gravity."""
    return distance(rotate(conjugate(from_rotation_vector(turn)), before.accel), after.accel) / G


@cython.cfunc
def field_misfit(before: Edge, after: Edge, turn: Vector) -> float:
    if squared(before.mag) * squared(after.mag) == 0.0:
        return 0.0
    return distance(rotate(conjugate(from_rotation_vector(turn)), before.mag),
                    after.mag) / length(before.mag)


@cython.cfunc
def turn_misfit(before: Edge, after: Edge, turn: Vector) -> float:
    return max(gravity_misfit(before, after, turn), field_misfit(before, after, turn))


@cython.cfunc
def fits_better(before: Edge, after: Edge, turn: Vector, other: Vector) -> bool:
    """Whether gravity and the field have clearly made the one turn, and not the other."""
    return (turn_misfit(before, after, other)
            > 2.0 * turn_misfit(before, after, turn) + LIMITS.same_reading)


@cython.cfunc
def gap_sigma(before: Vector, after: Vector, gap: float) -> float:
    """The error in rad of a turn guessed from the rates at a gap's ends."""
    rate = sqrt(0.5 * (squared(before) + squared(after)))
    return min(gap * (LIMITS.rate_change * (distance(before, after) + gap * rate)
                      + gap * LIMITS.unseen_turning), pi)


@cython.cfunc
def follows_on(before: Edge, after: Edge, period: float) -> bool:
    """Whether the readings differ no more than those of two samples in a row."""
    rate = toward(before.gyro, after.gyro, 0.5)
    turn, least = scaled(rate, period), LIMITS.same_reading
    return (distance(before.gyro, after.gyro) < LIMITS.usual_steps * before.gyro_step + least
            and gravity_misfit(before, after, turn)
            < LIMITS.usual_steps * before.accel_step / G + least + length(turn)
            and field_misfit(before, after, turn)
            < 2.0 * least + length(rate) * (period + LIMITS.shortest_gap))


@cython.cfunc
def would_show(before: Edge, after: Edge, leap: float) -> bool:
    """Whether the readings would have changed, had the sensor gone on turning through the leap."""
    rate = toward(before.gyro, after.gyro, 0.5)
    turn = scaled(rate, min(leap, min(LIMITS.longest_step, 0.5 * pi / (length(rate) + 1e-9))))
    # In a steady curve the force leans, and stays where it is.
    tips: bool = length(cross(rate, direction(before.accel))) > LIMITS.steepest_lean * length(rate)
    if tips:
        return fits_better(before, after, zero_vector(), turn)
    return field_misfit(before, after, turn) > 2.0 * (
        field_misfit(before, after, zero_vector()) + LIMITS.same_reading)


@cython.cfunc
def cross_break(before: Edge, after: Edge, leap: float, period: float, unbroken: bool) -> Crossing:
    """Tell a clock that jumped from samples that were lost. Only evidence makes it the clock.

    `unbroken` says that the samples arrived with no pause.
    """
    same: bool = follows_on(before, after, period)
    if same and (unbroken or not 0.0 < leap < LIMITS.longest_silence
                 or would_show(before, after, leap)):
        return Crossing(True, zero_vector(), 0.0)
    sigma = gap_sigma(before.gyro, after.gyro, leap)
    if leap < 0.0 or (leap > LIMITS.longest_step and not (same and sigma < pi)):
        return Crossing(False, zero_vector(), pi)
    turn = scaled(toward(before.gyro, after.gyro, 0.5), leap)
    return Crossing(False, turn, min(max(sigma, 0.5 * turn_misfit(before, after, turn)), pi))
