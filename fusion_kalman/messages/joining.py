"""Whole samples of one IMU, from topics that carry half-filled messages or several sensors.

A message with a gyro reading gives one sample. If it lacks an acceleration it takes the latest one,
which on real recordings is as accurate as an accelerometer at the gyro's rate.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from fusion_kalman.findings import Fault, Finding, gravest_first
from fusion_kalman.messages import cdr, faults
from fusion_kalman.messages.cdr import ABSENT, ImuMessages, ImuSample
from fusion_kalman.messages.mountings import frame_name
from fusion_kalman.messages.ordering import PendingReadings, has_waited
from fusion_kalman.orientation_filter import OrientationFilter

FRESH = 0.25  # s for which a sensor's last reading shows that it still runs
TAKE_OVER = 1.0  # s for which another IMU must speak alone before the filter follows it
LINGER = 3.0  # s for which a finding stays active after its last message
NO_READING = (math.nan,) * 3  # what the filter takes for an absent reading

_LONGEST_STEP = 0.1  # s; a jump of the clock or a paused simulation counts for no more
_MOST_FRAMES = 16
_NO_ACCEL = (0.0,) * 3, (float(ABSENT),) + (0.0,) * 8


def readings_of(sample: ImuSample) -> tuple[Sequence[float], Sequence[float]]:
    """The gyro and the acceleration, as the filter takes them."""
    return (NO_READING if sample.gyro_covariance[0] == ABSENT else sample.gyro,
            NO_READING if sample.accel_covariance[0] == ABSENT else sample.accel)


def all_readings_of(imu: ImuMessages) -> tuple[np.ndarray, np.ndarray]:
    """`readings_of` for many samples."""
    has_gyro, has_accel = _present(imu)
    return (np.where(has_gyro[:, None], imu.numbers[:, cdr.GYRO], np.nan),
            np.where(has_accel[:, None], imu.numbers[:, cdr.ACCEL], np.nan))


def _present(imu: ImuMessages) -> np.ndarray:
    return imu.numbers[:, [cdr.GYRO_COVARIANCE.start, cdr.ACCEL_COVARIANCE.start]].T != ABSENT


class _Stopwatch:
    """The time over a run of messages: by their stamps, or by arrival where those stand still."""

    def __init__(self) -> None:
        self._last: tuple[float, float] | None = None
        self._elapsed = 0.0

    def advance(self, stamp: float, arrival: float) -> float:
        if self._last:
            self._elapsed += min(abs(stamp - self._last[0] or arrival - self._last[1]),
                                 _LONGEST_STEP)
        self._last = stamp, arrival
        return self._elapsed


class _Tally:
    """The messages that showed one fault."""

    def __init__(self) -> None:
        self.count = 0
        self._first = self._last = math.nan

    def mark(self, stamp: float) -> None:
        self._first, self._last = self._first if self.count else stamp, stamp
        self.count += 1

    def finding(self, fault: Fault, now: float, **details: object) -> Finding:
        return replace(fault.finding(self._first, **details), last=self._last, count=self.count,
                       active=abs(now - self._last) < LINGER, spans=((self._first, self._last),))


class Joiner:
    """Takes messages in the order of their arrival, and gives `feed` each sample with its arrival.

    `topic` and `accel_topic` are the names that findings quote. With an `accel_topic`, the
    acceleration comes from there alone.
    """

    def __init__(self, feed: Callable[[ImuSample, float], None], topic: str,
                 accel_topic: str = '') -> None:
        self.topic, self.accel_topic = topic, accel_topic
        self.frame: bytes | None = None  # of the IMU that is followed
        self._feed = feed
        self._held: list[tuple[ImuSample, float]] | None = []  # None once the stream has begun
        self._accels = PendingReadings(self._take_accel)
        self._latest_accel: ImuSample | None = None
        self._accel_age: _Stopwatch | None = None
        self._gyro_age: _Stopwatch | None = None
        self._is_split = False  # the gyro's last message had no acceleration
        self._has_gyro = False  # the followed IMU has given a gyro reading
        self._others: dict[bytes, _Stopwatch] = {}  # IMUs heard since the followed one
        self._skipped_frame = b''
        self._now = math.nan
        self._skipped, self._no_gyro, self._no_accel = _Tally(), _Tally(), _Tally()

    def add_accel(self, message: ImuSample, arrival: float) -> None:
        """Take a message of the accelerometer's own topic."""
        if message.accel_covariance[0] != ABSENT:
            self._accels.add(message.stamp, arrival, message)
            if self._held:
                self.release(arrival)

    def add_imu(self, message: ImuSample, arrival: float) -> None:
        if self._held is None:
            self._join(message, arrival)
        else:
            self._held.append((message, arrival))
            self.release(arrival)

    def release(self, now: float) -> None:
        """Begin the stream, once both sensors have spoken or the first message has waited."""
        if not self._held:
            return
        held = self._held
        gyros = [message for message, _ in held if message.gyro_covariance[0] != ABSENT]
        accels = [] if self.accel_topic else [
            message for message, _ in held if message.accel_covariance[0] != ABSENT]
        if (gyros and (accels or self._accels)) or has_waited(
                held[-1][0].stamp - held[0][0].stamp, now - held[0][1]):
            self._held = None
            self._is_split = bool(gyros) and gyros[0].accel_covariance[0] == ABSENT
            self._latest_accel = accels[0] if accels else None
            self._accels.feed_oldest()
            for message, arrival in held:
                self._join(message, arrival)

    def findings(self, live: OrientationFilter, others: Iterable[Finding] = ()) -> list[Finding]:
        """Its own, the filter's and `others`: one for each code, the gravest first."""
        ours = []
        if self._skipped.count:
            ours.append(self._skipped.finding(
                faults.IMU_MIXED, self._now, topic=self.topic,
                followed=repr(frame_name(self.frame or b'')),
                other=repr(frame_name(self._skipped_frame))))
        if self._no_gyro.count and live.settings.filter != 'ecompass':
            ours.append(self._no_gyro.finding(faults.GYRO_ABSENT, self._now, topic=self.topic))
        if self._no_accel.count:
            cause = faults.ACCEL_TOPIC_SILENT if self.accel_topic else faults.ACCEL_MARKED
            ours.append(self._no_accel.finding(
                faults.ACCEL_STOPPED if self._latest_accel else faults.ACCEL_ABSENT, self._now,
                cause=cause.format(topic=self.accel_topic or self.topic)))
        # The filter counts the NaN of an absent reading as an invalid one.
        absent = {'gyro_invalid': self._no_gyro.count, 'accel_invalid': self._no_accel.count}
        filters = [replace(item, count=item.count - absent.get(item.code, 0))
                   for item in live.findings
                   if item.code not in absent or item.count > absent[item.code]]
        return one_per_code([*ours, *others, *filters])

    def _join(self, message: ImuSample, arrival: float) -> None:
        has_gyro = message.gyro_covariance[0] != ABSENT
        has_accel = message.accel_covariance[0] != ABSENT
        if not has_gyro and self._is_split:
            self._gyro_age = self._gyro_age or _Stopwatch()
            if self.frame is None or self._gyro_age.advance(message.stamp, arrival) < FRESH:
                if has_accel and not self.accel_topic:
                    self._take_accel(message.stamp, message)
                return
            message = message._replace(frame=self.frame)  # the halves' frames may differ
        if message.frame != self.frame and not self._takes_over(message, arrival, has_gyro):
            return
        if self._others:
            self._others.clear()
        self._now = message.stamp
        if has_gyro:
            self._has_gyro, self._is_split, self._gyro_age = True, not has_accel, None
        else:
            self._no_gyro.mark(message.stamp)
        if has_accel and not self.accel_topic:
            self._latest_accel, self._accel_age = message, None
        else:
            message = self._with_accel(message, arrival)
        self._feed(message, arrival)

    def _takes_over(self, message: ImuSample, arrival: float, has_gyro: bool) -> bool:
        """Follow the message's IMU if there is no other to follow, or else count it as skipped."""
        if len(self._others) > _MOST_FRAMES:
            self._others.clear()
        alone = self._others.setdefault(message.frame, _Stopwatch()).advance(message.stamp, arrival)
        if self.frame is None or alone >= TAKE_OVER or (has_gyro and not self._has_gyro):
            self._skipped_frame, self.frame = self.frame or b'', message.frame
            self._has_gyro = has_gyro
            return True
        self._skipped_frame = message.frame
        self._skipped.mark(self._now)
        return False

    def _take_accel(self, _: float, message: ImuSample) -> None:
        self._latest_accel, self._accel_age = message, None

    def _with_accel(self, message: ImuSample, arrival: float) -> ImuSample:
        self._accels.feed_until(message.stamp, arrival)
        self._accel_age = self._accel_age or _Stopwatch()
        if self._latest_accel and self._accel_age.advance(message.stamp, arrival) < FRESH:
            return ImuSample(*message[:5], *self._latest_accel[5:7], message.orientation)
        self._no_accel.mark(message.stamp)
        return ImuSample(*message[:5], *_NO_ACCEL, message.orientation)


