"""Whole samples of one IMU, from topics that carry half-filled messages or several sensors.

A message with a gyro reading gives one sample. If it lacks an acceleration it takes the latest one,
which on real recordings is as accurate as an accelerometer at the gyro's rate.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from fusion_kalman.findings import Finding, gravest_first
from fusion_kalman.messages import cdr, faults
from fusion_kalman.messages.cdr import ABSENT, ImuMessages, ImuSample
from fusion_kalman.messages.following import Follower, Stopwatch, Tally
from fusion_kalman.messages.ordering import PendingReadings, has_waited
from fusion_kalman.orientation_filter import OrientationFilter

FRESH = 0.25  # s for which a sensor's last reading shows that it still runs
NO_READING = (math.nan,) * 3  # what the filter takes for an absent reading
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


class Joiner:
    """Takes messages in the order of their arrival, and gives `feed` each sample with its arrival.

    The topics are the names that findings quote. With an `accel_topic`, the acceleration comes from
    there alone. Of several sensors on a second topic, the one in the IMU's frame is preferred.
    """

    def __init__(self, feed: Callable[[ImuSample, float], None], topic: str,
                 accel_topic: str = '', mag_topic: str = '') -> None:
        self.topic, self.accel_topic, self.mag_topic = topic, accel_topic, mag_topic
        self.imus, self.accelerometers, self.magnetometers = Follower(), Follower(), Follower()
        self._feed = feed
        self._held: list[tuple[ImuSample, float]] | None = []  # None once the stream has begun
        self._accels = PendingReadings(self._take_accel)
        self._latest_accel: ImuSample | None = None
        self._accel_age: Stopwatch | None = None
        self._gyro_age: Stopwatch | None = None
        self._is_split = False  # the gyro's last message had no acceleration
        self._has_gyro = False  # the followed IMU has given a gyro reading
        self._no_gyro, self._no_accel = Tally(), Tally()

    def add_accel(self, message: ImuSample, arrival: float) -> None:
        """Take a message of the accelerometer's own topic."""
        if message.accel_covariance[0] != ABSENT and self.accelerometers.accepts(
                message.frame, message.stamp, arrival, message.frame == self.imus.frame):
            self._accels.add(message.stamp, arrival, message)
            if self._held:
                self.release(arrival)

    def accepts_mag(self, frame: bytes, stamp: float, arrival: float) -> bool:
        """Take note of a field, and say whether it is to be used."""
        return self.magnetometers.accepts(frame, stamp, arrival, frame == self.imus.frame)

    def add_imu(self, message: ImuSample, arrival: float) -> None:
        if self._held is None:
            if sample := self._join(message, arrival):
                self._feed(sample, arrival)
        else:
            self._held.append((message, arrival))
            self.release(arrival)

    @property
    def is_plain(self) -> bool:
        """Whether a whole message of the followed IMU would be a sample just as it is."""
        return self._held is None and not self.accel_topic

    def note_plain(self, message: ImuSample, arrival: float) -> None:
        """Take note of the last in a run of such messages, which the caller has fed itself."""
        self._join(message, arrival)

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
                self.add_imu(message, arrival)

    def findings(self, live: OrientationFilter, others: Iterable[Finding] = ()) -> list[Finding]:
        """Its own, the filter's and `others`: one for each code, the gravest first."""
        ours = [*self.imus.findings(self.topic), *self.accelerometers.findings(self.accel_topic),
                *self.magnetometers.findings(self.mag_topic)]
        now = self.imus.now
        if self._no_gyro.count and live.settings.filter != 'ecompass':
            ours.append(self._no_gyro.finding(faults.GYRO_ABSENT, now, topic=self.topic))
        if self._no_accel.count:
            cause = faults.ACCEL_TOPIC_SILENT if self.accel_topic else faults.ACCEL_MARKED
            ours.append(self._no_accel.finding(
                faults.ACCEL_STOPPED if self._latest_accel else faults.ACCEL_ABSENT, now,
                cause=cause.format(topic=self.accel_topic or self.topic)))
        # The filter counts the NaN of an absent reading as an invalid one.
        absent = {'gyro_invalid': self._no_gyro.count, 'accel_invalid': self._no_accel.count}
        filters = [replace(item, count=item.count - absent.get(item.code, 0))
                   for item in live.findings
                   if item.code not in absent or item.count > absent[item.code]]
        return one_per_code([*ours, *others, *filters])

    def _join(self, message: ImuSample, arrival: float) -> ImuSample | None:
        has_gyro = message.gyro_covariance[0] != ABSENT
        has_accel = message.accel_covariance[0] != ABSENT
        if not has_gyro and self._is_split:
            self._gyro_age = self._gyro_age or Stopwatch()
            if self.imus.frame is None or self._gyro_age.advance(message.stamp, arrival) < FRESH:
                if has_accel and not self.accel_topic:
                    self._take_accel(message.stamp, message)
                return None
            message = message._replace(frame=self.imus.frame)  # the halves' frames may differ
        followed = self.imus.frame
        if not self.imus.accepts(message.frame, message.stamp, arrival,
                                 has_gyro and not self._has_gyro):
            return None
        if message.frame != followed:
            self._has_gyro = False
        if has_gyro:
            self._has_gyro, self._is_split, self._gyro_age = True, not has_accel, None
        else:
            self._no_gyro.mark(message.stamp)
        if has_accel and not self.accel_topic:
            self._latest_accel, self._accel_age = message, None
            return message
        return self._with_accel(message, arrival)

    def _take_accel(self, _: float, message: ImuSample) -> None:
        self._latest_accel, self._accel_age = message, None

    def _with_accel(self, message: ImuSample, arrival: float) -> ImuSample:
        self._accels.feed_until(message.stamp, arrival)
        self._accel_age = self._accel_age or Stopwatch()
        if self._latest_accel and self._accel_age.advance(message.stamp, arrival) < FRESH:
            return ImuSample(*message[:5], *self._latest_accel[5:7], message.orientation)
        self._no_accel.mark(message.stamp)
        return ImuSample(*message[:5], *_NO_ACCEL, message.orientation)


