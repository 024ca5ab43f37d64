"""Classic differential evolution (Storn and Price 1997). A generation is bred, then judged.

    best/1             v = x_best + F (x_r1 - x_r2)
    rand/1             v = x_r3   + F (x_r1 - x_r2)
    current-to-best/1  v = x_i    + F (x_r1 - x_r2 + x_best - x_i)
    best/2             v = x_best + F (x_r1 - x_r2 + x_r3 - x_r4)
    rand/2             v = x_r5   + F (x_r1 - x_r2 + x_r3 - x_r4)

The twin is `de` in tests/twins/solvers.py.
"""

import math
from typing import NamedTuple

from ..engine.box import Box, copy_row, vectors_in_row
from ..engine.ranking import better
from ..runtime.compiler import Floats, Integers, inline
from ..runtime.scratch import Scratch, new_floats, new_integer_rows, padded
from ..simd.parts import Part, along_row, load_part, store_part
from ..simd.streams import branch, uniform
from ..simd.vectors import LANES, bits, splat, view, where
from ..simd.words import as_mask, pop_lane
from .generations import Generation, generations
from .repair import mark_stray, new_strays, redraw_strays, walls
from .variation import JUDGED, accepted, pick_crossed, pick_forced, pick_partners

BEST, RANDOM, CURRENT_TO_BEST = range(3)
_PARTNERS, _FORCED, _CROSSOVER, _REPAIR, _DITHER = range(5)  # the keys of the streams


class DEState(NamedTuple):
    x: Floats  # (runs, NP, W)
    fun: Floats  # (runs, NP)
    leader: Integers  # (runs,): the best row
    base: int  # BEST, RANDOM or CURRENT_TO_BEST
    partners: int  # random rows in a mutant
    exponential: bool
    least_mutation: float  # F is drawn from this range once a generation
    most_mutation: float
    recombination: float  # CR


class Choices(NamedTuple):
    """A generation's random choices."""

    f: float
    r: Integers  # (partners, n or more): each trial's random rows
    crossed: Integers  # as `pick_crossed` fills it


@inline
def _run_length(stream: int, trial: int, cr: float) -> float:
    """L, the number of variables that exponential crossover takes: P(L > k) = CR^k."""
    if cr >= 1.0:
        return math.inf
    return 1.0 + math.log(1.0 - uniform(stream, trial)) // math.log(cr)


@inline
def _pick_circle(box: Box, stream: int, cr: float, forced: Floats, crossed: Integers) -> None:
    """Exponential crossover: the L free variables from j_rand on, in a circle."""
    for i in range(len(forced)):
        length = _run_length(stream, i, cr)
        for v in range(vectors_in_row(box)):
            after = view(box.place, 0)[v] - forced[i]
            crossed[v, i] = bits(where(after < 0.0, after + len(box.free), after) < length)


@along_row
def _vary(
    part: Part, state: DEState, run: int, box: Box, drawn: Choices, trials: Floats, strays: Integers
) -> None:
    """Mutation and crossover."""
    x, (f, r, crossed) = state.x[run], drawn
    x_best, within, later = load_part(x, state.leader[run], part), walls(box, part), 0
    for i in range(len(trials) - 1, -1, -1):
        x_i, base = load_part(x, i, part), x_best
        difference = load_part(x, r[0, i], part) - load_part(x, r[1, i], part)
        if state.partners >= 4:
            difference += load_part(x, r[2, i], part) - load_part(x, r[3, i], part)
        if state.base == RANDOM:
            base = load_part(x, r[state.partners - 1, i], part)
        elif state.base == CURRENT_TO_BEST:
            base, difference = x_i, difference + (x_best - x_i)
        # u = v where crossed, and else x_i
        u = where(as_mask(crossed[part.v, i]), base + f * difference, x_i)
        store_part(trials, i, part, u)
        later = mark_stray(strays, later, i, part, u, within)


@inline
def _breed(scratch: Scratch, state: DEState, box: Box, now: Generation, trials: Floats) -> None:
    stream, n = now.stream, len(trials)
    f, spread = state.least_mutation, state.most_mutation - state.least_mutation
    if spread:
        f += uniform(branch(stream, _DITHER), 0) * spread
    forced, r = new_floats(scratch, n), new_integer_rows(scratch, state.partners, padded(n))
    pick_forced(box, branch(stream, _FORCED), n, forced)
    pick_partners(scratch, branch(stream, _PARTNERS), n, now.size, now.size, r)

    crs, crossed = new_floats(scratch, n), new_integer_rows(scratch, vectors_in_row(box), padded(n))
    if state.exponential:
        _pick_circle(box, branch(stream, _CROSSOVER), state.recombination, forced, crossed)
    else:
        for first in range(0, n, LANES):
            view(crs, first)[0] = splat(state.recombination)
        pick_crossed(box, branch(stream, _CROSSOVER), crs, forced, crossed)

    strays = new_strays(scratch, box, n)
    _vary(box.dim, state, now.run, box, Choices(f, r, crossed), trials, strays)
    redraw_strays(box, branch(stream, _REPAIR), strays, trials)


@inline
def _select(state: DEState, box: Box, now: Generation, trials: Floats, values: Floats) -> None:
    """x_i = u_i if f(u_i) ≤ f(x_i). So a tie replaces its parent."""
    x, fun, leader = state.x[now.run], state.fun[now.run], state.leader[now.run]
    for first in range(0, len(trials), JUDGED):
        winners = accepted(fun, values, first)
        while winners:
            lane, winners = pop_lane(winners)
            i = first + lane
            copy_row(box, view(trials, i), view(x, i))
            leader = i if better(values[i], fun[leader]) else leader
            fun[i] = values[i]
    state.leader[now.run] = leader


@inline
def _adapt(scratch: Scratch, state: DEState, now: Generation) -> int:
    return now.size


de = generations(_breed, _select, _adapt)
