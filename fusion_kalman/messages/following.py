"""Following one sensor on a topic that carries several, which differ by their frames."""

from __future__ import annotations

import math
from dataclasses import replace

from fusion_kalman.findings import Fault, Finding
from fusion_kalman.messages import faults
from fusion_kalman.messages.mountings import frame_name

TAKE_OVER = 1.0  # s for which another sensor must speak alone before it is followed
LINGER = 3.0  # s for which a finding stays active after its last message

_LONGEST_STEP = 0.1  # s; a jump of the clock or a paused simulation counts for no more
_MOST_FRAMES = 16


class Stopwatch:
    """The time over a run of messages: by their stamps, or by arrival where those stand still."""

    def __init__(self) -> None:
        self._last: tuple[float, float] | None = None
        self._elapsed = 0.0

    def advance(self, stamp: float, arrival: float) -> float:
        if self._last:
            self._elapsed += min(abs(stamp - self._last[0] or arrival - self._last[1]),
                                 _LONGEST_STEP)
        self._last = stamp, arrival
        return self._elapsed


class Tally:
    """The messages that showed one fault."""

    def __init__(self) -> None:
        self.count = 0
        self._first = self._last = math.nan

    def mark(self, stamp: float) -> None:
        self._first, self._last = self._first if self.count else stamp, stamp
        self.count += 1

    def finding(self, fault: Fault, now: float, **details: object) -> Finding:
        return replace(fault.finding(self._first, **details), last=self._last, count=self.count,
                       active=abs(now - self._last) < LINGER, spans=((self._first, self._last),))


class Follower:
    """Follows the first frame that it hears, until that falls silent or a preferred one speaks."""

    def __init__(self) -> None:
        self.frame: bytes | None = None
        self.now = math.nan  # the last stamp of that frame
        self._others: dict[bytes, Stopwatch] = {}  # heard since then
        self._skipped = Tally()
        self._skipped_frame = b''

    def accepts(self, frame: bytes, stamp: float, arrival: float, is_preferred: bool) -> bool:
        """Take note of a message, and say whether its sensor is the one that is followed now."""
        if frame != self.frame:
            if len(self._others) > _MOST_FRAMES:
                self._others.clear()
            alone = self._others.setdefault(frame, Stopwatch()).advance(stamp, arrival)
            if self.frame is not None and alone < TAKE_OVER and not is_preferred:
                self._skipped_frame = frame
                self._skipped.mark(self.now)
                return False
            self._skipped_frame, self.frame = self.frame or b'', frame
        if self._others:
            self._others.clear()
        self.now = stamp
        return True

    def findings(self, topic: str) -> list[Finding]:
        if not self._skipped.count:
            return []
        return [self._skipped.finding(
            faults.IMU_MIXED, self.now, topic=topic, followed=repr(frame_name(self.frame or b'')),
            other=repr(frame_name(self._skipped_frame)))]
