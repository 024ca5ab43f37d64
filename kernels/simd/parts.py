"""Loops that leave out the empty lanes at the end of a row.

A row of 10 variables has 16 lanes, and work on the last 4 is wasted. So a loop is compiled once for
each count of lanes. Where it reads and keeps only so many, LLVM drops the work on the others.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..runtime.codegen import cgutils
from ..runtime.compiler import Compiled, Floats, inline
from ..runtime.pointers import WORD, declare
from .vectors import DOUBLES, LANES, WORDS, Vector, shuffle, vector, vectors, view

_QUARTER = LANES // 4


class Part(NamedTuple):
    """One of a row's vectors. Its `lanes` should be a constant, as `along_row` makes it."""

    v: int  # its place in the row
    lanes: int  # 4, 8, 12 or 16: enough for its variables


def along_row(loop: Callable[..., None]) -> Compiled:
    """Make a function `(dim, *arguments)` that calls `loop(part, *arguments)` for each part of a
    row of `dim` variables."""
    body = inline(loop)

    def each(dim: int, *arguments: Any) -> None:
        for v in range((dim + LANES - 1) // LANES):
            left = dim - v * LANES
            if left > 12:
                body(Part(v, 16), *arguments)
            elif left > 8:
                body(Part(v, 12), *arguments)
            elif left > 4:
                body(Part(v, 8), *arguments)
            else:
                body(Part(v, 4), *arguments)

    return inline(each)


def _emit_for_count(builder: Any, lanes: Any, kind: Any, build: Callable[[int], Any]) -> Any:
    """Emit `build(n)` for each count n that `lanes` can be. All but one of them will be dropped."""
    result = cgutils.alloca_once(builder, kind)
    for n in range(_QUARTER, LANES + 1, _QUARTER):
        with builder.if_then(builder.icmp_signed("==", lanes, WORD(n))):
            builder.store(build(n), result)
    return builder.load(result)


@intrinsic
def _load(typing: Any, z: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def load(n: int) -> Any:
            kind = ir.VectorType(DOUBLES.element, n)
            used = builder.load(builder.bitcast(args[0], kind.as_pointer()), align=8)
            return shuffle(builder, used, kind(ir.Undefined), [min(k, n) for k in range(LANES)])

        return _emit_for_count(builder, args[1], DOUBLES, load)

    return vector(vectors, types.int64), emit


@intrinsic
def _zero_after(typing: Any, x: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def keep(n: int) -> Any:
            kept = [k if k < n else LANES + k for k in range(LANES)]
            return shuffle(builder, args[0], DOUBLES(None), kept)

        return _emit_for_count(builder, args[1], DOUBLES, keep)

    return vector(vector, types.int64), emit


@intrinsic
def differ(typing: Any, lanes: Any, a: Any, b: Any) -> Any:
    """Whether a part's lanes differ in any bit. That is much quicker to tell than a mask's bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        changed = builder.xor(*(builder.bitcast(x, WORDS) for x in args[1:]))

        def fold(n: int) -> Any:
            starts = range(0, n, _QUARTER)
            quarters = (shuffle(builder, changed, changed, range(k, k + _QUARTER)) for k in starts)
            folded = functools.reduce(builder.or_, quarters)
            return declare(builder, f"llvm.vector.reduce.or.v{_QUARTER}i64", WORD, folded)

        return builder.icmp_unsigned("!=", _emit_for_count(builder, args[0], WORD, fold), WORD(0))

    return types.boolean(types.int64, vector, vector), emit


@inline
def load_part(x: Floats, row: int, part: Part) -> Vector:
    """The lanes after the part's are undefined, so they must decide nothing."""
    return _load(view(x, row) + part.v, part.lanes)


@inline
def store_part(x: Floats, row: int, part: Part, value: Vector) -> None:
    """The lanes after the part's become 0."""
    view(x, row)[part.v] = _zero_after(value, part.lanes)
