"""What an IMU reads along a motion."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields

import numpy as np

from fusion_kalman import rotations
from fusion_kalman.settings import CONVENTIONS, GRAVITY
from fusion_kalman.simulation.motions import Motion

GYRO_NOISE, ACCEL_NOISE, MAG_NOISE = 0.002, 0.03, 0.3e-6  # per sample: rad/s, m/s², T
_NED_FROM_ENU = np.array([math.sqrt(0.5), math.sqrt(0.5), 0.0, 0.0])


@dataclass
class Run:
    """Readings and their truth, one row per sample."""

    t: np.ndarray
    gyro: np.ndarray
    accel: np.ndarray
    mag: np.ndarray
    speed: np.ndarray
    truth: np.ndarray  # x, y, z, w
    elapsed: np.ndarray  # the true time, which faults of the clock leave alone

    @property
    def readings(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        return self.t, self.gyro, self.accel, self.mag

    def during(self, start: float, duration: float = math.inf) -> np.ndarray:
        return (self.elapsed >= start) & (self.elapsed < start + duration)

    def keep(self, rows: np.ndarray) -> None:
        """Keep only these rows, in this order."""
        for item in fields(self):
            setattr(self, item.name, getattr(self, item.name)[rows])


def simulate(
    motion: Motion,
    rate: float = 200.0,
    convention: str = 'ENU-Android',
    seed: int = 0,
    faults: Iterable[Callable[[Run], None]] = (),
    noise: float = 1.0,
    start_rpy: tuple[float, float, float] = (0.0, 0.0, 0.5),
    imu_rpy: tuple[float, float, float] = (0.0, 0.0, 0.0),
    strength: float = 50e-6,
    dip: float = math.radians(60),
) -> Run:
    """Sample `motion` at `rate` Hz. `noise` scales the usual noise; `faults` then change the run.

    The vehicle starts at `start_rpy` in east-north-up. In NED the sensor is forward-right-down.
    A gyro reading is the mean rate since the previous sample.
    """
    t = np.arange(round(motion.duration * rate)) / rate
    turning, push, sway = motion.sample(t - 0.5 / rate)
    vehicle = _accumulate(rotations.from_rpy(start_rpy),
                          rotations.from_rotation_vector(turning / rate))
    speed = np.cumsum(push) / rate
    velocity = rotations.rotate(vehicle, np.outer(speed, [1, 0, 0]))
    force = np.diff(velocity, axis=0, prepend=velocity[:1]) * rate + sway + [0, 0, GRAVITY]

    world, accel_sign = CONVENTIONS[convention]
    mounting = rotations.from_rpy(imu_rpy)
    if world == 'ned':
        mounting = rotations.multiply(mounting, [1, 0, 0, 0])
    truth = rotations.multiply(vehicle, mounting)
    to_sensor = rotations.conjugate(truth)
    gyro = rotations.rotate(rotations.conjugate(mounting), turning)
    accel = rotations.rotate(to_sensor, -force if accel_sign == 'gravity' else force)
    mag = rotations.rotate(to_sensor, strength * np.array([0, math.cos(dip), -math.sin(dip)]))

    random = np.random.default_rng(seed)
    for readings, sigma in ((gyro, GYRO_NOISE), (accel, ACCEL_NOISE), (mag, MAG_NOISE)):
        readings += random.normal(0, noise * sigma, readings.shape)
    if world == 'ned':
        truth = rotations.multiply(_NED_FROM_ENU, truth)
    run = Run(t, gyro, accel, mag, speed, truth, t.copy())
    for fault in faults:
        fault(run)
    return run


def _accumulate(start: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The running product of the steps, by doubling, so that numpy does the looping."""
    span = 1
    while span < len(steps):
        steps[span:] = rotations.multiply(steps[:-span], steps[span:])
        span *= 2
    orientation = rotations.multiply(start, steps)
    return orientation / np.linalg.norm(orientation, axis=1, keepdims=True)
