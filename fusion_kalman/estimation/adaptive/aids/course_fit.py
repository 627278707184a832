"""Find the heading from a GNSS velocity with no first guess, and tell a receiver that is wrong.

The IMU and the receiver see the same changes of velocity, in two level frames that differ by the
heading's error. That angle is a two-dimensional Procrustes fit, which has a closed form.
"""

from __future__ import annotations

from math import atan2, inf

import cython

from fusion_kalman.estimation.adaptive.aids.record import AGREES, DISAGREES, MIRRORED, WRONG_SIZE
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.matrices import Matrix, apply, apply_transposed
from fusion_kalman.estimation.vectors import (
    Vector,
    cross,
    dot,
    level_part,
    minus,
    plus,
    plus_scaled,
    scaled,
    squared,
    zero_vector,
)


@cython.final
@cython.cclass
class CourseFit:
    felt: Vector  # the IMU's recent change of velocity, through a leaky integrator
    seen: Vector  # and the receiver's
    last: Vector  # the receiver's last reading
    age: float  # s since then
    # Fading sums over the pairs.
    both: Vector  # x is felt · seen, and y felt × seen
    mirrored: Vector  # the same, with the receiver's north reversed
    felt2: float
    seen2: float
    noise2: float  # the receiver's share of `seen2`
    variance: float  # of the last reading

    @cython.cfunc
    def reset(self) -> None:
        self.both = self.mirrored = self.felt = self.seen = zero_vector()
        self.felt2 = self.seen2 = self.noise2 = self.variance = 0.0
        self.age = inf

    @cython.cfunc
    def advance(self, impulse: Vector, time: float) -> None:
        keep = TUNING.trend_time / (TUNING.trend_time + time)
        self.felt = scaled(plus(self.felt, level_part(impulse)), keep)
        self.seen, self.age = scaled(self.seen, keep), self.age + time

    @cython.cfunc
    def add(self, velocity: Vector, variance: float, expected: Vector) -> None:
        """Take a reading. `expected` is the same by the wheels, or zero where they cannot say."""
        time: float = min(self.age, TUNING.recent_time)
        if self.age > TUNING.trend_time:
            self.felt = self.seen = zero_vector()
        else:
            self.seen = plus(self.seen, level_part(minus(velocity, self.last)))
        self.last, self.age = velocity, 0.0
        keep = TUNING.memory / (TUNING.memory + time)
        self.both, self.mirrored = scaled(self.both, keep), scaled(self.mirrored, keep)
        self.felt2, self.seen2 = keep * self.felt2, keep * self.seen2
        self.noise2, self.variance = keep * self.noise2, variance
        self.add_pair(self.felt, self.seen, time)
        if squared(expected) > 0.0:
            self.add_pair(level_part(expected), level_part(velocity), time)

    @cython.cfunc
    def add_pair(self, a: Vector, b: Vector, weight: float) -> None:
        self.both = plus_scaled(self.both, Vector(dot(a, b), cross(a, b).z, 0.0), weight)
        self.mirrored = plus_scaled(
            self.mirrored, Vector(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x, 0.0), weight)
        self.felt2 += weight * squared(a)
        self.seen2 += weight * squared(b)
        self.noise2 += weight * self.variance

    @cython.cfunc
    def signal2(self) -> float:
        """`seen2` less its noise, but at least the part that the IMU explains."""
        explained = max(squared(self.both), squared(self.mirrored)) / self.felt2
        return max(self.seen2 - self.noise2, explained)

    @cython.cfunc
    def angle(self) -> float:
        """By which the world must turn to agree with the receiver."""
        return atan2(self.both.y, self.both.x)

    @cython.cfunc
    def is_telling(self) -> bool:
        """Whether both have seen enough motion, beside the receiver's noise and a tilt's leak."""
        # Noise averages out, so a slow robot with a coarse receiver gets there in time.
        least: float = max(min(TUNING.gate * self.noise2, TUNING.memory * self.variance),
                           TUNING.least_course)
        return self.felt2 > least and self.signal2() > least

    @cython.cfunc
    def verdict(self) -> int:
        """Of a fit that is telling."""
        most = TUNING.course_fit * TUNING.course_fit * self.felt2 * self.signal2()
        if squared(self.mirrored) > max(most, TUNING.advantage * squared(self.both)):
            return MIRRORED
        if squared(self.both) < most:
            return DISAGREES
        gain2 = self.signal2() / self.felt2
        return AGREES if 1.0 / TUNING.gate < gain2 < TUNING.gate else WRONG_SIZE

    @cython.cfunc
    def turn_world(self, turn: Matrix) -> None:
        self.felt = apply(turn, self.felt)
        self.both, self.mirrored = apply_transposed(turn, self.both), apply(turn, self.mirrored)
