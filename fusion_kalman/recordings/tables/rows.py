"""The usable rows of some channels of one table, as numbers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fusion_kalman.recordings.tables.channels import Channel
from fusion_kalman.recordings.tables.clock import Clock, Ticker
from fusion_kalman.recordings.tables.table import Skipped

_RESTART = 1.0  # s by which a clock must go back to count as restarted


class Rows(NamedTuple):
    lines: np.ndarray
    seconds: np.ndarray  # the lines again, with no clock
    readings: dict[str, np.ndarray]
    progress: float


def check_readable(channel: Channel) -> None:
    """Refuse a channel with an empty axis, or with many cells that are no numbers."""
    head = replace(channel.table.head, faults={})
    channel.read(head)
    if len(head.faults) > 0.2 * len(head.lines) + 2:
        line = min(head.faults)
        raise ValueError(f'Line {line} of {channel.table}: {head.faults[line]}, which is not a '
                         f'number, and so do {len(head.faults) - 1} more of the first '
                         f'{len(head.lines)} rows. Save the cells as plain numbers')
    for column, axis in zip(channel.vector.columns, channel.sample.T, strict=True):
        if np.isnan(axis).all() and channel.rows.sum() > 2:
            raise ValueError(f'{channel.table.label(column)} in {channel.table} is empty, though '
                             'the other axes have readings')


def read_rows(channels: dict[str, Channel], clock: Clock | None = None,
              matched: bool = False) -> Iterator[Rows]:
    """The rows on which the first channel has a reading, in blocks that are never empty.

    A gyro that has a reading on nearly every row keeps them all, so that the filter can count
    the bad ones. Rows that are `matched` with another file's by time must not go back in it.
    """
    name, leader = next(iter(channels.items()))
    table = leader.table
    keeps_all = name == 'gyro' and leader.rows.sum() > 0.98 * len(leader.rows) - 3
    ticker = Ticker(clock) if clock else None
    skipped = table.skipped[name] = Skipped()
    recent = np.empty(0)
    for block in table.blocks():
        readings = {name: channel.read(block) for name, channel in channels.items()}
        kept = keeps_all | ~np.isnan(readings[name]).all(axis=1)
        ticks = clock.read(table, block) if clock else block.lines
        for line in block.lines[kept & ~np.isfinite(ticks)]:
            block.faults.setdefault(int(line), 'it has no time')
        kept &= ~np.isin(block.lines, list(block.faults))
        skipped.add(block)
        seconds = ticker.seconds(ticks[kept]) if ticker else ticks[kept]
        if matched:
            recent = np.append(recent[-5:], seconds)
            _check_order(recent, str(table))
        if kept.any():
            yield Rows(block.lines[kept], seconds,
                       {name: part[kept] for name, part in readings.items()}, block.progress)


def _check_order(seconds: np.ndarray, file: str) -> None:
    steady = np.median([seconds[:-2], seconds[1:-1], seconds[2:]], axis=0)  # with no wild stamp
    restarts = np.flatnonzero(np.diff(steady) < -_RESTART)
    if len(restarts):
        raise ValueError(f'The time in {file} goes back from {steady[restarts[0]]:.3f} s, so its '
                         'rows cannot be matched with those of another sensor. Split the recording '
                         'there')
