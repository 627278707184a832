"""A bag as a recording."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fusion_kalman.findings import Finding
from fusion_kalman.intake.faults import TIME_FROM_ARRIVAL
from fusion_kalman.messages import cdr, fixes
from fusion_kalman.messages.joining import BulkJoiner, all_readings_of
from fusion_kalman.messages.mountings import SensorFrames, StaticTree, find_mountings, wanted_links
from fusion_kalman.messages.ordering import SideTopic
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.readings import Readings
from fusion_kalman.recordings.bags import aids, topics
from fusion_kalman.recordings.bags.aids import BagAids, Search
from fusion_kalman.recordings.bags.bag import Bag
from fusion_kalman.recordings.bags.decoding import Messages, as_xcdr1, unpacked
from fusion_kalman.recordings.bags.definitions import ENCODINGS, TRANSFORMS, standard_store
from fusion_kalman.recordings.bags.stalled_stamps import StalledStamps
from fusion_kalman.recordings.bags.storage.base import text
from fusion_kalman.recordings.bags.topics import Source
from fusion_kalman.recordings.faults import GYRO_ZEROS, MESSAGES_MISSING
from fusion_kalman.recordings.recording import (
    Chunk,
    MagnetometerLog,
    ReadingOptions,
    Recording,
    take,
)
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings

_CHUNK = 2048  # IMU messages: MAG_WAIT at the highest rate
_LOOKAHEAD = 256  # more of them, among which a late reading for the chunk may still arrive

# A field comes with the number of its frame.
_SIDE_WIDTHS = {'mag': 4, 'fix': 3, 'set_heading': 1, **aids.WIDTHS}


class BagRecording(Recording):
    """The topics that the node would subscribe to with these settings."""

    def __init__(self, bag: Bag, options: ReadingOptions, settings: Settings,
                 node: NodeSettings) -> None:
        super().__init__()
        self._bag = bag
        self._found: Counter[str] = Counter()  # messages decoded, by the name of their source
        self._has_turned = False
        imu, accel, self._unread_gyro = topics.find_imu(bag, options.imu_topic, options.accel_topic)
        self._sources = {'imu': imu, **({'accel': accel} if accel else {})}
        self._joiner = self._new_joiner()
        self.notes += [f'{name}: {source}' for name, source in self._sources.items()]
        for name, role, chosen, wanted in (
                Search('mag', topics.MAG, options.mag_topic, settings.use_mag),
                *aids.searches(options, settings, node)):
            if wanted and (source := topics.find_source(bag, role, chosen, imu)):
                self._sources[name] = source
                self.notes.append(f'{name}: {source}')
            elif wanted or chosen:
                self.notes.append(f'{name}: ' + (f'no {role.types} topic for this IMU' if wanted
                                                 else f'{chosen} is unused with these settings'))
        if options.set_heading_topic:
            source = topics.require_source(bag, topics.SET_HEADING, options.set_heading_topic)
            self._sources['set_heading'] = source
            self.notes.append(f'set_heading: {source}')
        self._filter_settings, self._node_settings = settings, node
        self._aids = BagAids(self._sources, settings, node)
        self._mounting_findings: list[Finding] = []
        self._mountings: dict[SensorFrames, dict[str, object]] = {}
        self._mag_frames: dict[bytes, int] = {}  # numbered as they come
        self._frames = self._first_frames(node.base_frame)
        self.settings = self._mounting(self._frames)

    @property
    def findings(self) -> list[Finding]:
        bag = self._bag
        return bag.damage_findings(self._sources['imu'].topic, self._found['imu']) or [
            MESSAGES_MISSING.finding(bag=bag.path, listed=bag.listed(source.topic),
                                     topic=source.topic.name, found=self._found[name])
            for name, source in self._sources.items()
            if self._found[name] < bag.listed(source.topic)][:1]

    def findings_with(self, live: OrientationFilter) -> list[Finding]:
        findings = [*self.findings, *self._mounting_findings, *self._aids.findings(self._bag.path)]
        if self._unread_gyro and not self._has_turned and live.settings.filter != 'ecompass':
            findings.append(GYRO_ZEROS.finding(topic=self._sources['imu'].name,
                                               gyro=self._unread_gyro.name))
        if (mended := self._stalls['imu'].mended).count:
            findings.append(replace(mended.finding(TIME_FROM_ARRIVAL, self._joiner.imus.now),
                                    count=1))
        return self._joiner.findings(live, findings)

    def chunks(self) -> Iterator[Chunk]:
        sides = {name: SideTopic(width, awaited=name in ('mag', 'fix'))
                 for name, width in _SIDE_WIDTHS.items() if name in self._sources}
        self._aids = BagAids(self._sources, self._filter_settings, self._node_settings)
        self._mag_number = 0.0  # of the latest field's frame
        held = None
        for samples in self._samples(sides):
            held = Messages(*map(np.append, held, samples, [0] * 4)) if held else samples
            while len(held.stamps) >= _CHUNK + _LOOKAHEAD:
                count = min(len(held.stamps) - _LOOKAHEAD, 2 * _CHUNK)
                yield from self._chunks(held, count, sides)
                held = held.take(slice(count, None))
            for side in sides.values():
                side.trim(held.arrivals[-1] if len(held.stamps) else -np.inf)
        assert held
        yield from self._chunks(held, len(held.stamps), sides)

    def _samples(self, sides: dict[str, SideTopic], size: int = 2 * _CHUNK) -> Iterator[Messages]:
        """Whole IMU samples. The other readings of the same time go to `sides`."""
        self._found.clear()
        self._joiner = self._new_joiner()
        self._stalls = {name: StalledStamps() for name in self._sources}
        wanted = list({source.topic for source in self._sources.values()})
        messages: dict[str, Messages] = {}
        for batches in self._bag.batches(wanted, size):
            for name, source in self._sources.items():
                messages[name] = source.decode(batches[wanted.index(source.topic)])
                self._found[name] += len(messages[name].stamps)
                # Beside a sound IMU, another sensor's clock is the filter's to judge.
                if name == 'imu' or self._stalls['imu'].mended.count:
                    messages[name] = self._stalls[name].mend(messages[name])
            samples = self._joiner.join(messages['imu'], messages.get('accel'))
            for name, side in sides.items():
                usable, readings = self._side_readings(name, messages[name])
                side.add(readings, usable.seconds, usable.arrivals)
            self.progress = self._found['imu'] / self._sources['imu'].topic.messages
            yield samples
        if messages:
            yield self._joiner.join(messages['imu'].take(slice(0)), last=True)

    def _side_readings(self, name: str, messages: Messages) -> tuple[Messages, np.ndarray]:
        """The messages that can be used, and what is taken of each."""
        numbers = messages.numbers
        if name in aids.WIDTHS:
            return self._aids.readings(name, messages)
        if name == 'set_heading':
            return messages, numbers
        if name == 'fix':
            latitude, longitude, _ = numbers[:, fixes.PLACE].T
            usable = messages.take(
                fixes.is_usable_fix(numbers[:, fixes.STATUS], latitude, longitude))
            return usable, usable.numbers[:, fixes.PLACE]
        usable, known = self._joiner.accepted_mags(messages), self._mag_frames
        return usable, np.column_stack([usable.numbers[:, cdr.FIELD], [
            known.setdefault(frame, len(known)) for frame in usable.frames.tolist()]])

    def _chunks(self, held: Messages, count: int, sides: dict[str, SideTopic]) -> Iterator[Chunk]:
        """The first `count` of the samples that are held, parted where a sensor takes over."""
        found = {name: side.take(held.seconds, held.arrivals, count)
                 for name, side in sides.items()}
        imu, mag, yaws = held.take(slice(count)), found.get('mag'), found.get('set_heading')
        gyro, accel = all_readings_of(imu)
        self._has_turned = self._has_turned or bool(np.nan_to_num(gyro).any())
        readings = Readings(
            imu.seconds, gyro, accel, arrival=imu.arrivals,
            mag=None if mag is None else mag[:, :3], mag_t=None if mag is None else mag[:, 4],
            **aids.reading_fields(found))
        covariances = np.stack([imu.numbers[:, cdr.GYRO_COVARIANCE],
                                imu.numbers[:, cdr.ACCEL_COVARIANCE]], axis=1)
        chunk = Chunk(readings, _own_orientation(imu), imu.stamps, covariances, found.get('fix'),
                      set_headings=None if yaws is None else yaws[:, 0])
        numbers = np.append(self._mag_number, np.full(count, np.nan) if mag is None else mag[:, 3])
        latest = np.maximum.accumulate(np.arange(count + 1) * ~np.isnan(numbers))
        numbers, self._mag_number = numbers[latest[1:]], numbers[latest[-1]]
        changes = np.flatnonzero((imu.frames[1:] != imu.frames[:-1]) | (np.diff(numbers) != 0)) + 1
        for start, stop in pairwise([0, *changes.tolist(), count]):
            frames = self._frames._replace(imu=text(imu.frames[start]),
                                           mag=text(list(self._mag_frames)[int(numbers[start])]))
            yield replace(take(chunk, slice(start, stop)), frame=frames.imu, mag_frame=frames.mag,
                          mounting=self._mounting(frames))

    def _new_joiner(self) -> BulkJoiner:
        return BulkJoiner(*(self._sources[name].name if name in self._sources else ''
                            for name in ('imu', 'accel', 'mag')))

    def _mounting(self, frames: SensorFrames) -> dict[str, object]:
        """What /tf_static says of the sensors in these frames."""
        if frames not in self._mountings:
            settings = self._filter_settings
            tree = _static_tree(self._bag) if wanted_links(settings, frames) else StaticTree()
            self._mountings[frames], findings = find_mountings(tree, settings, frames)
            self._mounting_findings += findings
            self.notes += [f'{name}: {(np.round(np.array(value), 4) + 0).tolist()} '
                           '(from /tf_static)' for name, value in self._mountings[frames].items()]
        return self._mountings[frames]

    def _first_frames(self, base: str) -> SensorFrames:
        """Of the sensors that the filter starts with."""
        imu = next((samples.frames[0] for samples in self._samples({}, size=1)
                    if len(samples.frames)), None)
        if imu is None:
            raise self._unreadable(self._sources['imu'])
        mags, accels, gps = (next(self._sources[name].read(self._bag), None) if name
                             in self._sources else None for name in ('mag', 'accel', 'velocity'))
        mag = self._joiner.accepted_mags(mags).frames[0] if mags else b''
        accel = self._joiner.accelerometers.frame or (accels.frames[0] if accels else b'')
        self._mag_frames[mag] = 0
        return SensorFrames(base, text(imu), text(mag), text(accel),
                            text(gps.frames[0]) if gps else '')

    def _unreadable(self, source: Source) -> ValueError:
        form = next((cdr.other_form(data) for batch, in self._bag.batches([source.topic], 1)
                     for data in unpacked(batch.payloads, source.topic)), '')
        cause = self._bag.damage or (
            f'they are {form}. Publish them as plain CDR or XCDR2, and record again' if form
            else 'they are damaged, or are not plain CDR')
        return ValueError(f'The bag {self._bag.path} lists {source}, but none of them can be '
                          f'read: {cause}')


def _own_orientation(imu: Messages) -> np.ndarray:
    """NaN where the driver has none, which it shows by zeros or by a first variance of -1."""
    orientation = imu.numbers[:, cdr.ORIENTATION]
    is_given = orientation.any(axis=1) & (
        imu.numbers[:, cdr.ORIENTATION_COVARIANCE.start] != cdr.ABSENT)
    return np.where(is_given[:, None], orientation, np.nan)


def _static_tree(bag: Bag) -> StaticTree:
    tree = StaticTree()
    for topic in bag.topics:
        if topic.type == TRANSFORMS and topic.name.endswith('tf_static') and (
                topic.encoding in ENCODINGS):
            deserialize = getattr(standard_store(topic.encoding), f'deserialize_{topic.encoding}')
            for batch, in bag.batches([topic], _CHUNK):
                for data in unpacked(batch.payloads, topic):
                    with suppress(Exception):  # damaged bytes raise anything from the parser
                        tree.add(deserialize(as_xcdr1(data, topic), TRANSFORMS).transforms)
    return tree


def read_bag_magnetometer(bag: Bag, options: ReadingOptions) -> MagnetometerLog:
    imu = topics.find_source(bag, topics.IMU, options.imu_topic) if options.imu_topic else None
    source = topics.require_source(bag, topics.MAG, options.mag_topic, imu)
    readings = np.vstack([np.empty((0, 3)), *(
        messages.numbers[:, cdr.FIELD] for messages in source.read(bag, _CHUNK))])
    notes = [f'mag: {source}', *map(str, bag.damage_findings(source.topic, len(readings)))]
    return MagnetometerLog(readings, None, {}, notes)
