"""A table, or a folder of tables, as a recording."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from fusion_kalman.findings import Finding
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.readings import Readings
from fusion_kalman.recordings.faults import GYRO_UNIT_GUESSED
from fusion_kalman.recordings.recording import (
    Chunk,
    MagnetometerLog,
    ReadingOptions,
    Recording,
    joined,
)
from fusion_kalman.recordings.tables import trial, units, values
from fusion_kalman.recordings.tables.aids import TableAids, find_aids
from fusion_kalman.recordings.tables.channels import Catalogue, Channel
from fusion_kalman.recordings.tables.clock import Clock, find_clock
from fusion_kalman.recordings.tables.files import open_tables
from fusion_kalman.recordings.tables.follower import Follower
from fusion_kalman.recordings.tables.rows import Rows, check_readable, read_rows
from fusion_kalman.recordings.tables.table import Table
from fusion_kalman.recordings.tables.vocabulary import SENSORS
from fusion_kalman.rotations import from_rpy
from fusion_kalman.settings import MAG_WAIT, Settings
from fusion_kalman.settings.node import NodeSettings

_TRIAL_CHUNKS = 8
_RAW_HINT = (' With no time column, add --rate HZ. For a gyro in raw counts, add '
             f'{units.GYRO_SCALE_HINT}.')


class TableRecording(Recording):
    """Each row of the gyro is a sample. Sensors with rows of their own are brought onto those."""

    def __init__(self, path: Path, options: ReadingOptions, settings: Settings,
                 node: NodeSettings) -> None:
        super().__init__()
        self._node_settings = node
        self._tables, self.notes = open_tables(path, options)
        self._channels: dict[str, Channel] = {}
        self._doubts: list[Finding] = []
        catalogue = Catalogue(self._tables, options)
        self._channels.update(gyro=catalogue.require('gyro', _RAW_HINT),
                              accel=catalogue.require('accel'))
        problems = []  # a log of raw counts often lacks a time too: ask for both at once
        try:
            self._add_sensors(catalogue, options, settings)
        except ValueError as error:
            problems.append(str(error))
        try:
            self._clocks = self._find_clocks(options, settings.changed(self.settings))
        except ValueError as error:
            problems.append(str(error))
        if problems:
            raise ValueError('. '.join(problems))
        self._judge_gyro(settings.changed(self.settings))

    @property
    def findings(self) -> list[Finding]:
        return self._doubts + [finding for table in self._tables for finding in table.findings]

    def chunks(self) -> Iterator[Chunk]:
        gyro = self._channels['gyro']
        beside = {name: channel for name, channel in self._channels.items()
                  if channel is gyro or _shares_rows(channel, gyro, name)}
        apart = {name: self._follow(name) for name in self._channels if name not in beside}
        counts, aids = dict.fromkeys(self._channels, 0), TableAids(self._node_settings)
        for rows in self._read(beside, matched=len(self._clocks) > 1):
            found = {**rows.readings, **{name: follow(rows) for name, follow in apart.items()}}
            for name, readings in found.items():
                counts[name] += int(np.sum(~np.isnan(readings[:, 0])))
            self.progress = rows.progress
            yield _chunk(rows.seconds, found, aids)
        self._check_overlap(counts)

    def _check_overlap(self, counts: dict[str, int]) -> None:
        """Refuse sensors on different clocks. Even an early magnetometer gives its last reading."""
        gyro, mag = self._channels['gyro'], self._channels.get('mag')
        if not counts['accel']:
            other, cure = f'accelerometer in {self._channels["accel"].table}', ''
        elif mag and mag.table is not gyro.table and counts['mag'] < 2 < mag.rows.sum():
            other, cure = f'magnetometer in {mag.table}', '. -p use_mag:=false leaves it out'
        else:
            return
        raise ValueError(f'The gyro in {gyro.table} and the {other} have no readings with a time '
                         f'in common{cure}')

    def _add_sensors(self, catalogue: Catalogue, options: ReadingOptions,
                     settings: Settings) -> None:
        gyro, accel = self._channels['gyro'], self._channels['accel']
        self.notes.insert(0, f'{gyro.table}: {gyro.table.format}')
        self._add('gyro', units.measured_gyro(gyro, settings, options.gyro_scale))
        self._add('accel', units.measured_accel(accel, settings))
        for name in ('gyro', 'accel'):
            offset, scale = getattr(settings, f'{name}_offset'), self._channels[name].scale
            if any(offset) and scale != 1:  # it is given in the unit of the cells
                self.settings[f'{name}_offset'] = tuple(scale * value for value in offset)
        for gravity in catalogue.offers('gravity')[:1]:  # some phones log the two parts only
            if values.size(accel.sample) < 0.8 * values.size(gravity.sample):
                self._add('gravity', units.measured(gravity))
        mag = catalogue.find('mag') if settings.use_mag else None
        if mag:
            self._add('mag', units.measured(mag, settings.mag_unit))
        for name, measured in find_aids(catalogue, options, settings):
            self._add(name, measured)
        for name, taken in (('gyro', gyro), ('accel', accel), ('mag', mag)):
            if name != 'mag' or settings.use_mag:
                self.notes += catalogue.passed_over(name, taken)
        own = [offer for quantity in ('quaternion', 'euler') for offer in catalogue.offers(quantity)
               if values.size(offer.sample) > 0]
        if own:
            self._channels['reference'] = units.measured_angles(own[0])

    def _add(self, name: str, measured: units.Measured) -> None:
        check_readable(measured.channel)
        self._channels[name] = measured.channel
        if measured.unit and name in SENSORS:
            self.settings[f'{name}_unit'] = measured.unit
        self.notes.append(units.describe(name, measured, with_file=len(self._tables) > 1))

    def _find_clocks(self, options: ReadingOptions, settings: Settings) -> dict[Table, Clock]:
        """The clock of the gyro's table, and of each other table in use."""
        gyro, accel = self._channels['gyro'], self._channels['accel']
        turn = np.nan if accel.table is not gyro.table else values.turn_per_row(
            units.corrected(gyro.sample, 'gyro', settings),
            units.corrected(accel.sample, 'accel', settings))
        try:
            clock = find_clock(gyro.table, gyro.rows, options, turn)
        except ValueError:
            if not settings.constant_dt:
                raise
            options = replace(options, rate=1 / settings.constant_dt)
            clock = find_clock(gyro.table, gyro.rows, options)
        clocks = {gyro.table: clock}
        for name, channel in list(self._channels.items()):
            if channel.table not in clocks:
                try:
                    clocks[channel.table] = _matching_clock(channel, gyro, clock, options)
                except ValueError:
                    if name != 'reference':  # the picture alone needs that one
                        raise
                    del self._channels[name]
        self.notes[1:1] = [f'time: {clock.note}', *(
            f'time in {table}: {other.note}' for table, other in clocks.items()
            if other.unit != clock.unit)]
        return clocks

    def findings_with(self, live: OrientationFilter) -> list[Finding]:
        """The table's guess at the gyro's unit stands for the filter's, while that keeps it."""
        own, found = self.findings, live.findings
        if self.guesses_degrees:
            guess = GYRO_UNIT_GUESSED.code, GYRO_UNIT_GUESSED.level
            found = [one for one in found if (one.code, one.level) != guess]
            if live.scales[0] == 1:
                own = [one for one in own if (one.code, one.level) != guess]
        return [*own, *found]

    def _judge_gyro(self, settings: Settings) -> None:
        start = joined([chunk.readings for chunk in islice(self.chunks(), _TRIAL_CHUNKS)])
        start = replace(start, gyro=units.corrected(start.gyro, 'gyro', settings),
                        accel=units.corrected(start.accel, 'accel', settings))
        if 'gyro_unit' not in self.settings and trial.shows_degrees(start, settings.accel_unit):
            self.settings['gyro_unit'], self.guesses_degrees = 'deg/s', True
            self._doubts.append(GYRO_UNIT_GUESSED.finding())
        unit = str(self.settings.get('gyro_unit', 'rad/s'))
        self._doubts += trial.time_base_findings(start, unit)

    def _read(self, channels: dict[str, Channel], matched: bool) -> Iterator[Rows]:
        table = next(iter(channels.values())).table
        return read_rows(channels, self._clocks[table], matched)

    def _follow(self, name: str) -> Callable[[Rows], np.ndarray]:
        """Matches a channel's rows to the gyro's: by line within a file, or else by time."""
        channel = self._channels[name]
        by_line = channel.table is self._channels['gyro'].table

        def keys(rows: Rows) -> np.ndarray:
            return rows.lines if by_line else rows.seconds

        blocks = (read_rows({name: channel}) if by_line else self._read({name: channel}, True))
        follower = Follower(((keys(rows), rows.readings[name]) for rows in blocks),
                            len(channel.vector.columns))
        if name in ('accel', 'gravity'):
            return lambda rows: follower.interpolated(keys(rows))
        wait = MAG_WAIT if name == 'mag' and not by_line else 0.0
        return lambda rows: follower.latest(keys(rows), wait)


