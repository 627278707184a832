"""Feed simulated motion to the real node, and print its error against the truth."""

from __future__ import annotations

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

    from fusion_kalman.simulation import Run

REST, TUMBLE = 5, 25  # s
RATE = 100  # Hz


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('--report', type=Path, metavar='FILE.html',
                        help='also write a report, with the truth drawn over the estimate')


def run(arguments: argparse.Namespace) -> int:
    from fusion_kalman import fuse
    from fusion_kalman.readings import Readings
    from fusion_kalman.report.replay import ReplayReport
    from fusion_kalman.simulation import rest, simulate, tumble
    from fusion_kalman.support.atomic import atomic_output

    report = ReplayReport() if arguments.report else None  # names a missing extra before the run
    motion = simulate(rest(REST) + tumble(TUMBLE), rate=RATE)
    print(f'A simulated IMU rests for {REST} s, then tumbles for {TUMBLE} s, at {RATE} Hz.')
    estimates = fuse(*motion.readings)
    try:
        estimates = replace(estimates, orientation=_through_node(motion))
    except ImportError as error:
        print(f'ROS 2 is not available ({error}), so the library ran in place of the node.\n'
              'To see the node, source ROS 2, or run "make demo" in a clone.')
    _print_errors(motion, estimates.orientation)
    for finding in estimates.findings:
        print(finding, file=sys.stderr)
    if report:
        report.add(Readings(*motion.readings), estimates, device=motion.truth)
        page = report.html('Simulated motion', estimates.findings, [], device_name='truth')
        with atomic_output(arguments.report) as draft:
            draft.write_text(page, encoding='utf-8')
        print(f'The report is in {arguments.report}.')
    return 0


def _through_node(motion: Run) -> np.ndarray:
    import fusion_kalman.ros.node  # noqa: F401 (all that the subprocess will need)
    from fusion_kalman.ros.testing import NodeProcess, Rig, private_environment, quaternions

    os.environ.update(private_environment())
    with NodeProcess() as node, Rig() as rig:
        try:
            rig.connect()
            outputs = rig.play(*motion.readings)
        except TimeoutError as error:
            raise TimeoutError(f'{error} The log of the node:\n{node.log}') from None
    print(f'imu_fusion_node got {len(motion.t)} samples over DDS, and published {len(outputs)}.')
    return quaternions([output.orientation for output in outputs])


def _print_errors(motion: Run, orientation: np.ndarray) -> None:
    import numpy as np

    from fusion_kalman.rotations import angle_between, to_rpy

    errors = np.degrees(angle_between(orientation, motion.truth))
    angles = np.degrees(to_rpy(orientation))
    print('\n  time (s)    roll   pitch     yaw   error (deg)')
    for row in range(0, len(errors), 3 * RATE):
        roll, pitch, yaw = angles[row]
        print(f'{row / RATE:10.0f} {roll:7.1f} {pitch:7.1f} {yaw:7.1f} {errors[row]:7.2f}')
    print(f'\nError against the truth: {np.sqrt(np.mean(errors**2)):.2f} deg RMS, '
          f'{errors.max():.2f} deg at most.')
