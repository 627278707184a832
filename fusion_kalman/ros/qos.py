"""The quality of service of the node's topics, and ROS's qos_overrides parameters for them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from fusion_kalman.messages.ordering import QUEUE_DEPTH

PREFIX = 'qos_overrides.'
MOST_DEPTH = 1_000_000

_CHOICES: dict[str, Any] = {
    'history': HistoryPolicy, 'reliability': ReliabilityPolicy, 'durability': DurabilityPolicy}
_POLICIES = ('depth', *_CHOICES)


def overridable(**profile: Any) -> dict[str, Any]:
    """Keywords for a publisher or a subscription. rclpy writes the overrides into the profile."""
    kinds = [QoSPolicyKind[name.upper()] for name in _POLICIES]
    return {'qos_profile': QoSProfile(**{'depth': QUEUE_DEPTH, **profile}),
            'qos_overriding_options': QoSOverridingOptions(kinds)}


def for_sensor() -> dict[str, Any]:
    """A best-effort subscription hears reliable publishers too; a reliable one hears only those."""
    return overridable(reliability=ReliabilityPolicy.BEST_EFFORT)


def check_overrides(parameters: Mapping[str, object]) -> None:
    """Raise ValueError for a wrong value, even of a topic that is not in use yet."""
    for name, value in parameters.items():
        policy = name.rpartition('.')[2] if name.startswith(PREFIX) else ''
        if policy == 'depth' and not (type(value) is int and 0 <= value <= MOST_DEPTH):
            raise ValueError(f'{name} must be a whole number from 0 to {MOST_DEPTH}, not {value!r}')
        if policy in _CHOICES:
            choices = [item.name.lower() for item in _CHOICES[policy] if item.name != 'UNKNOWN']
            if not (isinstance(value, str) and value.lower() in choices):
                raise ValueError(f'{name} must be one of {", ".join(choices)}, not {value!r}')


def unused_overrides(node: Node, awaited: Iterable[str]) -> str:
    """A warning about overrides that no topic takes. `awaited` topics are subscribed to later."""
    ends = [f'{item.topic_name}.publisher' for item in node.publishers
            if item.topic_name != '/parameter_events']
    ends += [f'{item.topic_name}.subscription' for item in node.subscriptions
             if item.topic_name != '/clock']
    ends += [f'{topic}.subscription' for topic in awaited]
    known = {f'{end}.{policy}' for end in ends for policy in _POLICIES}
    unused = [PREFIX + name for name in node.get_parameters_by_prefix(PREFIX[:-1])
              if name not in known]
    return (f'No topic in use takes {", ".join(unused)}. After {PREFIX} comes one of '
            f'{", ".join(ends)}, and then one of {", ".join(_POLICIES)}.') if unused else ''
