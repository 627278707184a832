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
def inner(a: Pointer, b: Pointer, count: int) -> float:
    total = 0.0
    i: int
    for i in range(count):
        total += a[i] * b[i]
    return total
