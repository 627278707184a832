"""Reads any input for calibration."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from fusion_kalman.recordings.opening import is_bag, open_recording
from fusion_kalman.recordings.recording import MagnetometerLog, ReadingOptions, joined
from fusion_kalman.recordings.tables.reader import read_table_magnetometer
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings


def read_magnetometer(path: Path, options: ReadingOptions) -> MagnetometerLog:
    """Every finite reading, and the motion where it is known. With no magnetometer, ValueError."""
    if is_bag(path):
        from fusion_kalman.recordings.bags.reader import Bag, read_bag_magnetometer

        with Bag(path) as bag:
            log = read_bag_magnetometer(bag, options)
    else:
        log = read_table_magnetometer(path, options)
    log = log._replace(mag=log.mag[np.isfinite(log.mag).all(axis=1)])
    try:
        with open_recording(path, options, Settings(), NodeSettings()) as recording:
            readings = joined([chunk.readings for chunk in recording.chunks()])
    except ValueError:  # the fit needs no more than the magnetometer
        return log
    notes = [*recording.notes, *map(str, recording.findings)]
    return MagnetometerLog(log.mag, readings, recording.settings, notes)
