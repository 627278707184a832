"""Finds another node that broadcasts our child frame.

Every message on /tf costs CPU, our own included. So the watch is brief: it runs only where /tf has
another publisher, whenever their number changes, and now and then for one that starts late.
"""

from __future__ import annotations

from collections import Counter

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from tf2_msgs.msg import TFMessage

from fusion_kalman.findings import Finding
from fusion_kalman.messages.mountings import frame_name
from fusion_kalman.messages.ordering import QUEUE_DEPTH
from fusion_kalman.ros import faults
from fusion_kalman.ros.inputs import Input

WATCH = 2  # s
PAUSE = 28  # s between watches


class TfWatch:
    """`input` is the subscription, for as long as a watch lasts."""

    def __init__(self, node: Node) -> None:
        self.input: Input | None = None
        self.findings: list[Finding] = []
        self._node = node
        self._child = ''
        self._publishers = 0
        self._countdown = 0  # s until the watch starts or ends
        self._found: list[Finding] = []  # in this watch
        self._sent: Counter[bytes] = Counter()  # a twin of this node would send the same again

    def note_sent(self, data: bytes) -> None:
        """Take one of our own messages, while a watch lasts."""
        self._sent[_content(data)] += 1

    def on_second(self, child: str) -> None:
        """`child` is the frame that the node is broadcasting, or empty."""
        publishers = self._node.count_publishers(self._node.resolve_topic_name('/tf'))
        wanted = bool(child) and publishers > 1
        if child != self._child or not wanted:
            self.findings, self._found = [], []
        is_news = (child, publishers) != (self._child, self._publishers)
        self._child, self._publishers = child, publishers
        self._countdown -= 1
        if wanted and (is_news or (not self.input and self._countdown <= 0)):
            self._start()
        elif self.input and (self._countdown <= 0 or not wanted):
            self.input.close()
            self.input, self.findings, self._countdown = None, self._found, PAUSE
            self._sent.clear()

    def _start(self) -> None:
        self._countdown, self._found = WATCH, []
        profile = QoSProfile(depth=QUEUE_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.input = self.input or Input(self._node, TFMessage, '/tf', bytes, self._on_message,
                                         {'qos_profile': profile})

    def _on_message(self, data: bytes, _: float) -> None:
        if self._sent[content := _content(data)]:
            self._sent[content] -= 1
        elif not self._found and self._child.encode() + b'\0' in data:
            try:
                transforms = deserialize_message(data, TFMessage).transforms
            except (RuntimeError, UnicodeError):  # another node's damage is not ours to report
                return
            self._found = [
                faults.TF_CONFLICT.finding(child=self._child, other=item.header.frame_id)
                for item in transforms if frame_name(item.child_frame_id) == self._child][:1]
            self.findings = self._found or self.findings


def _content(data: bytes) -> bytes:
    """Without the options and the padding, which the middleware may change."""
    return data[4:].rstrip(b'\0')
