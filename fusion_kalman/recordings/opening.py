"""Opens any input: a bag, a table, or a folder of tables."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fusion_kalman.recordings.paths import is_bag
from fusion_kalman.recordings.recording import ReadingOptions, Recording
from fusion_kalman.recordings.tables.reader import TableRecording
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings


@contextmanager
def open_recording(path: Path, options: ReadingOptions, settings: Settings,
                   node: NodeSettings) -> Iterator[Recording]:
    """The settings tell which sensors are wanted."""
    if is_bag(path):
        from fusion_kalman.recordings.bags.reader import Bag, BagRecording

        with Bag(path) as bag:
            yield BagRecording(bag, options, settings, node)
    else:
        yield TableRecording(path, options, settings)
