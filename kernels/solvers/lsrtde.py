"""L-SRTDE (Stanovov and Semenkin 2024): F and the greed follow the success rate.

There are two populations in `x`: the newest successes, and the top ones. Rows never move.
SR is the last generation's success rate. The twin is `lsrtde` in tests/twins/solvers.py.
"""

import math
from typing import NamedTuple

import numpy as np

from ..engine.box import Box, copy_row, vectors_in_row
from ..runtime.compiler import Floats, Integers, Records, inline
from ..runtime.scratch import Scratch, new_floats, new_integer_rows, new_integers, new_rows, padded
from ..simd.streams import all_below, branch, normals, uniform, uniforms
from ..simd.vector_math import log_in_range
from ..simd.vectors import LANES, at_least, at_most, bits, floor, splat, view, where
from ..simd.words import as_mask, count_lanes, pop_lane
from .adaptation import improvement, lehmer_mean, shrunk_size
from .generations import Generation, generations
from .repair import redraw_outside
from .sorting import rank_again, sort_in
from .variation import JUDGED, accepted, pick_crossed, pick_forced

COUNTS = np.dtype(
    [(name, "f8") for name in ("success_rate", "mean_f")]
    + [(name, "i8") for name in ("elite", "successes", "cursor", "slot")]
)
_TARGET, _SLOT, _F, _CR, _PBEST, _R1, _R2, _AGAIN, _FORCED, _CROSSOVER, _REPAIR = range(11)
_PRESSURE = 3.0  # k_p: r1 has the weight exp(-k_p rank / NP)
_RANK_MASS = 1.0 - math.exp(-_PRESSURE)


class LSRTDEState(NamedTuple):
    x: Floats  # (runs, 3 NP, W)
    newest: Integers  # (runs, NP): rows, in circular order; `cursor` is the next to overwrite
    newest_fun: Floats  # (runs, NP)
    ranking: Integers  # (runs, NP): places in `newest`, best first, as the generation began
    top: Integers  # (runs, 2 NP): rows by rank, then this generation's successes, then free rows
    top_fun: Floats  # (runs, 2 NP)
    counts: Records  # (runs,) of COUNTS; `slot` is the next to write
    memory: Floats  # (runs, slots): M_CR
    taken: Integers  # (runs, NP): the variables that each trial of a batch took from its mutant
    target_fun: Floats  # (runs, NP): the value that each trial of a batch has to match
    good_cr: Floats  # (runs, NP): S_CR, the share that each success crossed
    gains: Floats  # (runs, NP): the improvement that each success made


@inline
def _pick_parents(scratch: Scratch, state: LSRTDEState, now: Generation, parents: Integers) -> None:
    """Fill `parents` (n, 4) with the rows of x_target, x_pbest, x_r1 and x_r2 for each trial.

    pbest differs from the target, r1 from pbest, and r2 from pbest and r1.
    """
    run, size, stream, n = now.run, now.size, now.stream, len(parents)
    elite, drawn = state.counts[run].elite, new_rows(scratch, 4, padded(n))
    rank_scale = -size / _PRESSURE  # rank = ⌊rank_scale ln(1 - mass u)⌋ has r1's weights
    for first in range(0, n, LANES):
        targets = all_below(branch(stream, _TARGET), first, size)
        pbests = all_below(branch(stream, _PBEST), first, where(targets < elite, elite - 1, elite))
        tail = log_in_range(1.0 - _RANK_MASS * uniforms(branch(stream, _R1), first))
        view(drawn, (0, first))[0] = targets
        view(drawn, (1, first))[0] = where(pbests >= targets, pbests + 1.0, pbests)
        view(drawn, (2, first))[0] = at_most(floor(tail * rank_scale), size - 1)
        view(drawn, (3, first))[0] = all_below(branch(stream, _R2), first, size - 2)

    newest, top, ranking = state.newest[run], state.top[run], state.ranking[run]
    newest_fun, target_fun, retries = state.newest_fun[run], state.target_fun[run], 0
    for i in range(n):
        target, pbest = int(drawn[0, i]), int(drawn[1, i])
        r1, r2 = ranking[int(drawn[2, i])], int(drawn[3, i])
        while r1 == pbest:
            tail = math.log(1.0 - _RANK_MASS * uniform(branch(stream, _AGAIN), retries))
            r1, retries = ranking[min(int(tail * rank_scale), size - 1)], retries + 1
        r2 += r2 >= min(pbest, r1)
        r2 += r2 >= max(pbest, r1)
        parents[i, 0], parents[i, 1] = newest[target], top[pbest]
        parents[i, 2], parents[i, 3] = newest[r1], top[r2]
        target_fun[i] = newest_fun[target]


