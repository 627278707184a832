"""Tell a spike from real motion that lasted one sample, by what the other sensors saw."""

from __future__ import annotations

import cython

from fusion_kalman.estimation.vectors import Vector, length, plus, scaled, toward
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.breaks import Edge, fits_better
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.screening.screen import Screen


@cython.final
@cython.cclass
class Spikes:
    before: Edge  # the readings before the gyro's suspect
    gyro_was_real: bool
    accel_was_real: bool
    gyro_alarm: Alarm
    accel_alarm: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.gyro_alarm = alarms.add(faults.GYRO_SPIKES)
        self.accel_alarm = alarms.add(faults.ACCEL_SPIKES)

    @cython.cfunc
    def judge(self, gyro: Screen, accel: Screen, invalid: Alarm, after: Edge, jerk: Vector,
              period: float) -> None:
        """`jerk` is the gyro's excursion, as a turn. `invalid` counts the absurd ones."""
        self.gyro_was_real = self.accel_was_real = True
        glitch: bool = False
        if gyro.ended and gyro.returned:
            turn = scaled(toward(self.before.gyro, after.gyro, 0.5), (gyro.ended + 1) * period)
            absurd: bool = length(gyro.excursion) > LIMITS.impossible_rate
            self.gyro_was_real = not absurd and (
                fits_better(self.before, after, plus(turn, jerk), turn) or not (
                    gyro.is_abrupt(period) or gyro.is_wary()
                    or fits_better(self.before, after, turn, plus(turn, jerk))))
            # A tap that a slow driver has caught once is no turn, but it is no fault either.
            glitch = not self.gyro_was_real and (
                absurd or gyro.is_wary() or not accel.is_jolted()
                or (gyro.is_abrupt(period) and length(gyro.excursion) > 2.0 * gyro.narrowest))
            if glitch and absurd:
                self.count(gyro, invalid)
            elif glitch:
                self.count(gyro, self.gyro_alarm)
        if accel.ended and accel.returned and (glitch or (accel.has_one_axis() and (
                accel.is_wary() or (accel.is_abrupt(period) and not gyro.is_jolted())))):
            self.accel_was_real = False
            self.count(accel, self.accel_alarm)

    @cython.cfunc
    def count(self, screen: Screen, alarm: Alarm) -> None:
        screen.since_spike = 0.0
        alarm.mark(0.0)
        alarm.extend(screen.ended - 1)
