"""The subscriptions of the aids, which take whichever of their types is published."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node

from fusion_kalman.findings import Finding
from fusion_kalman.messages import aids, cdr
from fusion_kalman.messages.aids import AidTopic
from fusion_kalman.ros import faults, qos
from fusion_kalman.ros.inputs import Input, message_class

ABSENT_AFTER = 4  # whole seconds in which a topic has never spoken, after which that is a finding

_DECODERS = {aids.ODOMETRY.name: cdr.decode_odometry, aids.FIX.name: cdr.decode_fix}


class AidInput:
    """One aid's topic. A node can subscribe with one type only, so it looks at the publishers."""

    def __init__(self, node: Node, aid: AidTopic, use: Callable[[Any, float], None]) -> None:
        self.input: Input | None = None  # until the type is known
        self.topic = node.resolve_topic_name(aid.name)
        self._node, self._aid, self._use = node, aid, use
        self._type = ''
        self._wrong_type = ''
        self._has_spoken = self._spoke_lately = False
        self._seconds = 0
        if len(aid.types) == 1:
            self._subscribe(*aid.types)
        else:
            self._follow_publishers()

    def close(self) -> None:
        if self.input:
            self.input.close()

    def on_second(self) -> None:
        self._seconds += 1
        self._wrong_type = ''
        if not self._spoke_lately:
            self._follow_publishers()
        self._spoke_lately = False

    def findings(self, is_needed: bool) -> list[Finding]:
        if self._wrong_type:
            return [faults.WRONG_TYPE.finding(topic=self.topic, found=self._wrong_type,
                                              wanted=' or '.join(self._aid.types))]
        if is_needed and not self._has_spoken and self._seconds >= ABSENT_AFTER:
            return [self._aid.absent.finding(source=self.topic)]
        return []

    def _follow_publishers(self) -> None:
        published = {end.topic_type for end in self._node.get_publishers_info_by_topic(self.topic)}
        usable = [name for name in self._aid.types if name in published]
        if not usable:
            self._wrong_type = ' and '.join(sorted(published))
        elif self._type not in usable:
            self.close()
            self._subscribe(usable[0])

    def _subscribe(self, type_name: str) -> None:
        decode = _DECODERS.get(self._aid.name) or partial(cdr.decode_numbers,
                                                          length=self._aid.types[type_name])
        self._type = type_name
        self.input = Input(self._node, message_class(type_name), self._aid.name, decode,
                           self._receive, qos.for_sensor())

    def _receive(self, message: Any, arrival: float) -> None:
        self._has_spoken = self._spoke_lately = True
        self._use(message, arrival)
