"""L-SHADE (Tanabe and Fukunaga 2014). The twin is `shade` in tests/twins/solvers.py.

jSO runs in the same compiled kernel, and `jso.py` has its rules and its way to remember.
Rows never move. `rows` lists the members by rank, and the archive lies behind them in `x`.
"""

from typing import NamedTuple

import numpy as np

from ..engine.box import Box, copy_row, vectors_in_row
from ..engine.ranking import better
from ..runtime.compiler import Floats, Integers, Records, inline
from ..runtime.scratch import Scratch, new_floats, new_integer_rows, padded
from ..simd.streams import all_below, below, branch
from ..simd.vectors import LANES, at_least, at_most, choose, count_from, view, where
from ..simd.words import as_mask, pop_lane
from . import jso
from .adaptation import improvement, lehmer_mean, shrunk_size
from .generations import Generation, generations
from .sorting import sort_members
from .success_history import FIRST_FREE_KEY, TrialRules, draw_parameters, write_slot
from .variation import JUDGED, accepted, pick_crossed, pick_forced, pick_partners

COUNTS = np.dtype([("archived", "i8"), ("slot", "i8"), ("successes", "i8")])
_PBEST, _PARTNERS, _FORCED, _CROSSOVER, _ARCHIVE = range(FIRST_FREE_KEY, FIRST_FREE_KEY + 5)


class ShadeState(NamedTuple):
    x: Floats  # (runs, NP + most archived, W)
    fun: Floats  # (runs, NP), by rank
    rows: Integers  # (runs, NP), by rank
    counts: Records  # (runs,) of COUNTS; `slot` is k, the next to write
    memory: Records  # (runs, H) of SLOT
    f: Floats  # (runs, NP in whole vectors): each trial's F; after selection, S_F comes first
    cr: Floats  # the same for CR and S_CR
    gains: Floats  # (runs, NP): the improvement that each success made
    archive_rate: float
    pbest_share: float
    is_jso: bool


def first_memory(slots: int) -> list[tuple[float, float]]:
    """(M_F, M_CR) for each slot."""
    return [(0.5, 0.5)] * slots


@inline
def _trial_rules(state: ShadeState, t: float) -> TrialRules:
    if state.is_jso:
        return jso.trial_rules(state.pbest_share, t)
    return TrialRules(
        most_f=1.0,
        least_cr=0.0,
        pbest_share=state.pbest_share,
        pbest_weight=1.0,
        pbest_differs=False,
    )


@inline
def _pick_pbest(stream: int, size: int, rules: TrialRules, pbest: Floats) -> None:
    """For each trial, a rank among the best p NP."""
    elite = max(2, int(rules.pbest_share * size + 0.5))  # round(p NP), and at least 2
    for first in range(0, len(pbest), LANES):
        i = count_from(first)
        skip = where(i < (elite if rules.pbest_differs else 0), 1.0, 0.0)  # 1 if i is left out
        rank = all_below(stream, first, elite - skip)
        view(pbest, first)[0] = where(rank >= i, rank + skip, rank)


