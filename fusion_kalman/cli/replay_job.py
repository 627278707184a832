"""The replay of one input, from opening it to the summary."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from dataclasses import asdict, dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from fusion_kalman.cli.console import describe
from fusion_kalman.estimates import Estimates
from fusion_kalman.findings import Finding, gravest_first
from fusion_kalman.intake.faults import MAG_ABSENT
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.recordings.csv_writer import csv_writer
from fusion_kalman.recordings.opening import open_recording
from fusion_kalman.recordings.recording import (
    Chunk,
    ReadingOptions,
    Recording,
    Writer,
    joined,
    take,
)
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings
from fusion_kalman.support.atomic import atomic_output

Show = Callable[[float], None]  # takes the share that is done


@dataclass(frozen=True)
class Job:
    input: Path
    output: Path | None
    report: Path | None
    options: ReadingOptions
    settings: Settings
    node: NodeSettings
    smooth: bool

    def run(self, show: Show = lambda share: None) -> str:
        """Write the output and the report, both or neither, and return the summary."""
        with ExitStack() as stack:
            recording = stack.enter_context(
                open_recording(self.input, self.options, self.settings, self.node))
            output, page = (path and stack.enter_context(atomic_output(path))
                            for path in (self.output, self.report))
            live = OrientationFilter(**{**asdict(self.settings), **recording.settings})
            write = stack.enter_context(self._writer(output, recording, live)) if output else None
            if page:
                from fusion_kalman.report.replay import ReplayReport

                report = ReplayReport()
            tally = _Tally()
            for chunk, estimates in (_smoothed if self.smooth else _fused)(recording, live, show):
                tally.add(chunk)
                if write:
                    write(chunk, estimates)
                if page:
                    report.add(chunk.readings, estimates, chunk.reference)
            findings = self._findings(recording, live, tally)
            if page:
                page.write_text(report.html(self.input.name or str(self.input), findings,
                                            recording.notes, scales=live.scales),
                                encoding='utf-8', errors='replace')
        return self._summary(recording.notes, findings, tally)

    def _writer(self, path: Path, recording: Recording,
                live: OrientationFilter) -> AbstractContextManager[Writer]:
        assert self.output
        if self.output.suffix.lower() == '.csv' or self.output.parent == Path('/dev'):
            return csv_writer(path)
        from fusion_kalman.recordings.bags.writer import bag_writer

        return bag_writer(path, recording.frame, live, self.node.remove_gravity_vector)

    def _findings(self, recording: Recording, live: OrientationFilter,
                  tally: _Tally) -> list[Finding]:
        findings = [*recording.findings, *live.findings]
        if self.settings.use_mag and not tally.has_mag:
            findings.append(MAG_ABSENT.finding(source=self.input))
        return gravest_first(findings)

    def _summary(self, notes: list[str], findings: list[Finding], tally: _Tally) -> str:
        written = ' and '.join(str(path) for path in (self.output, self.report) if path)
        return '\n'.join([
            f'Read {self.input}', *(f'  {note}' for note in notes),
            *([describe(finding, tally.start) for finding in findings] or ['No findings.']),
            f'Wrote {written}: {tally.samples} samples over {tally.end - tally.start:.1f} s.'])


@dataclass
class _Tally:
    samples: int = 0
    start: float = math.nan
    end: float = math.nan
    has_mag: bool = False

    def add(self, chunk: Chunk) -> None:
        readings = chunk.readings
        if not self.samples:
            self.start = readings.t[0]
        self.samples, self.end = self.samples + len(readings), readings.t[-1]
        self.has_mag |= readings.mag is not None and not np.isnan(readings.mag).all()


def _fused(recording: Recording, live: OrientationFilter,
           show: Show) -> Iterator[tuple[Chunk, Estimates]]:
    for chunk in recording.chunks():
        fixes = _fix_rows(chunk)
        for start, stop in pairwise(sorted({0, *fixes, len(chunk.readings)})):
            part = take(chunk, slice(start, stop))
            if start in fixes:
                live.set_position(*part.fixes[0])
            yield part, live.add_batch(part.readings)
        show(recording.progress)


def _smoothed(recording: Recording, live: OrientationFilter,
              show: Show) -> Iterator[tuple[Chunk, Estimates]]:
    """The smoother needs every sample at once. The first fix serves for the whole recording."""
    chunks = []
    for chunk in recording.chunks():
        chunks.append(chunk)
        show(recording.progress / 2)
    for fix in [chunk.fixes[row] for chunk in chunks if chunk.fixes is not None
                for row in _fix_rows(chunk)][:1]:
        live.set_position(*fix)
    estimates = live.smooth_batch(joined([chunk.readings for chunk in chunks]))
    done = 0
    for chunk in chunks:
        rows = slice(done, done := done + len(chunk.readings))
        yield chunk, take(estimates, rows)
        show((1 + done / len(estimates)) / 2)


def _fix_rows(chunk: Chunk) -> list[int]:
    return [] if chunk.fixes is None else np.flatnonzero(~np.isnan(chunk.fixes[:, 0])).tolist()
