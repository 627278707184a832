"""Where the sensors sit on the robot, from TF or from parameters. The only user of tf2_ros."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy
from rclpy.time import Time
from tf2_msgs.msg import TFMessage

from fusion_kalman.findings import Finding
from fusion_kalman.messages.faults import GPS_FRAME_UNKNOWN
from fusion_kalman.messages.mountings import (
    SensorFrames,
    StaticTree,
    find_mountings,
    frame_name,
    wanted_links,
)
from fusion_kalman.ros import faults, qos
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings


class _Tf2Tree(StaticTree):
    """Where tf2_ros is installed it does the look-ups, as it does for the rest of the robot.

    It is slow to import and many set-ups need no look-up, so it is loaded at the first.
    """

    def __init__(self) -> None:
        super().__init__()
        self._buffer: Any = None
        self._pending: dict[str, Any] = {}  # by child; not yet in the buffer

    def add(self, transforms: Iterable[Any]) -> None:
        for transform in transforms:
            super().add([transform])
            self._pending[transform.child_frame_id] = transform

    def rotation(self, parent: str, child: str) -> np.ndarray | None:
        try:
            import tf2_ros
        except ImportError:  # it has no wheel
            return super().rotation(parent, child)
        self._buffer = self._buffer or tf2_ros.Buffer()
        while self._pending:
            self._buffer.set_transform_static(self._pending.popitem()[1], '/tf_static')
        try:
            rotation = self._buffer.lookup_transform(parent, child, Time()).transform.rotation
        except tf2_ros.TransformException:
            return None
        return np.array([rotation.x, rotation.y, rotation.z, rotation.w])


class Placement(NamedTuple):
    """The settings, completed from TF."""

    settings: Settings
    transform: tuple[str, str] | None  # the parent and the child to broadcast
    findings: list[Finding]
    complete: bool  # TF has nothing to add


class Frames:
    """Listens to /tf_static alone, since a mounting is fixed."""

    def __init__(self, node: Node, on_change: Callable[[], None]) -> None:
        self._on_change = on_change
        self._tree = _Tf2Tree()
        node.create_subscription(TFMessage, '/tf_static', self._on_transforms, **qos.overridable(
            depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL))

    def place(self, settings: Settings, options: NodeSettings, frames: SensorFrames) -> Placement:
        imu, base, fixed = map(frame_name, (frames.imu, frames.base, options.fixed_frame))
        mountings, findings = find_mountings(self._tree, settings, frames)
        accel_link = wanted_links(settings, frames).get('accel_matrix')  # whose lack is no finding
        # The first heading does not depend on the antenna's place, so nothing waits for that.
        complete = (all(item.code == GPS_FRAME_UNKNOWN.code for item in findings)
                    and (not accel_link or self._tree.rotation(*accel_link) is not None))
        settings = replace(settings, **mountings)
        if not options.publish_tf:
            return Placement(settings, None, findings, complete)
        parent, child = (base or imu, fixed) if options.reverse_tf else (fixed, base or imu)
        if not parent or not child or parent == child:
            findings.append(faults.TF_FRAMES_UNUSABLE.finding(parent=parent, child=child))
            return Placement(settings, None, findings, complete)
        if other := self._tree.parent(child):
            findings.append(
                faults.TF_SECOND_PARENT.finding(parent=parent, child=child, other=other))
        if base and settings.world == 'ned' and not fixed.endswith('_ned'):  # REP-103's suffix
            findings.append(faults.TF_NED.finding(fixed=fixed, base=base))
        return Placement(settings, (parent, child), findings, complete)

    def _on_transforms(self, message: TFMessage) -> None:
        self._tree.add(message.transforms)
        self._on_change()
