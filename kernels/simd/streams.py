"""Random numbers by position: draw i of a stream is a hash of the two (SplitMix64).

A stream is one integer and has no state, so a draw depends neither on the thread that makes it nor
on the draws before it, and sixteen draws are one vector operation.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..runtime.codegen import AVX512, cgutils
from ..runtime.compiler import inline
from ..runtime.pointers import WORD
from .vector_math import log_in_range, sin_pi
from .vectors import (
    DOUBLES,
    LANES,
    WORDS,
    Vector,
    broadcast,
    floor,
    mask,
    shuffle,
    sqrt,
    vector,
    words,
)
from .words import Words, emit_whole

_GAMMA = 0x9E3779B97F4A7C15
_ROUNDS = (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)


def _emit_product(builder: Any, z: Any, factor: int) -> Any:
    """z * factor, where vectors have no 64-bit multiplication. One 32-bit multiplication gives
    both cross terms here, and LLVM would use two."""
    n, (high, low) = z.type.count, divmod(factor, 2**32)
    halves, lower_half = ir.VectorType(ir.IntType(32), 2 * n), z.type([2**32 - 1] * n)
    cross = builder.bitcast(
        builder.mul(builder.bitcast(z, halves), halves([high, low] * n)), z.type
    )
    upper = builder.and_(cross, builder.not_(lower_half))
    upper = builder.add(upper, builder.shl(cross, z.type([32] * n)))
    return builder.add(upper, builder.mul(builder.and_(z, lower_half), z.type([low] * n)))


def _emit_mix(builder: Any, z: Any) -> Any:
    """SplitMix64's output for a state, or for a vector of states."""

    def constant(value: int) -> Any:
        return z.type([value] * z.type.count if isinstance(z.type, ir.VectorType) else value)

    by_halves = isinstance(z.type, ir.VectorType) and not AVX512
    for shift, factor in _ROUNDS:
        z = builder.xor(z, builder.lshr(z, constant(shift)))
        z = _emit_product(builder, z, factor) if by_halves else builder.mul(z, constant(factor))
    return builder.xor(z, builder.lshr(z, constant(31)))


def _emit_state(builder: Any, stream: Any, position: Any) -> Any:
    return builder.add(stream, builder.mul(builder.add(position, WORD(1)), WORD(_GAMMA)))


def _emit_draw(builder: Any, stream: Any, position: Any, lanes: int = 0) -> Any:
    """64 random bits, or a vector of them for so many positions."""
    z = _emit_state(builder, stream, position)
    if lanes:
        steps = ir.VectorType(WORD, lanes)([lane * _GAMMA % 2**64 for lane in range(lanes)])
        z = builder.add(broadcast(builder, z, lanes), steps)
    return _emit_mix(builder, z)


@intrinsic
def branch(typing: Any, stream: Any, key: Any) -> Any:
    """A stream of its own for each key. A stream is for branching or for drawing, not both."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _emit_draw(builder, args[0], args[1])

    return types.int64(types.int64, types.int64), emit


@intrinsic
def uniform(typing: Any, stream: Any, position: Any) -> Any:
    """A draw from [0, 1)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        top = builder.lshr(_emit_draw(builder, args[0], args[1]), WORD(11))
        return builder.fmul(builder.sitofp(top, ir.DoubleType()), ir.DoubleType()(2.0**-53))

    return types.float64(types.int64, types.int64), emit


