"""From a seed to the root of all its streams.

The root is `numpy.random.SeedSequence(seed).generate_state(1, np.uint64)`, after O'Neill's design
and with NumPy's constants. Asking NumPy for it would take a tenth of a short run.
"""

from typing import Any

import numpy as np

from ..runtime.compiler import Integers, inline

POOL_WORDS = 4
_WORD = 2**32 - 1
_ENTERING, _LEAVING = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)  # first key, and factor
_KEPT, _ADDED = 0xCA01F9DD, 0x4973F715


def words_of(seed: int) -> list[int]:
    """The seed in words of 32 bits, from the lowest on, and enough of them to fill the pool."""
    return [seed >> bit & _WORD for bit in range(0, max(seed.bit_length(), 32 * POOL_WORDS), 32)]


@inline
def _times(a: int, b: int) -> Any:
    """a b modulo 2³². A signed product may not overflow."""
    return np.int64(np.uint64(a) * np.uint64(b)) & _WORD


@inline
def _folded(word: int) -> int:
    return word ^ word >> 16


@inline
def _hashed(word: int, key: int, factor: int) -> tuple[int, int]:
    """A hash of the word, and the key for the next hash."""
    following = _times(key, factor)
    return _folded(_times(word ^ key, following)), following


@inline
def root_stream(words: Integers) -> int:
    """`words` is what `words_of` gives. Its front is overwritten, since it serves as the pool."""
    key, factor = _ENTERING
    for i in range(POOL_WORDS):
        words[i], key = _hashed(words[i], key, factor)
    for source in range(len(words)):
        for i in range(POOL_WORDS):
            if i != source:
                added, key = _hashed(words[source], key, factor)
                words[i] = _folded((_times(_KEPT, words[i]) - _times(_ADDED, added)) & _WORD)
    key, factor = _LEAVING
    low, key = _hashed(words[0], key, factor)
    return low | _hashed(words[1], key, factor)[0] << 32
