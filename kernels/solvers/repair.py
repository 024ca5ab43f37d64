"""Bound repair: a variable of a trial that lies outside the box is drawn again, uniformly.

Few trials stray like that, and nothing predicts which. So they are first marked, without a branch.
Bit b of `strays[v, k]` stands for vector v of trial 64 k + b. The twin is `Draws` in
tests/twins/solvers.py.
"""

from ..engine.box import Box, vectors_in_row
from ..runtime.compiler import Floats, Integers, counting, inline
from ..runtime.scratch import Scratch, mark, new_integer_rows, release
from ..simd.parts import Part, differ
from ..simd.streams import uniform
from ..simd.vectors import LANES, Vector, at_least, at_most, bits, view
from ..simd.words import pop_lane

_WORD_BITS = 64


@counting(inline)
def new_strays(scratch: Scratch, box: Box, n: int) -> Integers:
    """Room for the marks of n trials."""
    return new_integer_rows(scratch, vectors_in_row(box), (n + _WORD_BITS - 1) // _WORD_BITS)


@inline
def walls(box: Box, part: Part) -> tuple[Vector, Vector]:
    """The lower and upper bounds of a part."""
    return view(box.low, 0)[part.v], view(box.high, 0)[part.v]


@inline
def mark_stray(
    strays: Integers, later: int, i: int, part: Part, u: Vector, within: tuple[Vector, Vector]
) -> int:
    """Mark whether a part u of trial i lies outside the `walls`.

    Take the trials from the last to the first. `later` is what the call before returned, or 0.
    """
    marks = later << 1 | differ(part.lanes, u, at_most(within[1], at_least(within[0], u)))
    strays[part.v, i // _WORD_BITS] = marks
    return marks


@inline
def redraw_strays(box: Box, stream: int, strays: Integers, trials: Floats) -> None:
    for v in range(len(strays)):
        low, high = view(box.low, 0)[v], view(box.high, 0)[v]
        for k in range(strays.shape[1]):
            marks = strays[v, k]
            while marks:
                offset, marks = pop_lane(marks)
                i = k * _WORD_BITS + offset
                u = view(trials, i)[v]
                outside = bits(~((u >= low) & (u <= high)))
                while outside:
                    lane, outside = pop_lane(outside)
                    j = v * LANES + lane
                    fresh = box.low[j] + uniform(stream, i * len(box.low) + j) * box.width[j]
                    trials[i, j] = box.high[j] if box.high[j] < fresh else fresh


@inline
def redraw_outside(scratch: Scratch, box: Box, stream: int, trials: Floats) -> None:
    """Mark the strays and redraw them, for trials that weren't marked as they were made."""
    depth = mark(scratch)
    strays = new_strays(scratch, box, len(trials))
    for v in range(len(strays)):
        part, later = Part(v, LANES), 0
        within = walls(box, part)
        for i in range(len(trials) - 1, -1, -1):
            later = mark_stray(strays, later, i, part, view(trials, i)[v], within)
    redraw_strays(box, stream, strays, trials)
    release(scratch, depth)
