"""Masks as integers, with lane 0 in the lowest bit. Such a word can be stored, and walked through.

`while word: lane, word = pop_lane(word)` visits the lanes that are set, with one unpredictable
branch in place of one for each lane.
"""

from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..runtime.codegen import AVX512, emit_element_pointer
from ..runtime.pointers import WORD
from .vectors import BITS, DOUBLES, LANES, WORDS, broadcast, lanewise, mask, words

Words: TypeAlias = Any  # 16 of them, one in each lane


def emit_whole(builder: Any, x: Any) -> Any:
    """Emit words whose lower halves are the whole numbers x, from -2³¹ to 2³² - 1."""
    return builder.bitcast(builder.fadd(x, DOUBLES([1.5 * 2.0**52] * LANES)), WORDS)


def _emit_as_words(builder: Any, x: Any) -> Any:
    return builder.and_(emit_whole(builder, x), WORDS([2**32 - 1] * LANES))


#: A vector of whole numbers, from 0 to 2³² - 1, as `Words`.
as_words = lanewise(words, _emit_as_words)


def _emit_with_lane(builder: Any, given: Any, lane: Any) -> Any:
    lane = _emit_as_words(builder, lane)
    exists = builder.icmp_unsigned("<", lane, WORDS([LANES] * LANES))
    bit = builder.select(exists, builder.shl(WORDS([1] * LANES), lane), WORDS(None))
    return builder.or_(given, bit)


#: `Words`, each with one more lane set, unless its number is outside 0, ..., 15.
with_lane = lanewise(words, _emit_with_lane)


@intrinsic
def store_words(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Put `Words` in a C-ordered array of integers, from `array[index]` on, without a check."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        start = emit_element_pointer(context, builder, (array, index), args[:2])
        builder.store(args[2], builder.bitcast(start, WORDS.as_pointer()), align=8)

    return types.none(array, index, words), emit


@intrinsic
def as_mask(typing: Any, word: Any) -> Any:
    """The opposite of `bits`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if AVX512:
            return builder.bitcast(builder.trunc(args[0], ir.IntType(LANES)), BITS)
        signs = builder.shl(broadcast(builder, args[0]), WORDS(list(range(63, 63 - LANES, -1))))
        return builder.icmp_signed("<", signs, WORDS(None))  # a blend reads only the signs

    return mask(types.int64), emit


@intrinsic
def pop_lane(typing: Any, word: Any) -> Any:
    """The lowest lane of a word that isn't 0, and the word without it."""
    pair = types.UniTuple(types.int64, 2)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lane = builder.cttz(args[0], ir.IntType(1)(1))
        rest = builder.and_(args[0], builder.sub(args[0], WORD(1)))
        return context.make_tuple(builder, pair, (lane, rest))

    return pair(types.int64), emit


@intrinsic
def count_lanes(typing: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, args: builder.ctpop(args[0])
