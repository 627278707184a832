"""Where the sensors sit on the robot, from a bag's /tf_static, as the node takes it from TF."""

from __future__ import annotations

import numpy as np

from fusion_kalman.messages.mountings import aligns_mag
from fusion_kalman.recordings.bags.storage import TRANSFORMS, Bag
from fusion_kalman.rotations import conjugate, multiply, to_rpy
from fusion_kalman.settings import Settings

_Links = dict[str, tuple[str, np.ndarray]]  # each frame's parent, and its rotation into that


def find_mountings(bag: Bag, settings: Settings, base: str, imu: str,
                   mag: str) -> dict[str, object]:
    """`imu_rpy` and `mag_rpy`, as far as the bag links these frames. An empty name is none."""
    base, imu, mag = (frame.lstrip('/') for frame in (base, imu, mag))
    pairs = {'imu_rpy': (base, imu), 'mag_rpy': (imu, '' if aligns_mag(settings) else mag)}
    pairs = {name: pair for name, pair in pairs.items() if all(pair) and pair[0] != pair[1]}
    links = _links(bag) if pairs else {}
    found: dict[str, object] = {}
    for name, pair in pairs.items():
        (root, parent), (other_root, child) = (_to_root(links, frame) for frame in pair)
        if root == other_root:
            found[name] = to_rpy(multiply(conjugate(parent), child)).tolist()
    return found


def _links(bag: Bag) -> _Links:
    topics = [topic for topic in bag.topics
              if topic.type == TRANSFORMS and topic.name.endswith('tf_static')]
    links = {}
    for _, _, message in bag.messages(topics):
        for link in message.transforms:
            turn = link.transform.rotation
            rotation = np.array([turn.x, turn.y, turn.z, turn.w])
            if 0.5 < np.linalg.norm(rotation) < 2:
                links[link.child_frame_id.lstrip('/')] = (
                    link.header.frame_id.lstrip('/'), rotation / np.linalg.norm(rotation))
    return links


def _to_root(links: _Links, frame: str) -> tuple[str, np.ndarray]:
    rotation = np.array([0.0, 0.0, 0.0, 1.0])
    for _ in links:  # bounded, since a broken tree can hold a loop
        if frame in links:
            frame, step = links[frame]
            rotation = multiply(step, rotation)
    return frame, rotation
