"""Spot a stream that interleaves two IMUs, or messages that hold only one of the two sensors."""

from __future__ import annotations

from math import fabs, sqrt

import cython

from fusion_kalman.estimation.vectors import Vector, dot, length, squared, zero_vector
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.screening.recent import KEPT, Recent


@cython.cfunc
def hop_between_two(recent: Recent) -> float:
    """The size of the hop, if gravity hops to and fro between two directions. Otherwise 0."""
    hop2 = 0.0
    i: int
    for i in range(KEPT - 1):
        hop2 = max(hop2, squared(recent.step(i)))
    if hop2 < LIMITS.least_hop * LIMITS.least_hop:
        return 0.0
    hops, last = 0.0, zero_vector()
    for i in range(KEPT - 1):
        step = recent.step(i)
        if squared(step) > 0.1 * hop2:
            size = length(recent.back(i))
            if (squared(step) < 0.5 * hop2 or dot(step, last) > -0.8 * length(step) * length(last)
                    or fabs(size - length(recent.back(i + 1))) > 0.2 * size):
                return 0.0
            hops, last = hops + 1.0, step
    return sqrt(hop2) if hops >= 3.0 else 0.0


@cython.final
@cython.cclass
class Mixing:
    gyro: Vector  # the last readings that were not all zeros
    accel: Vector
    last_half: int  # 1 for a gyro alone, -1 for an accelerometer alone
    changes: float  # between the two, fading
    hop: float  # m/s² between the two IMUs
    hop_time: float  # s for which that has lasted
    since_look: float  # s
    half_filled: Alarm
    two_imus: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.half_filled = alarms.add(faults.IMU_HALF_FILLED)
        self.two_imus = alarms.add(faults.IMU_INTERLEAVED)

    @cython.cfunc
    def reset(self) -> None:
        self.gyro = self.accel = zero_vector()
        self.changes = self.hop = self.hop_time = self.since_look = 0.0
        self.last_half = 0

    @cython.cfunc
    def fill(self, gyro: Vector, accel: Vector) -> None:
        """Set `gyro` and `accel`. In half-filled messages, the last reading replaces zeros."""
        half: int = (squared(accel) == 0.0) - (squared(gyro) == 0.0)
        if half and half != self.last_half:
            self.changes += 1.0
            self.last_half = half
        keeps: bool = self.changes > 3.0
        if not (keeps and half < 0):
            self.gyro = gyro
        if not (keeps and half > 0):
            self.accel = accel

    @cython.cfunc
    def review(self, forces: Recent, elapsed: float) -> None:
        self.changes *= LIMITS.linger / (LIMITS.linger + elapsed)
        self.half_filled.hold(self.changes > 5.0, 0.0)
        self.since_look += elapsed
        if self.since_look < 0.25 * LIMITS.mixing_time or forces.count < KEPT:
            return
        hop = hop_between_two(forces)
        steady: bool = hop > 0.0 and fabs(hop - self.hop) < 0.25 * hop
        self.hop_time += self.since_look if steady else -self.since_look * (
            1.0 if self.two_imus.active else 4.0)
        self.hop_time = min(max(self.hop_time, 0.0), 2.0 * LIMITS.mixing_time)
        self.hop, self.since_look = hop, 0.0
        self.two_imus.hold(self.hop_time > LIMITS.mixing_time * (not self.two_imus.active), 0.0)
