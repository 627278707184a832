"""Where the sensors sit on the robot, from its static transforms."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fusion_kalman.findings import Finding
from fusion_kalman.messages import faults
from fusion_kalman.rotations import conjugate, multiply, rotate, to_matrix, to_rpy
from fusion_kalman.settings import Settings

_FARTHEST_ANTENNA = 100.0  # m; a frame beyond it is not on the vehicle


class SensorFrames(NamedTuple):
    """Frame names as the messages and parameters spell them. An empty one is not known."""

    base: str = ''
    imu: str = ''
    mag: str = ''
    accel: str = ''  # of the accelerometer's own topic
    gps: str = ''  # of the antenna


def frame_name(frame: str | bytes) -> str:
    """As tf2 spells it, without the leading slash of ROS 1."""
    return (frame if isinstance(frame, str) else frame.decode(errors='replace')).lstrip('/')


class _Pose(NamedTuple):
    parent: str
    rotation: np.ndarray
    position: np.ndarray  # m


class StaticTree:
    """The transforms of /tf_static."""

    def __init__(self) -> None:
        self._links: dict[str, _Pose] = {}  # each frame in its parent

    def add(self, transforms: Iterable[Any]) -> None:
        """Take geometry_msgs/TransformStamped messages, from rclpy or from rosbags."""
        for link in transforms:
            turn, shift = link.transform.rotation, link.transform.translation
            rotation = np.array([turn.x, turn.y, turn.z, turn.w])
            if 0.5 < (size := np.linalg.norm(rotation)) < 2:
                self._links[frame_name(link.child_frame_id)] = _Pose(
                    frame_name(link.header.frame_id), rotation / size,
                    np.array([shift.x, shift.y, shift.z]))

    def parent(self, frame: str) -> str:
        """Empty for a root, and for a frame that is not in the tree."""
        return self._links[frame].parent if frame in self._links else ''

    def rotation(self, parent: str, child: str) -> np.ndarray | None:
        """The quaternion of one frame in another, if the tree links them."""
        pose = self._between(parent, child)
        return pose.rotation if pose else None

    def position(self, parent: str, child: str) -> np.ndarray | None:
        """The origin of one frame in another, if the tree links them."""
        pose = self._between(parent, child)
        return pose.position if pose else None

    def _between(self, parent: str, child: str) -> _Pose | None:
        first, second = self._in_root(parent), self._in_root(child)
        if first.parent != second.parent:
            return None
        back = conjugate(first.rotation)
        return _Pose(parent, multiply(back, second.rotation),
                     rotate(back, second.position - first.position))

    def _in_root(self, frame: str) -> _Pose:
        pose = _Pose(frame, np.array([0.0, 0.0, 0.0, 1.0]), np.zeros(3))
        for _ in self._links:  # bounded, since a broken tree can hold a loop
            if step := self._links.get(pose.parent):
                pose = _Pose(step.parent, multiply(step.rotation, pose.rotation),
                             step.position + rotate(step.rotation, pose.position))
        return pose


def wanted_links(settings: Settings, frames: SensorFrames) -> dict[str, tuple[str, str]]:
    """The parent and the child of each setting that TF can give."""
    base, imu, mag, accel, gps = map(frame_name, frames)
    links = {'imu_rpy': (base, imu)}
    if settings.use_mag and not aligns_mag(settings):
        links['mag_rpy'] = imu, mag
    if not (_turns_axes(settings.accel_matrix) or _turns_axes(settings.gyro_matrix)):
        links['accel_matrix'] = imu, accel
    if settings.gps_aiding != 'none' and not any(settings.gps_antenna):
        links['gps_antenna'] = imu, gps
    return {name: link for name, link in links.items() if all(link) and link[0] != link[1]}


def find_mountings(tree: StaticTree, settings: Settings,
                   frames: SensorFrames) -> tuple[dict[str, Any], list[Finding]]:
    """The settings that TF gives, and a finding for each mounting that nothing gives."""
    found, findings = {}, []
    links = wanted_links(settings, frames)
    if antenna := links.pop('gps_antenna', None):
        position = tree.position(*antenna)
        if position is not None and np.linalg.norm(position) < _FARTHEST_ANTENNA:
            found['gps_antenna'] = tuple(position.tolist())
        else:
            findings.append(faults.GPS_FRAME_UNKNOWN.finding(imu=antenna[0], gps=antenna[1]))
    for name, (parent, child) in links.items():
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
