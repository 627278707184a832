"""Compare fields with the one that a magnetic model gives for this place."""

from __future__ import annotations

from math import cos, fabs, isnan, sin

import cython

from fusion_kalman.estimation.adaptive.compass.measurement import Compass, facing_north
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import STRONGEST_FIELD, WEAKEST_FIELD
from fusion_kalman.estimation.vectors import Vector, distance, length, zero_vector


@cython.final
@cython.cclass
class ExpectedField:
    """With no model, nothing misses it."""

    field: Vector  # facing north; zero for none
    in_tesla: bool

    @cython.cfunc
    def set(self, strength: float, inclination: float, in_tesla: bool, found: float) -> None:
        """Where the strength cannot be compared, the one `found` stands in."""
        size, self.in_tesla = strength if in_tesla else found, in_tesla
        self.field = zero_vector() if isnan(inclination) else Vector(
            0.0, size * cos(inclination), -size * sin(inclination))

    @cython.cfunc
    def miss(self, field: Vector, compass: Compass) -> float:
        """By how many T a field differs; 0 where that is within the usual.

        Once an offset has been learned, only the level part counts: level turns cannot find the
        upright one.
        """
        north = facing_north(field)
        learned: bool = length(compass.hard_iron) > TUNING.margin * compass.scale()
        miss = fabs(north.y - self.field.y) if learned else distance(north, self.field)
        return miss if miss > TUNING.gross_residual * length(self.field) > 0.0 else 0.0

    @cython.cfunc
    def is_unearthly(self, field: Vector) -> bool:
        """Whether no place on the Earth has a field of this strength."""
        return self.in_tesla and not WEAKEST_FIELD < length(field) < STRONGEST_FIELD

    @cython.cfunc
    def own_error(self, compass: Compass) -> float:
        return self.miss(compass.earth, compass)

    @cython.cfunc
    def confirms(self, compass: Compass) -> bool:
        return length(self.field) > 0.0 and self.own_error(compass) == 0.0

    @cython.cfunc
    def vetoes(self, compass: Compass) -> bool:
        """Whether it speaks for the filter's field, and against the block's."""
        return self.miss(compass.field(), compass) > 0.0 and self.own_error(compass) == 0.0
