"""The way from decoded messages through the filter to the outputs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict

from rclpy.node import Node

from fusion_kalman.estimates import Estimate
from fusion_kalman.findings import Finding
from fusion_kalman.messages.cdr import ORIENTATION, ImuSample
from fusion_kalman.messages.joining import Joiner, readings_of
from fusion_kalman.messages.mountings import SensorFrames, frame_name
from fusion_kalman.messages.ordering import Merger
from fusion_kalman.messages.rewind import Output, Rewind
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.ros.aiding import Aiding
from fusion_kalman.ros.frames import Frames
from fusion_kalman.ros.outputs import Outputs
from fusion_kalman.ros.plain_stream import PlainStream
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings


class Fusion:
    """Messages are joined into samples, merged with the other topics, fused and published.

    `simulated_time` gives the time of /clock in seconds, or None where the node does not use it.
    """

    def __init__(self, node: Node, simulated_time: Callable[[], float | None]) -> None:
        self.filter = OrientationFilter()
        self.outputs = Outputs(node, self.filter)
        self.joiner = Joiner(self._on_sample, node.resolve_topic_name('imu/data_raw'),
                             mag_topic=node.resolve_topic_name('imu/mag'))
        self._samples = 0
        self.imu_frame: bytes | None = None  # each frame is None until its sensor speaks
        self.mag_frame: bytes | None = None
        self._accel_frame: bytes | None = None
        self._node = node
        self._simulated_time = simulated_time
        self._compass = OrientationFilter(filter='ecompass')  # for imu/rpy/raw
        self._merger = Merger(self._fuse, self._feed_mag)
        self.aiding = Aiding(self.filter, self._merger, self._place, self._set_position)
        self._has_field = False  # one has been fed for the next sample
        self._rewind = Rewind(self.filter, self._publish,
                              lambda step: self._log_restart(f'its time went back by {step:.1f} s'))
        self.plain = PlainStream(self.filter, self.joiner, self._merger, self._rewind, self.outputs)
        self._frames = Frames(node, self._place)
        self._logged_restarts = 0

    @property
    def estimate(self) -> Estimate | None:
        """The latest one that was published."""
        row = self.outputs.row
        return None if row is None else self.filter.estimate_of(row)

    def configure(self, settings: Settings, options: NodeSettings) -> None:
        """Apply the parameters and TF's mountings, or raise ValueError and change nothing."""
        self.plain.close()
        self._rewind.release()
        self._accel_frame = self.joiner.accelerometers.frame
        accel_frame = self._accel_frame if options.use_accel_topic else None
        frames = self.imu_frame, self.mag_frame, accel_frame, self.aiding.gps_frame
        placement = self._frames.place(settings, options, SensorFrames(
            options.base_frame, *(frame_name(frame or b'') for frame in frames)))
        before, values = asdict(self.filter.settings), asdict(placement.settings)
        self._log_restart()
        self.filter.configure(**values)
        changed = [name for name in values if repr(values[name]) != repr(before[name])]
        self._log_restart(f'{" and ".join(changed)} changed')
        self._compass.configure(**{**values, 'filter': 'ecompass'})
        self.aiding.configure(settings, options)
        self.outputs.configure(options, placement, self.imu_frame or b'')
        self.joiner.accel_topic = (self._node.resolve_topic_name('imu/accel')
                                   if options.use_accel_topic else '')
        self.settings, self.options, self.placement = settings, options, placement

    def on_imu(self, message: ImuSample, arrival: float) -> None:
        self.plain.close()
        self.joiner.add_imu(message, arrival)
        self.plain.open()

    def on_accel(self, message: ImuSample, arrival: float) -> None:
        self.joiner.add_accel(message, arrival)
        if self.joiner.accelerometers.frame != self._accel_frame:
            self._place()

    def on_mag(self, reading: tuple[float, bytes, Sequence[float]], arrival: float) -> None:
        stamp, frame, field = reading
        self.plain.close()
        if not self.joiner.accepts_mag(frame, stamp, arrival):
            return
        if frame != self.mag_frame:
            self._merger.mags.clear()
            if self.mag_frame is not None and not self._merger.holding:
                self.restart(_take_over('magnetometer', frame, self.mag_frame))
            self.mag_frame = frame
            self._place()
        self._merger.mags.add(stamp, arrival, field)
        if self._merger.holding:
            self._release(arrival)

    def on_second(self, now: float) -> None:
        """End the waits that no further message has ended, and log the filter's own restarts."""
        self.plain.close()
        self.joiner.release(now)
        self._release(now)
        self._rewind.on_second(now)
        self._log_restart()

    def set_heading(self, yaw: float) -> None:
        """Make the vehicle's yaw `yaw`, or raise ValueError."""
        self._rewind.release()
        self.filter.set_heading(yaw)

    def restart(self, cause: str) -> None:
        self.plain.close()
        self._rewind.release()
        self._log_restart()
        self.filter.reset()
        self._compass.reset()
        self._log_restart(cause)
        if self.mag_frame is not None:  # one that never spoke has had its wait
            self._merger.hold_again()

    def count_samples(self) -> int:
        """Since the last call."""
        count, self._samples, self.plain.samples = self._samples + self.plain.samples, 0, 0
        return count

    def findings(self, others: Iterable[Finding]) -> list[Finding]:
        # Until the first estimate, the sensors and TF may still be on their way.
        placing = self.placement.findings if self.outputs.row is not None else []
        return self.joiner.findings(self.filter, [*others, *placing])

    def _place(self) -> None:
        """Take in a new frame name or a new static transform."""
        self.configure(self.settings, self.options)

    def _set_position(self, latitude: float, longitude: float, altitude: float, t: float) -> None:
        for live in (self.filter, self._compass):
            live.set_position(latitude, longitude, altitude, t)

    def _on_sample(self, sample: ImuSample, arrival: float) -> None:
        self._samples += 1
        if sample.frame != self.imu_frame:
            if self.imu_frame is not None:
                self.restart(_take_over('IMU', sample.frame, self.imu_frame))
            self.imu_frame = sample.frame
            self._place()
        self._merger.add_imu(sample, arrival)
        if self._merger.holding:
            self._release(arrival)

    def _release(self, now: float) -> None:
        has_heading = bool(self._merger.mags) or not self.settings.use_mag
        self._merger.release(has_heading and self.placement.complete, now)

    def _feed_mag(self, stamp: float, field: Sequence[float]) -> None:
        self.filter.add_mag(stamp, field)
        self._has_field = True
        if self.options.publish_debug_topics:
            self._compass.add_mag(stamp, field)

    def _fuse(self, sample: ImuSample, received: float) -> None:
        arrival = received
        if not sample.stamp and (now := self._simulated_time()) is not None:
            arrival = now  # a simulation has its own pace
        gyro, accel = readings_of(sample)
        row = self.filter.add_imu_row(sample.stamp, gyro, accel, arrival)
        raw = (self._compass.add_imu(sample.stamp, gyro, accel, arrival).orientation
               if self.options.publish_debug_topics else None)
        has_field, self._has_field = self._has_field, False
        self._rewind.add(Output(sample.stamp, received, gyro, row, (sample, raw)),
                         self._uses_field and not has_field)

    def _publish(self, output: Output) -> None:
        sample, raw = output.rest  # raw is the eCompass's orientation, for the debug topic
        self.outputs.publish(sample, output.row)
        if raw is not None:
            self.outputs.publish_rpy(sample, output.row[ORIENTATION], raw)

    @property
    def _uses_field(self) -> bool:
        return self.filter.settings.use_mag and self.mag_frame is not None

    def _log_restart(self, cause: str = 'of its data; the findings say why') -> None:
        count = self.filter.restarts - self._logged_restarts
        self._logged_restarts += count
        if count:
            times = f' {count} times' if count > 1 else ''
            settings = self.filter.settings
            is_aided = settings.use_heading or settings.gps_aiding != 'none'
            heading = ('The heading comes from the magnetometer again.' if self._uses_field
                       else 'The heading is unknown until an aid finds it again.' if is_aided
                       else 'With no magnetometer, the heading starts at 0 again.')
            self._node.get_logger().warning(
                f'The filter restarted{times} because {cause}. {heading}')


def _take_over(sensor: str, new: bytes, old: bytes) -> str:
    return f'the {sensor} {frame_name(new)!r} took over from {frame_name(old)!r}'
