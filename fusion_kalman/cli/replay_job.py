"""The replay of one input, from opening it to the summary."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fusion_kalman.cli.console import describe
from fusion_kalman.cli.fusing import Fusing, Show
from fusion_kalman.estimates import Estimates
from fusion_kalman.findings import Finding, gravest_first
from fusion_kalman.intake.faults import MAG_ABSENT
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.recordings.csv_writer import csv_writer
from fusion_kalman.recordings.opening import open_recording
from fusion_kalman.recordings.recording import Chunk, ReadingOptions, Recording, Writer
from fusion_kalman.recordings.timeline import Timeline
from fusion_kalman.report.aids import AidFigures
from fusion_kalman.report.device_check import DeviceCheck
from fusion_kalman.report.facts import motion_text
from fusion_kalman.report.verdict import Usability
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings
from fusion_kalman.support.atomic import atomic_output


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
            fusing = Fusing(recording, self.settings)
            live = fusing.live
            write = stack.enter_context(self._writer(output, recording, live)) if output else None
            if page:
                from fusion_kalman.report.replay import ReplayReport

                report = ReplayReport(live, self.node, self.smooth)
            tally, usability, device = _Tally(), Usability(), DeviceCheck()
            for chunk, estimates in (fusing.smoothed if self.smooth else fusing.fused)(show):
                tally.add(chunk, estimates)
                t = chunk.readings.t + chunk.time_shift
                usability.add(t, estimates)
                device.add(t, chunk.readings.gyro, estimates, chunk.reference)
                if write:
                    write(chunk, estimates)
                if page:
                    report.add(chunk.readings, estimates, chunk.reference, chunk.time_shift)
            findings = [*map(fusing.timeline.placed, self._findings(recording, live, tally))]
            findings += device.findings(findings, self.settings.filter != 'ecompass')
            verdict = usability.verdict(findings)
            findings = gravest_first([*verdict.findings(findings), *findings])
            if page:
                page.write_text(report.html(self.input.name or str(self.input), findings,
                                            recording.notes, verdict=verdict),
                                encoding='utf-8', errors='replace')
        motion = [f'motion: {text}' for text in [motion_text(live)] if text]
        return f'{verdict.text}\n' + self._summary([*recording.notes, *motion], findings, tally,
                                                   fusing.timeline)

    @contextmanager
    def _writer(self, path: Path, recording: Recording,
                live: OrientationFilter) -> Iterator[Writer]:
        assert self.output
        if self.output.suffix.lower() == '.csv' or self.output.parent == Path('/dev'):
            with csv_writer(path) as write:
                yield write
            return
        from fusion_kalman.recordings.bags.writer import bag_writer

        with bag_writer(path, live, self.node) as write:
            if self.node.removes_gyro_bias:
                twin = Fusing(recording, self.settings)
                yield lambda chunk, estimates: write(twin.with_rate_variances(chunk), estimates)
            else:
                yield write

    def _findings(self, recording: Recording, live: OrientationFilter,
                  tally: _Tally) -> list[Finding]:
        findings = recording.findings_with(live)
        if self.settings.use_mag and not tally.has_mag:
            findings.append(MAG_ABSENT.finding(source=self.input))
        return findings

    def _summary(self, notes: list[str], findings: list[Finding], tally: _Tally,
                 timeline: Timeline) -> str:
        written = ' and '.join(str(path) for path in (self.output, self.report) if path)
        return '\n'.join([
            f'Read {self.input}', *(f'  {note}' for note in notes),
            *(f'  {title}: {text}' for title, text in tally.aids.texts.items()),
            *([describe(finding, timeline.start) for finding in findings] or ['No findings.']),
            f'Wrote {written}: {tally.samples} samples over {timeline.duration:.1f} s.'])


@dataclass
class _Tally:
    samples: int = 0
    has_mag: bool = False
    aids: AidFigures = field(default_factory=AidFigures)

    def add(self, chunk: Chunk, estimates: Estimates) -> None:
        self.aids.add(estimates)
        readings = chunk.readings
        self.samples += len(readings)
        self.has_mag |= readings.mag is not None and not np.isnan(readings.mag).all()
