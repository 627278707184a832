"""The node's rule for the outputs just after the stamps go back, applied to chunks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fusion_kalman.estimates import Estimates
from fusion_kalman.messages.rewind import STEP_BACK, Output, Rewind
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.recordings.recording import Chunk, take

# The fields of a filter's row, in its order.
_FIELDS = ('orientation', 'covariance', 'gyro_bias', 'alpha_g', 'alpha_m', 'inclination')

Fused = tuple[Chunk, Estimates]


class Rewinding:
    """Feeds the filter in batches, but sample by sample while outputs wait for its verdict."""

    def __init__(self, live: OrientationFilter) -> None:
        self._filter = live
        self._due: list[Output] = []
        self._rewind = Rewind(live, self._due.append, lambda _: None)

    def add(self, chunk: Chunk) -> Iterator[Fused]:
        t, start = chunk.readings.t, 0
        # One wild stamp restarts nothing, and a recording may be full of them.
        steps = np.flatnonzero(np.maximum(t, np.append(t[1:], t[-1:]))
                               < np.append(self._rewind.latest, t[:-1]) - STEP_BACK)
        while start < len(t):
            stop = start if self._rewind.held else int(steps[steps >= start].min(initial=len(t)))
            if stop > start:
                part = take(chunk, slice(start, start := stop))
                self._rewind.latest = t[stop - 1]
                yield part, self._filter.add_batch(part.readings)
            else:
                self._add_sample(take(chunk, slice(start, start := start + 1)))
                yield from self._take_due()

    def release(self) -> Iterator[Fused]:
        """End any wait."""
        self._rewind.release()
        return self._take_due()

    def _add_sample(self, chunk: Chunk) -> None:
        readings = chunk.readings
        estimates = self._filter.add_batch(readings)
        row = np.concatenate([getattr(estimates, name).ravel() for name in _FIELDS])
        self._rewind.add(Output(readings.t[0], 0.0, readings.gyro[0], row, (chunk, estimates)),
                         readings.mag is not None and bool(np.isnan(readings.mag).all()))

    def _take_due(self) -> Iterator[Fused]:
        while self._due:
            output = self._due.pop(0)
            chunk, estimates = output.rest
            old = [getattr(estimates, name) for name in _FIELDS]
            new = np.split(output.row, np.cumsum([field.size for field in old[:-1]]))
            yield chunk, replace(estimates, **{name: part.reshape(field.shape) for name, field, part
                                               in zip(_FIELDS, old, new, strict=True)})
