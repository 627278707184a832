"""A bag of any format as topics and messages. Every error of a damaged one is a ValueError."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
import yaml
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from fusion_kalman.recordings.paths import bag_files, bag_format

TRANSFORMS = 'tf2_msgs/msg/TFMessage'
_CHUNKS_PER_WINDOW = 4


class Topic(NamedTuple):
    name: str
    type: str
    messages: int

    def __str__(self) -> str:
        return f'{self.name} ({self.type}, {self.messages} messages)'


class SqlitePath(type(Path())):  # type: ignore[misc]
    """rosbags formats a database's path into a URI as it is, where # and ? would end it."""

    def __format__(self, spec: str) -> str:
        return quote(bytes(self))


class _WindowedReader(rosbag1.Reader):
    """The stock ROS 1 reader keeps the index of every message. This one keeps a few chunks'."""

    def read_index_data(self, pos: int, indexes: Any) -> None:
        """Leave the index for `windows`."""

    def windows(self, connections: Collection[Any]) -> Iterator[tuple[Any, int, bytes]]:
        assert self.bio
        wanted = {connection.id for connection in connections}
        chunks = [chunk for chunk in self.chunk_infos if wanted & set(chunk.connection_counts)]
        starts = np.array([chunk.start_time for chunk in chunks])
        ends = np.array([chunk.end_time for chunk in chunks])
        for start, stop in pairwise([*sorted(starts.tolist())[::_CHUNKS_PER_WINDOW], 2**63 - 1]):
            indexes: dict[int, list[Any]] = defaultdict(list)
            for place in np.flatnonzero((starts < stop) & (ends > start)):
                self.bio.seek(chunks[place].pos)
                self.read_chunk()
                for _ in chunks[place].connection_counts:
                    super().read_index_data(chunks[place].pos, indexes)
            self.indexes = {number: sorted(indexes[number]) for number in wanted}
            yield from self.messages(connections, start, stop)


def _is_yaml_mapping(file: Path) -> bool:
    try:
        return isinstance(yaml.compose(file.read_text()), yaml.MappingNode)
    except (UnicodeError, yaml.YAMLError):
        return False


class Bag(ExitStack):
    """A ROS 1 file, a ROS 2 folder, or the sqlite3 or MCAP files of one."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path.parent if path.name == 'metadata.yaml' else path
        self._readers: list[Any] = []
        sources = self._sources()
        self._is_ros1 = sources[0][1] == '.bag'
        self._types = get_typestore(Stores.ROS1_NOETIC if self._is_ros1 else Stores.ROS2_HUMBLE)
        if TRANSFORMS not in self._types.types:
            self._types.register(
                get_types_from_msg('geometry_msgs/TransformStamped[] transforms', TRANSFORMS))
        with self._reading():
            for source, kind in sources:
                reader: Any = (_WindowedReader(source) if self._is_ros1 else
                               rosbag2.Reader.STORAGE_PLUGINS[kind](SqlitePath(source)))
                reader.open()
                self.callback(reader.close)
                self._readers.append(reader)
            self.topics = self._topics()

    def messages(self, topics: Collection[Topic]) -> Iterator[tuple[Topic, float, Any]]:
        """The topic, the time of recording (s) and the content of each message, in that time."""
        wanted = {topic[:2]: topic for topic in topics}
        decode = self._types.deserialize_ros1 if self._is_ros1 else self._types.deserialize_cdr
        with self._reading():
            for reader in self._readers:
                connections = [connection for connection in reader.connections
                               if (connection.topic, connection.msgtype) in wanted]
                read = reader.windows if self._is_ros1 else reader.messages
                for connection, time, data in read(connections) if connections else ():
                    topic = wanted[connection.topic, connection.msgtype]
                    yield topic, time / 1e9, decode(data, topic.type)

    def describe(self) -> str:
        listed = ''.join(f'\n  {topic}' for topic in self.topics)
        return f'It holds:{listed}' if listed else 'It holds no topics.'

    def _sources(self) -> list[tuple[Path, str]]:
        """What to open, and the format of each."""
        files = bag_files(self.path) if self.path.is_dir() else [self.path]
        metadata = self.path / 'metadata.yaml'
        if metadata in files:
            files.remove(metadata)
            if not files or _is_yaml_mapping(metadata):  # or else the storage files must do
                return [(self.path, 'dir')]
        if len({file.stem.rpartition('_')[0] or file.stem for file in files}) > 1 or (
                len(files) > 1 and any(bag_format(file) == '.bag' for file in files)):
            raise ValueError(f'{self.path} holds several bags. Give them as several inputs, such '
                             f'as {self.path / ("*" + files[0].suffix)}')
        return [(file, bag_format(file) or '') for file in files]

    def _topics(self) -> list[Topic]:
        counts: dict[tuple[str, str], int] = defaultdict(int)
        for reader in self._readers:
            for connection in reader.connections:
                counts[connection.topic, connection.msgtype] += connection.msgcount + sum(
                    chunk.connection_counts.get(connection.id, 0)
                    for chunk in (reader.chunk_infos if self._is_ros1 else ()))
        return [Topic(*key, count) for key, count in sorted(counts.items())]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except PermissionError:
            raise
        except Exception as error:  # damaged bytes raise anything from the parsers underneath
            cure = 'rosbag reindex' if self._is_ros1 else 'ros2 bag reindex or mcap recover'
            cause = ' '.join(str(error).split()).rstrip('.') or type(error).__name__
            raise ValueError(f'Cannot read the bag {self.path}: it is cut off or damaged '
                             f'({cause[:300]}). If its recording was interrupted, {cure} may '
                             'mend it') from None
