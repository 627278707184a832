"""A bag's aids: which topics hold them, and their readings as the filter takes them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fusion_kalman.findings import Finding
from fusion_kalman.messages import aids, cdr
from fusion_kalman.messages.aids import AidReader
from fusion_kalman.recordings.bags import topics
from fusion_kalman.recordings.bags.decoding import Messages
from fusion_kalman.recordings.bags.topics import Role, Source
from fusion_kalman.recordings.recording import ReadingOptions
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings

# Where each aid's numbers go among the fields of Readings.
_FIELDS: dict[str, dict[str, int | slice]] = {
    'speed': {'speed': 0, 'yaw_rate': 1},
    'velocity': {'velocity_t': 0, 'velocity': slice(1, 4), 'velocity_variance': slice(4, 7)},
    'heading': {'heading_t': 0, 'heading': 1, 'heading_variance': 2}}
WIDTHS = {'speed': 2, 'velocity': 7, 'heading': 3}
_NAMES = {aids.ODOMETRY.name: 'speed', aids.VELOCITY.name: 'velocity', aids.FIX.name: 'velocity',
          aids.HEADING.name: 'heading'}


class Search(NamedTuple):
    """A source to look for."""

    name: str
    role: Role
    chosen: str | None
    is_wanted: bool


def searches(options: ReadingOptions, settings: Settings, node: NodeSettings) -> list[Search]:
    """For the aids, and for the place that gives true north."""
    from_fixes = settings.gps_aiding == 'fix'
    return [
        Search('speed', topics.ODOMETRY, options.odom_topic, settings.reads_odometry),
        Search('velocity', topics.VELOCITY, options.gps_vel_topic,
               settings.gps_aiding == 'velocity'),
        *[Search('velocity', topics.GPS, options.gps_topic, True)] * from_fixes,
        Search('heading', topics.HEADING, options.heading_topic, settings.use_heading),
        *[Search('fix', topics.GPS, options.gps_topic, True)] * (
            node.use_gps or (bool(options.gps_topic) and not from_fixes))]


class BagAids:
    """One pass over the aids among `sources`."""

    def __init__(self, sources: Mapping[str, Source], settings: Settings,
                 node: NodeSettings) -> None:
        self._sources, self._settings = sources, settings
        self._reader = AidReader(settings, node)

    def readings(self, name: str, messages: Messages) -> tuple[Messages, np.ndarray]:
        """The messages that give a reading, and the numbers of each."""
        if name == 'speed':
            return messages, messages.numbers[:, cdr.SPEED_AND_YAW_RATE]
        reader = self._reader
        read = (reader.of_orientation if name == 'heading' else
                reader.of_fix if self._settings.gps_aiding == 'fix' else reader.of_twist)
        found = list(map(read, messages.seconds.tolist(), messages.numbers.tolist()))
        return (messages.take(np.array(list(map(bool, found)), dtype=bool)),
                np.reshape([np.hstack(one) for one in found if one], (-1, WIDTHS[name])))

    def findings(self, bag: object) -> list[Finding]:
        gps, heading = (self._sources[name].name if name in self._sources else ''
                        for name in ('velocity', 'heading'))
        return self._reader.findings(gps, heading) + [
            topic.absent.finding(source=bag) for topic in aids.needed_topics(self._settings)
            if _NAMES[topic.name] not in self._sources]


def reading_fields(tables: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The keywords of Readings, from each aid's numbers on the rows of the IMU's samples."""
    return {field: table[:, columns] for name, table in tables.items()
            for field, columns in _FIELDS.get(name, {}).items()}
