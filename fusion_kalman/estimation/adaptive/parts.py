"""The parts of the adaptive filter, and the turn of the world frame that they all share."""

from __future__ import annotations

from math import atan2, fabs
from typing import Final

import cython

from fusion_kalman.estimation.adaptive.aids.aids import Aids
from fusion_kalman.estimation.adaptive.alignment import Alignment
from fusion_kalman.estimation.adaptive.bias_widening import BiasWidening
from fusion_kalman.estimation.adaptive.compass.field_mode import NO_FIELD, FieldMode
from fusion_kalman.estimation.adaptive.compass.field_watch import FieldWatch
from fusion_kalman.estimation.adaptive.compass.measurement import Compass
from fusion_kalman.estimation.adaptive.inflation import Inflation
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.missed_turn import MissedTurn
from fusion_kalman.estimation.adaptive.motion.models import Motion
from fusion_kalman.estimation.adaptive.standstill import Standstill
from fusion_kalman.estimation.adaptive.states import ATTITUDE, VELOCITY, WIND
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tape import CARRY, Tape
from fusion_kalman.estimation.estimator import MULTIROTOR, Estimator
from fusion_kalman.estimation.quaternions import (
    Quaternion,
    about_vertical,
    multiply,
    to_matrix,
    twist,
)

SMALL_TURN: Final = 0.002  # half the angle in rad that the covariance need not be turned by


@cython.cclass
class AdaptiveParts(Estimator):
    kalman: Kalman
    body: Strapdown
    motion: Motion
    alignment: Alignment
    standstill: Standstill
    compass: Compass
    watch: FieldWatch
    mode: FieldMode
    widening: BiasWidening
    missed_turn: MissedTurn
    inflation: Inflation
    aids: Aids
    heading_was_set: bool
    # For the smoother.
    row: int
    link: int
    turned: Quaternion  # the world, since the last mark

    def __init__(self, tape: Tape, aids: Aids) -> None:
        self.kalman = Kalman(tape)
        self.body = Strapdown()
        self.totals = self.body.totals
        self.motion, self.aids, aids.body = Motion(), aids, self.body
        self.alignment, self.missed_turn = Alignment(), MissedTurn()
        self.standstill, self.widening, self.inflation = Standstill(), BiasWidening(), Inflation()
        self.compass = Compass(True)
        self.mode = FieldMode()
        self.watch = FieldWatch(self.mode)

    @cython.cfunc
    def turn_heading(self, angle: float, for_past: bool) -> None:
        """`for_past` says that the earlier heading was wrong too."""
        self.turn_world(about_vertical(angle))
        self.body.turn_sums(to_matrix(about_vertical(angle)))
        if for_past:
            self.link = max(self.link, CARRY)

    @cython.cfunc
    def turn_world(self, turn: Quaternion) -> None:
        self.turned = multiply(turn, self.turned)
        self.body.turn_world(turn)
        self.motion.turn_world(to_matrix(turn))
        if self.aids.heard:
            self.aids.velocity.turn_world(to_matrix(turn))
        if fabs(turn.z) > SMALL_TURN:
            angle = 2.0 * atan2(turn.z, turn.w)
            self.kalman.turn_pair(ATTITUDE, angle)
            self.kalman.turn_pair(VELOCITY, angle)
            if self.motion.model == MULTIROTOR:
                self.kalman.turn_pair(WIND, angle)
        if self.mode.lock != NO_FIELD:
            self.compass.turn_world(to_matrix(turn))
            # The candidate fit's past keeps its own tilt, and its heading relative to the gyro's.
            self.watch.candidate.fit.turn_world(to_matrix(twist(turn)))
