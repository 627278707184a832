"""What every input, bag or table, gives to the commands."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from fusion_kalman.estimates import Estimates
from fusion_kalman.findings import Finding
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.readings import Readings


@dataclass(frozen=True)
class ReadingOptions:
    """The user's word on how to read an input. What is left out is found from the input."""

    imu_topic: str | None = None
    accel_topic: str | None = None
    mag_topic: str | None = None
    odom_topic: str | None = None
    gps_topic: str | None = None
    gps_vel_topic: str | None = None
    heading_topic: str | None = None
    set_heading_topic: str | None = None
    time: str | None = None  # these eight hold column names or numbers, or a file of a folder
    gyro: str | None = None
    accel: str | None = None
    mag: str | None = None
    speed: str | None = None
    yaw_rate: str | None = None
    velocity: str | None = None
    heading: str | None = None
    where: str | None = None  # COLUMN=VALUE
    rate: float | None = None  # Hz
    time_unit: float | None = None  # s
    gyro_scale: float | None = None  # deg/s per count
    encoding: str | None = None


@dataclass(frozen=True)
class Chunk:
    """Consecutive IMU samples, with what the outputs need beyond the readings."""

    readings: Readings
    reference: np.ndarray | None = None  # (N, 4) the device's own orientation; NaN for none
    stamps: np.ndarray | None = None  # (N) whole ns, where the input has them exactly
    sensor_covariances: np.ndarray | None = None  # (N, 2, 9) of the gyro and the accelerometer
    fixes: np.ndarray | None = None  # (N, 4) latitude, longitude, altitude, stamp; NaN for none
    frame: str = 'imu_link'  # a new one is another IMU, for which the filter starts afresh
    mag_frame: str = ''  # as it does for another magnetometer
    mounting: dict[str, object] = field(default_factory=dict)  # the settings that place them
    time_shift: float = 0.0  # s that make its time go on, after the stamps have gone back
    set_headings: np.ndarray | None = None  # (N) rad: a yaw to set before the sample, or NaN
    rate_variances: np.ndarray | None = None  # (N, 3) of the gyro less its bias, once fused


class MagnetometerLog(NamedTuple):
    """What calibration needs of an input, which may hold a magnetometer and nothing else."""

    mag: np.ndarray  # (M, 3) every reading, in the input's own unit
    readings: Readings | None  # where the input also has time, a gyro and an accelerometer
    settings: dict[str, object]  # what the input says of itself, such as its units
    notes: list[str]  # how it was read


Writer = Callable[[Chunk, Estimates], None]


class Recording(ABC):
    """An opened input. Only a bounded part of it is in memory at a time."""

    def __init__(self) -> None:
        self.notes: list[str] = []  # how it is read, a line each
        self.settings: dict[str, object] = {}  # what it says of itself, such as its units
        self.guesses_degrees = False  # the gyro's unit among them is only a guess
        self.progress = 0.0  # the share that `chunks` has read

    @abstractmethod
    def chunks(self) -> Iterator[Chunk]:
        """Every IMU sample, in order, in at least one chunk."""

    @property
    def findings(self) -> list[Finding]:
        """What was wrong with the file itself, once `chunks` has ended."""
        return []

    def findings_with(self, live: OrientationFilter) -> list[Finding]:
        """All findings, once `live` has taken the samples."""
        return [*self.findings, *live.findings]


def take(data: Any, rows: slice) -> Any:
    """Some rows of a dataclass of arrays."""
    parts = {item.name: getattr(data, item.name) for item in fields(data)}
    if isinstance(data, Estimates):
        data = replace(data, aids={name: aid._make(column[rows] for column in aid)
                                   for name, aid in parts['aids'].items()})
    return replace(data, **{
        name: take(part, rows) if isinstance(part, Readings) else part[rows]
        for name, part in parts.items() if isinstance(part, (Readings, np.ndarray))})


def joined(parts: Sequence[Readings]) -> Readings:
    """Consecutive readings as one."""
    names = [item.name for item in fields(Readings) if getattr(parts[0], item.name) is not None]
    return Readings(**{name: np.concatenate([getattr(part, name) for part in parts])
                       for name in names})
