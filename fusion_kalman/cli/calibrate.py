"""Calibrate the magnetometer, the gyro or the accelerometer, and write a calibration file."""

from __future__ import annotations

import argparse
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fusion_kalman.calibration import faults
from fusion_kalman.calibration.file import read_calibration, update_calibration
from fusion_kalman.calibration.fitting import Calibration, calibrate
from fusion_kalman.calibration.inertial.fitting import (
    SI_UNITS,
    InertialCalibration,
    calibrate_inertial,
    changes_gyro,
)
from fusion_kalman.calibration.inertial.models import Correction
from fusion_kalman.calibration.inertial.summary import summaries
from fusion_kalman.calibration.sampling import is_reading
from fusion_kalman.calibration.summary import summary
from fusion_kalman.cli.console import say
from fusion_kalman.cli.inputs import add_reading_options, reading_options
from fusion_kalman.readings import Readings
from fusion_kalman.recordings.inertial import read_inertial
from fusion_kalman.recordings.magnetometer import read_magnetometer
from fusion_kalman.recordings.paths import protect_from_report, protect_inputs
from fusion_kalman.settings import Settings
from fusion_kalman.support.atomic import atomic_output

_SENSORS = ('mag', 'gyro', 'accel')
_LABEL_WIDTH = 14


class _Input(NamedTuple):
    field: np.ndarray | None  # the magnetometer's readings, if it is to be fitted
    readings: Readings | None
    settings: dict[str, object]  # what the input says of itself
    notes: list[str]  # how it was read


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('input', type=Path, metavar='INPUT',
                        help='a bag, a table (for mag or accel, three bare columns will do), or a '
                        'folder of tables')
    parser.add_argument('-o', '--output', type=Path, required=True, metavar='FILE.yaml',
                        help="a ROS parameter file; an existing one keeps the other sensors' "
                        'calibration and its other parameters')
    parser.add_argument('--sensors', type=_sensors, default='mag', metavar='mag,gyro,accel',
                        help='any of the three; mag by default. For gyro and accel, set the sensor '
                        'down for 3 s in each of a dozen poses')
    parser.add_argument('--report', type=Path, metavar='FILE.html',
                        help='a page with the readings before and after')
    axes = parser.add_argument_group(
        'axes', "With a gyro and an accelerometer, the magnetometer's axes are matched to theirs.")
    axes.add_argument('--hemisphere', choices=('north', 'south'),
                      help='the side of the magnetic equator where the input was recorded')
    axes.add_argument('--accel-sign', choices=('specific_force', 'gravity'),
                      default='specific_force', help='as the setting accel_sign')
    axes.add_argument('--keep-axes', action='store_true',
                      help='fit the magnetometer by itself, as when mag_rpy turns its axes')
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> int:
    source, outputs = arguments.input, [arguments.output, arguments.report]
    protect_inputs([source], filter(None, outputs))
    protect_from_report(arguments.report)
    stored = read_calibration(arguments.output)
    settings = _reading_settings(arguments.output, stored, arguments.sensors)
    field, readings, found, notes = _read(arguments, settings, stored)
    if 'accel_matrix' in found:  # TF gives an accelerometer's topic other axes than the gyro's
        settings = settings.changed({'accel_matrix': found['accel_matrix']})
    say('\n  '.join([f'Read {source}', *notes]))
    inertial = mag = None
    values: dict[str, object] = {}
    if readings is not None and arguments.sensors != {'mag'}:
        inertial = calibrate_inertial(readings, arguments.sensors, arguments.accel_sign,
                                      _correction(settings, 'accel'))
        values |= inertial.settings
        if (field is None and 'mag_soft_iron' in stored
                and changes_gyro(inertial, _correction(settings, 'gyro'))):
            inertial.findings.append(faults.MAG_OUTDATED.finding())
    if field is not None:
        motion = (None if readings is None or arguments.keep_axes
                  else _corrected(readings, settings, inertial))
        mag = _magnetometer(arguments, field, motion)
        values |= {'mag_hard_iron': mag.hard_iron, 'mag_soft_iron': mag.soft_iron}
    with ExitStack() as stack:  # both outputs appear, or neither
        if arguments.report:
            from fusion_kalman.report.calibration import calibration_html

            page = calibration_html(mag, source.name or str(source), notes, inertial)
            stack.enter_context(atomic_output(arguments.report)).write_text(page, encoding='utf-8')
        update_calibration(arguments.output, values)
    _show(inertial, mag)
    if units := [f'{name}: {value}' for name, value in values.items() if name.endswith('_unit')]:
        say(f'A matrix holds the unit, so the file sets {" and ".join(units)}.')
    say(f'Wrote {" and ".join(str(path) for path in outputs if path)}.')
    return 0


