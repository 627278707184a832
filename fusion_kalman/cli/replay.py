"""Run the filter over a bag, a table, or a folder of tables."""

from __future__ import annotations

import argparse
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import yaml

from fusion_kalman.cli.console import progress_bar, say
from fusion_kalman.cli.inputs import add_reading_options, positive, reading_options
from fusion_kalman.cli.parallel import run_jobs
from fusion_kalman.cli.replay_job import Job
from fusion_kalman.recordings.paths import protect_from_report, protect_inputs
from fusion_kalman.settings.node import split_parameters, with_saved_calibration
from fusion_kalman.settings.parameter_file import read_parameters

_SUFFIXES = {'csv': '.csv', 'bag': '', 'mcap': '.mcap'}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('inputs', nargs='+', type=_path, metavar='INPUT',
                        help='a ROS 1 or ROS 2 bag, a table, or a folder with a table per sensor')
    parser.add_argument('-o', '--output', type=_output,
                        help='FILE.csv (- for standard output), FILE.mcap, or a new folder for a '
                        'ROS 2 bag; with several inputs, the folder for their outputs')
    parser.add_argument('--report', type=_path, metavar='FILE.html',
                        help='a page of findings and plots; with several inputs, a folder for them')
    parser.add_argument('--smooth', action='store_true', help='use later samples too')
    parser.add_argument('-p', '--param', action='append', default=[], metavar='NAME:=VALUE',
                        help='a setting; it wins over the parameter files')
    parser.add_argument('--params-file', action='append', default=[], type=_path, metavar='FILE',
                        help='a ROS parameter file or a calibration; a later one wins')
    parser.add_argument('--format', choices=_SUFFIXES,
                        help='the format of the outputs in a folder (default: csv)')
    parser.add_argument('-j', '--jobs', type=positive, default=1, metavar='N',
                        help='how many inputs to work on at a time')
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.output or arguments.report):
        raise ValueError('Give an output with -o FILE.csv, or a report with --report FILE.html')
    values = {name: value for file in arguments.params_file
              for name, value in read_parameters(file).items()}
    values.update(map(_parameter, arguments.param))
    settings, node = split_parameters(with_saved_calibration(values))
    targets = _targets(arguments)
    protect_inputs([*arguments.inputs, *arguments.params_file],
                   [path for pair in targets for path in pair if path])
    protect_from_report(arguments.report)
    jobs = [Job(path, output, report, reading_options(arguments), settings, node, arguments.smooth)
            for path, (output, report) in zip(arguments.inputs, targets, strict=True)]
    if len(jobs) > 1:
        return 1 if run_jobs(jobs, max(int(arguments.jobs), 1)) else 0
    with progress_bar() as show:
        summary = jobs[0].run(show)
    say(summary)
    return 0


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text))


def _output(text: str) -> Path:
    return _path('/dev/stdout' if text == '-' else text)


def _parameter(text: str) -> tuple[str, object]:
    """A name and its value. Text stays text, since each setting knows how to read its own."""
    name, sign, value = (part.strip() for part in text.partition('='))
    if not sign:
        raise ValueError(f'-p needs NAME:=VALUE, such as -p use_mag:=false, not {text!r}')
    name = name.rstrip(': ')
    try:
        return name, yaml.safe_load(value) if value.startswith(('[', '"', "'")) else value
    except (yaml.YAMLError, RecursionError):
        raise ValueError(f'-p {name}: write a list as [1, 2, 3], not {value}') from None


def _targets(arguments: argparse.Namespace) -> list[tuple[Path | None, Path | None]]:
    """The output and the report of each input."""
    output, report, names = arguments.output, arguments.report, _names(arguments.inputs)
    is_many = len(names) > 1
    outputs, reports = [output] * len(names), [report] * len(names)
    if output and (is_many or _is_plain_folder(output) or (arguments.format and not output.suffix)):
        if output.is_file() or output.suffix.lower() in ('.csv', '.mcap'):
            raise ValueError(f'With several inputs, -o names a folder, and {output} is a file')
        outputs = [output / (name + _SUFFIXES[arguments.format or 'csv']) for name in names]
    elif output and output.suffix[1:].isalpha() and output.suffix.lower() not in _SUFFIXES.values():
        raise ValueError(f'Cannot write {output}. Name the output FILE.csv, FILE.mcap, or a folder '
                         'with no suffix for a ROS 2 bag')
    if report and (is_many or report.is_dir()):
        reports = [report.with_stem(f'{report.stem}_{name}') if report.suffix.lower() == '.html'
                   else report / f'{name}.html' for name in names]
    return list(zip(outputs, reports, strict=True))


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and not path.suffix and not (path / 'metadata.yaml').exists()


def _names(inputs: Sequence[Path]) -> list[str]:
    """A name for each input's outputs. Inputs that share one get their folder and suffix too."""
    paths = [Path(os.path.abspath(path)) for path in inputs]
    stems = [path.name if path.is_dir() else path.stem for path in paths]
    counts = Counter(stem.lower() for stem in stems)
    root = os.path.commonpath([path.parent for path in paths])
    return [stem if counts[stem.lower()] == 1 else
            '_'.join(path.relative_to(root).parts).replace('.', '_')
            for stem, path in zip(stems, paths, strict=True)]
