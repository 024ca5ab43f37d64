"""The generation loop that all solvers share."""

from typing import Any, NamedTuple

from .box import Box
from .compiler import Compiled, Floats, Integers, Records, inline
from .door import Door, measure
from .ledger import Ledger, charge, offer
from .scope import Scope, mark, new_floats, new_integers, new_rows, release
from .streams import branch
from .threads import Worker

SOLVER_LABEL = -1  # of a run's stream; initializers use the labels from 0 on
NO_LIMIT = 2**62


class Limits(NamedTuple):
    budget: int
    generations: int
    target: float  # NaN if there is none


class Stretch(NamedTuple):
    """The generations that one call makes."""

    steps: int
    together: int  # runs that share a work item, and so a batch
    batch: int  # trials of a run that are bred before any of them is judged
    trace: Floats  # (runs, steps + 1), or no column: the best value before and after each step
    trace_nfev: Integers


class Turn(NamedTuple):
    """Where a run stands when its solver is called."""

    run: int
    size: int  # of the population
    first: int  # trials already made in this generation
    stream: int
    progress: float  # t: the share that is spent, of what the initializer left


@inline
def _turn(account: Records, run: int, first: int, limits: Limits) -> Turn:
    stream = branch(branch(branch(account.stream, SOLVER_LABEL), account.nit), first)
    spent = (account.nfev - account.nfev_init) / (limits.budget - account.nfev_init)
    return Turn(run, account.size, first, stream, max(spent, account.nit / limits.generations))


def generations(breed: Compiled, select: Compiled, adapt: Compiled) -> Worker:
    """Make a solver's worker from its three steps.

    `breed(scope, state, box, turn, trials)` fills the rows of trials (n, W).
    `select(state, box, turn, trials, values)` judges them.
    `adapt(scope, state, turn)` ends a generation, and returns the size of the next.
    """

    def evolve(
        scope: Scope,
        item: int,
        door: Door,
        ledger: Ledger,
        box: Box,
        limits: Limits,
        stretch: Stretch,
        state: Any,
    ) -> None:
        first_run = item * stretch.together
        accounts = ledger.accounts[first_run : first_run + stretch.together]
        quotas, starts = new_integers(scope, len(accounts)), new_integers(scope, len(accounts) + 1)
        trials = new_rows(scope, len(accounts) * stretch.batch, len(box.low))
        values, depth = new_floats(scope, len(trials)), mark(scope)
        starts[0] = 0
        for step in range(stretch.steps):
            longest = 0
            for r in range(len(accounts)):
                account = accounts[r]
                over = account.nit >= limits.generations or account.fun <= limits.target
                quotas[r] = 0 if over else min(account.size, limits.budget - account.nfev)
                longest = max(longest, quotas[r])
            for first in range(0, longest, stretch.batch):
                for r in range(len(accounts)):
                    starts[r + 1] = starts[r] + min(max(quotas[r] - first, 0), stretch.batch)
                    if quotas[r] > first:
                        turn = _turn(accounts[r], first_run + r, first, limits)
                        breed(scope, state, box, turn, trials[starts[r] : starts[r + 1]])
                        release(scope, depth)
                measure(scope, door, trials[: starts[-1]], values[: starts[-1]])
                for r in range(len(accounts)):
                    if quotas[r] > first:
                        turn = _turn(accounts[r], first_run + r, first, limits)
                        x = trials[starts[r] : starts[r + 1]]
                        fun = values[starts[r] : starts[r + 1]]
                        select(state, box, turn, x, fun)
                        offer(ledger, turn.run, x, fun)
                        charge(ledger, turn.run, fun)
            for r in range(len(accounts)):
                account, run = accounts[r], first_run + r
                if quotas[r]:
                    account.nit += 1
                    account.size = adapt(scope, state, _turn(account, run, 0, limits))
                    release(scope, depth)
                if stretch.trace.shape[1]:
                    stretch.trace[run, step + 1] = account.fun
                    stretch.trace_nfev[run, step + 1] = account.nfev

    return Worker(evolve, named_after=breed.py_func)
