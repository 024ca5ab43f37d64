"""Tiles: 16 points turned on their side, so that `tile[j]` is their variable j."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..runtime.compiler import Floats, inline
from ..runtime.pointers import WORD
from .vectors import LANES, Vector, Vectors, fma, shuffle, splat, vector, vectors, view


def _emit_rows(builder: Any, args: Any, columns: int) -> list[Any]:
    """Emit the loads of so many columns from 16 rows. Those after row `last` repeat it."""
    corner, stride, last = args
    corner = builder.bitcast(corner, ir.DoubleType().as_pointer())
    piece, end = ir.VectorType(ir.DoubleType(), columns).as_pointer(), builder.mul(last, stride)
    rows = []
    for lane in range(LANES):
        at = builder.mul(WORD(lane), stride)
        at = builder.select(builder.icmp_signed("<", at, end), at, end)
        rows.append(builder.load(builder.bitcast(builder.gep(corner, [at]), piece), align=8))
    return rows


def _emit_joined(builder: Any, parts: list[Any]) -> Any:
    """Emit vectors end to end."""
    while len(parts) > 1:
        both = range(2 * parts[0].type.count)
        parts = [shuffle(builder, parts[i], parts[i + 1], both) for i in range(0, len(parts), 2)]
    return parts[0]


@intrinsic
def _one_column(typing: Any, corner: Any, stride: Any, last: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _emit_joined(builder, _emit_rows(builder, args, 1))

    return vector(vectors, types.int64, types.int64), emit


@intrinsic
def _two_columns(typing: Any, corner: Any, stride: Any, last: Any) -> Any:
    """The loads put each pair in its place, so that no shuffle has to move a number far."""
    pair = types.UniTuple(vector, 2)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = _emit_rows(builder, args, 2)
        even, odd = _emit_joined(builder, rows[::2]), _emit_joined(builder, rows[1::2])
        lanes = [lane % 2 * LANES + (lane & -2) for lane in range(LANES)]
        columns = [shuffle(builder, even, odd, [lane + k for lane in lanes]) for k in range(2)]
        return context.make_tuple(builder, pair, columns)

    return pair(vectors, types.int64, types.int64), emit


@inline
def load_tile(x: Floats, first: int, dim: int, tile: Vectors) -> None:
    """Set lane i of `tile[j]` to `x[first + i, j]` for j < dim. Spare lanes repeat x's last row."""
    last = len(x) - 1 - first
    if dim == 1:
        tile[0] = _one_column(view(x, first), x.shape[1], last)
        return
    for start in range(0, dim, 2):
        j = min(start, dim - 2)  # the last pair may overlap the one before
        tile[j], tile[j + 1] = _two_columns(view(x, (first, j)), x.shape[1], last)


@inline
def load_offsets(x: Floats, first: int, shift: Floats, scale: float, tile: Vectors) -> Vector:
    """`load_tile` of (x - shift) scale, in one pass.

    Gives a vector that is NaN in the lanes whose points have a NaN.
    """
    last, dim, probe = len(x) - 1 - first, len(shift), splat(0.0)
    if dim == 1:
        only = _one_column(view(x, first), x.shape[1], last) - shift[0]
        tile[0] = only * scale
        return only
    for start in range(0, dim, 2):
        j = min(start, dim - 2)
        left, right = _two_columns(view(x, (first, j)), x.shape[1], last)
        left, right = left - shift[j], right - shift[j + 1]
        tile[j], tile[j + 1] = left * scale, right * scale
        probe = fma(right, right, fma(left, left, probe))
    return probe
