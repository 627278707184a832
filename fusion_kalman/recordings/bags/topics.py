"""Which of a bag's topics to read."""

from __future__ import annotations

import re
from itertools import takewhile
from typing import NamedTuple

from fusion_kalman.recordings.bags.storage import Bag, Topic


class Role(NamedTuple):
    """What a topic is read for."""

    option: str
    type: str
    usual_name: str  # a pattern; of several topics, one with such a name is taken


IMU = Role('--imu-topic', 'sensor_msgs/msg/Imu', 'raw$')
MAG = Role('--mag-topic', 'sensor_msgs/msg/MagneticField', '/mag$')
ODOMETRY = Role('--odom-topic', 'nav_msgs/msg/Odometry', '/odom$')
GPS = Role('--gps-topic', 'sensor_msgs/msg/NavSatFix', '/fix$')

_VECTOR = 'geometry_msgs/msg/Vector3Stamped'  # what older drivers send the field as


def find_topic(bag: Bag, role: Role, chosen: str | None, imu: Topic | None = None) -> Topic | None:
    """The chosen topic, or the one that fits best beside `imu`. A doubt raises ValueError."""
    topics = _filled(bag, role.type)
    if role is MAG and (chosen or not topics):
        topics += [topic for topic in _filled(bag, _VECTOR) if chosen or 'mag' in topic.name]
    if chosen:
        for topic in topics:
            if topic.name.strip('/') == chosen.strip('/'):
                return topic
        raise ValueError(f'{role.option}: {bag.path} has no {role.type} messages on {chosen}. '
                         + bag.describe())
    if role is MAG and imu:  # another IMU's magnetometer has other axes
        topics = [topic for topic in topics if _kinship(topic, imu) == max(
            _kinship(topic, other) for other in _filled(bag, IMU.type))]
    ranks = [(_kinship(topic, imu) if imu else 0, bool(re.search(role.usual_name, topic.name)))
             for topic in topics]
    best = [topic for topic, rank in zip(topics, ranks, strict=True) if rank == max(ranks)]
    if len(best) > 1:
        choices = ' or '.join(f'{role.option} {topic.name}' for topic in topics)
        raise ValueError(f'{bag.path} has several {role.type} topics. Choose with {choices}')
    return best[0] if best else None


def require_topic(bag: Bag, role: Role, chosen: str | None, imu: Topic | None = None) -> Topic:
    topic = find_topic(bag, role, chosen, imu)
    if topic is None:
        raise ValueError(f'{bag.path} has no {role.type} messages. {bag.describe()}')
    return topic


def _filled(bag: Bag, message_type: str) -> list[Topic]:
    return [topic for topic in bag.topics if topic.type == message_type and topic.messages]


def _kinship(one: Topic, other: Topic) -> int:
    """How many namespaces two topics share."""
    pairs = zip(*(topic.name.strip('/').split('/') for topic in (one, other)), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))
