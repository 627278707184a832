"""A simulated driver and a listener, on the topics of one node."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TransformStamped, Vector3
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Imu, MagneticField
from tf2_msgs.msg import TFMessage

from fusion_kalman.messages.cdr import ABSENT
from fusion_kalman.messages.ordering import QUEUE_DEPTH
from fusion_kalman.ros.testing.process import PATIENCE

FRAME = 'imu_link'
IN_FLIGHT = 100  # samples sent and not yet answered; far more would overflow the transport


class Rig:
    """Stands in for the sensors' driver, and keeps all that the node publishes.

    The topics are relative to `namespace`. With an `accel_topic`, the gyro and the accelerometer
    are sent apart. `node_name` picks the node's diagnostics where a namespace has several.
    Every wait raises TimeoutError after 30 s, and names what did not come.
    """

    def __init__(self, namespace: str = '', *, node_name: str = '', frame: str = FRAME,
                 imu_topic: str = 'imu/data_raw', mag_topic: str = 'imu/mag',
                 accel_topic: str = '', output_topic: str = 'imu/data') -> None:
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node('rig', namespace=namespace, context=self.context,
                                      start_parameter_services=False)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.frame = frame
        self.imu = self.node.create_publisher(Imu, imu_topic, QUEUE_DEPTH)
        self.mag = self.node.create_publisher(MagneticField, mag_topic, QUEUE_DEPTH)
        self.accel = self.node.create_publisher(Imu, accel_topic, QUEUE_DEPTH) if (
            accel_topic) else None
        self.outputs = self.listen(Imu, output_topic)
        self.tf = self.listen(TFMessage, '/tf')
        self.diagnostics: list[DiagnosticArray] = []  # of the node alone
        self._seen = 0  # how many of them `status` and `finding` have passed
        self._prefix = f'{namespace.strip("/")}/'.lstrip('/') + (node_name and f'{node_name}:')
        self.node.create_subscription(DiagnosticArray, '/diagnostics', self._on_diagnostics, 100)

    def __enter__(self) -> Rig:
        return self

    def __exit__(self, *_: object) -> None:
        nodes = self.executor.get_nodes()
        self.executor.shutdown()
        for node in nodes:
            node.destroy_node()
        self.context.try_shutdown()

    def listen(self, message_type: type, topic: str) -> list[Any]:
        """A list that gains every message on a topic."""
        messages: list[Any] = []
        self.node.create_subscription(
            message_type, topic, lambda message: messages.append(message), QUEUE_DEPTH)
        return messages

    def wait_for(self, condition: Callable[[], object], what: str) -> None:
        """Take in messages until the condition holds."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f'Waited {PATIENCE:.0f} s in vain for {what}.')
            self.executor.spin_once(0.02)

    def connect(self) -> None:
        """Wait until each side has found the other, so that no first sample is lost."""
        for publisher in filter(None, (self.imu, self.accel)):
            self.wait_for(publisher.get_subscription_count,
                          f'the node to read {publisher.topic_name}')
        self.status()

    def send(self, t: float, gyro: Sequence[float], accel: Sequence[float],
             mag: Sequence[float] | None = None) -> None:
        """Publish one sample. A field or an acceleration that is all NaN is left out."""
        if mag is not None and not np.isnan(mag).all():
            self.mag.publish(stamped(MagneticField(magnetic_field=vector(mag)), t, self.frame))
        if self.accel:
            if not np.isnan(accel).all():
                self.accel.publish(stamped(imu_message(None, accel), t, self.frame))
            message = imu_message(gyro, None)
        else:
            message = imu_message(gyro, None if np.isnan(accel).all() else accel)
        self.imu.publish(stamped(message, t, self.frame))

    def play(self, *readings: np.ndarray) -> list[Imu]:
        """Send t, gyro, accel and perhaps mag as fast as the node answers; return the answers."""
        start = sent = len(self.outputs)

        def wait_until_in_flight(most: int) -> None:
            self.wait_for(lambda: sent - len(self.outputs) <= most, 'an output for every sample')

        for row in zip(*readings, strict=True):
            self.send(*row)
            sent += 1
            wait_until_in_flight(IN_FLIGHT)
        wait_until_in_flight(0)
        return self.outputs[start:]

    def orientations(self, *readings: np.ndarray) -> np.ndarray:
        """`play`, with the answers as rows of x, y, z, w."""
        return quaternions([output.orientation for output in self.play(*readings)])

    def transforms(self, child: str | None = None) -> list[TransformStamped]:
        """The transform of every output so far. Give `child` where others broadcast too."""
        def received() -> list[TransformStamped]:
            return [transform for message in self.tf for transform in message.transforms
                    if child in (None, transform.child_frame_id)]

        self.wait_for(lambda: len(self.tf) >= len(self.outputs) <= len(received()),
                      'a transform for every output')
        return received()

    def status(self) -> DiagnosticStatus:
        """The node's next diagnostics. Its message is OK when there is no finding.

        If the report on the last samples has slipped in unseen, it is that one: the next would
        speak only of the silence after them.
        """
        count = len(self.diagnostics)
        self.wait_for(lambda: len(self.diagnostics) > count, "the node's diagnostics")
        unseen = [message.status[0] for message in self.diagnostics[self._seen:][-2:]]
        self._seen = len(self.diagnostics)
        return unseen[0] if _had_samples(unseen[0]) and not _had_samples(unseen[-1]) else unseen[-1]

    def finding(self, code: str) -> str:
        """The message of a finding, once diagnostics have shown it."""
        def shown() -> list[str]:
            return [entry.value for message in self.diagnostics
                    for entry in message.status[0].values if entry.key == code]

        self.wait_for(shown, f'the finding {code}')
        self._seen = len(self.diagnostics)
        return shown()[0]

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        name = message.status[0].name if message.status else ''
        if name.startswith(self._prefix) and name.endswith(': orientation'):
            self.diagnostics.append(message)


def _had_samples(status: DiagnosticStatus) -> bool:
    return any(entry.key == 'rate (Hz)' and entry.value != '0' for entry in status.values)


def imu_message(gyro: Sequence[float] | None, accel: Sequence[float] | None) -> Imu:
    """With a reading that is None marked as absent."""
    message = Imu()
    for name, reading in (('angular_velocity', gyro), ('linear_acceleration', accel)):
        if reading is None:
            getattr(message, f'{name}_covariance')[0] = ABSENT
        else:
            setattr(message, name, vector(reading))
    return message


def vector(values: Sequence[float]) -> Vector3:
    x, y, z = map(float, values)
    return Vector3(x=x, y=y, z=z)


def stamped(message: Any, t: float, frame: str = FRAME) -> Any:
    """The message, with its header filled in."""
    stamp = message.header.stamp
    stamp.sec, stamp.nanosec = divmod(round(t * 1e9), 10**9)
    message.header.frame_id = frame
    return message


def quaternions(items: Sequence[Any]) -> np.ndarray:
    """geometry_msgs/Quaternion messages as rows of x, y, z, w."""
    return np.array([(item.x, item.y, item.z, item.w) for item in items])
