"""An outside heading as a measurement, and the test that it turns as the gyro does."""

from __future__ import annotations

from math import atan2, fabs, isnan, nan, pi, sqrt
from typing import Final

import cython

from fusion_kalman.estimation.adaptive.aids.record import (
    AGREES,
    DISAGREES,
    FUSED,
    MIRRORED,
    REJECTED,
    WRONG_SIZE,
    AidRecord,
    wrapped_angle,
)
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import HEADING
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.matrices import apply
from fusion_kalman.estimation.vectors import Vector, dot

VOTES: Final = 3  # readings, or turns, in a row that overrule what was believed


@cython.final
@cython.cclass
class HeadingAid:
    record: AidRecord
    tracking: bool  # the filter's heading has been set from it
    reading: float  # this block's last, or NaN
    variance: float
    time: float  # of the reading, in s from the block's start
    innovation: float
    repeats: int  # rejected readings in a row that agree with each other
    # The reading against the gyro's own yaw.
    gyro_yaw: float
    first_reading: float  # of the turn under way, or NaN
    first_yaw: float
    votes: int  # turns in which it has followed the gyro, less those in which it has not

    def __init__(self) -> None:
        self.record = AidRecord()

    @cython.cfunc
    def reset(self) -> None:
        self.record.reset()
        self.tracking = False
        self.reading = self.first_reading = nan
        self.gyro_yaw = self.innovation = 0.0
        self.repeats = self.votes = 0

    @cython.cfunc
    def close_block(self, block: Strapdown, forward: Vector) -> None:
        rate = dot(block.mean_turn(), block.rotation.z)
        self.gyro_yaw += rate * block.time
        self.record.advance(block.time)
        if isnan(self.reading):
            return
        since = rate * (block.time - self.time)
        ahead, last = apply(block.rotation, forward), self.innovation
        self.innovation = wrapped_angle(self.reading + since - atan2(ahead.y, ahead.x))
        self.variance += TUNING.timing_sigma * TUNING.timing_sigma * rate * rate
        same: bool = (fabs(wrapped_angle(self.innovation - last))
                      < TUNING.gate * sqrt(2.0 * self.variance))
        self.repeats = self.repeats + 1 if same and self.record.state == REJECTED else 0
        self.compare_turn(self.gyro_yaw - since)

    @cython.cfunc
    def compare_turn(self, gyro_yaw: float) -> None:
        turn = gyro_yaw - self.first_yaw
        if not isnan(self.first_reading) and fabs(turn) < max(
                TUNING.lost_sigma, 2.0 * TUNING.gate * sqrt(self.variance)):
            return
        seen = self.reading - self.first_reading
        if fabs(turn) < 0.5 * pi and not isnan(seen):  # a longer one could be either way round
            huge: bool = fabs(seen) > 3.0 * pi  # no angle in rad, though it may wrap to the turn
            follows: bool = not huge and fabs(wrapped_angle(seen - turn)) < 0.5 * fabs(turn)
            self.votes = min(self.votes + 1, VOTES) if follows else max(self.votes - 1, -VOTES)
            if self.votes == -VOTES:
                mirrored: bool = fabs(wrapped_angle(seen + turn)) < 0.5 * fabs(turn)
                cause: int = WRONG_SIZE if huge else MIRRORED if mirrored else DISAGREES
                self.record.cause = max(self.record.cause, cause)  # one turn may not show it
            elif self.votes >= 0:
                self.record.cause = AGREES
        self.first_reading, self.first_yaw = self.reading, gyro_yaw

    @cython.cfunc
    def has_moved(self) -> bool:
        """Whether it has stepped for good, as a map's does when the robot finds itself anew."""
        return (self.repeats >= VOTES - 1 and self.votes >= 0
                and self.record.rejected_time > TUNING.trend_time)

    @cython.cfunc
    def observe(self, kalman: Kalman) -> None:
        kalman.term(HEADING, 1.0)
        sigmas = kalman.observe_or_reject(self.innovation, self.variance)
        self.record.note(REJECTED if fabs(sigmas) > TUNING.gate else FUSED, self.innovation, sigmas)
