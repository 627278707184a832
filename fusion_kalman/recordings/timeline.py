"""A recording's time as it runs on, where its stamps go back."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fusion_kalman.findings import Finding

_STEP_BACK = 0.1  # s; less is the jitter of stamps
_REACH = 3  # stamps on each side of a step back that tell it from a wild stamp
_WILD = 60.0  # s from its neighbours, for the first or the last stamp


@dataclass
class _Stretch:
    """Rows between two steps back."""

    first: float  # stamp
    last: float
    shift: float  # s that make its stamps go on from those before


class Timeline:
    """Two stretches may have the same stamps, so it also notes in which one a finding appeared."""

    def __init__(self) -> None:
        self._stretches: list[_Stretch] = []
        self._recent = np.empty(0)
        self._seen: dict[tuple[str, int, float], list[int]] = defaultdict(list)

    @property
    def start(self) -> float:
        return self._stretches[0].first if self._stretches else math.nan

    @property
    def duration(self) -> float:
        return max(self._stretches[-1].last + self.shift - self.start, 0) if self._stretches else 0

    @property
    def shift(self) -> float:
        """What to add to the latest stamps."""
        return self._stretches[-1].shift if self._stretches else 0.0

    def add(self, stamps: np.ndarray) -> Iterator[tuple[slice, bool]]:
        """Yield the rows of each stretch in turn, and whether another follows it."""
        rows = np.flatnonzero(np.abs(stamps) < 1e15)
        known, carried = np.append(self._recent, stamps[rows]), len(self._recent)
        if len(known) and not self._stretches:
            first = _steady(known[:2 * _REACH])[0]
            self._stretches.append(_Stretch(first, first, 0.0))
        done = 0
        for at in np.flatnonzero(np.diff(known) < -_STEP_BACK) + 1:
            before, after = known[max(at - _REACH, 0):at], known[at:at + _REACH]
            if carried < at + _REACH <= len(known) and (
                    after[0] <= after[1] <= after[2] < before[-1] and after[0] < before.min()):
                row = int(rows[max(int(at) - carried, 0)])
                shift = self.shift + before[-1] + after[1] - 2 * after[0]
                self._stretches[-1].last = before[-1]
                yield slice(done, row), True
                self._stretches.append(_Stretch(after[0], after[0], shift))
                done = row
        self._recent = known[-2 * _REACH:]
        if len(known):
            self._stretches[-1].last = _steady(self._recent[-_REACH:])[-1]
        yield slice(done, len(stamps)), False

    def note(self, findings: Iterable[Finding]) -> None:
        """Take the findings as they stand at the end of a stretch."""
        for finding in findings:
            for edge, count in Counter(_edges(finding)).items():
                self._seen[edge] += [len(self._stretches) - 1] * (count - len(self._seen[edge]))

    def placed(self, finding: Finding) -> Finding:
        """The finding with its stamps shifted, as those of its stretch are."""
        if not (self._stretches and math.isfinite(finding.first)):
            return finding
        used: Counter[tuple[str, int, float]] = Counter()
        times = []
        for edge in _edges(finding):
            seen = self._seen[edge][used[edge]:]
            used[edge] += 1
            latest = seen[0] if seen else len(self._stretches) - 1
            stretch = min(reversed(self._stretches[:latest + 1]),
                          key=lambda one: max(one.first - edge[2], edge[2] - one.last, _STEP_BACK))
            times.append(min(max(edge[2], stretch.first), max(stretch.first, stretch.last))
                         + stretch.shift)
        spans = sorted((min(pair), max(pair)) for pair in zip(times[::2], times[1::2], strict=True))
        return replace(finding, first=min(times), last=max(times), spans=tuple(spans))


def _edges(finding: Finding) -> list[tuple[str, int, float]]:
    return [(finding.code, side, stamp)
            for span in finding.spans or ((finding.first, finding.last),)
            for side, stamp in enumerate(span)]


def _steady(stamps: np.ndarray) -> np.ndarray:
    """Without the wild ones."""
    return stamps[np.abs(stamps - np.sort(stamps)[len(stamps) // 2]) < _WILD]
