"""The calibration file: a ROS parameter file for a node of any name."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import yaml
from numpy.typing import ArrayLike

from fusion_kalman.settings import MAG_CALIBRATION_VERSION, Settings
from fusion_kalman.settings.filter import check_calibration_version
from fusion_kalman.settings.node import calibration_in
from fusion_kalman.settings.parameter_file import Section, merged, our_sections, read_text, sections
from fusion_kalman.support.atomic import atomic_output

_MAG_HEADING = """\
# Magnetometer calibration for fusion_kalman, in the readings' own unit:
# corrected = mag_soft_iron * (raw - mag_hard_iron), with the matrix row by row.
"""
_HEADING = '# Sensor calibration for fusion_kalman. Each matrix is written row by row.\n'
_COMMENTS = {  # each stands above a new entry
    'gyro_offset': "corrected = gyro_matrix * (raw - gyro_offset), with raw in the readings' unit.",
    'gyro_unit': 'gyro_matrix holds the unit, so its result is in rad/s.',
    'accel_offset': "corrected = accel_matrix * (raw - accel_offset), with raw in the readings' "
                    'unit.',
    'accel_unit': 'accel_matrix holds the unit, so its result is in m/s^2.',
}


def read_calibration(path: str | os.PathLike[str]) -> dict[str, object]:
    """The calibration that `update_calibration` would add to; empty if there is no file yet."""
    with _naming_the_file(path):
        values = calibration_in(merged(our_sections(sections(_text_of(path)))))
        check_calibration_version(values.get('mag_calibration_version', 1))
    return values


def write_calibration(
    path: str | os.PathLike[str], hard_iron: ArrayLike, soft_iron: ArrayLike
) -> None:
    """Save the magnetometer's calibration, as `update_calibration` does."""
    update_calibration(path, {'mag_hard_iron': hard_iron, 'mag_soft_iron': soft_iron})


def update_calibration(path: str | os.PathLike[str], calibration: Mapping[str, object]) -> None:
    """Write these settings atomically. All else in an existing parameter file stays."""
    settings = Settings().changed(calibration)
    values = {'mag_calibration_version': str(MAG_CALIBRATION_VERSION)}
    for name in calibration:
        value = getattr(settings, name)
        values[name] = _spelt(value) if isinstance(value, tuple) else str(value)
    read_calibration(path)  # values in a newer format must not be relabelled as ours
    with _naming_the_file(path):
        old = _text_of(path)
        new = _updated(old, values)
        _check_update(old, new, values)
    with atomic_output(path) as draft:
        draft.write_text(new, encoding='utf-8')


def _text_of(path: str | os.PathLike[str]) -> str:
    return read_text(path) if Path(path).expanduser().is_file() else ''


@contextmanager
def _naming_the_file(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f'{path} exists, and the calibration cannot be added to it: {error}. '
                         'Choose another file name') from None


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
        heading = _MAG_HEADING if all(name.startswith('mag_') for name in values) else _HEADING
        return ((text.rstrip() + '\n\n').lstrip('\n') + heading + '/**:\n  ros__parameters:\n'
                + _lines(values, indent=4))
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
    return start, start, _lines(values, first.column)


def _lines(values: dict[str, str], indent: int) -> str:
    lines = []
    for name, value in values.items():
        if name in _COMMENTS:
            lines.append(f'# {_COMMENTS[name]}')
        lines.append(f'{name}: {value}')
    return ''.join(f'{" " * indent}{line}\n' for line in lines)


def _check_update(old: str, new: str, values: dict[str, str]) -> None:
    """Read the result back: it must give the calibration, and all else as it was."""
    def others(text: str) -> list[tuple[str, str, str]]:
        return [(section.node, name, repr(value)) for section in sections(text)
                for name, value in section.parameters.items() if name not in values]

    result = merged(our_sections(sections(new)))
    if others(old) != others(new) or any(result.get(name) != yaml.safe_load(value)
                                         for name, value in values.items()):
        raise ValueError('its other parameters would change')
