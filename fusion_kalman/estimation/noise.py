"""Noise from the deviation from the sphere (AN5023 §2), and the weights it gives (§3.6)."""

from __future__ import annotations

from math import fabs
from typing import Final

import cython

from fusion_kalman.estimation.vectors import Vector, squared

NOISE_FLOOR: Final = 1e-9  # keeps eq 64 from 0/0 when both norms are exact
STRENGTH_TIME: Final = 5.0  # s over which the field's strength is measured


@cython.cfunc
def sphere_deviation(reading: Vector, radius: float) -> float:
    """The noise power of eq 9 or 15, as a share of radius²."""
    return fabs(squared(reading) / (radius * radius) - 1.0) + NOISE_FLOOR


@cython.cfunc
def gravity_weight(accel_noise: float, mag_noise: float) -> float:
    """α_g of eq 64. α_m of eq 65 is 1 − α_g."""
    return mag_noise / (accel_noise + mag_noise)


@cython.final
@cython.cclass
class FieldStrength:
    """The note's B, which its calibration supplies: here the mean norm of the first seconds."""

    value: float  # T
    time: float
    count: float

    @cython.cfunc
    def reset(self) -> None:
        self.value = self.time = self.count = 0.0

    @cython.cfunc
    def add(self, strength: float, dt: float) -> None:
        if self.time < STRENGTH_TIME:
            self.time += dt
            self.count += 1.0
            self.value += (strength - self.value) / self.count