@inline
def _breed(scratch: Scratch, state: LSRTDEState, box: Box, now: Generation, trials: Floats) -> None:
    """A random target of the newest, its mutant, and binomial crossover."""
    run, stream, n = now.run, now.stream, len(trials)
    x, memory, counts, taken = state.x[run], state.memory[run], state.counts[run], state.taken[run]
    if now.first == 0:
        rate = counts.success_rate
        counts.elite = max(2, int(0.7 * now.size * math.exp(-7.0 * rate)))  # 0.7 NP exp(-7 SR)
        counts.mean_f = 0.4 + 0.25 * math.tanh(5.0 * rate)  # mF = 0.4 + 0.25 tanh(5 SR)

    fs, crs = new_floats(scratch, n), new_floats(scratch, n)
    for first in range(0, n, LANES):
        # F = normal(mF, 0.02). A normal draw is at most 8.6 here, so F needs no redrawing.
        view(fs, first)[0] = counts.mean_f + 0.02 * normals(branch(stream, _F), first)
        # CR = normal(M_CR[a random slot], 0.05), clipped to [0, 1]
        slot, mean_cr = all_below(branch(stream, _SLOT), first, len(memory)), splat(0.0)
        for k in range(len(memory)):
            mean_cr = where(slot == k, memory[k], mean_cr)
        cr = mean_cr + 0.05 * normals(branch(stream, _CR), first)
        view(crs, first)[0] = at_most(at_least(cr, 0.0), 1.0)

    parents, forced = new_integer_rows(scratch, n, 4), new_floats(scratch, n)
    crossed = new_integer_rows(scratch, vectors_in_row(box), padded(n))
    _pick_parents(scratch, state, now, parents)
    pick_forced(box, branch(stream, _FORCED), n, forced)
    pick_crossed(box, branch(stream, _CROSSOVER), crs, forced, crossed)

    for j in range(vectors_in_row(box)):
        free = bits(view(box.place, 0)[j] >= 0.0)
        for i in range(n):
            x_target, x_pbest = view(x, parents[i, 0])[j], view(x, parents[i, 1])[j]
            x_r1, x_r2 = view(x, parents[i, 2])[j], view(x, parents[i, 3])[j]
            # v = x_target + F (x_pbest - x_target) + F (x_r1 - x_r2)
            mutant = x_target + fs[i] * (x_pbest - x_target) + fs[i] * (x_r1 - x_r2)
            view(trials, i)[j] = where(as_mask(crossed[j, i]), mutant, x_target)
            taken[i] = (taken[i] if j else 0) + count_lanes(crossed[j, i] & free)
    redraw_outside(scratch, box, branch(stream, _REPAIR), trials)


@inline
def _select(state: LSRTDEState, box: Box, now: Generation, trials: Floats, values: Floats) -> None:
    """If f(u) ≤ f(x_target), u overwrites the next of the newest, and joins the top."""
    run = now.run
    x, counts, target_fun = state.x[run], state.counts[run], state.target_fun[run]
    k, cursor = counts.successes, counts.cursor
    for first in range(0, len(trials), JUDGED):
        winners = accepted(target_fun, values, first)
        while winners:
            lane, winners = pop_lane(winners)
            i = first + lane
            copy_row(box, view(trials, i), view(x, state.newest[run, cursor]))
            copy_row(box, view(trials, i), view(x, state.top[run, now.size + k]))
            state.newest_fun[run, cursor] = state.top_fun[run, now.size + k] = values[i]
            state.good_cr[run, k] = state.taken[run, i] / max(len(box.free), 1)
            state.gains[run, k] = improvement(target_fun[i], values[i])
            k, cursor = k + 1, cursor + 1 if cursor + 1 < now.size else 0
    counts.successes, counts.cursor = k, cursor


@inline
def _adapt(scratch: Scratch, state: LSRTDEState, now: Generation) -> int:
    """Write the next slot of the memory, and cut both populations to the next size."""
    run, counts = now.run, state.counts[now.run]
    n, memory = counts.successes, state.memory[run]
    if n:  # M_CR[k] = (M_CR[k] + mean_WL(S_CR)) / 2, with 1 for a mean of 0 / 0
        cr = lehmer_mean(state.good_cr[run], state.gains[run][:n])
        memory[counts.slot] = 0.5 * (memory[counts.slot] + (cr if cr == cr else 1.0))
        counts.slot = (counts.slot + 1) % len(memory)
    counts.success_rate, counts.successes = n / now.size, 0  # SR = successes / NP

    size = shrunk_size(state.newest.shape[1], now.progress)
    newest, fun, ranking = state.newest[run], state.newest_fun[run], state.ranking[run]
    if n:
        sort_in(scratch, state.top_fun[run][: now.size + n], state.top[run], n)
        rank_again(scratch, fun[: now.size], ranking, (counts.cursor - n) % now.size, n)
    if size < now.size:  # drop the worst of the newest, and keep the others' circular order
        ranks, kept = new_integers(scratch, now.size), 0
        for rank in range(now.size):
            ranks[ranking[rank]] = rank
        for i in range(now.size):
            if ranks[i] < size:
                newest[kept], fun[kept], ranking[ranks[i]] = newest[i], fun[i], kept
                kept += 1
        counts.cursor %= size
    return size


lsrtde = generations(_breed, _select, _adapt)
