"""Spot a stream that interleaves two IMUs, or messages that hold only one of the two sensors."""

from __future__ import annotations

from math import fabs

import cython

from fusion_kalman.estimation.vectors import Vector, clamp, length, plus, squared, zero_vector
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.screening.recent import KEPT, Recent


@cython.cfunc
def hop_between_two(recent: Recent) -> float:
    """The size of the hop, if gravity hops to and fro between two directions. Otherwise 0."""
    hop = zero_vector()
    i: int
    for i in range(KEPT - 1):
        if squared(recent.step(i)) > squared(hop):
            hop = recent.step(i)
    size, hops, last = length(hop), 0.0, zero_vector()
    if size < LIMITS.least_hop:
        return 0.0
    for i in range(KEPT - 1):
        step, force = recent.step(i), length(recent.back(i))
        if length(step) > LIMITS.hop_spread * size:
            if (length(step) < (1.0 - LIMITS.hop_spread) * size
                    or (hops and length(plus(step, last)) > 2.0 * LIMITS.hop_spread * size)
                    or fabs(force - length(recent.back(i + 1))) > LIMITS.hop_spread * force):
                return 0.0
            hops, last = hops + 1.0, step
    return size if hops >= LIMITS.least_hops else 0.0


@cython.final
@cython.cclass
class Mixing:
    gyro: Vector  # the last readings that were not all zeros
    accel: Vector
    last_half: int  # 1 for a gyro alone, -1 for an accelerometer alone
    changes: float  # between the two, fading
    hop: float  # m/s² between the two IMUs
    hop_time: float  # s for which that has lasted, less the time without
    two_imus: bool
    half_filled: Alarm
    interleaved: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.half_filled = alarms.add(faults.IMU_HALF_FILLED)
        self.interleaved = alarms.add(faults.IMU_INTERLEAVED)

    @cython.cfunc
    def reset(self) -> None:
        self.gyro = self.accel = zero_vector()
        self.changes = self.hop = self.hop_time = 0.0
        self.last_half, self.two_imus = 0, False

    @cython.cfunc
    @cython.inline
    def fill(self, gyro: Vector, accel: Vector) -> None:
        """Set `gyro` and `accel`. In half-filled messages, the last reading replaces zeros."""
        half: int = (squared(accel) == 0.0) - (squared(gyro) == 0.0)
        if half and half != self.last_half:
            self.changes += 1.0
            self.last_half = half
        keeps: bool = self.changes > LIMITS.least_hops
        if not (keeps and half < 0):
            self.gyro = gyro
        if not (keeps and half > 0):
            self.accel = accel

    @cython.cfunc
    def review(self, forces: Recent, step2: float, time: float) -> None:
        """`step2` is the mean square of the forces' steps."""
        self.changes *= LIMITS.linger / (LIMITS.linger + time)
        self.half_filled.hold(self.changes > 2.0 * LIMITS.least_hops, 0.0)
        may_hop: bool = (forces.count >= KEPT
                         and step2 * KEPT > LIMITS.least_hops * LIMITS.least_hop * LIMITS.least_hop)
        hop = hop_between_two(forces) if may_hop else 0.0
        if fabs(hop - self.hop) < LIMITS.hop_spread * hop:
            self.hop_time += time
        else:  # aliased vibration hops too, but it beats
            self.hop_time = self.hop_time - time if self.two_imus else 0.0
        self.hop, self.hop_time = hop, clamp(self.hop_time, 0.0, 2.0 * LIMITS.look_time)
        self.two_imus = self.hop_time > (0.0 if self.two_imus else LIMITS.look_time)
        self.interleaved.hold(self.two_imus, 0.0)
