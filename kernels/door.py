"""The one door to the objective.

A door function is `(scope, data, x, dim, values)`. It sets `values[i]` to f at the first `dim`
entries of row i of `x`, leaves `x` alone, and may raise. Kernels know only its address, so each
is compiled once for all objectives.
"""

import functools
from typing import Any, NamedTuple

from numba import types

from .compiler import Compiled, Floats, address_of, inline, kernel
from .pointers import caller, start_of
from .scope import SCOPE, Scope, close_scope, mark, open_scope, poll, release
from .threads import Worker


class Door(NamedTuple):
    function: int
    data: int
    dim: int


@functools.cache
def door_address(function: Compiled, data: Any) -> int:
    """The address of a door function whose data has the Numba type `data`."""
    return address_of(function, SCOPE, data, types.float64[:, ::1], types.int64, types.float64[::1])


_call_door = caller(types.none)


@inline
def measure(scope: Scope, door: Door, x: Floats, values: Floats) -> None:
    """Evaluate the rows of x. The caller enters them in the ledger."""
    poll(scope)
    depth = mark(scope)
    _call_door(door.function, (scope, door.data, x, door.dim, values))
    release(scope, depth)


@Worker
def measure_rows(scope: Scope, item: int, door: Door, x: Floats, values: Floats, rows: int) -> None:
    """Evaluate x (n, D) into values (n,), so many rows to an item."""
    first, end = item * rows, (item + 1) * rows
    measure(scope, door, x[first:end], values[first:end])


def _measure_alone(function: int, data: int, x: Floats, values: Floats, halt: Floats) -> None:
    scope = open_scope(start_of(halt))
    measure(scope, Door(function, data, x.shape[1]), x, values)
    close_scope(scope)


#: `measure` for Python, without the cost of a job. Only for doors that don't raise.
measure_alone = kernel(_measure_alone, nogil=True)
