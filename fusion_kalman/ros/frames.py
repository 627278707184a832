"""Where the sensors sit on the robot, from TF or from parameters. The only user of tf2_ros."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from tf2_msgs.msg import TFMessage

from fusion_kalman.findings import Finding
from fusion_kalman.ros import faults
from fusion_kalman.rotations import to_rpy
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings, aligns_mag

try:
    import tf2_ros
except ImportError:  # it has no wheel; the mountings then come from parameters alone
    tf2_ros = None

NO_TF2 = 'tf2_ros is not installed here, so only the parameter can serve.'


class Placement(NamedTuple):
    """The settings, completed from TF."""

    settings: Settings
    transform: tuple[str, str] | None  # the parent and the child to broadcast
    findings: list[Finding]
    complete: bool  # TF has nothing to add


class Frames:
    """Listens to /tf_static alone: a mounting is fixed, and /tf holds our own every sample."""

    def __init__(self, node: Node, on_change: Callable[[], None]) -> None:
        self._on_change = on_change
        self._buffer = tf2_ros.Buffer() if tf2_ros else None
        self._parents: dict[str, str] = {}
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(TFMessage, '/tf_static', self._on_transforms, latched)

    def place(self, settings: Settings, options: NodeSettings, imu: str, mag: str) -> Placement:
        """Place the sensors, whose frames are `imu` and `mag`."""
        imu, mag, base, fixed = (name.lstrip('/') for name in (
            imu, mag, options.base_frame, options.fixed_frame))
        findings = []
        if base and base != imu:
            if rpy := self._rpy(base, imu):
                settings = replace(settings, imu_rpy=rpy)
            elif not any(settings.imu_rpy):
                findings.append(faults.MOUNTING_UNKNOWN.finding(base=base, imu=imu))
        if settings.use_mag and imu and mag and mag != imu and not aligns_mag(settings):
            if rpy := self._rpy(imu, mag):
                settings = replace(settings, mag_rpy=rpy)
            else:
                findings.append(faults.MAG_FRAME_UNKNOWN.finding(imu=imu, mag=mag))
        if self._buffer is None:
            findings = [replace(item, message=f'{item.message} {NO_TF2}') for item in findings]
        complete = not findings or self._buffer is None
        if not options.publish_tf:
            return Placement(settings, None, findings, complete)
        parent, child = (base or imu, fixed) if options.reverse_tf else (fixed, base or imu)
        if not parent or not child or parent == child:
            findings.append(faults.TF_FRAMES_UNUSABLE.finding(parent=parent, child=child))
            return Placement(settings, None, findings, complete)
        if other := self._parents.get(child):
            findings.append(
                faults.TF_SECOND_PARENT.finding(parent=parent, child=child, other=other))
        return Placement(settings, (parent, child), findings, complete)

    def _on_transforms(self, message: TFMessage) -> None:
        for transform in message.transforms:
            self._parents[transform.child_frame_id.lstrip('/')] = transform.header.frame_id
            if self._buffer is not None:
                self._buffer.set_transform_static(transform, '/tf_static')
        self._on_change()

    def _rpy(self, parent: str, child: str) -> tuple[float, ...] | None:
        if self._buffer is None:
            return None
        try:
            rotation = self._buffer.lookup_transform(parent, child, Time()).transform.rotation
        except tf2_ros.TransformException:
            return None
        return tuple(to_rpy(np.array([rotation.x, rotation.y, rotation.z, rotation.w])).tolist())
