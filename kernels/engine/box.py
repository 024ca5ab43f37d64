"""The search box, and rows of points in it.

Hot loops keep a point in a row of W numbers: D rounded up to whole vectors, with zeros behind.
"""

import math
from typing import NamedTuple

from ..runtime.compiler import Floats, Integers, inline
from ..simd.vectors import LANES, Vectors


class Box(NamedTuple):
    low: Floats  # (W,)
    high: Floats  # (W,)
    width: Floats  # (W,)
    free: Integers  # the variables with low < high
    place: Floats  # (W,): each variable's place in `free`, or NaN
    grain: Floats  # (W,): the shortest step that changes each variable: 1 for an integer, else 0
    dim: int


@inline
def from_unit(box: Box, j: int, u: float) -> float:
    """The value of variable j that lies a share u along its range."""
    return min(max(box.low[j] + u * box.width[j], box.low[j]), box.high[j])


@inline
def whole_step(box: Box, j: int, length: float) -> float:
    """A step of variable j, made long enough to change it if it is an integer."""
    return math.copysign(max(abs(length), box.grain[j]), length)


@inline
def vectors_in_row(box: Box) -> int:
    return len(box.low) // LANES


@inline
def copy_row(box: Box, source: Vectors, target: Vectors) -> None:
    for v in range(vectors_in_row(box)):
        target[v] = source[v]
