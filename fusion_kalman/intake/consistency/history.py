"""The sensors' means over the last blocks."""

from __future__ import annotations

from typing import Final, NamedTuple

import cython

from fusion_kalman.estimation.vectors import Vector, length, plus_scaled

HISTORY: Final = 128  # blocks; a power of two


class BlockMeans(NamedTuple):
    time: float  # s
    follows: bool  # on from the last, with no turn missed between them
    turn: Vector  # by the gyro, in its own unit
    force: Vector  # zero for none
    field: Vector  # likewise


@cython.final
@cython.cclass
class History:
    """Blocks are numbered from the first ever. Those from `first` to before `end` are kept."""

    blocks = cython.declare(BlockMeans[HISTORY])  # type: ignore[misc]
    first: int
    end: int

    @cython.cfunc
    def add(self, block: BlockMeans) -> None:
        self.blocks[self.end & (HISTORY - 1)] = block
        self.end += 1
        self.first = max(self.first, self.end - HISTORY)

    @cython.cfunc
    def block(self, index: int) -> BlockMeans:
        return self.blocks[index & (HISTORY - 1)]

    @cython.cfunc
    def reading(self, index: int, of_field: bool) -> Vector:
        return self.block(index).field if of_field else self.block(index).force

    @cython.cfunc
    def last(self, seconds: float) -> int:
        """The first of the blocks that make up the last seconds."""
        index: int = self.end
        while index > self.first and seconds > 0.0:
            index -= 1
            seconds -= self.block(index).time
        return index

    @cython.cfunc
    def mean_rate(self, first: int, bias: Vector) -> float:
        """The mean size of the rate since a block, in the gyro's own unit."""
        turned = time = 0.0
        i: int
        for i in range(first, self.end):
            turned += length(plus_scaled(self.block(i).turn, bias, -self.block(i).time))
            time += self.block(i).time
        return turned / time if time > 0.0 else 0.0
