"""The magnetometer's state machine. Its two regions change side by side, on the same events.

    lock          event             becomes
    NO_FIELD      FIELD_HEARD       UNALIGNED     a first field, taken while the tilt is unknown
    UNALIGNED     HEADING_FOUND     TRACKING      the field is being fused
    TRACKING      HEADING_MISSED    LOST          the heading is too far off for the linear model
    LOST          HEADING_FOUND     TRACKING

    trust         event             becomes
    any           FIT_CONFIRMED     CONFIRMED     turning has shown that the offset is right
    UNVERIFIED    OFFSET_REFUTED    UNCALIBRATED  turning has shown that it is wrong
    CONFIRMED     OFFSET_REFUTED    UNCALIBRATED
    PROVISIONAL   OFFSET_REFUTED    REFITTING     the same, for an offset from little turning
    UNCALIBRATED  OFFSET_CLEARED    UNVERIFIED    the evidence against the offset has gone
    REFITTING     OFFSET_CLEARED    PROVISIONAL
    UNCALIBRATED  FIT_ADOPTED       PROVISIONAL   the candidate fit leads until it is confirmed
    REFITTING     FIT_ADOPTED       PROVISIONAL
    UNVERIFIED    FIELD_REPLACED    DISPLACED     the field has changed, and either may be wrong
    DISPLACED     OFFSET_REFUTED    UNCALIBRATED
"""

from __future__ import annotations

from typing import Final

import cython

# The lock on the field.
NO_FIELD: Final = 0
UNALIGNED: Final = 1
TRACKING: Final = 2
LOST: Final = 3

# The trust in the hard iron.
UNVERIFIED: Final = 0
CONFIRMED: Final = 1
UNCALIBRATED: Final = 2
PROVISIONAL: Final = 3
REFITTING: Final = 4
DISPLACED: Final = 5

# Events.
FIELD_HEARD: Final = 0
HEADING_FOUND: Final = 1
HEADING_MISSED: Final = 2
FIT_CONFIRMED: Final = 3
OFFSET_REFUTED: Final = 4
OFFSET_CLEARED: Final = 5
FIT_ADOPTED: Final = 6
FIELD_REPLACED: Final = 7


@cython.cfunc
def next_lock(lock: int, event: int) -> int:
    if event == FIELD_HEARD and lock == NO_FIELD:
        return UNALIGNED
    if event == HEADING_FOUND and lock != NO_FIELD:
        return TRACKING
    if event == HEADING_MISSED and lock == TRACKING:
        return LOST
    return lock


@cython.cfunc
def next_trust(trust: int, event: int) -> int:
    if event == FIT_CONFIRMED:
        return CONFIRMED
    if event == OFFSET_REFUTED:
        return REFITTING if trust in (PROVISIONAL, REFITTING) else UNCALIBRATED
    if event == OFFSET_CLEARED and trust == UNCALIBRATED:
        return UNVERIFIED
    if event == OFFSET_CLEARED and trust == REFITTING:
        return PROVISIONAL
    if event == FIT_ADOPTED and trust in (UNCALIBRATED, REFITTING):
        return PROVISIONAL
    if event == FIELD_REPLACED and trust == UNVERIFIED:
        return DISPLACED
    return trust


@cython.final
@cython.cclass
class FieldMode:
    lock: int
    trust: int

    @cython.cfunc
    def reset(self) -> None:
        self.lock, self.trust = NO_FIELD, UNVERIFIED

    @cython.cfunc
    def on(self, event: int) -> None:
        self.lock, self.trust = next_lock(self.lock, event), next_trust(self.trust, event)

    @cython.cfunc
    def is_refuted(self) -> bool:
        return self.trust in (UNCALIBRATED, REFITTING)

    @cython.cfunc
    def is_provisional(self) -> bool:
        return self.trust in (PROVISIONAL, REFITTING)
