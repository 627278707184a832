"""Feeds a recording to the filter, chunk by chunk or all at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, replace
from itertools import groupby, pairwise

import numpy as np

from fusion_kalman.cli.rewinding import Rewinding
from fusion_kalman.estimates import Estimates
from fusion_kalman.messages.outputs import rate_variance
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.recordings.recording import Chunk, Recording, joined, take
from fusion_kalman.recordings.timeline import Timeline
from fusion_kalman.settings import Settings

Show = Callable[[float], None]  # takes the share that is done

_MOUNTINGS = ('imu_rpy', 'mag_rpy', 'accel_matrix', 'gps_antenna')  # what /tf_static can give
_VARIANCE_ROWS = 32  # samples that share one variance of the angular velocity


class Fusing:
    """One pass of a filter over a recording."""

    def __init__(self, recording: Recording, settings: Settings) -> None:
        self._recording = recording
        self._settings = settings
        self._sensors: tuple[str, str] | None = None
        guessed = {'gyro_unit': 'auto'} if recording.guesses_degrees else {}
        self.live = OrientationFilter(**{**asdict(settings), **recording.settings, **guessed})
        if guessed:
            self.live.presume_degrees()
        self.timeline = Timeline()
        self._rewinding = Rewinding(self.live)

    def fused(self, show: Show) -> Iterator[tuple[Chunk, Estimates]]:
        for chunk in self._recording.chunks():
            yield from self._fuse(chunk)
            show(self._recording.progress)
        yield from self._rewinding.release()

    def smoothed(self, show: Show) -> Iterator[tuple[Chunk, Estimates]]:
        """The smoother needs every sample at once. The first fix serves for the whole recording."""
        chunks: list[Chunk] = []
        for chunk in self._recording.chunks():
            chunks += self._stretches(chunk)
            show(self._recording.progress / 2)
        if any(_event_rows(chunk.set_headings) for chunk in chunks):
            raise ValueError('--smooth cannot follow a heading that is set along the way. Leave '
                             'out --smooth or --set-heading-topic')
        if chunks[-1].time_shift:  # only a forward pass shows in which stretch a finding lies
            forward = Fusing(self._recording, self._settings)
            for chunk in chunks:
                list(forward._fuse(chunk))
            self.timeline = forward.timeline
        for fix in [chunk.fixes[row] for chunk in chunks if chunk.fixes is not None
                    for row in _event_rows(chunk.fixes)][:1]:
            self.live.set_position(*fix)
        total, done = sum(len(chunk.readings) for chunk in chunks), 0
        for _, run in groupby(chunks, key=_sensors_of):
            for chunk, estimates in self._smooth(run):
                yield chunk, estimates
                show((1 + (done := done + len(estimates)) / total) / 2)

    def with_rate_variances(self, chunk: Chunk) -> Chunk:
        """Fuse a chunk for those alone. The filter gives them only between batches."""
        variances = np.empty((len(chunk.readings), 3))
        for start in range(0, len(variances), _VARIANCE_ROWS):
            list(self._fuse(take(chunk, rows := slice(start, start + _VARIANCE_ROWS))))
            variances[rows] = rate_variance(self.live)
        return replace(chunk, rate_variances=variances)

    def _fuse(self, chunk: Chunk) -> Iterator[tuple[Chunk, Estimates]]:
        if self._sensors != _sensors_of(chunk):
            yield from self._rewinding.release()
        self._follow(chunk)
        for stretch in self._stretches(chunk):
            fixes, yaws = _event_rows(stretch.fixes), _event_rows(stretch.set_headings)
            for start, stop in pairwise(sorted({0, *fixes, *yaws, len(stretch.readings)})):
                part = take(stretch, slice(start, stop))
                if start in fixes:
                    self.live.set_position(*part.fixes[0])
                if start in yaws:
                    yield from self._rewinding.release()
                    self.live.set_heading(part.set_headings[0])
                yield from self._rewinding.add(part)

    def _smooth(self, run: Iterable[Chunk]) -> Iterator[tuple[Chunk, Estimates]]:
        chunks = list(run)
        self._follow(chunks[0])
        estimates = self.live.smooth_batch(joined([chunk.readings for chunk in chunks]))
        done = 0
        for chunk in chunks:
            yield chunk, take(estimates, slice(done, done := done + len(chunk.readings)))

    def _stretches(self, chunk: Chunk) -> Iterator[Chunk]:
        """The chunk, parted where its time goes back."""
        for rows, has_ended in self.timeline.add(chunk.readings.t):
            if rows.stop > rows.start:
                yield replace(take(chunk, rows), time_shift=self.timeline.shift)
            if has_ended:
                self.timeline.note(self._recording.findings_with(self.live))

    def _follow(self, chunk: Chunk) -> None:
        """Start afresh, as the node does, where another IMU or magnetometer has taken over."""
        if self._sensors not in (None, _sensors_of(chunk)):
            given = {name: getattr(self._settings, name) for name in _MOUNTINGS}
            self.live.configure(**{**given, **chunk.mounting})
            self.live.reset()
        self._sensors = _sensors_of(chunk)


def _sensors_of(chunk: Chunk) -> tuple[str, str]:
    return chunk.frame, chunk.mag_frame


def _event_rows(events: np.ndarray | None) -> list[int]:
    """The rows that start with a number."""
    if events is None:
        return []
    return np.flatnonzero(np.isfinite(events if events.ndim == 1 else events[:, 0])).tolist()
