"""The parts of mutation, crossover and selection that all the solvers share.

The twin is `Draws` in tests/twins/solvers.py.
"""

import math

from ..engine.box import Box, vectors_in_row
from ..runtime.compiler import Floats, Integers, inline
from ..runtime.scratch import Scratch, new_rows, padded
from ..simd.streams import all_below, branch, coin_words, coins
from ..simd.vectors import (
    LANES,
    Mask,
    Vector,
    bits,
    count_from,
    load_first,
    view,
    where,
)
from ..simd.words import as_words, store_words, with_lane

#: Trials whose winners share a word. A loop over its bits ends in a mispredicted branch, so it
#: pays to fill all 64.
JUDGED = 4 * LANES


@inline
def _step_over(index: Vector, taken: Vector) -> Vector:
    return index + where(index >= taken, 1.0, 0.0)


@inline
def pick_partners(
    scratch: Scratch, stream: int, n: int, size: int, last_size: int, partners: Integers
) -> None:
    """Fill `partners[:, i]`, for each target i < n, with indices that differ and aren't i.

    They are below `size`, the last below `last_size`. Each is drawn as a place among the indices
    still free, and then steps over the earlier ones: no draw is ever rejected.
    """
    places = new_rows(scratch, len(partners), padded(n))
    for k in range(len(partners)):
        own, free = branch(stream, k), (last_size if k == len(partners) - 1 else size) - 1 - k
        for first in range(0, n, LANES):
            index = view(places, (k, first))[0] = all_below(own, first, free)
            for earlier in range(k - 1, -1, -1):
                index = _step_over(index, view(places, (earlier, first))[0])
            store_words(partners, (k, first), as_words(_step_over(index, count_from(first))))


@inline
def pick_forced(box: Box, stream: int, n: int, forced: Floats) -> None:
    """j_rand for each of n trials: the free variable that it takes from its mutant anyway."""
    for first in range(0, n, LANES):
        view(forced, first)[0] = all_below(stream, first, len(box.free))


@inline
def binomial(box: Box, stream: int, trial: int, v: int, cr: float, forced: float) -> Mask:
    """Which variables of the trial's vector v come from the mutant: rand_j < CR, or j = j_rand."""
    tossed = coins(stream, trial * vectors_in_row(box) + v, cr)
    return tossed | (view(box.place, 0)[v] == forced)


@inline
def pick_crossed(box: Box, stream: int, cr: Floats, forced: Floats, crossed: Integers) -> None:
    """`binomial` for all trials at once, each with its CR: `crossed[v, i]` gets the mask's bits.

    All three have room to complete the last vector. `forced` is overwritten.
    """
    if 0 < len(box.free) < box.dim:
        for i in range(len(forced)):
            forced[i] = box.free[int(forced[i])]
    vectors = vectors_in_row(box)
    for v in range(vectors):
        variables = min(box.dim - v * LANES, LANES)
        for first in range(0, len(forced), LANES):
            tossed = coin_words(stream, first * vectors + v, vectors, view(cr, first)[0], variables)
            store_words(crossed, (v, first), with_lane(tossed, view(forced, first)[0] - v * LANES))


@inline
def accepted(old: Floats, values: Floats, first: int) -> int:
    """The bits of the `JUDGED` trials from `first` on whose values are no worse than the old."""
    winners = 0
    for start in range(first, min(first + JUDGED, len(values)), LANES):
        left = len(values) - start
        before = load_first(view(old, start), left, 0.0)
        after = load_first(view(values, start), left, math.inf)
        winners |= bits((before >= after) | ~(before == before)) << start - first
    return winners
