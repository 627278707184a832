"""Where the sensors sit on the robot, from its static transforms."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fusion_kalman.findings import Finding
from fusion_kalman.messages import faults
from fusion_kalman.rotations import conjugate, multiply, to_matrix, to_rpy
from fusion_kalman.settings import Settings


class SensorFrames(NamedTuple):
    """Frame names as the messages and parameters spell them. An empty one is not known."""

    base: str = ''
    imu: str = ''
    mag: str = ''
    accel: str = ''  # of the accelerometer's own topic


def frame_name(frame: str | bytes) -> str:
    """As tf2 spells it, without the leading slash of ROS 1."""
    return (frame if isinstance(frame, str) else frame.decode(errors='replace')).lstrip('/')


class StaticTree:
    """The rotations of /tf_static."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, np.ndarray]] = {}  # a frame's parent and its rotation

    def add(self, transforms: Iterable[Any]) -> None:
        """Take geometry_msgs/TransformStamped messages, from rclpy or from rosbags."""
        for link in transforms:
            turn = link.transform.rotation
            rotation = np.array([turn.x, turn.y, turn.z, turn.w])
            if 0.5 < (size := np.linalg.norm(rotation)) < 2:
                self._links[frame_name(link.child_frame_id)] = (
                    frame_name(link.header.frame_id), rotation / size)

    def parent(self, frame: str) -> str:
        """Empty for a root, and for a frame that is not in the tree."""
        return self._links[frame][0] if frame in self._links else ''

    def rotation(self, parent: str, child: str) -> np.ndarray | None:
        """The quaternion of one frame in another, if the tree links them."""
        (root, first), (other_root, second) = self._to_root(parent), self._to_root(child)
        return multiply(conjugate(first), second) if root == other_root else None

    def _to_root(self, frame: str) -> tuple[str, np.ndarray]:
        rotation = np.array([0.0, 0.0, 0.0, 1.0])
        for _ in self._links:  # bounded, since a broken tree can hold a loop
            if frame in self._links:
                frame, step = self._links[frame]
                rotation = multiply(step, rotation)
        return frame, rotation


def wanted_links(settings: Settings, frames: SensorFrames) -> dict[str, tuple[str, str]]:
    """The parent and the child of each setting that TF can give."""
    base, imu, mag, accel = map(frame_name, frames)
    links = {'imu_rpy': (base, imu)}
    if settings.use_mag and not aligns_mag(settings):
        links['mag_rpy'] = imu, mag
    if not (_turns_axes(settings.accel_matrix) or _turns_axes(settings.gyro_matrix)):
        links['accel_matrix'] = imu, accel
    return {name: link for name, link in links.items() if all(link) and link[0] != link[1]}


def find_mountings(tree: StaticTree, settings: Settings,
                   frames: SensorFrames) -> tuple[dict[str, Any], list[Finding]]:
    """The settings that TF gives, and a finding for each mounting that nothing gives."""
    found, findings = {}, []
    for name, (parent, child) in wanted_links(settings, frames).items():
        rotation = tree.rotation(parent, child)
        if name == 'accel_matrix':  # two halves of one IMU share their axes, unless TF differs
            if rotation is not None and np.linalg.norm(rotation[:3]) > 1e-6:
                matrix = to_matrix(rotation) @ np.reshape(settings.accel_matrix, (3, 3))
                found[name] = tuple(matrix.ravel().tolist())
        elif rotation is not None:
            found[name] = tuple(to_rpy(rotation).tolist())
        elif name == 'mag_rpy':
            findings.append(faults.MAG_FRAME_UNKNOWN.finding(imu=parent, mag=child))
        elif not any(settings.imu_rpy):
            findings.append(faults.MOUNTING_UNKNOWN.finding(base=parent, imu=child))
    return found, findings


def aligns_mag(settings: Settings) -> bool:
    """Whether parameters turn the field into the IMU's axes, so that TF would turn it twice."""
    return any(settings.mag_rpy) or _turns_axes(settings.mag_soft_iron)


def _turns_axes(values: Sequence[float]) -> bool:
    matrix = np.reshape(values, (3, 3))
    return bool(np.any(matrix.diagonal() < abs(matrix).max(axis=1)))
