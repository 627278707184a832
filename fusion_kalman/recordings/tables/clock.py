"""A table's time base: its column, its unit, and its conversion to seconds."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from fusion_kalman.recordings.recording import ReadingOptions
from fusion_kalman.recordings.tables.dates import DAY, DateFormat, find_date_format, is_stamp
from fusion_kalman.recordings.tables.header import Name
from fusion_kalman.recordings.tables.table import Block, Table
from fusion_kalman.recordings.tables.time_unit import (
    find_time_unit,
    is_unix_time,
    matching_unit,
    typical_step,
    unit_name,
)
from fusion_kalman.recordings.tables.vocabulary import UNITS

_STATED_RATE = re.compile(
    r'(?:sampl\w*|update|output|data|log\w*|^\W*|\bfs\b)[ _]*(?:rate|freq\w*|fs)\W*'
    r'(?:(\d+(?:[.,]\d+)?)\W*(k?)hz|hz\W*(\d+(?:[.,]\d+)?))'
    r'|^\W*(?:fs|sampl\w+[ _]*(?:rate|freq\w*))\W+(\d+(?:[.,]\d+)?)\W*$', re.IGNORECASE)
_NO_NAME = Name('', '')
_COUNTER_SIZES = (2.0 ** 8, 2.0 ** 16, 2.0 ** 24, 2.0 ** 32)
_DIAL_SIZES = (60.0, 3600.0, DAY)  # s


@dataclass(frozen=True)
class Clock:
    """How rows get their time. With no column, it is the row's number times `unit`."""

    column: int | None
    unit: float = 1.0  # s
    dates: DateFormat | None = None
    fraction: tuple[int, float] | None = None  # a second column, of parts of a second, and its unit
    sums: bool = False  # the column holds each row's step
    origin: float = 0.0
    name: Name = _NO_NAME
    note: str = ''
    step: float = math.nan  # s from row to row, as a rule
    wraps: float = 0.0  # s at which it was seen to start again from zero
    span: tuple[float, float] = (math.nan, math.nan)  # s; the end is estimated from the file's size

    def read(self, table: Table, block: Block) -> np.ndarray:
        """The column's values in its own unit."""
        if self.column is None:
            return np.ones(len(block.lines))
        ticks = table.values(block, self.column, self.dates.parse if self.dates else None)
        if self.fraction:
            ticks += table.values(block, self.fraction[0]) * self.fraction[1]
        return ticks


