"""Estimates as a CSV table."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fusion_kalman.estimates import Estimates
from fusion_kalman.recordings.paths import OUTPUT_HEADER
from fusion_kalman.recordings.recording import Chunk, Writer
from fusion_kalman.rotations import to_rpy
from fusion_kalman.support import decimals

_HEADER = (OUTPUT_HEADER + ',cov_xy,cov_xz,cov_yy,cov_yz,cov_zz,'
           'gyro_bias_x,gyro_bias_y,gyro_bias_z,alpha_g,alpha_m,inclination\n')


@contextmanager
def csv_writer(path: Path) -> Iterator[Writer]:
    with path.open('wb') as file:
        def write(chunk: Chunk, estimates: Estimates) -> None:
            others = np.column_stack([
                to_rpy(estimates.orientation),
                estimates.covariance[(slice(None), *np.triu_indices(3))], estimates.gyro_bias,
                estimates.alpha_g, estimates.alpha_m, estimates.inclination])
            file.write(decimals.csv_rows([_times(chunk), decimals.fixed(estimates.orientation, 12),
                                          decimals.general(others)]))

        file.write(_HEADER.encode())
        yield write


def _times(chunk: Chunk) -> np.ndarray:
    """Every digit that the input had. A float cannot hold the nanoseconds of a ROS stamp."""
    if chunk.stamps is None:
        return decimals.shortest(chunk.readings.t)
    return decimals.scaled(chunk.stamps, 9)
