"""ROS parameter files, read with no ROS installed."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from fusion_kalman.settings.filter import SETTINGS

MAX_BYTES = 1 << 20

# The usual node names of the filters that this one replaces.
REPLACED_NAME = re.compile(r'(imu_filter(_madgwick)?|(imu_)?complementary_filter(_gain)?)(_node)?'
                           r'|ComplementaryFilterROS')
_OUR_NAME = re.compile(rf'imu_fusion(_node)?|{REPLACED_NAME.pattern}|\*\*?')
# These mark a renamed node as ours; robot_localization and GPS drivers also have the others.
_OUR_SETTINGS = set(SETTINGS) - {'world_frame', 'yaw_offset', 'latitude', 'longitude', 'altitude'}
_BOOLEANS = {**dict.fromkeys(('y', 'yes', 'true', 'on'), True),
             **dict.fromkeys(('n', 'no', 'false', 'off'), False)}


class Section:
    """The parameters of one node."""

    def __init__(self, node: str, mapping: yaml.MappingNode) -> None:
        self.node = node  # such as /robot/imu_fusion, or /** for every node
        self.mapping = mapping  # knows each value's place in the text
        self.parameters = dict(_flattened(mapping))


def read_parameters(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The parameters that a file gives to this package's node. Nested names are joined by dots."""
    try:
        found = sections(read_text(path))
        if not found:
            raise ValueError('it holds no parameters')
        ours = our_sections(found)
        if not ours and len(found) > 1:
            names = ', '.join(section.node for section in found)
            raise ValueError(f'it has parameters for {names}, but none for imu_fusion or /**')
        return merged(ours or found)
    except ValueError as error:
        raise ValueError(f'Cannot use the parameter file {path}: {error}') from None


def read_text(path: str | os.PathLike[str]) -> str:
    """The text in any usual encoding, with plain spaces and line ends."""
    with Path(path).expanduser().open('rb') as stream:
        data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f'it is larger than {MAX_BYTES >> 20} MB, far more than parameters need')
    try:
        text = data.decode(json.detect_encoding(data))  # YAML marks Unicode as JSON does
    except UnicodeDecodeError:
        text = data.decode('cp1252', errors='replace')  # names and numbers are ASCII in any page
    text = re.sub('\r*\n|\r', '\n', text).replace('\ufeff', '').replace('\xa0', ' ')
    return text.rstrip('\x1a').expandtabs()


def sections(text: str) -> list[Section]:
    """Every node's section. A plain mapping of names to values counts as one for every node."""
    found: list[Section] = []
    try:
        for root in yaml.compose_all(text, Loader=yaml.SafeLoader):
            if isinstance(root, yaml.ScalarNode) and not root.value:
                continue
            if not isinstance(root, yaml.MappingNode):
                raise ValueError('it must hold lines of "name: value"')
            plain = not any(isinstance(value, yaml.MappingNode) for _, value in _items(root))
            found += [Section('/**', root)] if plain else _node_sections(root, '')
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise ValueError(f'line {line} is not valid YAML ({error.problem}); check its '
                         'indent, and use spaces, not tabs') from None
    except yaml.YAMLError:
        raise ValueError('it is not YAML text') from None
    except RecursionError:
        raise ValueError('it nests too deeply, or refers to itself') from None
    return found


def our_sections(found: list[Section]) -> list[Section]:
    """Those for every node and those for ours, which is known by its name or by its settings."""
    named = [section for section in found if section.node != '/**']
    by_name = [section for section in named if _OUR_NAME.fullmatch(section.node.split('/')[-1])]
    ours = by_name or [section for section in named if _has_our_settings(section)]
    return [section for section in found if section.node == '/**' or section in ours]


def merged(ours: list[Section]) -> dict[str, Any]:
    """A later section wins, as in Jazzy. Two nodes must not differ."""
    by_node: dict[str, dict[str, Any]] = {}
    for section in ours:
        by_node.setdefault(section.node, {}).update(section.parameters)
    exact = {node: values for node, values in by_node.items() if '*' not in node}
    rivals = exact or {node: values for node, values in by_node.items() if node != '/**'}
    if any(values != next(iter(rivals.values())) for values in rivals.values()):
        raise ValueError(f'it has different parameters for {" and ".join(rivals)}: give a file '
                         'with only one of them')
    return {name: value for values in by_node.values() for name, value in values.items()}


def _has_our_settings(section: Section) -> bool:
    return any(name in _OUR_SETTINGS or value in ('enu', 'ned', 'nwu')
               for name, value in section.parameters.items())


def _node_sections(mapping: yaml.MappingNode, prefix: str) -> Iterator[Section]:
    for name, value in _items(mapping):
        if isinstance(value, yaml.MappingNode):
            if name == 'ros__parameters':
                yield Section(prefix or '/**', value)
            else:
                yield from _node_sections(value, f'{prefix}/{name.strip("/")}')
        elif name != 'ros__parameters' or value.value:
            raise ValueError(f'{name} on line {value.start_mark.line + 1} must be indented under '
                             '"NODE:" and "ros__parameters:" (with two underscores)')


def _items(mapping: yaml.MappingNode) -> list[tuple[str, yaml.Node]]:
    yaml.SafeLoader('').flatten_mapping(mapping)  # resolves "<<: *anchor"
    return [(str(key.value), value) for key, value in mapping.value]


def _flattened(mapping: yaml.MappingNode, prefix: str = '') -> Iterator[tuple[str, Any]]:
    for name, value in _items(mapping):
        if isinstance(value, yaml.MappingNode):
            yield from _flattened(value, f'{prefix}{name}.')
        else:
            yield prefix + name, _value(name, value)


def _value(name: str, node: yaml.Node) -> Any:
    """Typed as ROS types it. PyYAML would read 1e-5 as text, and 12:30 as 750."""
    if isinstance(node, yaml.SequenceNode):
        return [_value(name, item) for item in node.value]
    if not isinstance(node, yaml.ScalarNode) or not (node.value or node.style):
        raise ValueError(f'{name} on line {node.start_mark.line + 1} has no plain value')
    if node.style:
        return node.value
    for number in (int, float):
        with suppress(ValueError):
            return number(re.sub(r'(?i)\.(?=nan$|inf$)', '', node.value))
    return _BOOLEANS.get(node.value.lower(), node.value)
