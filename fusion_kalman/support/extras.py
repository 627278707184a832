"""Optional dependencies, and the command that installs each."""

from __future__ import annotations

import importlib
import sys
from types import ModuleType

# setup.py reads this table too.
EXTRAS = {
    'bags': ['rosbags>=0.11,<0.12'],
    'report': ['matplotlib>=3.5'],
    'wmm': ['pygeomag>=1.1'],
}


class MissingExtraError(ValueError):
    """An optional dependency is not installed. The message names the command that installs it."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, which the pip extra `extra` brings. `purpose` starts the refusal."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'{purpose} needs the package {module.partition(".")[0]} ({error}). '
            f'Install it with: {install_command(extra)}') from None


def install_command(extra: str) -> str:
    """For the Python that is running, whether pip or colcon installed this package."""
    packages = ' '.join(f'"{package}"' for package in EXTRAS[extra])
    if sys.prefix != sys.base_prefix:
        return f'{sys.executable} -m pip install {packages}'
    # Ubuntu 24.04 guards its own Python. Older versions of pip know no such flag, but ignore
    # the variable.
    return f'PIP_BREAK_SYSTEM_PACKAGES=1 {sys.executable} -m pip install --user {packages}'
