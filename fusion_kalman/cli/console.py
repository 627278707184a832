"""What the commands show on standard error, and how they stop."""

from __future__ import annotations

import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fusion_kalman.findings import Finding

REFUSALS = (ValueError, OSError, MemoryError)
_BAR_WIDTH = 30
_REDRAW = 0.1  # s


def say(text: str) -> None:
    """Print to standard error. Control codes from a file's own text do not reach the terminal."""
    print(re.sub(r'[\0-\x09\x0b-\x1f\x7f-\x9f]', ' ', text), file=sys.stderr)


def refusal(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f'{error.filename}: ' * bool(error.filename) + error.strerror
    return 'There is not enough memory' if isinstance(error, MemoryError) else str(error)


def describe(finding: Finding, start: float) -> str:
    """A finding, with how often it was seen and when, in seconds from `start`."""
    first, last = finding.first - start, finding.last - start
    if not abs(first) + abs(last) < 1e12:
        return str(finding)
    often = 'once' if finding.count == 1 else f'{finding.count} times'
    when = f'at {first:.1f} s' if abs(last - first) < 0.05 else f'{first:.1f} s to {last:.1f} s'
    return f'{finding} ({often}, {when})'


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. It draws on a terminal only."""
    is_terminal = sys.stderr.isatty()
    drawn = -_REDRAW

    def show(share: float) -> None:
        nonlocal drawn
        if is_terminal and time.monotonic() - drawn >= _REDRAW:
            drawn, share = time.monotonic(), min(share, 1.0)
            bar = '#' * round(share * _BAR_WIDTH)
            print(f'\r[{bar:-<{_BAR_WIDTH}}] {share:4.0%}', end='', file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if is_terminal:
            print('\r' + ' ' * (_BAR_WIDTH + 7), end='\r', file=sys.stderr, flush=True)


class _Stopped(KeyboardInterrupt):
    """A plain KeyboardInterrupt that strikes during an `exec` overrides Python's exit status."""


def _stop(*_: object) -> None:
    raise _Stopped


@contextmanager
def stopping_on(*signals: int) -> Iterator[None]:
    """Let these signals act as Ctrl-C does, so that drafts are cleared away. nohup is respected."""
    is_main = threading.current_thread() is threading.main_thread()
    defaults = (signal.SIG_DFL, signal.default_int_handler)
    before = {number: signal.signal(number, _stop) for number in {signal.SIGINT, *signals}
              if is_main and signal.getsignal(number) in defaults}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
