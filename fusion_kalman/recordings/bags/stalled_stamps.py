"""The times of recording, in place of stamps that are zero or stand still."""

from __future__ import annotations

import numpy as np

from fusion_kalman.messages.following import Tally
from fusion_kalman.recordings.bags.decoding import Messages

_LONGEST_BURST = 2.0  # s of equal stamps; a clock that counts whole seconds is still a clock


class StalledStamps:
    """Mends one topic, batch after batch. Time goes on from the last stamp that was sound."""

    def __init__(self) -> None:
        self.mended = Tally()
        self._stamp = 0  # of the latest message
        self._since = np.nan  # when that stamp was first recorded
        self._offset = 0.0  # s from the time of recording to the sound stamps

    def mend(self, messages: Messages) -> Messages:
        stamps, arrivals = messages.stamps, messages.arrivals
        if not len(stamps):
            return messages
        starts = np.flatnonzero(np.append(True, stamps[1:] != stamps[:-1]))
        ends, since = np.append(starts[1:], len(stamps)), arrivals[starts]
        if stamps[0] == self._stamp:
            since[0] = np.fmin(self._since, since[0])
        # A simulation may begin at zero, but does not stay there.
        is_stalled = (arrivals[ends - 1] - since > _LONGEST_BURST) | (
            len(stamps) > 1 and not stamps.any())
        offsets = np.append(self._offset, stamps[starts] / 1e9 - since)
        latest = np.maximum.accumulate(np.arange(1, len(offsets)) * (stamps[starts] != 0))
        offsets = offsets[latest]  # a zero says nothing of its clock
        self._stamp, self._since, self._offset = stamps[-1], since[-1], offsets[-1]
        rows = np.repeat(is_stalled, ends - starts)
        if not rows.any():
            return messages
        times = (arrivals + np.repeat(offsets, ends - starts))[rows]
        for time in times.tolist():
            self.mended.mark(time)
        stamps = stamps.copy()
        stamps[rows] = np.round(times * 1e6).astype(np.int64) * 1000  # a float holds no more
        return messages._replace(stamps=stamps)
