"""Motions of a vehicle (x forward, z up). They follow one another with `+`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

RAMP = 0.5  # s over which a rate sets in and dies down


@dataclass(frozen=True)
class Leg:
    """Both functions take the times since the leg began."""

    duration: float
    rate: Callable[[np.ndarray], np.ndarray]  # (N, 3) rad/s about the vehicle's axes
    push: float = 0.0  # forward acceleration, m/s²
    shake: float = 0.0  # m/s² of swaying that leads nowhere


@dataclass(frozen=True)
class Motion:
    legs: tuple[Leg, ...]

    def __add__(self, other: Motion) -> Motion:
        return Motion(self.legs + other.legs)

    @property
    def duration(self) -> float:
        return sum(leg.duration for leg in self.legs)

    def sample(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rate, the forward acceleration, and the swaying in the world, at the times `t`."""
        rate, push, sway = np.zeros((len(t), 3)), np.zeros(len(t)), np.zeros((len(t), 3))
        start = 0.0
        for leg in self.legs:
            rows = (t >= start) & (t < start + leg.duration)
            since = t[rows] - start
            rate[rows], push[rows] = leg.rate(since), leg.push
            # Whole cycles of a cosine bring both velocity and position back.
            cycles = np.maximum(np.round(leg.duration * np.array([0.7, 0.9, 1.3])), 1)
            sway[rows] = leg.shake * np.cos(2 * np.pi * np.outer(since / leg.duration, cycles))
            start += leg.duration
        return rate, push, sway


def rest(duration: float) -> Motion:
    return turn(duration, 0.0)


def turn(duration: float, rate: float, axis: tuple[float, float, float] = (0, 0, 1)) -> Motion:
    """Turn steadily at `rate` rad/s about one of the vehicle's axes."""
    return Motion((Leg(duration, lambda t: np.outer(np.full(len(t), rate), axis)),))


def drive(duration: float, acceleration: float = 0.0, yaw_rate: float = 0.0) -> Motion:
    """Drive on from the speed reached so far, in m/s² and rad/s."""
    return Motion((Leg(duration, turn(duration, yaw_rate).legs[0].rate, acceleration),))


def tumble(duration: float, rate: float = 1.0, shake: float = 0.0, seed: int = 0) -> Motion:
    """Turn smoothly about all axes at about `rate` rad/s, swaying by `shake` m/s²."""
    random = np.random.default_rng(seed)
    pace = random.uniform(0.2, 1.2, (3, 3))
    phase = random.uniform(0, 2 * np.pi, (3, 3))

    def rates(t: np.ndarray) -> np.ndarray:
        envelope = np.sin(np.pi / 2 * np.clip(np.minimum(t, duration - t) / RAMP, 0, 1)) ** 2
        waves = np.sin(t[:, None, None] * pace + phase).sum(axis=2)
        return rate * np.sqrt(2 / 9) * envelope[:, None] * waves

    return Motion((Leg(duration, rates, shake=shake),))