class Ticker:
    """Turns a clock's values into seconds, block after block, and undoes their wrapping round."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._last = math.nan
        self._carried = 0.0

    def seconds(self, ticks: np.ndarray) -> np.ndarray:
        clock = self._clock
        if not len(ticks):
            return ticks
        before = np.append(self._last, ticks[:-1])
        if clock.sums:
            added, ticks = np.where(np.isnan(before), 0.0, ticks), np.zeros(len(ticks))
        else:
            added = sum((size * (_wraps(before, ticks, size) - _wraps(ticks, before, size))
                         for size in self._periods()), np.zeros(len(ticks)))
            added = added + (added == 0) * _dial_wraps(before, ticks, clock)
            added = added - _packed_leaps(before * clock.unit, ticks * clock.unit) / clock.unit
        carried = np.cumsum(np.append(self._carried, added))[1:]
        self._last, self._carried = ticks[-1], carried[-1]
        # A division by a whole number gives the float nearest to the decimal that was meant.
        return (ticks + carried - clock.origin) / float(f'{1 / clock.unit:.12g}')

    def _periods(self) -> tuple[float, ...]:
        if self._clock.dates:
            return () if self._clock.dates.order else (3600.0, DAY / 2, DAY)
        if self._clock.fraction or self._clock.name.words in ('second', 'seconds', 'sec'):
            return (60.0,)
        return _COUNTER_SIZES if self._clock.unit != 1 else ()


def _wraps(before: np.ndarray, after: np.ndarray, size: float) -> np.ndarray:
    """1 where a value goes from just under `size` to just over zero."""
    return 1.0 * ((before < size) & (after >= 0) & (before - after > 0.98 * size - 2))


def _dial_wraps(before: np.ndarray, after: np.ndarray, clock: Clock) -> np.ndarray:
    """The minute, hour or day that a time has lost, where its rows run on evenly across that.

    Any other step back is a new recording.
    """
    added, reach = np.zeros(len(after)), np.fmax(5 * clock.step, 0.25) / clock.unit
    for size in (round(size / clock.unit, 6) for size in _DIAL_SIZES):
        for sign, high, low in ((1, before, after), (-1, after, before)):
            added += sign * size * ((high <= size) & (low >= 0) & (low + size - high < reach)
                                    & (reach < size / 4))
    return added


def _packed_leaps(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """What a time of day written as the number hhmmss skips, from 105959.9 to 110000.0 (s)."""
    leaps = np.floor(after) - np.floor(before) - 1
    turns = (before < 240_000) & (before % 100 >= 59) & (after % 100 < 1)
    return np.where(turns & np.isin(leaps, (40, 4040)), leaps, 0.0)


def find_clock(table: Table, rows: np.ndarray, options: ReadingOptions,
               turn: float = math.nan, like: Clock | None = None) -> Clock:
    """The time base of a table, judged on `rows` of its start.

    `turn` is `values.turn_per_row`. `like` is the clock of a file to keep time with.
    """
    if options.rate:
        return _counted(table, rows, options.rate, '--rate')
    clocks = _candidates(table, options.time)
    ticks = {clock: _sample(clock, table, rows) for clock in clocks}
    usable = [clock for clock in clocks if options.time or _advances(ticks[clock])]
    if not usable:
        rate = _stated_rate(table)
        if rate:
            return _counted(table, rows, rate, 'the lines above the header')
        raise ValueError(_no_time(table, clocks))
    namesakes = [clock for clock in usable if like and clock.name == like.name and like.name.words]
    clock = min(namesakes or usable, key=lambda one: _demerits(one, ticks[one]))
    sample = ticks[clock]
    step, start = typical_step(sample), sample[0] if len(sample) else math.nan
    span = start, start + step * len(sample) / table.head.progress
    unit, reading = 1.0, 'and its fraction'
    if clock.dates:
        reading = 'as dates' if clock.dates.order else 'as the time of day'
    elif not clock.fraction:
        matched = like and not clock.name.unit_of('time') and matching_unit(
            span, like.span, like.unit if namesakes and not like.dates else None)
        unit, source = (matched, "from the gyro's times") if matched else find_time_unit(
            clock.name, f'{clock.note} in {table}', sample, options.time_unit,
            _stated_rate(table), turn)
        reading = f'in {unit_name(unit)} ({source})'
    if not namesakes:
        _check_resolution(f'{clock.note} in {table}', sample * unit)
    clock = _noting_wraps(replace(clock, unit=unit, note=f'{clock.note}, {reading}',
                                  step=step * unit, span=(span[0] * unit, span[1] * unit)), sample)
    return _in_minute_of(like, clock) if like else clock


def _noting_wraps(clock: Clock, ticks: np.ndarray) -> Clock:
    wraps = _dial_wraps(ticks[:-1], ticks[1:], clock).max(initial=0).item() * clock.unit
    return replace(clock, wraps=wraps, note=clock.note + f', wrapping at {wraps:g} s' * (wraps > 0))


def _in_minute_of(like: Clock, clock: Clock) -> Clock:
    """Of two files whose times wrap, one may start just before a wrap and one just after."""
    size = max(like.wraps, clock.wraps)
    turns = round((clock.span[0] - like.span[0]) / size) if size and like.span[0] >= 0 else 0
    is_close = abs(clock.span[0] - like.span[0] - turns * size) < 5
    return replace(clock, origin=turns * size / clock.unit) if is_close else clock


def _candidates(table: Table, chosen: str | None) -> list[Clock]:
    if chosen:
        column = table.find_column(chosen)
        if column is None:
            raise ValueError(f'--time: {table} has no column {chosen!r}. {table.describe()}')
        return [_clock(table, column)]
    clocks = [_clock(table, column) for column in table.columns_for('time')]
    clocks += [replace(_clock(table, column), sums=True) for column in table.columns_for('step')]
    if clocks:
        return clocks
    # With no name, it must be the one column that holds dates, or rises evenly and is no counter.
    rows = np.ones(len(table.head.lines), dtype=bool)
    for clock in (_clock(table, column) for column in table.columns_for(None)):
        ticks = _sample(clock, table, rows)
        if _advances(ticks) and (clock.dates or is_unix_time(ticks) or (
                _jitter(ticks) < 0.5 and not _is_counter(ticks))):
            clocks.append(clock)
    return clocks if len(clocks) == 1 else []


def _clock(table: Table, column: int) -> Clock:
    clock = Clock(column, name=table.names[column], note=table.label(column))
    cells = table.head.columns[column]
    if 2 * sum(map(is_stamp, cells[:50])) > sum(map(bool, cells[:50])):
        clock = replace(clock, dates=find_date_format(cells))
    return replace(clock, fraction=_fraction(table, clock))


def _fraction(table: Table, clock: Clock) -> tuple[int, float] | None:
    """Beside whole seconds, the column of their parts: stamp.sec has stamp.nanosec."""
    stem = re.sub(r'\w+$', '', clock.name.words)
    for column, name in enumerate(table.names):
        spelling = name.words.removeprefix(stem).replace(' ', '')
        unit = UNITS['time'][spelling].factor if spelling in UNITS['time'] else 1
        if unit < 1 and column != clock.column and not (table.sample([column]) * unit >= 1).any():
            seconds = _sample(clock, table, np.ones(len(table.head.lines), dtype=bool))
            if len(seconds) and not (seconds % 1).any() and np.diff(seconds).max(initial=0) < 60:
                return column, unit
    return None


def _sample(clock: Clock, table: Table, rows: np.ndarray) -> np.ndarray:
    """The clock's values at the start of the file; empty if most rows lack one."""
    ticks = clock.read(table, replace(table.head, faults={}))[rows]
    ticks = ticks[np.abs(ticks) < 1e30]
    if 2 * len(ticks) <= rows.sum():
        return ticks[:0]
    return np.cumsum(ticks) if clock.sums else ticks


