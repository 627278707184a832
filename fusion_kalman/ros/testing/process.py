"""The node as a subprocess, in a ROS domain of its own."""

from __future__ import annotations

import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Sequence

PATIENCE = 30.0  # s
NODE_COMMAND = (sys.executable, '-m', 'fusion_kalman.ros.main')


def private_environment() -> dict[str, str]:
    """Variables that keep ROS on this machine, in a domain that nothing else uses."""
    domain = next(domain for domain in random.sample(range(20, 100), 80) if _is_free(domain))
    local = ({'ROS_LOCALHOST_ONLY': '1'} if os.environ.get('ROS_DISTRO') == 'humble' else
             {'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST', 'ROS_STATIC_PEERS': ''})
    return {**local, 'ROS_DOMAIN_ID': str(domain), 'ROS_DISCOVERY_SERVER': ''}


def _is_free(domain: int) -> bool:
    """Whether the port of a DDS domain's first participant is unused."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(('127.0.0.1', 7410 + 250 * domain))
        except OSError:
            return False
    return True


class NodeProcess:
    """The node's executable, given ROS arguments. It stops as at Ctrl-C."""

    def __init__(self, *arguments: str, command: Sequence[str] = NODE_COMMAND) -> None:
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115 (closed on exit)
        self.process = subprocess.Popen([*command, '--ros-args', *arguments],
                                        stdout=self._log, stderr=subprocess.STDOUT)

    def __enter__(self) -> NodeProcess:
        return self

    def __exit__(self, *_: object) -> None:
        with self._log:
            self.stop()

    @property
    def log(self) -> str:
        with open(self._log.name, errors='replace') as stream:
            return stream.read()

    def stop(self, number: int = signal.SIGINT) -> int:
        self.process.send_signal(number)
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.process.kill()
