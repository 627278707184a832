"""One setting of Fast DDS that ROS's quality of service cannot reach.

By default a reliable writer wakes a timer thread for every message, which is a fifth of the node's
CPU time. With a NACK suppression duration, one wake serves all the messages of that time.
"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

# Readers ask for lost messages at each heartbeat, 3 s apart. A younger one waits for the next.
NACK_SUPPRESSION_NS = 100_000_000

_PROFILE = ('<profiles><data_writer profile_name="fusion_kalman" is_default_profile="true"><times>'
            '<{tag}><sec>0</sec><nanosec>{ns}</nanosec></{tag}></times></data_writer></profiles>')


class _Version(NamedTuple):
    library: str
    variable: str  # names a file of profiles
    local_file: str  # is read from the working directory
    tag: str


_VERSIONS = (
    _Version('libfastrtps.so.2', 'FASTRTPS_DEFAULT_PROFILES_FILE', 'DEFAULT_FASTRTPS_PROFILES.xml',
             'nackSupressionDuration'),
    _Version('libfastdds.so.3', 'FASTDDS_DEFAULT_PROFILES_FILE', 'DEFAULT_FASTDDS_PROFILES.xml',
             'nack_supression_duration'))


@contextmanager
def lean_writers() -> Iterator[None]:
    """Make the process's first node in here, after rclpy.init. A user's profiles are left alone."""
    with ExitStack() as stack:
        with suppress(OSError):  # no /proc, or nowhere to write: the defaults only cost more
            if version := _unconfigured_version():
                profile = stack.enter_context(tempfile.NamedTemporaryFile('w', suffix='.xml'))
                profile.write(_PROFILE.format(tag=version.tag, ns=NACK_SUPPRESSION_NS))
                profile.flush()
                os.environ[version.variable] = profile.name
                stack.callback(os.environ.pop, version.variable)
        yield


def _unconfigured_version() -> _Version | None:
    if any(item.variable in os.environ or Path(item.local_file).exists() for item in _VERSIONS):
        return None
    loaded = Path('/proc/self/maps').read_text(errors='replace')
    return next((item for item in _VERSIONS if item.library in loaded), None)