def _sensors(text: str) -> set[str]:
    names = set(text.lower().replace(',', ' ').split())
    if not names or not names <= set(_SENSORS):
        raise argparse.ArgumentTypeError(
            f'{text!r} is not a list of {", ".join(_SENSORS)}, such as gyro,accel')
    return names


def _reading_settings(output: Path, stored: dict[str, object], sensors: set[str]) -> Settings:
    """With the file's inertial calibration, and the units that the file will have.

    A table is read by those units, so the fit sees the very numbers that `replay` will correct.
    """
    stored = {name: value for name, value in stored.items() if not name.startswith('mag_')}
    if 'accel' in sensors:  # it takes a gyro in any unit, if only to find the rests
        stored.setdefault('gyro_unit', SI_UNITS['gyro'])
    stored |= {f'{sensor}_unit': SI_UNITS[sensor] for sensor in sensors - {'mag'}}
    try:
        return Settings().changed({**stored, 'use_mag': 'mag' in sensors})
    except ValueError as error:
        raise ValueError(f'In {output}, {error}. Mend that, or choose another file name') from None


def _read(arguments: argparse.Namespace, settings: Settings, stored: dict[str, object]) -> _Input:
    source, options, sensors = arguments.input, reading_options(arguments), arguments.sensors
    field = None
    notes: list[str] = []
    if options.gyro_scale and ('gyro' in sensors or {'gyro_matrix', 'gyro_unit'} <= set(stored)):
        options = replace(options, gyro_scale=None)
        say('--gyro-scale is not used, since gyro_matrix holds the unit.')
    if 'mag' in sensors:
        field, readings, found, notes = read_magnetometer(source, options, settings)
        if readings is not None or sensors == {'mag'}:
            return _Input(field, readings, found, notes)
    log = read_inertial(source, options, settings, needs_gyro='gyro' in sensors)
    return _Input(field, log.readings, log.settings, list(dict.fromkeys(log.notes + notes)))


def _correction(settings: Settings, sensor: str) -> Correction:
    return Correction(np.reshape(getattr(settings, f'{sensor}_matrix'), (3, 3)),
                      np.array(getattr(settings, f'{sensor}_offset')))


def _corrected(readings: Readings, settings: Settings,
               inertial: InertialCalibration | None) -> Readings:
    """The motion to match the magnetometer's axes to: by this fit, or else by the file."""
    gyro, accel = _correction(settings, 'gyro'), _correction(settings, 'accel')
    if inertial:
        accel = inertial.gravity
        gyro = (inertial.gyro.fit.correction if inertial.gyro
                else gyro._replace(offset=np.median(inertial.poses.gyro, axis=0)))
    with np.errstate(invalid='ignore', over='ignore'):
        return replace(readings, gyro=gyro(readings.gyro), accel=accel(
            np.where(is_reading(readings.accel)[:, None], readings.accel, np.nan)))


def _magnetometer(arguments: argparse.Namespace, field: np.ndarray,
                  motion: Readings | None) -> Calibration:
    try:
        return calibrate(field, motion, arguments.hemisphere, arguments.accel_sign)
    except ValueError as error:
        if others := ','.join(name for name in _SENSORS[1:] if name in arguments.sensors):
            raise ValueError(f'For the magnetometer: {error}. --sensors {others} leaves it '
                             'out') from None
        raise


def _show(inertial: InertialCalibration | None, mag: Calibration | None) -> None:
    results = summaries(inertial) if inertial else {}
    if mag:
        results['Magnetometer'] = summary(mag)
    indent = '  ' if inertial else ''
    width = _LABEL_WIDTH + (3 if inertial else 0)
    for sensor, texts in results.items():
        if inertial:
            print(sensor)
        for label, text in texts.items():
            print(f'{indent + label + ":":{width}}' + text.replace('\n', '\n' + ' ' * width),
                  flush=True)
    for finding in (inertial.findings if inertial else []) + (mag.findings if mag else []):
        say(str(finding))
