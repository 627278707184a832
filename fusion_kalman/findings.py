"""What was wrong with the data."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

LEVELS = ('info', 'warning', 'error')


@dataclass(frozen=True)
class Finding:
    """One kind of fault, with every time that it was seen. Times are the input's stamps."""

    code: str  # stable across releases
    level: str  # one of LEVELS
    message: str  # the cause and the cure
    first: float = math.nan
    last: float = math.nan
    count: int = 1  # readings for a fault of single readings, episodes for a lasting one
    active: bool = True  # False once its cause has gone
    spans: tuple[tuple[float, float], ...] = ()  # the episodes; the closest merge past a limit

    def __str__(self) -> str:
        return f'{self.level} [{self.code}] {self.message}'


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    """Findings of one level keep their order."""
    return sorted(findings, key=lambda finding: -LEVELS.index(finding.level))


@dataclass(frozen=True)
class Fault:
    """The catalogue entry of a finding. `message` is a `str.format` template."""

    code: str
    level: str
    message: str

    def finding(self, time: float = math.nan, **details: object) -> Finding:
        return Finding(self.code, self.level, self.message.format(**details), time, time)
