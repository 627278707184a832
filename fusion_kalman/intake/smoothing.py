"""The smoother's two passes over a whole recording."""

from __future__ import annotations

import numpy as np

from fusion_kalman import _kernel
from fusion_kalman.readings import Readings

_PIECE = 1024  # samples for each piece of the tape


def record(pipeline: _kernel.Pipeline, tape: _kernel.Tape,
           readings: Readings, aids: np.ndarray | None) -> tuple[np.ndarray, list[np.ndarray]]:
    """Run the filter in its own east-north-up. Return its output and the pieces of its tape."""
    pipeline.serve_smoother(True)
    out, pieces = np.empty(len(readings) * _kernel.column_edges()[-1]), []
    tape.make_room(_PIECE)
    for first in range(0, len(readings), _PIECE):
        pipeline.add_rows(readings, first, min(first + _PIECE, len(readings)), out, aids)
        pieces.append(tape.tear_off())
    tape.stop()
    pipeline.serve_smoother(False)
    return out, pieces


def rewind(smoother: _kernel.Smoother, pieces: list[np.ndarray]) -> None:
    """Read the tape backwards, and free each piece once it has been read."""
    while pieces:
        smoother.rewind(pieces.pop())
