import numba
import numpy as np
import pytest

from fastinit.kernels.simd.streams import coin_words
from fastinit.kernels.simd.vectors import LANES, splat, view, where
from fastinit.kernels.simd.words import (
    as_mask,
    as_words,
    count_lanes,
    pop_lane,
    store_words,
    with_lane,
)


@numba.njit
def readings(word):
    """Which lanes are set, by the mask and by walking through them, and how many."""
    masked, walked, count = np.empty(LANES), np.zeros(LANES), count_lanes(word)
    view(masked, 0)[0] = where(as_mask(word), 1.0, 0.0)
    while word:
        lane, word = pop_lane(word)
        walked[lane] += 1
    return masked, walked, count


@numba.njit
def single_lanes(lanes):
    out = np.empty(LANES, np.int64)
    store_words(out, 0, with_lane(coin_words(0, 0, 1, splat(0.0), LANES), view(lanes, 0)[0]))
    return out


@numba.njit
def converted(numbers):
    out = np.empty(LANES, np.int64)
    store_words(out, 0, as_words(view(numbers, 0)[0]))
    return out


@pytest.mark.parametrize("word", [0, 1, 0x8000, 0x5A3C, 0xFFFF])
def test_a_word_has_lane_0_in_its_lowest_bit(word):
    masked, walked, count = readings(word)
    assert list(masked) == list(walked) == [word >> lane & 1 for lane in range(LANES)]
    assert count == word.bit_count()


def test_a_lane_that_doesnt_exist_is_not_set():
    lanes = [0, 1, 7, 15, 16, 17, 63, 64, 65, 10**6, -1, -15, -16, -49, -64, -(10**6)]
    assert list(single_lanes(np.array(lanes, float))) == [1, 2, 128, 2**15] + [0] * 12


def test_whole_numbers_become_words():
    numbers = [0, 1, 2, 29, 2**31, 2**32 - 1] + [7] * 10
    assert list(converted(np.array(numbers, float))) == numbers
