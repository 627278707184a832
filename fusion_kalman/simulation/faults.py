"""Faults for `simulate`. Times are true seconds since the start."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fusion_kalman import rotations
from fusion_kalman.simulation.sensors import Run

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class Magnet:
    """A field of `strength` T that stands still in the world, and sets in over `ramp` s."""

    strength: float
    start: float = 0.0
    duration: float = math.inf
    direction: Triple = (1.0, 0.0, 0.0)
    ramp: float = 0.0

    def __call__(self, run: Run) -> None:
        inside = np.minimum(run.elapsed - self.start, self.start + self.duration - run.elapsed)
        share = np.clip(inside / self.ramp, 0, 1) if self.ramp else inside >= 0
        field = self.strength * np.array(self.direction) / np.linalg.norm(self.direction)
        run.mag += share[:, None] * rotations.rotate(rotations.conjugate(run.truth), field)


@dataclass(frozen=True)
class HardIron:
    """A field in T that turns with the sensor."""

    offset: Triple
    start: float = 0.0
    duration: float = math.inf

    def __call__(self, run: Run) -> None:
        run.mag[run.during(self.start, self.duration)] += self.offset


@dataclass(frozen=True)
class GyroBias:
    bias: Triple  # rad/s

    def __call__(self, run: Run) -> None:
        run.gyro += self.bias


@dataclass(frozen=True)
class ClockJump:
    """The stamps move by `leap` s while the data runs on."""

    leap: float
    at: float

    def __call__(self, run: Run) -> None:
        run.t[run.during(self.at)] += self.leap


@dataclass(frozen=True)
class LostSamples:
    start: float
    duration: float

    def __call__(self, run: Run) -> None:
        run.keep(~run.during(self.start, self.duration))
