"""The calibration file: a ROS parameter file for a node of any name."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
import yaml
from numpy.typing import ArrayLike

from fusion_kalman.settings import MAG_CALIBRATION_VERSION, Settings
from fusion_kalman.settings.parameter_file import Section, merged, our_sections, read_text, sections
from fusion_kalman.support.atomic import atomic_output

_NEW_SECTION = """\
# Magnetometer calibration for fusion_kalman, in the readings' own unit:
# corrected = mag_soft_iron * (raw - mag_hard_iron), with the matrix row by row.
/**:
  ros__parameters:
"""


def write_calibration(
    path: str | os.PathLike[str], hard_iron: ArrayLike, soft_iron: ArrayLike
) -> None:
    """Write atomically. In an existing parameter file, only the calibration's values change."""
    settings = Settings().changed({'mag_hard_iron': hard_iron, 'mag_soft_iron': soft_iron})
    values = {
        'mag_calibration_version': str(MAG_CALIBRATION_VERSION),
        'mag_hard_iron': _spelt(settings.mag_hard_iron),
        'mag_soft_iron': _spelt(settings.mag_soft_iron),
    }
    try:
        old = read_text(path) if Path(path).expanduser().is_file() else ''
        new = _updated(old, values)
        _check_update(old, new, values)
    except ValueError as error:
        raise ValueError(f'{path} exists, and the calibration cannot be added to it: {error}. '
                         'Choose another file name') from None
    with atomic_output(path) as draft:
        draft.write_text(new, encoding='utf-8')


def _spelt(numbers: tuple[float, ...]) -> str:
    """With a point in each: ROS refuses a list that mixes 1 and 0.5, and YAML 1.1 needs 1.0e-05."""
    def spelt(number: float) -> str:
        plain = number == 0 or 1e-3 <= abs(number) < 1e9
        spell = np.format_float_positional if plain else np.format_float_scientific
        return spell(float(f'{number:.9g}') + 0.0, trim='0')

    return '[' + ', '.join(map(spelt, numbers)) + ']'


def _updated(text: str, values: dict[str, str]) -> str:
    """Edit the text itself, so that comments and layout stay."""
    ours = [section for section in our_sections(sections(text)) if section.mapping.value]
    if not ours:
        lines = ''.join(f'    {name}: {value}\n' for name, value in values.items())
        return (text.rstrip() + '\n\n').lstrip('\n') + _NEW_SECTION + lines
    entries = [entry for section in ours for entry in section.mapping.value]
    edits = [(key.end_mark.index, _end(value), f': {values[key.value]}')
             for key, value in entries if key.value in values]
    present = {key.value for key, _ in entries}
    edits.append(_insertion(ours[-1], {name: values[name] for name in values
                                       if name not in present}))
    for start, end, replacement in sorted(edits, reverse=True):
        text = text[:start] + replacement + text[end:]
    return text


def _end(node: yaml.Node) -> int:
    """A list with one item a line would otherwise reach to the next name."""
    in_lines = isinstance(node, yaml.SequenceNode) and not node.flow_style
    return (node.value[-1] if in_lines else node).end_mark.index


def _insertion(section: Section, values: dict[str, str]) -> tuple[int, int, str]:
    """New entries go first in the section, above the comment of its first name."""
    first = section.mapping.value[0][0].start_mark
    if section.mapping.flow_style:
        return first.index, first.index, ''.join(f'{n}: {v}, ' for n, v in values.items())
    above = first.buffer[:first.index - first.column].splitlines(keepends=True)
    while above and above[-1].lstrip().startswith('#'):
        above.pop()
    start = sum(map(len, above))
    return start, start, ''.join(f'{" " * first.column}{n}: {v}\n' for n, v in values.items())


def _check_update(old: str, new: str, values: dict[str, str]) -> None:
    """Read the result back: it must give the calibration, and all else as it was."""
    def others(text: str) -> list[tuple[str, str, str]]:
        return [(section.node, name, repr(value)) for section in sections(text)
                for name, value in section.parameters.items() if name not in values]

    result = merged(our_sections(sections(new)))
    if others(old) != others(new) or any(result.get(name) != yaml.safe_load(value)
                                         for name, value in values.items()):
        raise ValueError('its other parameters would change')
