"""The peer of benchmarks.node: a plain `rclpy.spin` relay with the node's topics and no filter."""

from contextlib import suppress

import rclpy
from geometry_msgs.msg import TransformStamped
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu, MagneticField
from tf2_msgs.msg import TFMessage

from fusion_kalman.messages.ordering import QUEUE_DEPTH

SENSOR_QOS = QoSProfile(depth=QUEUE_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)


class Relay(Node):
    def __init__(self) -> None:
        super().__init__('relay')
        self._imu = self.create_publisher(Imu, 'imu/data', QUEUE_DEPTH)
        self._tf = self.create_publisher(TFMessage, '/tf', QUEUE_DEPTH)
        self.create_subscription(Imu, 'imu/data_raw', self._on_imu, SENSOR_QOS)
        self.create_subscription(MagneticField, 'imu/mag', lambda _: None, SENSOR_QOS)
        self.get_logger().info('Ready.')

    def _on_imu(self, message: Imu) -> None:
        self._imu.publish(message)
        transform = TransformStamped(child_frame_id=message.header.frame_id)
        transform.header.stamp = message.header.stamp
        transform.header.frame_id = 'odom'
        transform.transform.rotation = message.orientation
        self._tf.publish(TFMessage(transforms=[transform]))


if __name__ == '__main__':
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Relay())