@inline
def _breed(scratch: Scratch, state: ShadeState, box: Box, now: Generation, trials: Floats) -> None:
    """current-to-pbest/1 with an archive, and binomial crossover."""
    run, size, stream, n = now.run, now.size, now.stream, len(trials)
    x, rows, rules = state.x[run], state.rows[run], _trial_rules(state, now.progress)
    fs, crs = state.f[run][:n], state.cr[run][:n]
    draw_parameters(stream, state.memory[run], rules, fs, crs)

    # r1 is a member, and r2 a member or in the archive. They differ, and neither is i.
    r, pbest = new_integer_rows(scratch, 2, padded(n)), new_floats(scratch, n)
    with_archive = size + state.counts[run].archived
    pick_partners(scratch, branch(stream, _PARTNERS), n, size, with_archive, r)
    _pick_pbest(branch(stream, _PBEST), size, rules, pbest)
    parents = new_integer_rows(scratch, n, 4)  # the rows of x that each mutant is made of
    for i in range(n):
        r1, r2 = r[0, i], r[1, i]
        member, archived = rows[min(r2, size - 1)], len(rows) + r2 - size
        parents[i, 0], parents[i, 1], parents[i, 2] = rows[i], rows[int(pbest[i])], rows[r1]
        parents[i, 3] = choose(r2 < size, member, archived)

    forced = new_floats(scratch, n)
    crossed = new_integer_rows(scratch, vectors_in_row(box), padded(n))
    pick_forced(box, branch(stream, _FORCED), n, forced)
    pick_crossed(box, branch(stream, _CROSSOVER), crs, forced, crossed)

    for j in range(vectors_in_row(box)):
        low, high = view(box.low, 0)[j], view(box.high, 0)[j]
        for i in range(n):
            x_i, x_pbest = view(x, parents[i, 0])[j], view(x, parents[i, 1])[j]
            x_r1, x_r2 = view(x, parents[i, 2])[j], view(x, parents[i, 3])[j]
            f, f_w = fs[i], rules.pbest_weight * fs[i]
            # v = x_i + Fw (x_pbest - x_i) + F (x_r1 - x_r2)
            mutant = x_i + f_w * (x_pbest - x_i) + f * (x_r1 - x_r2)
            # v = (x_i + bound) / 2, where v is beyond a bound
            bound = at_most(at_least(mutant, low), high)
            mutant = where(mutant == bound, mutant, x_i + 0.5 * (bound - x_i))
            view(trials, i)[j] = where(as_mask(crossed[j, i]), mutant, x_i)


@inline
def _select(state: ShadeState, box: Box, now: Generation, trials: Floats, values: Floats) -> None:
    """x_i = u_i if f(u_i) ≤ f(x_i). If f(u_i) < f(x_i), that is a success, and x_i is archived."""
    run = now.run
    x, fun, rows, counts = state.x[run], state.fun[run], state.rows[run], state.counts[run]
    f, cr, gains = state.f[run], state.cr[run], state.gains[run]
    room, evicting = int(state.archive_rate * now.size + 0.5), branch(now.stream, _ARCHIVE)
    archived, successes = counts.archived, 0
    for first in range(0, len(trials), JUDGED):
        winners = accepted(fun, values, first)
        while winners:
            lane, winners = pop_lane(winners)
            i = first + lane
            if better(values[i], fun[i]):
                if room:  # a full archive overwrites a random entry
                    place = archived if archived < room else below(evicting, i, room)
                    archived = min(archived + 1, room)
                    copy_row(box, view(x, rows[i]), view(x, len(rows) + place))
                # Add F to S_F and CR to S_CR, with the weight Δf = f(x_i) - f(u_i).
                gain = improvement(fun[i], values[i])
                f[successes], cr[successes], gains[successes] = f[i], cr[i], gain
                successes += gain > 0.0
            copy_row(box, view(trials, i), view(x, rows[i]))
            fun[i] = values[i]
    counts.archived, counts.successes = archived, successes


@inline
def _adapt(scratch: Scratch, state: ShadeState, now: Generation) -> int:
    """Write the next slot of the memory, and drop the worst members."""
    run = now.run
    counts, memory = state.counts[run], state.memory[run]
    if counts.successes:
        gains = state.gains[run][: counts.successes]
        mean_f, mean_cr = lehmer_mean(state.f[run], gains), lehmer_mean(state.cr[run], gains)
        if state.is_jso:
            jso.remember(memory, counts.slot, mean_f, mean_cr)
        else:  # M_F[k] = mean_WL(S_F), and M_CR[k] = mean_WL(S_CR)
            write_slot(memory[counts.slot], mean_f, mean_cr)
        counts.slot = (counts.slot + 1) % len(memory)
    sort_members(scratch, state.fun[run][: now.size], state.rows[run])
    size = shrunk_size(state.rows.shape[1], now.progress)
    counts.archived = min(counts.archived, int(state.archive_rate * size + 0.5))
    return size


shade = generations(_breed, _select, _adapt)
