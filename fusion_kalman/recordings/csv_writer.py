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

_HEADER = (OUTPUT_HEADER + ',cov_xy,cov_xz,cov_yy,cov_yz,cov_zz,'
           'gyro_bias_x,gyro_bias_y,gyro_bias_z,alpha_g,alpha_m,inclination\n')
_ROW = '%s' + ',%.12f' * 4 + ',%.7g' * 15 + '\n'


@contextmanager
def csv_writer(path: Path) -> Iterator[Writer]:
    with path.open('w', encoding='ascii', newline='') as file:
        def write(chunk: Chunk, estimates: Estimates) -> None:
            rows = np.column_stack([
                estimates.orientation, to_rpy(estimates.orientation),
                estimates.covariance[(slice(None), *np.triu_indices(3))], estimates.gyro_bias,
                estimates.alpha_g, estimates.alpha_m, estimates.inclination]).tolist()
            file.write(''.join([_ROW % (time, *row)
                                for time, row in zip(_times(chunk), rows, strict=True)]))

        file.write(_HEADER)
        yield write


def _times(chunk: Chunk) -> list[object]:
    """Every digit that the input had. A float cannot hold the nanoseconds of a ROS stamp."""
    if chunk.stamps is None:
        return chunk.readings.t.tolist()
    return [f'{"-" * (stamp < 0)}{abs(stamp) // 10**9}.{abs(stamp) % 10**9:09}'
            for stamp in chunk.stamps.tolist()]
