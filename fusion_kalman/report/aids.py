"""What each aid did in a replay: its states and its innovations, gathered chunk by chunk."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from fusion_kalman.estimates import AID_STATES, Estimates

# Each aid's title, and the unit in which its innovation is shown, with the factor to that.
AIDS = {'odometry': ('Odometry', 'm/s', 1.0), 'velocity': ('GNSS velocity', 'm/s', 1.0),
        'heading': ('Outside heading', 'deg', math.degrees(1))}
_FUSED = AID_STATES.index('fused')


def aid_columns(estimates: Estimates) -> dict[str, np.ndarray]:
    """The series to plot. A state's is 1 where it holds, and NaN elsewhere."""
    columns = {}
    for name, aid in estimates.aids.items():
        columns[f'{name} innovation'] = AIDS[name][2] * aid.innovation
        columns[f'{name} test ratio'] = aid.test_ratio
        for index, state in enumerate(AID_STATES):
            columns[f'{name} {state}'] = np.where(aid.state == index, 1.0, np.nan)
    return columns


class AidFigures:
    """The share of the samples in each state, and the RMS innovation while an aid is fused."""

    def __init__(self) -> None:
        self._rows = 0
        self._counts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(AID_STATES)))
        self._squares: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))  # sum and count

    def add(self, estimates: Estimates) -> None:
        self._rows += len(estimates)
        for name, aid in estimates.aids.items():
            self._counts[name] += np.bincount(np.asarray(aid.state, int), minlength=len(AID_STATES))
            fused = np.asarray(aid.innovation)[(aid.state == _FUSED) & np.isfinite(aid.innovation)]
            self._squares[name] += fused @ fused, len(fused)

    @property
    def texts(self) -> dict[str, str]:
        """By each aid's title."""
        return {AIDS[name][0]: self._text(name) for name in AIDS if name in self._counts}

    def _text(self, name: str) -> str:
        _, unit, scale = AIDS[name]
        counts, (total, fused) = self._counts[name].copy(), self._squares[name]
        counts[AID_STATES.index('silent')] += self._rows - counts.sum()  # before it was heard
        shares = ', '.join(f'{AID_STATES[index]} {counts[index] / self._rows:.1%}'
                           for index in np.argsort(-counts, kind='stable') if counts[index])
        return f'{shares} of the time' + (
            f'; innovation {scale * math.sqrt(total / fused):.2g} {unit} RMS while fused'
            if fused else '')
