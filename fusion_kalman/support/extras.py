"""Optional dependencies, and the command that installs each."""

from __future__ import annotations

import importlib
from types import ModuleType


class MissingExtraError(ValueError):
    """An optional dependency is not installed. The message names the command that installs it."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, which the pip extra `extra` brings. `purpose` starts the refusal."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'{purpose} needs the package {module.partition(".")[0]} ({error}). '
            f'Install it with: pip install "fusion_kalman[{extra}]"') from None
