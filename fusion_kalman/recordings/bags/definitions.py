"""Message types: the standard ones, and those that a bag defines itself."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.base import Nodetype

from fusion_kalman.recordings.bags.bag import Topic

TRANSFORMS = 'tf2_msgs/msg/TFMessage'
ENCODINGS = {'cdr': Stores.ROS2_HUMBLE, 'ros1': Stores.ROS1_NOETIC}
DEEPEST = 8  # levels of a custom type in which a sensor's message is looked for

Types = dict[str, Any]  # the constants and the fields of each type, as rosbags gives them


@cache
def standard_store(encoding: str) -> Any:
    store = get_typestore(ENCODINGS[encoding])
    if TRANSFORMS not in store.types:
        store.register(
            get_types_from_msg('geometry_msgs/TransformStamped[] transforms', TRANSFORMS))
    return store


@cache
def types_of(topic: Topic) -> Types:
    """A definition that is absent or cannot be parsed adds nothing to the standard types."""
    standard = standard_store(topic.encoding).fielddefs
    if topic.type in standard:
        return standard
    own: Types = {}
    try:
        if re.search(r'\bmodule\s+\w+\s*\{', topic.definition):
            text = re.sub(r'(?m)^\s*#.*', '', topic.definition)  # what it includes follows it
            for part in re.split(r'(?m)^=+\nIDL: .*', text):
                own.update(get_types_from_idl(part) if part.strip() else {})
        else:
            own = get_types_from_msg(topic.definition, topic.type)
    except Exception:  # the parsers raise more than their own error on text that is no definition
        own = {}
    return {**own, **standard}


def nested_fields(topic: Topic, wanted: str) -> list[tuple[str, ...]]:
    """The path to each field of the type `wanted` inside a topic's own type, outside arrays."""
    if wanted.rpartition('/')[2] not in topic.definition:  # parsing is slow
        return []
    types = types_of(topic)

    @cache
    def search(name: str, depth: int) -> tuple[tuple[str, ...], ...]:
        if name == wanted:
            return ((),)
        return tuple((field, *path) for field, inner in _messages_in(types, name)
                     if depth < DEEPEST for path in search(inner, depth + 1))[:100]

    return list(search(topic.type, 0))


def _messages_in(types: Types, name: str) -> Iterator[tuple[str, str]]:
    for field, (kind, detail) in types[name][1] if name in types else ():
        if kind == Nodetype.NAME:
            yield field, detail
