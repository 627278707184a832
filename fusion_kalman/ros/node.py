"""ImuFusionNode, which wires the topics and services to the filter."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu, MagneticField, NavSatFix
from std_srvs.srv import Trigger

from fusion_kalman.calibration.file import write_calibration
from fusion_kalman.estimates import Estimate
from fusion_kalman.findings import Finding
from fusion_kalman.intake.faults import MAG_ABSENT
from fusion_kalman.messages import cdr
from fusion_kalman.messages.fixes import is_usable_fix
from fusion_kalman.messages.ordering import Merger
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.ros import faults
from fusion_kalman.ros.diagnostics import Diagnostics, calibration_values, estimate_values
from fusion_kalman.ros.frames import Frames
from fusion_kalman.ros.inputs import Input
from fusion_kalman.ros.outputs import Outputs
from fusion_kalman.ros.parameters import Parameters
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings
from fusion_kalman.support.extras import require

NO_DATA_AFTER = 4  # whole seconds without a sample


class ImuFusionNode(Node):
    """Turns imu/data_raw and imu/mag into imu/data, a transform and diagnostics.

    It runs in any executor. `options` are those of rclpy's Node, such as `namespace` and
    `parameter_overrides`. A wrong parameter raises ValueError.
    """

    def __init__(self, node_name: str = 'imu_fusion', **options: Any) -> None:
        options['automatically_declare_parameters_from_overrides'] = True
        super().__init__(node_name, **options)
        self._filter = OrientationFilter()
        self._compass = OrientationFilter(filter='ecompass')  # for imu/rpy/raw
        self._merger = Merger(self._fuse, self._feed_mag, self._filter.add_speed)
        self._estimate: Estimate | None = None
        self._imu_frame: bytes | None = None  # each frame is None until its sensor speaks
        self._mag_frame: bytes | None = None
        self._samples_this_second = 0
        self._silent_seconds = 0

        self._outputs = Outputs(self, self._filter)
        self._diagnostics = Diagnostics(self)
        self._frames = Frames(self, self._place)
        self._mag: Input | None = None
        self._odometry: Input | None = None
        self._gps: object = None
        try:
            self._refuse_feedback()
            settings, node_settings = Parameters(self, self._configure).initial
            OrientationFilter(**asdict(settings))  # unlike configure, refuses half a position
            self._configure(settings, node_settings)
        except (ValueError, OSError):
            self.destroy_node()
            raise
        # Last: a stock executor serves subscriptions in the order of their making.
        self._imu = Input(self, Imu, 'imu/data_raw', cdr.decode_imu, self._on_imu)
        self.create_service(Trigger, '~/reset', self._on_reset)
        self.create_service(Trigger, '~/save_mag_calibration', self._on_save)
        # A steady clock, since simulated time stands still just when there is no data.
        self.create_timer(1.0, self._on_second, clock=Clock(clock_type=ClockType.STEADY_TIME))

    @property
    def inputs(self) -> list[Input]:
        """The subscriptions that carry samples, the IMU's first."""
        return [source for source in (self._imu, self._mag, self._odometry) if source]

    def _refuse_feedback(self) -> None:
        topic = self.resolve_topic_name('imu/data')
        if topic == self.resolve_topic_name('imu/data_raw'):
            raise ValueError(f'{topic} is both the input and the output, so the node would feed on '
                             'itself. Remap imu/data (output_topic in the launch file) elsewhere')

    def _configure(self, settings: Settings, options: NodeSettings) -> None:
        """Apply the parameters, or raise ValueError and change nothing."""
        if options.use_gps:
            require('pygeomag', 'wmm', 'use_gps')
        self._apply(settings, options)
        if settings.use_mag and not self._mag:
            self._mag = Input(self, MagneticField, 'imu/mag', cdr.decode_mag, self._on_mag)
        if settings.motion == 'wheeled' and not self._odometry:
            self._odometry = Input(self, Odometry, 'odom', cdr.decode_speed, self._on_speed)
        if options.use_gps and not self._gps:
            self._gps = self.create_subscription(
                NavSatFix, 'gps/fix', self._on_fix, qos_profile_sensor_data)

    def _place(self) -> None:
        """Take in a new frame name or a new static transform."""
        self._apply(self._settings, self._options)

    def _apply(self, settings: Settings, options: NodeSettings) -> None:
        placement = self._frames.place(
            settings, options, _text(self._imu_frame), _text(self._mag_frame))
        values = asdict(placement.settings)
        self._filter.configure(**values)
        self._compass.configure(**{**values, 'filter': 'ecompass'})
        self._outputs.configure(options, placement, self._imu_frame or b'')
        self._settings, self._options, self._placement = settings, options, placement

    def _on_imu(self, sample: cdr.ImuSample, arrival: float) -> None:
        self._samples_this_second += 1
        if sample.frame != self._imu_frame:
            self._imu_frame = sample.frame
            self._place()
        self._merger.add_imu(sample, arrival)
        if self._merger.holding:
            self._release(arrival)

    def _on_mag(self, reading: tuple[float, bytes, Sequence[float]], arrival: float) -> None:
        stamp, frame, field = reading
        if frame != self._mag_frame:
            self._mag_frame = frame
            self._place()
        self._merger.mags.add(stamp, arrival, field)
        if self._merger.holding:
            self._release(arrival)

    def _on_speed(self, reading: tuple[float, float], arrival: float) -> None:
        stamp, speed = reading
        self._merger.speeds.add(stamp, arrival, speed)

    def _on_fix(self, fix: NavSatFix) -> None:
        if self._options.use_gps and is_usable_fix(fix.status.status, fix.latitude, fix.longitude):
            for live in (self._filter, self._compass):
                live.set_position(fix.latitude, fix.longitude, fix.altitude, fix.header.stamp.sec)

    def _release(self, now: float) -> None:
        has_heading = bool(self._merger.mags) or not self._settings.use_mag
        self._merger.release(has_heading and self._placement.complete, now)

    def _feed_mag(self, stamp: float, field: Sequence[float]) -> None:
        self._filter.add_mag(stamp, field)
        if self._options.publish_debug_topics:
            self._compass.add_mag(stamp, field)

    def _fuse(self, sample: cdr.ImuSample, arrival: float) -> None:
        if not sample.stamp and self.get_parameter('use_sim_time').value:
            arrival = self.get_clock().now().nanoseconds / 1e9  # a simulation has its own pace
        self._estimate = self._filter.add_imu(sample.stamp, sample.gyro, sample.accel, arrival)
        self._outputs.publish(sample, self._estimate)
        if self._options.publish_debug_topics:
            raw = self._compass.add_imu(sample.stamp, sample.gyro, sample.accel, arrival)
            self._outputs.publish_rpy(sample, self._estimate, raw)

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._filter.reset()
        self._compass.reset()
        if self._mag_frame is not None:  # one that never spoke has had its wait
            self._merger.hold_again()
        response.success, response.message = True, 'The filter starts afresh.'
        return response

    def _on_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            response.success, response.message = True, self._save_calibration()
        except (ValueError, OSError) as error:
            response.success, response.message = False, f'Nothing was saved. {error}'
        return response

    def _save_calibration(self) -> str:
        path, calibration = self._options.mag_calibration_file, self._filter.calibration
        if not path:
            raise ValueError('Set the parameter mag_calibration_file to the file to write.')
        if not self._is_calibrating():
            raise ValueError('The live calibration needs use_mag, mag_auto_calibration and '
                             'filter: adaptive.')
        if not calibration.trusted:
            raise ValueError(f'The calibration is {calibration.progress:.0%} done. Turn the sensor '
                             'every way, or drive two full circles.')
        write_calibration(path, calibration.hard_iron, self._settings.mag_soft_iron)
        return f'Saved mag_hard_iron {list(calibration.hard_iron)} to {path}.'

    def _is_calibrating(self) -> bool:
        settings = self._settings
        return settings.use_mag and settings.mag_auto_calibration and settings.filter == 'adaptive'

    def _on_second(self) -> None:
        self._release(time.time())
        rate, self._samples_this_second = self._samples_this_second, 0
        self._silent_seconds = 0 if rate else self._silent_seconds + 1
        values = estimate_values(self._estimate) if self._estimate else {}
        if self._is_calibrating():
            values |= calibration_values(self._filter.calibration)
        values['rate (Hz)'] = rate
        self._diagnostics.publish(_text(self._imu_frame), values, self._findings())

    def _findings(self) -> list[Finding]:
        findings = list(self._filter.findings)
        if self._silent_seconds >= NO_DATA_AFTER:
            findings.append(faults.NO_DATA.finding(topic=self._imu.topic))
        for source in self.inputs:
            if cause := source.take_fault():
                findings.append(faults.BAD_MESSAGE.finding(topic=source.topic, cause=cause))
        if self._estimate:  # until then, the sensors and TF may still be on their way
            findings += self._placement.findings
            if self._mag and self._settings.use_mag and self._mag_frame is None:
                findings.append(MAG_ABSENT.finding(source=self._mag.topic))
        return findings


def _text(frame: bytes | None) -> str:
    return (frame or b'').decode(errors='replace')
