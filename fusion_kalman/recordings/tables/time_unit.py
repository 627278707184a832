"""The unit of a column of numeric times."""

from __future__ import annotations

import math

import numpy as np

from fusion_kalman.recordings.tables.dates import DAY
from fusion_kalman.recordings.tables.header import Name
from fusion_kalman.settings import GYRO_UNITS

TIME_UNITS = {'s': 1.0, 'ms': 1e-3, 'us': 1e-6, 'ns': 1e-9, 'days': DAY}

_USUAL_RATES = (3.9, 3900.0)  # Hz; three decades, so that exactly one unit gives a usual rate
_POSSIBLE_RATES = (0.45, 40_000.0)
_EPOCH = (1e9, 4e9)  # s since 1970, from 2001 to 2096


def unit_name(unit: float) -> str:
    return next((name for name, size in TIME_UNITS.items() if size == unit), f'{unit:g} s')


def is_unix_time(ticks: np.ndarray) -> bool:
    return any(_EPOCH[0] < np.median(ticks) * unit < _EPOCH[1] for unit in (1, 1e-3, 1e-6, 1e-9))


def find_time_unit(name: Name, label: str, ticks: np.ndarray, given: float | None,
                   stated_rate: float | None, turn: float) -> tuple[float, str]:
    """The unit in seconds and what tells it, or ValueError where it stays in doubt."""
    if given:
        return given, 'from --time-unit'
    stated = name.unit_of('time')
    step = typical_step(ticks)
    if not step > 0:
        return (stated.factor, 'from the header') if stated else (1.0, 'assumed')
    # Xsens's SampleTimeFine counts at 10 kHz or at 1 MHz, and never in ms.
    units = [1e-4, 1e-6] if 'fine' in name.words else list(TIME_UNITS.values())
    possible = _giving(_POSSIBLE_RATES, step, units)
    usual = _giving(_USUAL_RATES, step, units)
    dated = [unit for unit in _giving((0.01, _POSSIBLE_RATES[1]), step, units)
             if _EPOCH[0] < np.median(ticks) * unit < _EPOCH[1]]
    moved = [unit for unit in possible if _fits_motion(step * unit, turn)]
    if stated:
        is_contradicted = any(unit != stated.factor for unit in moved)
        if _giving(_USUAL_RATES if is_contradicted else _POSSIBLE_RATES, step, [stated.factor]):
            return stated.factor, 'from the header'
        raise ValueError(f'{label} gives {1 / (step * stated.factor):.3g} Hz in the unit of its '
                         f'header. {_options(step, dated or usual or [stated.factor])}')
    if stated_rate:
        for unit in (*units, 1 / stated_rate):
            if abs(step * unit * stated_rate - 1) < 0.1:
                return unit, 'from the rate above the header'
    # Steps near 1 may be seconds, milliseconds or a counter's, and a tick may have any size.
    is_open = (1.0 in possible and 1e-3 in usual) or 'tick' in name.words
    likely = dated or (moved if step != 1 else []) or ([] if is_open else usual)
    if not likely or name.unit:
        raise ValueError(f'The unit of {label} is not clear: it steps by {step:.6g}. '
                         + _options(step, possible or [1.0]))
    return likely[0], 'from the values'


def matching_unit(ticks: tuple[float, float], seconds: tuple[float, float],
                  likely: float | None) -> float | None:
    """The unit in which a file's first and last `ticks` cover the `seconds` of another's.

    `likely` is the other's unit, if their columns have one name. It stands unless it gives a length
    that is far out.
    """
    def overlap(unit: float) -> float:
        (first, second), (third, last) = np.sort([np.multiply(ticks, unit), seconds], axis=0).T
        return (third - second) / (last - first) if last > first else math.nan

    for unit in (likely, *TIME_UNITS.values()):
        if unit and overlap(unit) > 0.3:
            return unit
    length, other = (ticks[1] - ticks[0]) * (likely or 0), seconds[1] - seconds[0]
    return None if length > 100 * other or other > 100 * length else likely


def _giving(rates: tuple[float, float], step: float, units: list[float]) -> list[float]:
    return [unit for unit in units if rates[0] <= 1 / step / unit < rates[1]]


def typical_step(ticks: np.ndarray) -> float:
    """The step, over enough rows to even out those that share a stamp."""
    changes = int(np.count_nonzero(np.diff(ticks)))
    span = min(len(ticks) // 2, 10 * len(ticks) // (changes + 1))
    return float(np.median(ticks[span:] - ticks[:-span])) / span if span else math.nan


def _fits_motion(seconds: float, turn: float) -> bool:
    """Whether rows of this length make the gyro, in rad/s or deg/s, turn as far as gravity did."""
    return any(0.7 < turn / seconds / scale < 1.4 for scale in GYRO_UNITS.values())


def _options(step: float, units: list[float]) -> str:
    choices = ', '.join(f'--time-unit {unit_name(unit).removesuffix(" s")} for '
                        f'{1 / (step * unit):.4g} Hz' for unit in units)
    return f'Give {choices}, or the sample rate with --rate HZ'
