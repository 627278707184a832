"""What the filters return."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fusion_kalman.findings import Finding

AIDS = ('odometry', 'velocity', 'heading')
AID_STATES = ('silent', 'waiting', 'fused', 'rejected')


class AidStatus(NamedTuple):
    """What became of an aid's last reading. In `Estimates`, each field is an array (N)."""

    state: Any  # one of AID_STATES; in an array, its index
    innovation: Any  # m/s or rad by which it differed from the filter; NaN for none
    test_ratio: Any  # that over the gate: above 1, it was rejected


@dataclass(frozen=True, eq=False)
class Estimates:
    """One row for each input row."""

    orientation: np.ndarray  # (N, 4) x, y, z, w; rotates sensor vectors into the world
    covariance: np.ndarray  # (N, 3, 3) rad², about the world axes
    gyro_bias: np.ndarray  # (N, 3) rad/s
    alpha_g: np.ndarray  # (N) the accelerometer's weight (AN5023 eq 64)
    alpha_m: np.ndarray  # (N) the magnetometer's weight (eq 65)
    inclination: np.ndarray  # (N) rad, positive downward; NaN with no magnetometer
    findings: list[Finding]  # every finding raised so far
    aids: dict[str, AidStatus] = field(default_factory=dict)  # of those in AIDS that are in use

    def __len__(self) -> int:
        return len(self.orientation)


class Estimate(NamedTuple):
    """The fields of `Estimates` for one sample."""

    orientation: np.ndarray  # (4)
    covariance: np.ndarray  # (3, 3)
    gyro_bias: np.ndarray  # (3)
    alpha_g: float
    alpha_m: float
    inclination: float
    findings: list[Finding]  # those that are active now


class Correction(NamedTuple):
    """From a sensor's raw reading to SI units: matrix @ (raw - offset)."""

    matrix: np.ndarray  # (3, 3)
    offset: np.ndarray  # (3)


class LiveCalibration(NamedTuple):
    """The state of the hard-iron calibration that runs inside the adaptive filter."""

    hard_iron: tuple[float, float, float]  # the whole offset, as a value for `mag_hard_iron`
    progress: float  # 0 to 1
    trusted: bool  # the sensor has turned enough to confirm the offset