def _matching_clock(channel: Channel, gyro: Channel, clock: Clock,
                    options: ReadingOptions) -> Clock:
    if options.rate:
        counts = [sum(len(block.lines) for block in one.table.blocks()) for one in (channel, gyro)]
        if min(counts) < 0.99 * max(counts):
            raise ValueError(f'One rate cannot serve both {channel.table}, with {counts[0]} rows, '
                             f'and {gyro.table}, with {counts[1]}. Each needs a time column')
    return find_clock(channel.table, channel.rows, options, like=clock)


def _shares_rows(channel: Channel, gyro: Channel, name: str) -> bool:
    """Whether a channel's readings stand on the gyro's rows."""
    if channel.table is not gyro.table:
        return False
    wanted = gyro.rows if name in ('accel', 'gravity') else channel.rows
    return bool(np.sum(channel.rows & gyro.rows) > 0.9 * np.sum(wanted))


def _chunk(seconds: np.ndarray, found: dict[str, np.ndarray], aids: TableAids) -> Chunk:
    reference = found.get('reference')
    if reference is not None and reference.shape[1] == 3:
        reference = from_rpy(reference)
    return Chunk(Readings(seconds, found['gyro'], found['accel'] + found.get('gravity', 0.0),
                          found.get('mag'), **aids.reading_fields(seconds, found)), reference)


def holds_sensors(folder: Path) -> bool:
    """Whether the text files of a folder are tables of sensors, as opposed to notes or logs."""
    try:
        catalogue = Catalogue(open_tables(folder, ReadingOptions())[0], ReadingOptions())
    except ValueError:
        return False
    return any(sensor == 'gyro' or not offer.is_guess
               for sensor in SENSORS for offer in catalogue.offers(sensor))


def read_table_magnetometer(path: Path, options: ReadingOptions) -> MagnetometerLog:
    tables, notes = open_tables(path, options)
    measured = units.measured(Catalogue(tables, options).require('mag'))
    table = measured.channel.table
    check_readable(measured.channel)
    parts = [rows.readings['mag'] for rows in read_rows({'mag': measured.channel})]
    notes += [f'{table}: {table.format}', units.describe('mag', measured, with_file=False),
              *map(str, table.findings)]
    settings: dict[str, object] = {'mag_unit': measured.unit} if measured.unit else {}
    return MagnetometerLog(np.concatenate([np.empty((0, 3)), *parts]), None, settings, notes)
