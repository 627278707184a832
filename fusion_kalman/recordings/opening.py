"""Opens any input: a bag, a table, or a folder of tables."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fusion_kalman.recordings.paths import METADATA, bag_format, storage_files, table_files
from fusion_kalman.recordings.recording import ReadingOptions, Recording
from fusion_kalman.recordings.tables.reader import TableRecording, holds_sensors
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings


def is_bag(path: Path) -> bool:
    """Whether an input is a bag. One that is missing, or is no file or folder, is refused."""
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    if path.is_dir():
        signs = bool(storage_files(path)) + (path / METADATA).exists()
        # With one sign only, text files may be notes beside a bag, or the recording itself.
        return signs == 2 or (signs == 1 and not (table_files(path) and holds_sensors(path)))
    if not path.is_file():
        raise ValueError(f'{path} is a pipe or a device. Save it to a file first')
    return path.name == METADATA or bag_format(path) is not None


@contextmanager
def open_recording(path: Path, options: ReadingOptions, settings: Settings,
                   node: NodeSettings) -> Iterator[Recording]:
    """The settings tell which sensors are wanted."""
    if is_bag(path):
        from fusion_kalman.recordings.bags.reader import Bag, BagRecording

        with Bag(path) as bag:
            yield BagRecording(bag, options, settings, node)
    else:
        yield TableRecording(path, options, settings, node)