class BulkJoiner(Joiner):
    """The same for arrays of messages, chunk by chunk."""

    def __init__(self, topic: str, accel_topic: str = '') -> None:
        super().__init__(self._collect, topic, accel_topic)
        self._samples: list[tuple[ImuSample, float]] = []

    def join(self, imu: ImuMessages, accel: ImuMessages | None = None,
             last: bool = False) -> ImuMessages:
        """The samples that the messages of one stretch of time give. `last` ends any wait."""
        parts = []
        if accel is None and _present(imu).all() and len(set(imu.frames.tolist())) == 1:
            # Between the ends of a plain run, each message is a sample if the first one is.
            parts.append(self._one_by_one(imu.take(slice(1)), None))
            imu = imu.take(slice(1, None))
            if len(imu.stamps) and self._held is None and self.frame == imu.frames[0] and (
                    not self.accel_topic):
                parts.append(imu.take(slice(-1)))
                imu = imu.take(slice(-1, None))
        parts.append(self._one_by_one(imu, accel, last))
        return ImuMessages(*map(np.concatenate, zip(*parts, strict=True)))

    def _collect(self, sample: ImuSample, arrival: float) -> None:
        self._samples.append((sample, arrival))

    def _one_by_one(self, imu: ImuMessages, accel: ImuMessages | None,
                    last: bool = False) -> ImuMessages:
        events = [(arrival, add, cdr.imu_sample(stamp // 10**9, stamp % 10**9, frame, numbers))
                  for add, messages in ((self.add_accel, accel), (self.add_imu, imu)) if messages
                  for stamp, arrival, frame, numbers in zip(
                      *(column.tolist() for column in messages), strict=True)]
        for arrival, add, message in sorted(events, key=lambda event: event[0]):
            add(message, arrival)
        if last:
            self.release(math.inf)
        samples, self._samples = self._samples, []
        return ImuMessages(
            np.array([item.exact_stamp[0] * 10**9 + item.exact_stamp[1] for item, _ in samples],
                     dtype=np.int64),
            np.array([arrival for _, arrival in samples], dtype=float),
            np.array([item.frame for item, _ in samples], dtype=object),
            np.array([(*item.orientation, *item.gyro, *item.gyro_covariance, *item.accel,
                       *item.accel_covariance) for item, _ in samples],
                     dtype=float).reshape(-1, cdr.IMU_LENGTH))


def one_per_code(findings: Iterable[Finding]) -> list[Finding]:
    """Merge findings that share a code. The gravest of those that are active gives the message."""
    groups: dict[str, list[Finding]] = {}
    for finding in sorted(gravest_first(findings), key=lambda item: not item.active):
        groups.setdefault(finding.code, []).append(finding)
    return gravest_first(group[0] if len(group) == 1 else replace(
        group[0], count=sum(item.count for item in group),
        first=float(np.fmin.reduce([item.first for item in group])),
        last=float(np.fmax.reduce([item.last for item in group])),
        spans=tuple(sorted(span for item in group for span in item.spans)))
        for group in groups.values())
