"""Which of a bag's topics to read."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from fusion_kalman.messages import aids
from fusion_kalman.messages.joining import all_readings_of
from fusion_kalman.recordings.bags.bag import Bag, Batch, Topic
from fusion_kalman.recordings.bags.decoding import Messages, decode
from fusion_kalman.recordings.bags.definitions import ENCODINGS, nested_fields, standard_store


class Role(NamedTuple):
    """What a topic is read for."""

    option: str
    type: str
    usual_name: str  # a pattern; of several topics, one with such a name is taken
    may_nest: bool = False
    other_types: tuple[str, ...] = ()
    needs_name: bool = False  # its types have other uses, so that only the usual name shows it

    @property
    def types(self) -> str:
        return ' or '.join(dict.fromkeys([self.type, *self.other_types]))


IMU = Role('--imu-topic', 'sensor_msgs/msg/Imu', 'raw$', may_nest=True)
ACCEL = IMU._replace(option='--accel-topic', usual_name='acc')
MAG = Role('--mag-topic', 'sensor_msgs/msg/MagneticField', '/mag$', may_nest=True)
ODOMETRY = Role('--odom-topic', 'nav_msgs/msg/Odometry', '/odom$')
GPS = Role('--gps-topic', 'sensor_msgs/msg/NavSatFix', '/fix$')
VELOCITY = Role('--gps-vel-topic', 'geometry_msgs/msg/TwistWithCovarianceStamped',
                '(?i)gps|gnss|navsat|fix|^/?vel$', other_types=tuple(aids.VELOCITY.types),
                needs_name=True)
HEADING = Role('--heading-topic', 'geometry_msgs/msg/QuaternionStamped', '(?i)heading$',
               other_types=tuple(aids.HEADING.types), needs_name=True)
SET_HEADING = Role('--set-heading-topic', 'std_msgs/msg/Float64', '/set_heading$')

_VECTOR = 'geometry_msgs/msg/Vector3Stamped'  # what older drivers send the field as
# How many numbers each type has after its header.
_WIDTHS = {MAG.type: 12, _VECTOR: 3, SET_HEADING.type: 1, **aids.ODOMETRY.types, **aids.FIX.types,
           **aids.VELOCITY.types, **aids.HEADING.types}
_GLANCE = 100  # messages that show which sensors a topic carries


class Source(NamedTuple):
    """A topic, or a field inside its messages."""

    topic: Topic
    type: str
    path: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return '.'.join([self.topic.name, *self.path])

    def __str__(self) -> str:
        inside = 'in ' * bool(self.path)
        return f'{self.name} ({inside}{self.topic.type}, {self.topic.messages} messages)'

    def decode(self, batch: Batch) -> Messages:
        return decode(batch, self.topic, self.path, _WIDTHS[self.type])

    def read(self, bag: Bag, size: int = _GLANCE) -> Iterator[Messages]:
        """Its messages, at least `size` at a time unless they end."""
        for batch, in bag.batches([self.topic], size):
            if len((messages := self.decode(batch)).stamps):
                yield messages


class ImuSources(NamedTuple):
    imu: Source
    accel: Source | None = None  # where `imu` has the gyro alone
    unread_gyro: Source | None = None  # where `imu` seems to be the accelerometer's half of a pair


def find_imu(bag: Bag, chosen: str | None, chosen_accel: str | None) -> ImuSources:
    """The IMU, as one topic or as a pair. A doubt raises ValueError."""
    sources = _candidates(bag, IMU, chosen or chosen_accel)
    if len(sources) > 1 and not chosen:
        sources = [source for source in sources if _has_readings(bag, source)] or sources
    gyros, accels = _halves(bag, sources) if len(sources) > 1 else ([], [])
    accel = _chosen(bag, ACCEL, chosen_accel, sources) if chosen_accel else None
    if chosen:
        imu = _chosen(bag, IMU, chosen, sources)
    elif accel:
        others = gyros or [source for source in sources if source != accel]
        imu = _best(bag, IMU, others or [accel], accel)
    elif sources:
        imu = _best(bag, IMU, _whole_imus(sources, gyros, accels))
    else:
        raise _none(bag, IMU)
    if not accel and imu in gyros:
        accel = _best(bag, ACCEL, accels, imu)
    unread = max(gyros, key=lambda gyro: _kinship(gyro, imu)) if imu in accels else None
    return ImuSources(imu, None if accel == imu else accel, unread)


def find_source(bag: Bag, role: Role, chosen: str | None,
                imu: Source | None = None) -> Source | None:
    """The chosen source, or the one that fits best beside `imu`. A doubt raises ValueError."""
    sources = [source for kind in dict.fromkeys([role.type, *role.other_types])
               for source in _plain(bag, kind)
               if chosen or not role.needs_name or re.search(role.usual_name, source.name)]
    if role is MAG and (chosen or not sources):
        sources += [source for source in _plain(bag, _VECTOR) if chosen or 'mag' in source.name]
    if chosen or not sources or (imu and imu.path):
        sources += _nested(bag, role)
    if chosen:
        return _chosen(bag, role, chosen, sources)
    if role is MAG and imu:  # another IMU's magnetometer has other axes
        imus = [imu, *_plain(bag, IMU.type)]
        imus += _nested(bag, IMU) if any(source.path for source in sources) else []
        sources = [source for source in sources
                   if _kinship(source, imu) == max(_kinship(source, other) for other in imus)]
    return _best(bag, role, sources, imu) if sources else None


def require_source(bag: Bag, role: Role, chosen: str | None, imu: Source | None = None) -> Source:
    source = find_source(bag, role, chosen, imu)
    if source is None:
        raise _none(bag, role)
    return source


def _candidates(bag: Bag, role: Role, chosen: str | None) -> list[Source]:
    """A topic of the standard type comes before one that nests it."""
    plain = _plain(bag, role.type)
    return plain + (_nested(bag, role) if chosen or not plain else [])


def _plain(bag: Bag, message_type: str) -> list[Source]:
    return [Source(topic, message_type) for topic in _readable(bag) if topic.type == message_type]


def _nested(bag: Bag, role: Role) -> list[Source]:
    return [Source(topic, role.type, path) for topic in _readable(bag)
            if role.may_nest and topic.type != role.type
            for path in nested_fields(topic, role.type)]


def _readable(bag: Bag) -> list[Topic]:
    return [topic for topic in bag.topics if topic.messages and topic.encoding in ENCODINGS]


def _has_readings(bag: Bag, source: Source) -> bool:
    """Not if it marks both as absent, as the heading of a GNSS receiver does."""
    start = next(source.read(bag), None)
    return not start or not np.isnan(all_readings_of(start)).all()


def _halves(bag: Bag, sources: Sequence[Source]) -> tuple[list[Source], list[Source]]:
    """The sources with a gyro alone and those with an accelerometer alone, if there are both."""
    gyros, accels = [], []
    for source in sources:
        if start := next(source.read(bag), None):
            has_gyro, has_accel = (np.nan_to_num(readings[:_GLANCE]).any()
                                   for readings in all_readings_of(start))
            if not has_accel:  # a simulated gyro at rest reads zeros, but gravity is never zero
                gyros.append((has_gyro, source))
            elif not has_gyro:
                accels.append(source)
    turning = [source for has_gyro, source in gyros if has_gyro]
    return (turning or [source for _, source in gyros], accels) if gyros and accels else ([], [])


def _whole_imus(sources: list[Source], gyros: list[Source], accels: list[Source]) -> list[Source]:
    """One source for each IMU. A pair gives way to a whole topic that its driver makes of it."""
    whole = [source for source in sources if source not in (*gyros, *accels)]
    return whole + [gyro for gyro in gyros if not any(
        0 < _kinship(gyro, source) >= max(_kinship(gyro, accel) for accel in accels)
        for source in whole)]


def _chosen(bag: Bag, role: Role, name: str, sources: Sequence[Source]) -> Source:
    """The source with that name, or the one in the topic of that name."""
    for names in ([source.name for source in sources], [source.topic.name for source in sources]):
        named = [source for source, own in zip(sources, names, strict=True)
                 if own.strip('/') == name.strip('/')]
        if named:
            return _best(bag, role, named) if named[0].path else named[0]
    raise ValueError(f'{role.option}: {bag.path} has no {role.types} messages on {name}. '
                     + bag.describe())


def _best(bag: Bag, role: Role, sources: Sequence[Source], beside: Source | None = None) -> Source:
    ranks = [(_kinship(source, beside) if beside else 0,
              bool(re.search(role.usual_name, source.name))) for source in sources]
    best = [source for source, rank in zip(sources, ranks, strict=True) if rank == max(ranks)]
    if len(best) > 1:
        choices = ' or '.join(f'{role.option} {source.name}' for source in sources)
        raise ValueError(f'{bag.path} has several {role.types} topics. Choose with {choices}')
    return best[0]


def _none(bag: Bag, role: Role) -> ValueError:
    undefined = any(not topic.definition and topic.type not in standard_store('cdr').types
                    for topic in _readable(bag))
    hint = ('A custom type is searched only if the bag has its definition, as MCAP files do. '
            if undefined and role.may_nest else '')
    return ValueError(f'{bag.path} has no {role.type} messages. {hint}{bag.describe()}')


def _kinship(one: Source, other: Source) -> int:
    """How many namespaces, and then fields, two sources share."""
    pairs = zip(*([*source.topic.name.strip('/').split('/'), *source.path]
                  for source in (one, other)), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))
