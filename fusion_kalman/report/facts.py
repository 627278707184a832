"""What a replay was run with, in words, for the report and the summary."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime, timezone
from typing import Any

from fusion_kalman.orientation_filter import OrientationFilter

_UNIX_TIMES = (1e9, 4e9)  # s, from 2001 to 2096


def motion_text(live: OrientationFilter) -> str:
    """Empty for the filters that have no motion model."""
    if live.settings.filter != 'adaptive':
        return ''
    shares = sorted(live.motion_shares.items(), key=lambda item: -item[1])
    text = (', '.join(f'{name} {share:.0%}' for name, share in shares) + ' of the time'
            if len(shares) > 1 else shares[0][0] if shares else live.motion_model)
    return text + (' (chosen from the data)' if live.settings.motion == 'auto' else ' (as set)')


def setting_lines(*groups: Any, changed: bool) -> list[str]:
    """The fields of these dataclasses that differ from their defaults, or that do not."""
    return [f'{name}: {_as_yaml(value)}' for group in groups
            for name, value in asdict(group).items()
            if (repr(value) != repr(getattr(type(group)(), name))) == changed]


def date_text(unix_time: float) -> str:
    """Empty for a time that is no date."""
    if not _UNIX_TIMES[0] < unix_time < _UNIX_TIMES[1]:
        return ''
    return f'{datetime.fromtimestamp(unix_time, timezone.utc):%Y-%m-%d %H:%M} UTC'


def filled(texts: Mapping[str, str]) -> dict[str, str]:
    return {label: text for label, text in texts.items() if text}


def _as_yaml(value: object) -> str:
    if isinstance(value, tuple | list):
        return f'[{", ".join(map(_as_yaml, value))}]'
    if isinstance(value, float):
        return f'{value:.9g}'
    return str(value).lower() if isinstance(value, bool) else str(value) or "''"
