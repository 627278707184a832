"""Sensor readings as checked arrays."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

_VECTORS = ('gyro', 'accel', 'mag', 'velocity', 'velocity_variance')


@dataclass(frozen=True)
class Readings:
    """One row per IMU sample. Any array-likes become contiguous float arrays.

    A row of `mag` or of an aid is the latest reading since the previous row, or NaN for none.
    """

    t: np.ndarray  # (N) s
    gyro: np.ndarray  # (N, 3)
    accel: np.ndarray  # (N, 3)
    mag: np.ndarray | None = None  # (N, 3)
    speed: np.ndarray | None = None  # (N) forward, m/s
    mag_t: np.ndarray | None = None  # (N) the magnetometer's own stamps; by default `t`
    arrival: np.ndarray | None = None  # (N) s; stands in for stamps that do not advance
    yaw_rate: np.ndarray | None = None  # (N) the wheels', rad/s to the left
    velocity: np.ndarray | None = None  # (N, 3) by GNSS: east, north and up, m/s
    velocity_variance: np.ndarray | None = None  # (N, 3); by default from velocity_stddev
    velocity_t: np.ndarray | None = None  # (N) its own stamps; by default `t`
    heading: np.ndarray | None = None  # (N) the vehicle's yaw from east, counter-clockwise, rad
    heading_variance: np.ndarray | None = None  # (N); by default from heading_stddev
    heading_t: np.ndarray | None = None  # (N)

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if value is not None or item.name in ('t', 'gyro', 'accel'):
                object.__setattr__(self, item.name, self._checked(item.name, value))

    def __len__(self) -> int:
        return len(self.t)

    def aid_rows(self, first: int, end: int) -> np.ndarray | None:
        """These rows of the aids in one table, in the order of the kernel's arguments."""
        if self.yaw_rate is None and self.velocity is None and self.heading is None:
            return None
        columns = ((self.yaw_rate, 1), (self.t if self.velocity_t is None else self.velocity_t, 1),
                   (self.velocity, 3), (self.velocity_variance, 3),
                   (self.t if self.heading_t is None else self.heading_t, 1), (self.heading, 1),
                   (self.heading_variance, 1))
        return np.column_stack([np.full((end - first, width), np.nan) if values is None
                                else values[first:end] for values, width in columns])

    def _checked(self, name: str, value: object) -> np.ndarray:
        array = float_array(name, value)
        if name == 't':
            if array.ndim != 1:
                raise ValueError(f't must have shape (N,), in seconds, not {array.shape}')
            return array
        shape = (len(self), 3) if name in _VECTORS else (len(self),)
        if array.size == 0 and len(self) == 0:
            return array.reshape(shape)
        if array.shape != shape:
            hint = '; transpose it' if array.shape[::-1] == shape else ''
            raise ValueError(f'{name} must have shape {shape}, one row for each time in t, '
                             f'not {array.shape}{hint}')
        return array


def float_array(name: str, value: object) -> np.ndarray:
    """`value` as contiguous floats, with masked entries as NaN and numpy times in seconds."""
    try:
        if value is None:
            raise TypeError('it is None')
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(float), np.nan)
        array = np.asarray(value)
        if array.dtype.kind == 'M':
            array = array - np.datetime64(0, 's')
        if array.dtype.kind == 'm':
            array = array / np.timedelta64(1, 's')
        if array.dtype.kind == 'c':
            raise TypeError('it is complex')
        return np.asarray(array, dtype=float, order='C')
    except (TypeError, ValueError) as error:
        raise ValueError(f'{name} must be an array of real numbers: {error}') from None
