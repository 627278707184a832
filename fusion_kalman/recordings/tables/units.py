"""The unit of each channel, from the user, the header or the values."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fusion_kalman.recordings.tables import values
from fusion_kalman.recordings.tables.channels import Channel, holds_gravity
from fusion_kalman.recordings.tables.vocabulary import COUNTS
from fusion_kalman.settings import ACCEL_UNITS, GRAVITY, Settings

_SCALING = 0.5  # a gyro_matrix that shrinks the readings to less holds the size of a count
GYRO_SCALE_HINT = '--gyro-scale DEG_PER_S, the size of one count from its data sheet'
_GUESS_HINT = ('. No header names the columns; if this guess is wrong, give them with '
               '--gyro X,Y,Z --accel X,Y,Z --mag X,Y,Z')


class Measured(NamedTuple):
    """A channel whose readings are in `unit`, which is a value of the settings, or None."""

    channel: Channel
    unit: str | None
    source: str


def measured(channel: Channel, given: str = 'auto') -> Measured:
    """The unit that the user gave, or else the one in the header."""
    if given != 'auto':
        return Measured(channel, given, 'from the settings')
    unit = channel.stated_unit
    if unit is None:
        return Measured(channel, None, '')
    return Measured(replace(channel, scale=unit.factor), unit.name, 'from the header')


def corrected(readings: np.ndarray, sensor: str, settings: Settings) -> np.ndarray:
    """By the stored calibration of the gyro or the accelerometer, as the filter will have them."""
    with np.errstate(all='ignore'):
        return (readings - getattr(settings, f'{sensor}_offset')) @ np.reshape(
            getattr(settings, f'{sensor}_matrix'), (3, 3)).T


def measured_gyro(channel: Channel, settings: Settings, scale: float | None) -> Measured:
    given = settings.gyro_unit
    holds_unit = abs(np.linalg.det(np.reshape(settings.gyro_matrix, (3, 3)))) < _SCALING**3
    if scale and holds_unit and given != 'auto':
        return Measured(channel, given, 'from gyro_matrix, so --gyro-scale is not used')
    if scale:
        unit = 'deg/s' if given == 'auto' else given
        return Measured(replace(channel, scale=scale), unit, 'from --gyro-scale')
    result = measured(channel, given)
    if result.unit in (None, COUNTS.name) and holds_unit:
        return Measured(channel, None, '')
    if result.unit == COUNTS.name or (result.unit is None and values.are_counts(channel.sample)):
        raise ValueError(f'The gyro, {channel} of {channel.table}, holds raw counts. '
                         f'Give {GYRO_SCALE_HINT}, or fit it with fusion-kalman calibrate '
                         '--sensors gyro,accel' + _GUESS_HINT * channel.is_guess)
    if result.unit is None and channel.vector.stem.unit:
        raise ValueError(f'The unit of the gyro, {channel} of {channel.table}, is not known. Give '
                         'its size with --gyro-scale DEG_PER_S, or give -p gyro_unit:=rad/s')
    return result


def measured_accel(channel: Channel, settings: Settings) -> Measured:
    """Where no unit is stated, or counts are, gravity gives it."""
    result = measured(channel, settings.accel_unit)
    if result.unit not in (None, COUNTS.name):
        return result
    sample = corrected(channel.sample, 'accel', settings)
    size = values.size(sample)
    for unit, scale in ACCEL_UNITS.items():
        if abs(size * scale / GRAVITY - 1) < 0.2 and (
                holds_gravity(channel) or values.gravity_doubt(sample) is not None):
            return Measured(channel, unit, 'from the values')
    if size > 50:  # more than any motion gives once gravity is removed
        return Measured(replace(channel, scale=1 / size), 'g', f'taking {size:.5g} as gravity')
    return Measured(channel, None, '')


def measured_angles(channel: Channel) -> Channel:
    """Roll, pitch and yaw in rad."""
    if channel.stated_unit is None and (np.abs(channel.sample) > 2 * math.pi).any():
        return replace(channel, scale=math.pi / 180)
    return measured(channel).channel


def describe(name: str, result: Measured, with_file: bool) -> str:
    """A line that tells the user how a channel is read."""
    channel = result.channel
    text = f'{name}: {channel}' + f' of {channel.table}' * with_file
    text += ' (guessed)' * channel.is_guess + ' (added to accel)' * (name == 'gravity')
    if result.unit is None:
        return f'{text}, with no unit stated'
    scale = f' times {channel.scale:.4g}' * (channel.scale != 1)
    return f'{text}{scale}, in {result.unit} ({result.source})'
