"""The note's Kalman gain (§7.7-7.11, §8.7-8.11), in its units: degrees and quaternion parts.

The axes do not couple, so eq 170 is one 2×2 solve for each.
"""

from __future__ import annotations

from typing import NamedTuple

import cython


class AxisErrors(NamedTuple):
    """One axis of the error vector x_ε (eq 116)."""

    gravity_tilt: float
    field_tilt: float
    offset: float  # deg/s


class UpdateNoise(NamedTuple):
    half_step: float  # α/2 (eq 140): from deg/s to a quaternion's vector part
    offset: float  # Qwb
    gyro: float  # (α/2)²(QvY + Qwb)
    gravity: float  # Qv of eq 162
    field: float  # Qv of eq 163


@cython.ccall
def nine_dof_errors(last: AxisErrors, gravity_tilt: float, field_tilt: float,
                    noise: UpdateNoise) -> AxisErrors:
    """x = K z for the measured tilts z, with Qw rebuilt from the `last` errors (eq 142-156)."""
    h = noise.half_step
    shared = h * h * last.offset * last.offset + noise.gyro
    gravity_offset = last.gravity_tilt * last.offset - h * noise.offset
    field_offset = last.field_tilt * last.offset - h * noise.offset
    offset = last.offset * last.offset + noise.offset
    # The two columns of Qw Cᵀ, for C of eq 141.
    first = AxisErrors(last.gravity_tilt * last.gravity_tilt + shared - h * gravity_offset,
                       -h * field_offset, gravity_offset - h * offset)
    second = AxisErrors(-h * gravity_offset,
                        last.field_tilt * last.field_tilt + shared - h * field_offset,
                        field_offset - h * offset)
    # C Qw Cᵀ + Qv, and its solve.
    gravity = first.gravity_tilt - h * first.offset + noise.gravity
    field = second.field_tilt - h * second.offset + noise.field
    both = second.gravity_tilt - h * second.offset
    determinant = gravity * field - both * both
    if determinant == 0.0:
        return AxisErrors(0.0, 0.0, 0.0)
    a = (field * gravity_tilt - both * field_tilt) / determinant
    b = (gravity * field_tilt - both * gravity_tilt) / determinant
    return AxisErrors(a * first.gravity_tilt + b * second.gravity_tilt,
                      a * first.field_tilt + b * second.field_tilt,
                      a * first.offset + b * second.offset)


@cython.ccall
def six_dof_errors(last: AxisErrors, gravity_tilt: float, noise: UpdateNoise) -> AxisErrors:
    """The same without the field's row and column (eq 182-192)."""
    h = noise.half_step
    gravity_offset = last.gravity_tilt * last.offset - h * noise.offset
    tilt = (last.gravity_tilt * last.gravity_tilt + h * h * last.offset * last.offset
            + noise.gyro - h * gravity_offset)
    offset = gravity_offset - h * (last.offset * last.offset + noise.offset)
    variance = tilt - h * offset + noise.gravity
    weight = gravity_tilt / variance if variance != 0.0 else 0.0
    return AxisErrors(weight * tilt, 0.0, weight * offset)
