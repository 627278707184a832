"""Fit the magnetometer's hard and soft iron, and write a calibration file."""

from __future__ import annotations

import argparse
from contextlib import ExitStack
from pathlib import Path

from fusion_kalman.calibration.file import write_calibration
from fusion_kalman.calibration.fitting import calibrate
from fusion_kalman.calibration.summary import summary
from fusion_kalman.cli.console import say
from fusion_kalman.cli.inputs import add_reading_options, reading_options
from fusion_kalman.recordings.magnetometer import read_magnetometer
from fusion_kalman.recordings.paths import protect_from_report, protect_inputs
from fusion_kalman.support.atomic import atomic_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('input', type=Path, metavar='INPUT',
                        help='a bag, a table (three bare columns will do), or a folder of tables')
    parser.add_argument('-o', '--output', type=Path, required=True, metavar='FILE.yaml',
                        help='a ROS parameter file; an existing one keeps its other parameters')
    parser.add_argument('--report', type=Path, metavar='FILE.html',
                        help='a page with the readings before and after')
    axes = parser.add_argument_group(
        'axes', "With a gyro and an accelerometer, the magnetometer's axes are matched to theirs.")
    axes.add_argument('--hemisphere', choices=('north', 'south'),
                      help='the side of the magnetic equator where the input was recorded')
    axes.add_argument('--accel-sign', choices=('specific_force', 'gravity'),
                      default='specific_force', help='as the setting accel_sign')
    axes.add_argument('--keep-axes', action='store_true',
                      help='use the magnetometer alone, as when mag_rpy turns its axes')
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> int:
    source, outputs = arguments.input, [arguments.output, arguments.report]
    protect_inputs([source], filter(None, outputs))
    protect_from_report(arguments.report)
    log = read_magnetometer(source, reading_options(arguments))
    say('\n  '.join([f'Read {source}', *log.notes]))
    calibration = calibrate(log.mag, None if arguments.keep_axes else log.readings,
                            arguments.hemisphere, arguments.accel_sign)
    with ExitStack() as stack:  # both outputs appear, or neither
        if arguments.report:
            from fusion_kalman.report.calibration import calibration_html

            page = calibration_html(calibration, source.name or str(source), log.notes)
            stack.enter_context(atomic_output(arguments.report)).write_text(page, encoding='utf-8')
        write_calibration(arguments.output, calibration.hard_iron, calibration.soft_iron)
    for label, text in summary(calibration).items():
        print(f'{label + ":":14}' + text.replace('\n', '\n' + ' ' * 14), flush=True)
    for finding in calibration.findings:
        say(str(finding))
    say(f'Wrote {" and ".join(str(path) for path in outputs if path)}.')
    return 0
