"""Views of arrays, for code that runs without the GIL."""

from typing import Annotated, Any

import cython

Column = Annotated[Any, 'const double[::1]']
Rows = Annotated[Any, 'const double[:, ::1]']
Buffer = Annotated[Any, 'double[::1]']
Table = Annotated[Any, 'double[:, ::1]']
Pointer = Annotated[Any, 'double*']
Indices = Annotated[Any, 'Py_ssize_t*']


@cython.cfunc
def add_multiple(target: Pointer, source: Pointer, factor: float, count: int) -> None:
    i: int
    for i in range(count):
        target[i] += factor * source[i]


@cython.cfunc
def add_three(target: Pointer, a: Pointer, b: Pointer, c: Pointer, factors: Pointer,
              count: int) -> None:
    """Three multiples in one pass, which spares two thirds of the stores."""
    of_a, of_b, of_c = factors[0], factors[1], factors[2]
    i: int
    for i in range(count):
        target[i] += of_a * a[i] + of_b * b[i] + of_c * c[i]


@cython.cfunc
def inner(a: Pointer, b: Pointer, count: int) -> float:
    total = 0.0
    i: int
    for i in range(count):
        total += a[i] * b[i]
    return total
