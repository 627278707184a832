"""The subscriptions with many messages, as serialised bytes with their time of arrival."""

from __future__ import annotations

import importlib
import time
from collections.abc import Callable, Mapping
from typing import Any

from rclpy.node import Node
from rclpy.subscription import Subscription

Shortcut = Callable[[bytes, float], bool]


def message_class(type_name: str) -> type:
    """The class of a type such as nav_msgs/msg/Odometry, imported only once it is wanted."""
    package, _, name = type_name.split('/')
    return getattr(importlib.import_module(f'{package}.msg'), name)


class Input:
    """One topic. `use` gets each message, decoded, and its arrival in seconds of wall time.

    A `shortcut` is offered the bytes first, and says whether it took them.
    """

    def __init__(self, node: Node, message_type: type, topic: str,
                 decode: Callable[[bytes], Any], use: Callable[[Any, float], None],
                 qos: Mapping[str, Any], shortcut: Shortcut | None = None) -> None:
        self._node = node
        self._decode = decode
        self._use = use
        self._shortcut = shortcut
        self._fault = ''
        # Humble's executors pass a callback the message alone.
        has_info = hasattr(Subscription, 'CallbackType')
        callback: Any = self.receive if has_info else lambda data: self.receive(data, {})
        self.subscription: Any = node.create_subscription(
            message_type, topic, callback, raw=True, **qos)

    @property
    def topic(self) -> str:
        """With the namespace and remappings applied."""
        return self.subscription.topic_name

    def close(self) -> None:
        self._node.destroy_subscription(self.subscription)

    def take_fault(self) -> str:
        """Why a message since the last call could not be read, if one could not."""
        fault, self._fault = self._fault, ''
        return fault

    def receive(self, data: bytes, info: Mapping[str, int]) -> None:
        # Some middleware leaves the time of reception at zero.
        arrival = (info.get('received_timestamp') or time.time_ns()) / 1e9
        if self._shortcut and self._shortcut(data, arrival):
            return
        try:
            message = self._decode(data)
        except ValueError as error:
            self._fault = str(error)
        else:
            self._use(message, arrival)