def _advances(ticks: np.ndarray) -> bool:
    steps = np.diff(ticks)
    return len(ticks) == 1 or bool(np.sum(steps > 0) > 4 * np.sum(steps < 0))


def _jitter(ticks: np.ndarray) -> float:
    steps = np.diff(ticks)
    if not len(steps) or np.median(steps) <= 0:
        return math.inf
    return float(np.percentile(np.abs(steps / np.median(steps) - 1), 80))


def _is_counter(ticks: np.ndarray) -> bool:
    return len(ticks) > 1 and np.median(np.diff(ticks)) == 1


def _demerits(clock: Clock, ticks: np.ndarray) -> tuple[object, ...]:
    """Of several clocks, the sensor's own is best; one from a file's start cannot match files."""
    name = clock.name.words
    return (np.sum(np.diff(ticks) > 0) < 0.1 * len(ticks), _is_counter(ticks), clock.sums,
            not re.search('header|gyr|sensor|sample|chip|device', name), not clock.fraction,
            _jitter(ticks) > 0.3, bool(re.search('elapsed|since start', name)), bool(clock.dates))


def _stated_rate(table: Table) -> float | None:
    rates = {float((match[1] or match[3] or match[4]).replace(',', '.')) * (1000 if match[2] else 1)
             for match in map(_STATED_RATE.search, table.layout.preamble[-100:]) if match}
    return rates.pop() if len(rates) == 1 else None


def _counted(table: Table, rows: np.ndarray, rate: float, source: str) -> Clock:
    """Time from a rate. A counter, where there is one, shows the samples that were lost."""
    for column in table.columns_for('counter'):
        ticks = _sample(Clock(column), table, rows)
        if _is_counter(ticks):
            return Clock(column, 1 / rate, origin=ticks[0],
                         note=f'{table.label(column)} at {rate:g} Hz (from {source})')
    return Clock(None, 1 / rate, sums=True, note=f'the rows at {rate:g} Hz (from {source})')


def _no_time(table: Table, clocks: list[Clock]) -> str:
    cause = f'{table} has no time column'
    if clocks and clocks[0].column is not None:
        cells = ', '.join(repr(cell[:40]) for cell in table.head.columns[clocks[0].column][:3])
        cause = f'{clocks[0].note} in {table} is not a time that advances (it starts {cells})'
    return f'{cause}. Give the sample rate with --rate HZ, or the time column with --time COLUMN'


def _check_resolution(label: str, seconds: np.ndarray) -> None:
    """Refuse stamps that a logger or a spreadsheet has rounded to far more than a sample."""
    changes = np.flatnonzero(np.diff(seconds) > 0)
    if len(changes) and 2 * len(changes) < len(seconds):
        step = np.median(np.diff(seconds)[changes])
        if step > 0.3:
            rate = f'{np.median(np.diff(changes)) / step:.4g}' if len(changes) > 1 else 'HZ'
            raise ValueError(f'{label} is rounded to {step:g} s, so many rows share a time. Give '
                             f'the sample rate with --rate {rate}')
