"""A rig that tries the real node on simulated sensors, for the demo, tests and benchmark."""

from __future__ import annotations

import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Vector3
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Imu, MagneticField

from fusion_kalman.messages.ordering import QUEUE_DEPTH

FRAME = 'imu_link'
PATIENCE = 30.0  # s
IN_FLIGHT = 100  # samples sent and not yet answered; far more would overflow the transport
NODE_COMMAND = (sys.executable, '-m', 'fusion_kalman.ros.main')


def private_environment() -> dict[str, str]:
    """Variables that keep ROS on this machine, in a domain that nothing else uses."""
    domain = next(domain for domain in random.sample(range(20, 100), 80) if _is_free(domain))
    local = ({'ROS_LOCALHOST_ONLY': '1'} if os.environ.get('ROS_DISTRO') == 'humble' else
             {'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST', 'ROS_STATIC_PEERS': ''})
    return {**local, 'ROS_DOMAIN_ID': str(domain), 'ROS_DISCOVERY_SERVER': ''}


def _is_free(domain: int) -> bool:
    """Whether the port of a DDS domain's first participant is unused."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(('127.0.0.1', 7410 + 250 * domain))
        except OSError:
            return False
    return True


class NodeProcess:
    """The node's executable, given ROS arguments. It stops as at Ctrl-C."""

    def __init__(self, *arguments: str, command: Sequence[str] = NODE_COMMAND) -> None:
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115 (closed on exit)
        self.process = subprocess.Popen([*command, '--ros-args', *arguments],
                                        stdout=self._log, stderr=subprocess.STDOUT)

    def __enter__(self) -> NodeProcess:
        return self

    def __exit__(self, *_: object) -> None:
        with self._log:
            self.stop()

    @property
    def log(self) -> str:
        with open(self._log.name, errors='replace') as stream:
            return stream.read()

    def stop(self, number: int = signal.SIGINT) -> int:
        self.process.send_signal(number)
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.process.kill()


class Rig:
    """Stands in for the sensors' driver, and keeps all that the node publishes."""

    def __init__(self, namespace: str = '') -> None:
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node('rig', namespace=namespace, context=self.context,
                                      start_parameter_services=False)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.imu = self.node.create_publisher(Imu, 'imu/data_raw', QUEUE_DEPTH)
        self.mag = self.node.create_publisher(MagneticField, 'imu/mag', QUEUE_DEPTH)
        self.outputs = self.listen(Imu, 'imu/data')
        self.diagnostics = self.listen(DiagnosticArray, '/diagnostics')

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
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f'Waited {PATIENCE:.0f} s in vain for {what}.')
            self.executor.spin_once(0.02)

    def connect(self) -> None:
        """Wait until each side has found the other, so that no first sample is lost."""
        self.wait_for(lambda: self.diagnostics and self.imu.get_subscription_count(), 'the node')

    def send(self, t: float, gyro: Sequence[float], accel: Sequence[float],
             mag: Sequence[float] | None = None) -> None:
        if mag is not None and not np.isnan(mag).all():
            self.mag.publish(stamped(MagneticField(magnetic_field=vector(mag)), t))
        message = Imu(angular_velocity=vector(gyro), linear_acceleration=vector(accel))
        self.imu.publish(stamped(message, t))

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


def vector(values: Sequence[float]) -> Vector3:
    x, y, z = map(float, values)
    return Vector3(x=x, y=y, z=z)


def stamped(message: Any, t: float, frame: str = FRAME) -> Any:
    stamp = message.header.stamp
    stamp.sec, stamp.nanosec = divmod(round(t * 1e9), 10**9)
    message.header.frame_id = frame
    return message


def quaternions(items: Sequence[Any]) -> np.ndarray:
    """geometry_msgs/Quaternion messages as rows of x, y, z, w."""
    return np.array([(item.x, item.y, item.z, item.w) for item in items])