@intrinsic
def uniforms(typing: Any, stream: Any, first: Any) -> Any:
    """`uniform` at the 16 positions from `first` on.

    AVX2 can't convert 64-bit integers. So the top 52 bits become the fraction of a double with the
    exponent of 1, and the 53rd that of another. Taking those two powers of 2 away again is exact.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def above(power: float, fraction: Any) -> Any:
            exponent = builder.bitcast(DOUBLES([power] * LANES), WORDS)
            return builder.bitcast(builder.or_(exponent, fraction), DOUBLES)

        draws = _emit_draw(builder, args[0], args[1], LANES)
        if AVX512:
            whole = builder.sitofp(builder.lshr(draws, WORDS([11] * LANES)), DOUBLES)
            return builder.fmul(whole, DOUBLES([2.0**-53] * LANES))
        top = above(1.0, builder.lshr(draws, WORDS([12] * LANES)))
        last = above(2.0**-12, builder.and_(draws, WORDS([1 << 11] * LANES)))
        return builder.fadd(builder.fsub(top, DOUBLES([1.0 + 2.0**-12] * LANES)), last)

    return vector(types.int64, types.int64), emit


@intrinsic
def coins(typing: Any, stream: Any, position: Any, chance: Any) -> Any:
    """A mask whose lanes are each set with a chance in [0, 1]. It takes 8 draws, in halves."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        halves = ir.VectorType(ir.IntType(32), LANES)
        draws = _emit_draw(builder, args[0], builder.mul(args[1], WORD(LANES // 2)), LANES // 2)
        draws = builder.lshr(builder.bitcast(draws, halves), halves([1] * LANES))
        limit = builder.fptoui(builder.fmul(args[2], args[2].type(2.0**31)), halves.element)
        return builder.icmp_unsigned("<", draws, broadcast(builder, limit))

    return mask(types.int64, types.int64, types.float64), emit


@intrinsic
def _coin_words(typing: Any, stream: Any, first: Any, step: Any, limits: Any, n: Any) -> Any:
    """`coin_words`, for limits that are ⌊2³¹ chance⌋. Each draw gives two coins, as its halves."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        stream, first, step, limits, n = args
        halves = ir.VectorType(ir.IntType(32), 2 * LANES)
        limits = builder.bitcast(emit_whole(builder, limits), halves)
        limits = shuffle(builder, limits, limits, [half & -2 for half in range(2 * LANES)])
        greatest = builder.sub(limits, halves([1] * 2 * LANES))  # of the draws that are heads
        apart = broadcast(builder, builder.mul(step, WORD(LANES // 2 * _GAMMA % 2**64)))
        offsets = builder.mul(apart, WORDS(list(range(LANES))))
        start = builder.mul(first, WORD(LANES // 2))
        tails = cgutils.alloca_once_value(builder, halves(None))
        bit = cgutils.alloca_once_value(builder, halves([1] * 2 * LANES))
        with cgutils.for_range(builder, builder.lshr(builder.add(n, WORD(1)), WORD(1))) as loop:
            state = _emit_state(builder, stream, builder.add(start, loop.index))
            draws = _emit_mix(builder, builder.add(broadcast(builder, state), offsets))
            draws = builder.lshr(builder.bitcast(draws, halves), halves([1] * 2 * LANES))
            is_tail, before = builder.icmp_signed(">", draws, greatest), builder.load(tails)
            with_bit = builder.or_(before, builder.load(bit))
            builder.store(builder.select(is_tail, with_bit, before), tails)
            builder.store(builder.shl(builder.load(bit), halves([2] * 2 * LANES)), bit)
        both = builder.bitcast(builder.load(tails), WORDS)  # even coins below, and odd ones above
        merged = builder.or_(both, builder.lshr(both, WORDS([31] * LANES)))
        return builder.and_(builder.not_(merged), WORDS([2**LANES - 1] * LANES))

    return words(types.int64, types.int64, types.int64, vector, types.int64), emit


@inline
def coin_words(stream: int, first: int, step: int, chances: Vector, n: int) -> Words:
    """In lane i, `bits(coins(stream, first + i * step, chances[i]))`.

    Only the lowest n bits of each are sure to be drawn, which spares the draws for the others.
    """
    return _coin_words(stream, first, step, floor(chances * 2.0**31), n)


@inline
def below(stream: int, position: int, n: int) -> int:
    """A draw from 0, ..., n - 1."""
    return int(uniform(stream, position) * n)


@inline
def all_below(stream: int, first: int, n: Vector | int) -> Vector:
    """`below` at the 16 positions from `first` on."""
    return floor(uniforms(stream, first) * n)


@inline
def normals(stream: int, first: int) -> Vector:
    """Standard normal draws at the 16 positions from `first` on (Box and Muller)."""
    radius = sqrt(-2.0 * log_in_range(1.0 - uniforms(branch(stream, 0), first)))
    return radius * sin_pi(uniforms(branch(stream, 1), first) - 0.5)
