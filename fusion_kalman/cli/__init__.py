"""The fusion-kalman command. Each subcommand is a module with `add_arguments` and `run`."""

from __future__ import annotations

import argparse
import importlib
import signal
from collections.abc import Sequence

from fusion_kalman.cli.console import REFUSALS, refusal, say, stopping_on
from fusion_kalman.support.version import package_version

COMMANDS = ('replay', 'calibrate', 'demo')


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, 1 after a refusal, 2 for wrong usage, 130 if interrupted."""
    arguments = _parser().parse_args(argv)
    try:
        with stopping_on(signal.SIGTERM, getattr(signal, 'SIGHUP', signal.SIGTERM)):
            return arguments.run(arguments)
    except REFUSALS as error:
        say(f'fusion-kalman {arguments.command}: {refusal(error)}')
        return 1
    except KeyboardInterrupt:
        say('Interrupted.')
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog='fusion-kalman', description='Orientation from a gyro, an accelerometer and a '
        'magnetometer.')
    parser.add_argument('--version', action='version', version=package_version())
    commands = parser.add_subparsers(dest='command', required=True, metavar='COMMAND')
    for name in COMMANDS:
        module = importlib.import_module(f'{__name__}.{name}')
        summary = (module.__doc__ or '').partition('\n')[0]
        command = commands.add_parser(name, help=summary, description=summary)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser
