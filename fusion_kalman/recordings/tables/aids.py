"""A table's aids. Beyond the speed, their columns have too many meanings to be found by name."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from fusion_kalman.messages.aids import yaw_of
from fusion_kalman.recordings.recording import ReadingOptions
from fusion_kalman.recordings.tables import units
from fusion_kalman.recordings.tables.channels import Catalogue, Channel
from fusion_kalman.settings import GYRO_UNITS, Settings
from fusion_kalman.settings.node import NodeSettings


def find_aids(catalogue: Catalogue, options: ReadingOptions,
              settings: Settings) -> Iterator[tuple[str, units.Measured]]:
    """The channels that the settings ask for, in SI units. One that is not given raises."""
    if settings.reads_odometry and (speed := catalogue.find('speed')):
        yield 'speed', units.measured(speed)
    elif settings.use_odom:
        raise ValueError('use_odom needs a speed: give its column with --speed, and that of the '
                         "wheels' yaw rate with --yaw-rate")
    for name, option, kind, unit, is_wanted in (
            ('yaw_rate', '', 'gyro', 'rad/s', settings.reads_odometry and options.yaw_rate),
            ('velocity', 'gps_aiding needs --velocity E,N,U', 'speed', 'm/s',
             settings.gps_aiding != 'none'),
            ('heading', 'use_heading needs --heading COLUMN', 'euler', 'rad',
             settings.use_heading)):
        if is_wanted:
            if not getattr(options, name):
                raise ValueError(f'For a table, {option}, by name or by number from 1')
            yield name, _in_si(catalogue.offers(name)[0], kind, unit)


def _in_si(channel: Channel, kind: str, si_unit: str) -> units.Measured:
    if stated := channel.vector.stem.unit_of(kind):
        scale = stated.factor * GYRO_UNITS.get(stated.name, 1.0)
        return units.Measured(replace(channel, scale=scale), si_unit, 'from the header')
    if kind == 'euler' and (np.abs(channel.sample) > 2 * math.pi).any():
        return units.Measured(replace(channel, scale=math.pi / 180), si_unit, 'from the values')
    return units.Measured(channel, si_unit, 'assumed')


class TableAids:
    """One pass over a table's aids."""

    def __init__(self, options: NodeSettings) -> None:
        self._options = options
        self._last: dict[str, np.ndarray] = {}

    def reading_fields(self, t: np.ndarray,
                       found: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The keywords of Readings."""
        fields = {name: found[name][:, 0] for name in ('speed', 'yaw_rate') if name in found}
        if 'velocity' in found:
            fields['velocity'] = self._fresh('velocity', t, found['velocity'])
        if 'heading' in found:
            fields['heading'] = yaw_of(self._fresh('heading', t, found['heading'])[:, 0],
                                       self._options)
        return fields

    def _fresh(self, name: str, t: np.ndarray, readings: np.ndarray) -> np.ndarray:
        """Loggers write a slow sensor's last reading on every row. It counts once a second."""
        rows = np.column_stack([np.floor(t), readings])
        before = np.vstack([self._last.get(name, np.nan * rows[0]), rows[:-1]])
        self._last[name] = rows[-1]
        return np.where((rows == before).all(axis=1, keepdims=True), np.nan, readings)
