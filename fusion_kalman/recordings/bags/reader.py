"""A bag as a recording."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from fusion_kalman.findings import Finding
from fusion_kalman.readings import Readings
from fusion_kalman.recordings.bags import topics
from fusion_kalman.recordings.bags.merging import SideTopic
from fusion_kalman.recordings.bags.mountings import find_mountings
from fusion_kalman.recordings.bags.storage import Bag, Topic
from fusion_kalman.recordings.faults import MESSAGES_MISSING
from fusion_kalman.recordings.recording import Chunk, MagnetometerLog, ReadingOptions, Recording
from fusion_kalman.settings import MAG_WAIT, Settings
from fusion_kalman.settings.node import NodeSettings

_CHUNK = 2048  # IMU messages: MAG_WAIT at the highest rate
_LOOKAHEAD = 256  # more of them, among which a late reading for the chunk may still arrive


class BagRecording(Recording):
    """The topics that the node would subscribe to with these settings."""

    def __init__(self, bag: Bag, options: ReadingOptions, settings: Settings,
                 node: NodeSettings) -> None:
        super().__init__()
        self._bag = bag
        self._found: Counter[Topic] = Counter()
        self._imu = topics.require_topic(bag, topics.IMU, options.imu_topic)
        self.notes.append(f'imu: {self._imu}')
        self._sides: dict[Topic, str] = {}
        for name, role, chosen, wanted in (
                ('mag', topics.MAG, options.mag_topic, settings.use_mag),
                ('speed', topics.ODOMETRY, options.odom_topic, settings.motion == 'wheeled'),
                ('fix', topics.GPS, options.gps_topic, node.use_gps or options.gps_topic)):
            if wanted and (topic := topics.find_topic(bag, role, chosen, self._imu)):
                self._sides[topic] = name
                self.notes.append(f'{name}: {topic}')
            elif wanted or chosen:
                self.notes.append(f'{name}: ' + (f'no {role.type} topic for this IMU' if wanted
                                                 else f'{chosen} is unused with these settings'))
        self._place_sensors(settings, node)

    @property
    def findings(self) -> list[Finding]:
        """rosbags passes quietly over some kinds of damage, so only the counts show them."""
        return [MESSAGES_MISSING.finding(listed=topic.messages, topic=topic.name, found=found)
                for topic, found in self._found.items() if found < topic.messages][:1]

    def _place_sensors(self, settings: Settings, node: NodeSettings) -> None:
        self.frame = self._frame_of(self._imu)
        mags = [self._frame_of(topic) for topic, name in self._sides.items() if name == 'mag']
        self.settings = find_mountings(self._bag, settings, node.base_frame, self.frame,
                                       mags[0] if mags else '')
        self.notes += [f'{name}: {np.round(np.array(rpy), 4).tolist()} (from /tf_static)'
                       for name, rpy in self.settings.items()]

    def _frame_of(self, topic: Topic) -> str:
        for _, _, message in self._bag.messages([topic]):
            return message.header.frame_id
        raise ValueError(f'The bag {self._bag.path} is damaged: its index lists {topic}, but its '
                         'files hold none of them')

    def chunks(self) -> Iterator[Chunk]:
        sides = {name: SideTopic(1 if name == 'speed' else 3) for name in self._sides.values()}
        rows: list[tuple[Any, ...]] = []
        done = 0
        self._found.clear()
        for topic, arrival, message in self._bag.messages([self._imu, *self._sides]):
            self._found[topic] += 1
            stamp = message.header.stamp
            seconds = stamp.sec + stamp.nanosec * 1e-9
            if topic == self._imu:
                rows.append((seconds, stamp.sec * 10**9 + stamp.nanosec, arrival, message))
            elif reading := _reading(self._sides[topic], message):
                sides[self._sides[topic]].add(len(rows), seconds, reading)
            if len(rows) == _CHUNK + _LOOKAHEAD:
                self.progress = (done + _CHUNK) / self._imu.messages
                yield _chunk(rows, _CHUNK, sides, is_first=not done)
                rows, done = rows[_CHUNK:], done + _CHUNK
        yield _chunk(rows, len(rows), sides, is_first=not done)


def _xyz(vector: Any) -> tuple[float, ...]:
    return vector.x, vector.y, vector.z


def _reading(name: str, message: Any) -> tuple[float, ...] | None:
    if name == 'mag':
        return _xyz(getattr(message, 'magnetic_field', None) or message.vector)
    if name == 'speed':
        return (message.twist.twist.linear.x,)
    has_fix = (message.status.status >= 0
               and abs(message.latitude) <= 90 and abs(message.longitude) <= 360)
    return (message.latitude, message.longitude, message.altitude) if has_fix else None


def _chunk(rows: list[tuple[Any, ...]], count: int, sides: dict[str, SideTopic],
           is_first: bool) -> Chunk:
    """The first `count` of `rows`, each of seconds, nanoseconds, arrival and message."""
    ahead = [row[0] for row in rows]
    seconds, stamps, arrivals, messages = zip(*rows[:count], strict=True)
    waited = np.maximum(np.subtract(seconds, seconds[0]), np.subtract(arrivals, arrivals[0]))
    hurry = 1 + int(np.sum(np.maximum.accumulate(waited) < MAG_WAIT)) if is_first else 0
    found = {name: side.take(ahead, count, hurry if name != 'speed' else 0)
             for name, side in sides.items()}
    mag, speed = found.get('mag'), found.get('speed')
    readings = Readings(
        np.array(seconds), np.array([_xyz(imu.angular_velocity) for imu in messages]),
        np.array([_xyz(imu.linear_acceleration) for imu in messages]),
        mag=None if mag is None else mag[:, :3], mag_t=None if mag is None else mag[:, 3],
        speed=None if speed is None else speed[:, 0], arrival=np.array(arrivals))
    covariances = [(imu.angular_velocity_covariance, imu.linear_acceleration_covariance)
                   for imu in messages]
    return Chunk(readings, np.array(list(map(_own_orientation, messages))), np.array(stamps),
                 np.array(covariances, dtype=float), found.get('fix'))


def _own_orientation(imu: Any) -> tuple[float, ...]:
    """NaN where the driver has none, which it shows by zeros or by a first variance of -1."""
    orientation = (*_xyz(imu.orientation), imu.orientation.w)
    is_given = any(orientation) and imu.orientation_covariance[0] != -1
    return orientation if is_given else (np.nan,) * 4


def read_bag_magnetometer(bag: Bag, options: ReadingOptions) -> MagnetometerLog:
    imu = topics.find_topic(bag, topics.IMU, options.imu_topic) if options.imu_topic else None
    topic = topics.require_topic(bag, topics.MAG, options.mag_topic, imu)
    readings = [_reading('mag', message) for _, _, message in bag.messages([topic])]
    return MagnetometerLog(np.array(readings).reshape(-1, 3), None, {}, [f'mag: {topic}'])