class BulkJoiner(Joiner):
    """The same for arrays of messages, chunk by chunk."""

    def __init__(self, topic: str, accel_topic: str = '', mag_topic: str = '') -> None:
        super().__init__(self._collect, topic, accel_topic, mag_topic)
        self._samples: list[tuple[ImuSample, float]] = []

    def join(self, imu: ImuMessages, accel: ImuMessages | None = None,
             last: bool = False) -> ImuMessages:
        """The samples that the messages of one stretch of time give. `last` ends any wait."""
        parts = []
        if accel is None and _present(imu).all() and len(set(imu.frames.tolist())) == 1:
            # Between the ends of a plain run, each message is a sample if the first one is.
            parts.append(self._one_by_one(imu.take(slice(1)), None))
            imu = imu.take(slice(1, None))
            if len(imu.stamps) and self.is_plain and self.imus.frame == imu.frames[0]:
                parts.append(imu.take(slice(-1)))
                imu = imu.take(slice(-1, None))
        parts.append(self._one_by_one(imu, accel, last))
        return ImuMessages(*map(np.concatenate, zip(*parts, strict=True)))

    def accepted_mags(self, mags: ImuMessages) -> ImuMessages:
        """`accepts_mag` for the fields of the stretch that was last joined."""
        frames = set(mags.frames.tolist())
        if self.magnetometers.frame is None and self.imus.frame in frames:
            self.magnetometers.frame = self.imus.frame
        is_plain = frames == {self.magnetometers.frame}  # then the last speaks for all
        noted = mags.take(slice(-1, None)) if is_plain else mags
        accepted = list(map(self.accepts_mag, noted.frames.tolist(), noted.seconds.tolist(),
                            noted.arrivals.tolist()))
        return mags if is_plain else mags.take(np.array(accepted, dtype=bool))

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
    """Merge findings that share a code. The gravest of those that are active gives the message.

    A past error stays apart from a lesser finding that is active, where it has its own spans.
    """
    groups: dict[tuple[str, bool], list[Finding]] = {}
    for finding in sorted(gravest_first(findings), key=lambda item: not item.active):
        leader = groups.get((finding.code, False), [finding])[0]
        apart = bool(finding.spans) and finding.level == 'error' != leader.level
        groups.setdefault((finding.code, apart), []).append(finding)
    return gravest_first(group[0] if len(group) == 1 else replace(
        group[0], count=sum(item.count for item in group),
        first=float(np.fmin.reduce([item.first for item in group])),
        last=float(np.fmax.reduce([item.last for item in group])),
        spans=tuple(sorted(span for item in group for span in item.spans)))
        for group in groups.values())
