"""A record of the Kalman filter's steps, which the smoother reads backwards."""

from __future__ import annotations

from typing import Final, NamedTuple

import cython
import numpy as np

from fusion_kalman.estimation.buffers import Buffer, Indices, Pointer
from fusion_kalman.estimation.quaternions import Quaternion

MOST_TERMS: Final = 28
MOST_PER_SAMPLE: Final = 4096  # numbers that one sample can add

# Each entry ends with its kind.
RESET: Final = 0
PROPAGATE: Final = 1
UPDATE: Final = 2
MARK: Final = 3

# How a mark relates to the samples before it.
FOLLOWS: Final = 0
CARRY: Final = 1  # its turn is no Kalman update, and holds for them too
CUT: Final = 2  # it says nothing about them


class Mark(NamedTuple):
    """The filter's state at a sample. The attitude's and the bias's rows of P precede it."""

    row: int
    link: int
    size: int
    magnetic: bool  # otherwise the heading stays the gyro's
    turn: Quaternion  # by which the world has been turned since the last mark
    tilt_inflation: float  # rad² of error that the model leaves out
    heading_inflation: float
    compass_variance: float  # rad² more, until turning has verified the magnetometer


@cython.final
@cython.cclass
class Tape:
    """It takes no notes until it is given room."""

    recording: bool
    numbers: Buffer
    used: int

    def make_room(self, samples: int) -> None:
        self.numbers = np.empty(samples * MOST_PER_SAMPLE)
        self.recording = True

    def stop(self) -> None:
        self.recording = False

    def tear_off(self) -> np.ndarray:
        """Return the notes so far, and start again."""
        used, self.used = self.used, 0
        return np.array(self.numbers[:used])

    @cython.cfunc
    def put(self, value: float) -> None:
        self.numbers[self.used] = value
        self.used += 1

    @cython.cfunc
    def put_all(self, values: Pointer, count: int) -> None:
        i: int
        for i in range(count):
            self.put(values[i])

    @cython.cfunc
    def put_row(self, states: Indices, factors: Pointer, terms: int) -> None:
        i: int
        for i in range(terms):
            self.put(states[i])
            self.put(factors[i])
        self.put(terms)

    @cython.cfunc
    def note_reset(self, state: int) -> None:
        if self.recording:
            self.put(state)
            self.put(RESET)

    @cython.cfunc
    def note_propagation(self, states: Indices, factors: Pointer, terms: int, state: int) -> None:
        if self.recording:
            self.put_row(states, factors, terms)
            self.put(state)
            self.put(PROPAGATE)

    @cython.cfunc
    def note_update(self, states: Indices, factors: Pointer, terms: int, gain: Pointer, size: int,
                    innovation: float, per_sigma: float) -> None:
        """`gain` and `innovation` are in units of the innovation's σ."""
        if self.recording:
            self.put_row(states, factors, terms)
            self.put_all(gain, size)
            self.put(size)
            self.put(innovation)
            self.put(per_sigma)
            self.put(UPDATE)

    @cython.cfunc
    def note_mark(self, mark: Mark) -> None:
        self.put(mark.turn.x)
        self.put(mark.turn.y)
        self.put(mark.turn.z)
        self.put(mark.turn.w)
        self.put(mark.tilt_inflation)
        self.put(mark.heading_inflation)
        self.put(mark.compass_variance)
        self.put(mark.magnetic)
        self.put(mark.row)
        self.put(mark.link)
        self.put(mark.size)
        self.put(MARK)


@cython.final
@cython.cclass
class TapeReader:
    """Reads from the end, so each entry comes in the reverse of the order that it was put."""

    numbers: Buffer
    left: int

    def load(self, notes: np.ndarray) -> None:
        self.numbers, self.left = notes, len(notes)

    @cython.cfunc
    def get_all(self, count: int) -> Pointer:
        self.left -= count
        return cython.address(self.numbers[self.left])

    @cython.cfunc
    def get(self) -> float:
        return self.get_all(1)[0]

    @cython.cfunc
    def get_index(self) -> int:
        return cython.cast(cython.Py_ssize_t, self.get())

    @cython.cfunc
    def get_mark(self) -> Mark:
        size = self.get_index()
        link = self.get_index()
        row = self.get_index()
        rest = self.get_all(8)
        return Mark(row, link, size, rest[7] != 0.0, Quaternion(rest[0], rest[1], rest[2], rest[3]),
                    rest[4], rest[5], rest[6])
