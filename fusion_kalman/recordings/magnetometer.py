"""Reads any input for calibration."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from fusion_kalman.recordings.inertial import is_table_with_gyro, read_inertial
from fusion_kalman.recordings.opening import is_bag
from fusion_kalman.recordings.recording import MagnetometerLog, ReadingOptions
from fusion_kalman.recordings.tables.reader import read_table_magnetometer
from fusion_kalman.settings import Settings


def read_magnetometer(path: Path, options: ReadingOptions,
                      settings: Settings | None = None) -> MagnetometerLog:
    """Every finite reading, and the motion where it is known. With no magnetometer, ValueError."""
    if is_bag(path):
        from fusion_kalman.recordings.bags.reader import Bag, read_bag_magnetometer

        with Bag(path) as bag:
            log = read_bag_magnetometer(bag, options)
    else:
        log = read_table_magnetometer(path, options)
    log = log._replace(mag=log.mag[np.isfinite(log.mag).all(axis=1)])
    try:
        motion = read_inertial(path, options, settings or Settings())
    except ValueError as error:  # the fit needs no more than the magnetometer
        if options.gyro or is_table_with_gyro(path, options):
            log.notes.append(f'The gyro is left out. {error}')
        return log
    return MagnetometerLog(log.mag, motion.readings, motion.settings, motion.notes)
