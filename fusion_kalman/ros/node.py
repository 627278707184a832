"""ImuFusionNode, which wires the topics and services to the filter."""

from __future__ import annotations

import importlib
import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy
from sensor_msgs.msg import Imu, NavSatFix
from std_srvs.srv import Trigger

from fusion_kalman.findings import Finding
from fusion_kalman.intake.faults import MAG_ABSENT
from fusion_kalman.messages import cdr
from fusion_kalman.messages.fixes import is_usable_fix
from fusion_kalman.messages.mountings import frame_name
from fusion_kalman.ros import faults, qos
from fusion_kalman.ros.diagnostics import Diagnostics, filter_values
from fusion_kalman.ros.fusion import Fusion
from fusion_kalman.ros.inputs import Input, Shortcut
from fusion_kalman.ros.outputs import Outputs
from fusion_kalman.ros.parameters import Parameters
from fusion_kalman.ros.saving import Saver
from fusion_kalman.ros.summary import summary
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings
from fusion_kalman.support.extras import require

NO_DATA_AFTER = 4  # whole seconds without a sample, after which that is an error


class ImuFusionNode(Node):
    """Turns imu/data_raw and imu/mag into imu/data, a transform and diagnostics.

    It runs in any executor. `options` are those of rclpy's Node, such as `namespace` and
    `parameter_overrides`. A wrong parameter raises ValueError.
    """

    def __init__(self, node_name: str = 'imu_fusion', **options: Any) -> None:
        options['automatically_declare_parameters_from_overrides'] = True
        super().__init__(node_name, **options)
        self.given_parameters = set(self.get_parameters_by_prefix(''))  # the names, at the start
        # An executor that leaves /clock unread sets this, to read it when the time is needed.
        self.read_clock: Callable[[], None] = lambda: None
        self._sides: dict[str, Input] = {}
        self._gps: object = None
        self._silent_seconds = 0
        try:
            self._refuse_feedback('imu/data_raw')
            parameters = Parameters(self, self._configure)
            self._fusion = Fusion(self, self._simulated_time)
            self._saver = Saver(self._fusion.filter, parameters.change)
            self._diagnostics = Diagnostics(self)
            self._configure(*parameters.initial)
            # Last: a stock executor serves subscriptions in the order of their making.
            self._imu = Input(self, Imu, 'imu/data_raw', cdr.decode_imu, self._fusion.on_imu,
                              qos.for_sensor(), self._fusion.plain.take_imu)
            self._log_start()
        except (ValueError, OSError):
            self.destroy_node()
            raise
        self.create_service(Trigger, '~/reset', self._on_reset)
        self.create_service(Trigger, '~/save_mag_calibration', self._on_save)
        # A steady clock, since simulated time stands still just when there is no data.
        self.timer = self.create_timer(1.0, self.on_second,
                                       clock=Clock(clock_type=ClockType.STEADY_TIME))

    @property
    def inputs(self) -> list[Input]:
        """The subscriptions whose messages come as often as samples do, the IMU's first."""
        watched = self.outputs.tf_watch.input
        return [self._imu, *self._sides.values(), *([watched] if watched else [])]

    @property
    def outputs(self) -> Outputs:
        return self._fusion.outputs

    def _refuse_feedback(self, source: str) -> None:
        topic = self.resolve_topic_name('imu/data')
        if topic == self.resolve_topic_name(source):
            raise ValueError(f'{topic} is both the input and the output, so the node would feed on '
                             'itself. Remap imu/data (output_topic in the launch file) elsewhere')

    def _log_start(self) -> None:
        fusion = self._fusion
        topics = [source.topic for source in self.inputs]
        if self._gps:
            topics.append(self.resolve_topic_name('gps/fix'))
        self.get_logger().info(summary(
            fusion.settings, fusion.options, topics, self.resolve_topic_name('imu/data'),
            self._simulated_time() is not None))
        if warning := qos.unused_overrides(self):
            self.get_logger().warning(warning)

    def _configure(self, settings: Settings, options: NodeSettings) -> None:
        """Apply the parameters, or raise ValueError and change nothing."""
        if options.use_gps:
            require('pygeomag', 'wmm', 'use_gps')
        if options.use_accel_topic:
            self._refuse_feedback('imu/accel')
        fusion = self._fusion
        fusion.configure(settings, options)
        self._subscribe(options.use_accel_topic, 'sensor_msgs/Imu', 'imu/accel', cdr.decode_imu,
                        fusion.on_accel)
        self._subscribe(settings.use_mag, 'sensor_msgs/MagneticField', 'imu/mag', cdr.decode_mag,
                        fusion.on_mag, fusion.plain.take_mag)
        self._subscribe(settings.motion == 'wheeled', 'nav_msgs/Odometry', 'odom', cdr.decode_speed,
                        fusion.on_speed)
        if options.use_gps and not self._gps:
            self._gps = self.create_subscription(NavSatFix, 'gps/fix', self._on_fix, **(
                qos.overridable(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)))

    def _subscribe(self, wanted: bool, type_name: str, topic: str,
                   decode: Callable[[bytes], Any], use: Callable[[Any, float], None],
                   shortcut: Shortcut | None = None) -> None:
        if wanted and topic not in self._sides:
            package, name = type_name.split('/')  # imported only once it is wanted
            message_type = getattr(importlib.import_module(f'{package}.msg'), name)
            self._sides[topic] = Input(self, message_type, topic, decode, use, qos.for_sensor(),
                                       shortcut)
        elif not wanted and topic in self._sides:
            self._sides.pop(topic).close()

    def _simulated_time(self) -> float | None:
        if self.get_parameter('use_sim_time').value is not True:
            return None
        self.read_clock()
        return self.get_clock().now().nanoseconds / 1e9

    def _on_fix(self, fix: NavSatFix) -> None:
        place = fix.latitude, fix.longitude
        if self._fusion.options.use_gps and is_usable_fix(fix.status.status, *place):
            self._fusion.set_position(*place, fix.altitude, fix.header.stamp.sec)

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._fusion.restart('the reset service was called')
        response.success, response.message = True, 'The filter starts afresh.'
        return response

    def _on_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            response.success, response.message = True, self._saver.save(
                self._fusion.options.mag_calibration_file)
        except (ValueError, OSError) as error:
            response.success, response.message = False, f'Nothing was saved. {error}'
        return response

    def on_second(self) -> None:
        """The work of `timer`, which an executor may call in its place."""
        fusion = self._fusion
        fusion.on_second(time.time())
        rate = fusion.count_samples()
        self._silent_seconds = 0 if rate else self._silent_seconds + 1
        estimate = fusion.estimate
        transform = fusion.placement.transform if estimate else None
        fusion.outputs.tf_watch.on_second(transform[1] if transform else '')
        self.read_clock()
        self._diagnostics.publish(
            frame_name(fusion.imu_frame or b''),
            {**filter_values(fusion.filter, estimate), 'rate (Hz)': rate},
            fusion.findings(self._findings()))

    def _findings(self) -> list[Finding]:
        findings = list(self.outputs.tf_watch.findings)
        if self._silent_seconds:
            fault = faults.NO_DATA if self._silent_seconds >= NO_DATA_AFTER else faults.DATA_LATE
            findings.append(fault.finding(topic=self._imu.topic))
        for source in self.inputs:
            if cause := source.take_fault():
                findings.append(faults.BAD_MESSAGE.finding(topic=source.topic, cause=cause))
        mag = self._sides.get('imu/mag')
        if mag and self.outputs.row is not None and self._fusion.mag_frame is None:
            findings.append(MAG_ABSENT.finding(source=mag.topic))
        return findings
