"""What the node publishes for each sample."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence

import numpy as np
from geometry_msgs.msg import Vector3Stamped
from rclpy.node import Node
from rclpy.publisher import Publisher
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from fusion_kalman.messages.cdr import (
    IMU_LENGTH,
    ORIENTATION,
    ORIENTATION_COVARIANCE,
    STAMP,
    Encoder,
    ImuSample,
)
from fusion_kalman.messages.outputs import OutputReadings
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.ros import qos
from fusion_kalman.ros.frames import Placement
from fusion_kalman.ros.tf_watch import TfWatch
from fusion_kalman.rotations import conjugate, from_rpy, multiply, to_rpy
from fusion_kalman.settings.node import NodeSettings

# A row of the filter starts as an Imu does: with the orientation, and then its covariance.
_ESTIMATE = slice(ORIENTATION_COVARIANCE.stop)
_ESTIMATE_SIZE, _ORIENTATION_SIZE = 8 * _ESTIMATE.stop, 8 * ORIENTATION.stop  # bytes
_ORIGIN = bytes(8 * 3)


class Outputs:
    """The Imu, the transform and the debug topics."""

    def __init__(self, node: Node, live: OrientationFilter) -> None:
        self._node = node
        self._filter = live
        self._imu = node.create_publisher(Imu, 'imu/data', **qos.overridable())
        self._tf = node.create_publisher(TFMessage, '/tf', **qos.overridable())
        self.tf_watch = TfWatch(node)
        self.send_with(lambda publisher: publisher.publish)
        self.row: np.ndarray | None = None  # the filter's, for the latest output
        self._rpy: dict[str, Publisher] = {}

    def send_with(self, sender: Callable[[Publisher], Callable[[bytes], None]]) -> None:
        """`sender` gives the function that publishes a serialised message."""
        self._send_imu, self._send_tf = sender(self._imu), sender(self._tf)

    def configure(self, options: NodeSettings, placement: Placement, frame: bytes) -> None:
        """Work out all that stays the same from sample to sample."""
        self._readings = OutputReadings(self._filter, options)
        self._may_splice = sys.byteorder == 'little' and not options.publish_debug_topics
        self._imu_encoder = Encoder.imu(frame)
        lead, names = self._imu_encoder.around_stamp
        start = STAMP.stop + len(names)
        self._imu_parts = lead, names, slice(start + _ESTIMATE_SIZE, start + 8 * IMU_LENGTH)
        self._rpy_encoder = Encoder.vector(frame)
        self._tf_encoder = None
        if placement.transform:
            self._tf_encoder = Encoder.transform(*map(str.encode, placement.transform))
            self._tf_parts = self._tf_encoder.around_stamp
            self._to_transform = _transform_matrix(options, placement.settings.imu_rpy)
        if options.publish_debug_topics and not self._rpy:
            self._rpy = {name: self._node.create_publisher(
                Vector3Stamped, f'imu/rpy/{name}', **qos.overridable(depth=100))
                for name in ('filtered', 'raw')}

    @property
    def can_splice(self) -> bool:
        return self._may_splice and self._readings.are_unchanged

    def publish(self, sample: ImuSample, row: np.ndarray) -> None:
        self.row, numbers = row, row.tolist()
        self._send_imu(self._imu_encoder.encode(sample.exact_stamp, *numbers[_ESTIMATE],
                                                *self._readings.of_sample(sample, numbers)))
        if self._tf_encoder:
            self._broadcast(self._tf_encoder, sample.exact_stamp, numbers[ORIENTATION])

    def splice(self, seconds: int, nanoseconds: int, message: bytes, row: np.ndarray) -> None:
        """As `publish`, from a little-endian Imu of our frame whose readings stay as they are."""
        self.row, numbers, stamp = row, row.tobytes(), message[STAMP]
        lead, names, readings = self._imu_parts
        self._send_imu(lead + stamp + names + numbers[:_ESTIMATE_SIZE] + message[readings])
        if self._tf_encoder and (self._to_transform or self.tf_watch.input):
            self._broadcast(self._tf_encoder, (seconds, nanoseconds), row.tolist()[ORIENTATION])
        elif self._tf_encoder:
            lead, names = self._tf_parts
            self._send_tf(lead + stamp + names + _ORIGIN + numbers[:_ORIENTATION_SIZE])

    def publish_rpy(self, sample: ImuSample, filtered: np.ndarray, raw: np.ndarray) -> None:
        for name, orientation in (('filtered', filtered), ('raw', raw)):
            rpy = to_rpy(orientation)
            self._rpy[name].publish(self._rpy_encoder.encode(sample.exact_stamp, *rpy))

    def _broadcast(self, encoder: Encoder, stamp: tuple[int, int], quaternion: list[float]) -> None:
        if self._to_transform:
            x, y, z, w = quaternion
            quaternion = [a * x + b * y + c * z + d * w for a, b, c, d in self._to_transform]
        data = encoder.encode(stamp, 0.0, 0.0, 0.0, *quaternion)
        if self.tf_watch.input:
            self.tf_watch.note_sent(data)
        self._send_tf(data)


def _transform_matrix(options: NodeSettings, imu_rpy: Sequence[float]) -> list[list[float]]:
    """The transform's rotation is this matrix times the IMU's orientation; empty if they agree."""
    matrix = np.eye(4)
    if options.base_frame:
        matrix = multiply(matrix, conjugate(from_rpy(np.array(imu_rpy))))
    if options.reverse_tf:
        matrix = conjugate(matrix)
    return [] if np.array_equal(matrix, np.eye(4)) else matrix.T.tolist()
