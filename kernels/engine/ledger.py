"""The one count of evaluations, with each run's best point and the record of how it got there."""

from typing import NamedTuple

import numpy as np

from ..runtime.compiler import Floats, Integers, Records, inline, kernel
from ..runtime.scratch import Scratch
from ..runtime.threads import ParallelKernel
from ..simd.streams import branch
from .ranking import better, lowest
from .seeds import root_stream

ACCOUNT = np.dtype(
    [
        ("stream", "i8"),  # the root of all the run's random numbers
        ("fun", "f8"),  # the best value, at first NaN
        ("nfev", "i8"),
        ("nfev_init", "i8"),
        ("nit", "i8"),
        ("nfev_nit", "i8"),  # `nfev` when the latest iteration ended
        ("checkpoint", "i8"),  # the first one that isn't passed yet
        ("threshold", "i8"),  # the first one that isn't reached yet
        # The rest belongs to the phase that the run is in.
        ("key", "i8"),  # of its stream: -1, -2, ...; initializers use the keys from 0 on
        ("start", "i8"),  # `nfev` when it began
        ("size", "i8"),  # of its population, which some solvers shrink
        ("converged", "?"),
    ],
    align=True,
)


class Ledger(NamedTuple):
    accounts: Records  # (runs,) of ACCOUNT
    best: Floats  # (runs, D), at first NaN
    checkpoints: Integers  # (K,): ascending counts of evaluations
    lows: Floats  # (runs, K): the best value after the previous checkpoint, up to this one
    thresholds: Floats  # (T,): descending values
    reached: Integers  # (runs, T): the evaluation that first gave each threshold or less; else 0
    trace: Floats  # (runs, room), or no column: the best value after each iteration, by `nit`
    trace_nfev: Integers


@kernel
def open_accounts(accounts: Records, seed: Integers, runs: Integers) -> None:
    """Give each run the stream of its number. `seed` is from `words_of`, and is overwritten."""
    root = root_stream(seed)
    for i in range(len(runs)):
        accounts[i].stream = branch(root, runs[i])
        accounts[i].fun = np.nan


@kernel
def begin_phase(accounts: Records, size: int) -> None:
    for run in range(len(accounts)):
        account = accounts[run]
        account.key -= 1
        account.start, account.size, account.converged = account.nfev, size, False


UNDER_WAY, WINDOW_SPENT, CONVERGED, OVER = range(4)


@kernel
def standing(accounts: Records, end: int, budget: int, generations: int, target: float) -> int:
    """How runs stand in a phase whose window reaches to `end`. The one that lags decides."""
    alive, converged = False, True
    for i in range(len(accounts)):
        account = accounts[i]
        if account.nfev < budget and account.nit < generations and not account.fun <= target:
            if account.nfev < end and not account.converged:
                return UNDER_WAY
            alive = True
        converged = converged and account.converged
    if not alive:
        return OVER
    return CONVERGED if converged else WINDOW_SPENT


@kernel
def find_limits_met(
    accounts: Records, budget: int, generations: int, target: float, met: Integers
) -> None:
    """Set `met` to the place of the first of these conditions that holds for each run, or to 5."""
    for run in range(len(accounts)):
        fun, nfev, nit = accounts[run].fun, accounts[run].nfev, accounts[run].nit
        holds = fun == -np.inf, not fun < np.inf, fun <= target, nfev >= budget, nit >= generations
        met[run] = 0
        while met[run] < len(holds) and not holds[met[run]]:
            met[run] += 1


@inline
def _note_thresholds(ledger: Ledger, run: int, values: Floats) -> None:
    account, thresholds = ledger.accounts[run], ledger.thresholds
    low, i = lowest(values), 0
    while account.threshold < len(thresholds) and low <= thresholds[account.threshold]:
        while not values[i] <= thresholds[account.threshold]:
            i += 1
        ledger.reached[run, account.threshold] = account.nfev + i + 1
        account.threshold += 1


@inline
def charge(ledger: Ledger, run: int, values: Floats) -> None:
    """Count evaluations, in the order given."""
    account = ledger.accounts[run]
    done = 0
    while done < len(values) and account.checkpoint < len(ledger.checkpoints):
        reach = ledger.checkpoints[account.checkpoint] - account.nfev
        low = lowest(values[done:reach])
        if better(low, ledger.lows[run, account.checkpoint]):
            ledger.lows[run, account.checkpoint] = low
        account.checkpoint += reach <= len(values)
        done = reach
    if account.threshold < len(ledger.thresholds):
        _note_thresholds(ledger, run, values)
    account.nfev += len(values)


@inline
def offer(ledger: Ledger, run: int, x: Floats, values: Floats) -> None:
    """Keep the best of these evaluated rows, if it is the run's best or its first."""
    account, best = ledger.accounts[run], ledger.best
    low = lowest(values)
    if better(low, account.fun) or (len(values) and best[run, 0] != best[run, 0]):
        winner = 0
        while better(low, values[winner]):
            winner += 1
        account.fun = values[winner]
        for j in range(best.shape[1]):
            best[run, j] = x[winner, j]


@inline
def end_iteration(ledger: Ledger, run: int) -> None:
    account = ledger.accounts[run]
    account.nit += 1
    account.nfev_nit = account.nfev
    if ledger.trace.shape[1]:
        ledger.trace[run, account.nit] = account.fun
        ledger.trace_nfev[run, account.nit] = account.nfev


@ParallelKernel
def enter(
    scratch: Scratch,
    run: int,
    ledger: Ledger,
    x: Floats,
    values: Floats,
    starts: Integers,
    new: bool,
) -> None:
    """Offer the rows from `starts[run]` to `starts[run + 1]`, and charge for them if `new`."""
    first, end = starts[run], starts[run + 1]
    offer(ledger, run, x[first:end], values[first:end])
    if new:
        charge(ledger, run, values[first:end])
