"""ImuFusionNode, which wires the topics and services to the filter."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64
from std_srvs.srv import Trigger

from fusion_kalman.findings import Finding
from fusion_kalman.intake.faults import MAG_ABSENT
from fusion_kalman.messages import aids, cdr
from fusion_kalman.messages.mountings import frame_name
from fusion_kalman.ros import faults, qos
from fusion_kalman.ros.aid_inputs import AidInput
from fusion_kalman.ros.diagnostics import Diagnostics, filter_values
from fusion_kalman.ros.fusion import Fusion
from fusion_kalman.ros.inputs import Input, Shortcut, message_class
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
        self._aids: dict[str, AidInput] = {}
        self._silent_seconds = 0
        try:
            self._refuse_feedback('imu/data_raw')
            parameters = Parameters(self, self._configure)
            self._fusion = Fusion(self, self._simulated_time)
            self._saver = Saver(self._fusion.filter, parameters.change)
            self._diagnostics = Diagnostics(self)
            self._configure(*parameters.initial)
            self.create_subscription(Float64, '~/set_heading', self._on_set_heading,
                                     **qos.overridable(depth=10))
            # Last: a stock executor serves subscriptions in the order of their making.
            self._imu = Input(self, Imu, 'imu/data_raw', cdr.decode_imu, self._fusion.on_imu,
                              qos.for_sensor(), self._fusion.plain.take_imu)
            self._log_start()
        except (ValueError, OSError):
            self.destroy_node()
            raise
        self.create_service(Trigger, '~/reset', self._on_reset)
        self.create_service(Trigger, '~/zero_heading', self._on_zero_heading)
        self.create_service(Trigger, '~/save_mag_calibration', self._on_save)
        # A steady clock, since simulated time stands still just when there is no data.
        self.timer = self.create_timer(1.0, self.on_second,
                                       clock=Clock(clock_type=ClockType.STEADY_TIME))

    @property
    def inputs(self) -> list[Input]:
        """The subscriptions whose messages come as often as samples do, the IMU's first."""
        others = [*(aid.input for aid in self._aids.values()), self.outputs.tf_watch.input]
        return [self._imu, *self._sides.values(), *filter(None, others)]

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
        awaited = [aid.topic for aid in self._aids.values() if not aid.input]
        topics = [*(source.topic for source in self.inputs), *awaited]
        self.get_logger().info(summary(
            fusion.settings, fusion.options, topics, self.resolve_topic_name('imu/data'),
            self._simulated_time() is not None))
        if warning := qos.unused_overrides(self, awaited):
            self.get_logger().warning(warning)

    def _configure(self, settings: Settings, options: NodeSettings) -> None:
        """Apply the parameters, or raise ValueError and change nothing."""
        if options.use_gps:
            require('pygeomag', 'wmm', 'use_gps')
        if options.use_accel_topic:
            self._refuse_feedback('imu/accel')
        if settings.use_heading:
            self._refuse_feedback(aids.HEADING.name)
        fusion = self._fusion
        fusion.configure(settings, options)
        self._subscribe(options.use_accel_topic, 'sensor_msgs/msg/Imu', 'imu/accel',
                        cdr.decode_imu, fusion.on_accel)
        self._subscribe(settings.use_mag, 'sensor_msgs/msg/MagneticField', 'imu/mag',
                        cdr.decode_mag, fusion.on_mag, fusion.plain.take_mag)
        needed, aiding = aids.needed_topics(settings), fusion.aiding
        for aid, is_optional, use in ((aids.ODOMETRY, settings.reads_odometry, aiding.on_odometry),
                                      (aids.VELOCITY, False, aiding.on_twist),
                                      (aids.FIX, options.use_gps, aiding.on_fix),
                                      (aids.HEADING, False, aiding.on_orientation)):
            wanted = is_optional or aid in needed
            if wanted and aid.name not in self._aids:
                self._aids[aid.name] = AidInput(self, aid, use)
            elif not wanted and aid.name in self._aids:
                self._aids.pop(aid.name).close()

    def _subscribe(self, wanted: bool, type_name: str, topic: str,
                   decode: Callable[[bytes], Any], use: Callable[[Any, float], None],
                   shortcut: Shortcut | None = None) -> None:
        if wanted and topic not in self._sides:
            self._sides[topic] = Input(self, message_class(type_name), topic, decode, use,
                                       qos.for_sensor(), shortcut)
        elif not wanted and topic in self._sides:
            self._sides.pop(topic).close()

    def _simulated_time(self) -> float | None:
        if self.get_parameter('use_sim_time').value is not True:
            return None
        self.read_clock()
        return self.get_clock().now().nanoseconds / 1e9

    def _on_set_heading(self, message: Float64) -> None:
        self._set_heading(message.data)

    def _on_zero_heading(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = self._set_heading(0.0)
        return response

    def _set_heading(self, yaw: float) -> tuple[bool, str]:
        """Whether it was set, and the words that the log has got."""
        try:
            self._fusion.set_heading(yaw)
        except ValueError as error:
            self.get_logger().warning(text := f'The heading was not set: {error}.')
            return False, text
        self.get_logger().info(text := f'The yaw is now {yaw:.4g} rad.')
        return True, text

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
        for aid in self._aids.values():
            aid.on_second()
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
        return [*findings, *self._aid_findings()]

    def _aid_findings(self) -> list[Finding]:
        needed = [aid.name for aid in aids.needed_topics(self._fusion.settings)]
        topics = {name: aid.topic for name, aid in self._aids.items()}
        findings = self._fusion.aiding.reader.findings(
            topics.get(aids.VELOCITY.name) or topics.get(aids.FIX.name, ''),
            topics.get(aids.HEADING.name, ''))
        return findings + [finding for name, aid in self._aids.items()
                           for finding in aid.findings(name in needed)]
