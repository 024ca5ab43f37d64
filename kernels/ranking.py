"""The order of objective values: lower is better, and NaN is worst of all."""

import math

from .compiler import Flags, Floats, Integers, inline, inner
from .scope import Scope, mark, new_floats, new_integers, poll, release
from .streams import uniform
from .threads import Worker
from .vectors import LANES, at_most, bits, least, load_first, splat, view, where

_COUNTED = 512  # up to this many, counting beats merging


@inline
def better(a: float, b: float) -> bool:
    return (not a >= b) & (a == a)


@inline
def lowest(values: Floats) -> float:
    """The best value, which is NaN if there is no other."""
    low, numbers = splat(math.inf), 0
    for first in range(0, len(values), LANES):
        piece = load_first(view(values, first), len(values) - first, math.nan)
        low, numbers = at_most(low, piece), numbers | bits(piece == piece)
    return least(low) if numbers else math.nan


@inner
def _order_by_counting(values: Floats, first: int, order: Integers, below: Floats) -> None:
    """A value's place is the number of values below it. That is n² steps, but no branches."""
    n = len(values)
    numbers = 0
    for start in range(0, n, LANES):
        own, lower = load_first(view(values, start), n - start, 0.0), splat(0.0)
        for j in range(n):
            lower = where(own > values[j], lower + 1.0, lower)
        view(below, start)[0] = lower
    for i in range(n):
        numbers += values[i] == values[i]
        order[i] = 0
    for i in range(n):  # equal values take the places after their first, which `order` counts
        place = int(below[i]) if values[i] == values[i] else numbers
        below[i] = place + order[place]
        order[place] += 1
    for i in range(n):
        order[int(below[i])] = first + i


@inner
def argsort(scope: Scope, values: Floats, order: Integers) -> None:
    """Fill `order[:n]` with the indices of the n values, best first. Ties keep their order."""
    n, depth = len(values), mark(scope)
    below = new_floats(scope, _COUNTED)
    for first in range(0, n, _COUNTED):
        _order_by_counting(values[first : first + _COUNTED], first, order[first:], below)
    merged, width = new_integers(scope, n), _COUNTED
    while width < n:
        poll(scope)
        for first in range(0, n, 2 * width):
            middle, end = min(first + width, n), min(first + 2 * width, n)
            left, right = first, middle
            for i in range(first, end):
                take_right = left == middle or (
                    right < end and better(values[order[right]], values[order[left]])
                )
                merged[i] = order[right if take_right else left]
                left, right = left + (not take_right), right + take_right
        for i in range(n):
            order[i] = merged[i]
        width *= 2
    release(scope, depth)


@inner
def roulette(
    scope: Scope, stream: int, fun: Floats, eligible: Flags, by_rank: bool, order: Integers
) -> int:
    """Draw all the eligible points by roulette (eq. 6) into `order`. Returns how many there are.

    Sorting by exponential draws over the weights gives the same distribution as spinning the wheel
    again after each removal. Points whose value is NaN or +inf are never eligible.
    """
    depth = mark(scope)
    keys, n = new_floats(scope, len(fun)), 0
    for i in range(len(fun)):
        keys[i] = fun[i] if eligible[i] else math.inf
        n += keys[i] < math.inf
    argsort(scope, keys, order)
    weight = 1.0
    for place in range(n):
        i = order[place]
        if place == 0 or fun[i] != fun[order[place - 1]]:
            if by_rank:
                weight = n - place
            elif place > 0:
                weight = max(1.0 / (1.0 + (fun[i] - fun[order[0]])), 1e-300)
        keys[i] = -math.log(1.0 - uniform(stream, i)) / weight
    argsort(scope, keys, order)
    release(scope, depth)
    return n


@Worker
def keep_best(
    scope: Scope, run: int, x: Floats, fun: Floats, kept: Floats, kept_fun: Floats
) -> None:
    """Copy the best of x (runs, n, D), in order, into kept (runs, size, D), with their values."""
    order = new_integers(scope, fun.shape[1])
    argsort(scope, fun[run], order)
    for i in range(kept.shape[1]):
        kept_fun[run, i] = fun[run, order[i]]
        for j in range(x.shape[2]):
            kept[run, i, j] = x[run, order[i], j]
