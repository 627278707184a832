"""The sections of a parameter file that are meant for the node, though ROS would pass them over.

ROS gives a node only the sections whose key matches its whole name, and says nothing of the rest.
"""

from __future__ import annotations

import os
import re

from fusion_kalman.settings.node import PARAMETERS
from fusion_kalman.settings.parameter_file import (
    REPLACED_NAME,
    Section,
    our_sections,
    read_text,
    sections,
)

DEFAULT_NAME = 'imu_fusion'


def passed_over(path: str | os.PathLike[str], node: str) -> list[Section]:
    """Those for an IMU filter under another name, unless one is keyed by this node's own."""
    found = _sections(path)
    named = [section for section in found if not section.node.endswith('*')]
    if any(_matches(section, node) for section in named):
        return []
    return [section for section in our_sections(found) if not _matches(section, node)]


def adopted_section(path: str | os.PathLike[str], node: str) -> Section | None:
    """The one that launch gives the node after all. A choice among several raises ValueError."""
    found = _sections(path)
    namespace, _, name = node.rpartition('/')
    is_served = any(_matches(section, node) and section.parameters.keys() & PARAMETERS.keys()
                    for section in found)

    def is_meant(section: Section) -> bool:
        its_namespace, _, its_name = section.node.rpartition('/')
        if its_namespace and not re.fullmatch(_pattern(its_namespace), namespace):
            return False  # another robot's, or another instance's
        if REPLACED_NAME.fullmatch(its_name):
            return True
        is_alone = name == DEFAULT_NAME and len(found) == 1
        return not is_served and (is_alone or its_name in (name, DEFAULT_NAME))

    meant = list(filter(is_meant, passed_over(path, node)))
    if any(section.parameters != meant[0].parameters for section in meant):
        keys = ' and '.join(section.node[1:] for section in meant)
        raise ValueError(f'{path} has parameters for {keys}, but none for {node}. Choose one with '
                         f'the argument name, or key it as /**/{name}')
    return meant[0] if meant else None


def _sections(path: str | os.PathLike[str]) -> list[Section]:
    """With those of one key joined. A file that cannot be read is left for ROS to judge."""
    try:
        found = sections(read_text(path))
    except (ValueError, OSError):
        return []
    joined: dict[str, Section] = {}
    for section in found:
        joined.setdefault(section.node, section).parameters.update(section.parameters)
    return list(joined.values())


def _matches(section: Section, node: str) -> bool:
    return bool(re.fullmatch(_pattern(section.node), node))


def _pattern(key: str) -> str:
    wildcards = {'*': r'/\w+', '**': r'(/\w+)*'}
    return ''.join(wildcards.get(part, '/' + re.escape(part)) for part in key.split('/') if part)
