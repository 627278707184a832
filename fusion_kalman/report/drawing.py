"""Matplotlib figures as inline SVG. No text of the user's goes into a figure."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fusion_kalman.support.extras import require

BLUE, ORANGE, GREEN, GREY = '#0b6bb5', '#e08a00', '#009e73', '#5b6672'
LEVEL_COLOURS = {'error': '#c62828', 'warning': '#c77700', 'info': '#4a78a8'}

_WIDTH = 11.0  # inches, as are all sizes here
_LEFT, _RIGHT, _TOP, _BOTTOM = 0.85, 0.2, 0.08, 0.28
_STYLE = {
    'svg.fonttype': 'none', 'svg.hashsalt': 'fusion_kalman', 'font.size': 9.5,
    'axes.spines.top': False, 'axes.spines.right': False, 'axes.edgecolor': '#b8c0c8',
    'axes.grid': True, 'axes.axisbelow': True, 'grid.color': '#e9edf0',
    'axes.formatter.useoffset': False, 'axes.formatter.limits': (-4, 7),
    'axes.labelcolor': GREY, 'xtick.color': GREY, 'ytick.color': GREY,
}


def require_matplotlib(module: str = 'figure') -> Any:
    return require(f'matplotlib.{module}', 'report', 'The report')


@contextmanager
def report_style() -> Iterator[None]:
    """Draw inside this; it also sets the user's own matplotlibrc aside."""
    with require_matplotlib('style').context(_STYLE, after_reset=True):
        yield


def new_figure(height: float) -> Any:
    return require_matplotlib().Figure(figsize=(_WIDTH, height))


def strip(height: float, end: float, unit: str) -> Any:
    """Axes from 0 to `end`. All strips have the same margins, so their x axes line up."""
    axes = new_figure(height).add_axes((_LEFT / _WIDTH, _BOTTOM / height,
                                        1 - (_LEFT + _RIGHT) / _WIDTH,
                                        1 - (_TOP + _BOTTOM) / height))
    axes.set(xlim=(0, end), ylabel=unit)
    axes.yaxis.set_label_coords(-0.066, 0.5)
    axes.yaxis.set_major_formatter('{x:g}')  # there is no room for a common factor above
    return axes


def trace(axes: Any, x: np.ndarray, low: np.ndarray, high: np.ndarray, colour: str) -> None:
    """A slow sensor's rows are joined, but its silences stay blank."""
    outline = np.array([x, low, high], float)[:, np.isfinite(low)]
    steps = np.diff(outline[0])
    longest = max(5 * np.quantile(steps, 0.9), steps.sum() / 200) if len(steps) else 0
    fill(axes, outline, np.flatnonzero(steps > longest) + 1, colour)


def fill(axes: Any, outline: np.ndarray, breaks: np.ndarray, colour: str,
         faint: bool = False) -> None:
    """`outline` holds the rows x, low and high. Where it is thin, it looks like a line."""
    axes.fill_between(*np.insert(outline, breaks, np.nan, axis=1), color=colour,
                      alpha=0.2 if faint else 0.9, linewidth=0 if faint else 1.1, joinstyle='round')


def svg(figure: Any) -> str:
    stream = io.StringIO()
    figure.savefig(stream, format='svg',
                   metadata=dict.fromkeys(('Date', 'Creator', 'Format', 'Type')))
    text = stream.getvalue()
    text = re.sub(r'(?<=\.\d\d)\d+(?=[ "])', '', text)  # a hundredth of a point is fine enough
    # A page needs no namespaces, and the groups' ids would repeat from figure to figure.
    return re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"', '', text[text.index('<svg'):])
