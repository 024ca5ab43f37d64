"""A checked optimization, and how its runs are to be laid out."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import checks
from ..initializers import find_initializer
from ..initializers.initializer import Request
from ..journal.replay import Journal
from ..kernels.engine.phases import NO_LIMIT
from ..kernels.runtime.compiler import Integers
from ..objectives import Task
from ..objectives.benchmarks import are_other_benchmarks
from ..objectives.objective import Objective
from ..problems.problem import Problem
from ..results import Population, Result
from ..solvers import find_solver
from ..solvers.own import OwnSolver
from .block import NO_MARKS, Limits, Marks
from .execution import Execution, Keeping
from .monitor import Callback

_EVALUATIONS_PER_VARIABLE = 10_000  # the default budget
_NUMBERS_PER_BLOCK = 2**21
_MOST_TRACED = 2**26  # generations of all runs, unless the user insists: 1 GiB
_MOST_IN_POPULATIONS = 2**24  # numbers that the result of several runs keeps: 128 MiB


class Plan:
    """All that `minimize` takes but the seed and the threads. Making one evaluates nothing."""

    def __init__(
        self,
        task: Task,
        *,
        init: Any,
        solver: Any,
        budget: int | None = None,
        generations: int | None = None,
        target: float | None = None,
        callback: Callback | None = None,
        checkpoints: Sequence[int] | Integers = (),
        thresholds: Sequence[float] = (),
        trace: bool | None = None,
        tol: float | None = None,
        time_limit: float | None = None,
    ) -> None:
        self.task, dim = task, task.box.dim
        if isinstance(init, Population) and _has_other_values(init, task):
            init = init.x  # its values are of no use here
        self.solver = find_solver(solver, generations)
        self.has_own_solver = isinstance(self.solver, OwnSolver)
        if self.has_own_solver and tol is not None:
            raise ValueError(
                "tol is for the named solvers: leave it out, and let your function return "
                "when it has converged"
            )
        init = self.solver._DEFAULT_INIT if init is None else init
        self.initializer = find_initializer(init, "init")._formulated(task.formulation)
        if budget is None and generations is None:
            budget = _EVALUATIONS_PER_VARIABLE * dim
        budget = None if budget is None else checks.whole("budget", budget, 0)
        first = task.formulation.first_count
        rest = None if budget is None else max(budget - first, 1)
        size = self.solver._size(dim, self.initializer._fixed_size(), rest, task.batch_size or 1)
        target = math.nan if target is None else checks.real("target", target, -math.inf)
        request = Request.checked(size, budget, alone=False, first=first)
        self.request = request._replace(adaptive=self.solver._ADAPTIVE, target=target)
        self.limits = Limits(
            NO_LIMIT if budget is None else budget,
            NO_LIMIT if generations is None else checks.whole("generations", generations, 0),
            target,
            math.nan if tol is None else checks.real("tol", tol, 0, ends="()"),
        )
        self.time_limit = time_limit
        if time_limit is not None:
            self.time_limit = checks.real("time_limit", time_limit, 0, ends="(]")
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, got {checks.shown(callback)}")
        self.callback = callback
        self._trace = None if trace is None else checks.flag("trace", trace)
        self.marks = _marks(checkpoints, thresholds)
        population = self.solver._numbers(size, dim)
        checks.fits("the population", population, "lower its size, or the number of variables")
        self._numbers_per_run = population
        if not self.has_own_solver or self.initializer._fixed_size():  # else `start` has the size
            self._numbers_per_run += self.initializer._prepare(task.box, self.request)

    def run(self, seed: int, runs: Sequence[int], threads: int | None) -> Result:
        """Make the runs with these numbers. Each depends on the seed and its number alone."""
        return self.execution(seed, runs).finish(threads)

    def fields(self, seed: int, runs: Sequence[int], threads: int | None) -> dict[str, Any]:
        """The fields of `run`'s result but the population, and `threshold_nfev` (runs, T): the
        evaluation at which each of the descending `thresholds` was first reached, or else 0."""
        execution = Execution(self, seed, runs, self._keeping(len(runs))._replace(population=False))
        execution.carry_out(threads)
        task = self.task
        return execution.fields() | {"seed": seed, "problem": task.name, "optimum": task.optimum}

    def execution(
        self, seed: int, runs: Sequence[int], journal: Journal | None = None, one_run: bool = False
    ) -> Execution:
        return Execution(self, seed, runs, self._keeping(len(runs)), journal, one_run)

    def runs_per_block(self, runs: int, threads: int, journaled: bool) -> int:
        """A callback sees all the runs at once. A clock, a journal, a logger or a memory
        of points follows one, and so does a user's solver."""
        if self.has_own_solver:
            return 1
        if self.callback is not None:
            if self.task.logs_runs and runs > 1:
                message = f"with a callback, a logger of {self.task.name} takes all runs for one"
                warnings.warn(f"{message}: leave out the callback, or use minimize", stacklevel=6)
            if self.task.remembers and runs > 1:
                message = "with a callback, repeat evaluates a point again each time that it comes"
                warnings.warn(f"{message}: leave out the callback, or use minimize", stacklevel=6)
            return runs
        if journaled or self.task.logs_runs or self.task.remembers or self.time_limit is not None:
            return 1
        return max(_NUMBERS_PER_BLOCK // self._numbers_per_run // threads, 1) * threads

    def processes_for_runs(self, runs: int) -> int:
        """How many `workers` are to make whole runs. With none, they share each batch.

        A user's callback, initializer or solver may rely on being called in this process.
        """
        if self.task.workers is None or self.callback is not None:
            return 0
        from ..objectives.parallel import own_processes

        settings = *vars(self.initializer).values(), *vars(self.solver).values()
        count = own_processes(self.task.workers)
        return count if runs >= count > 1 and not any(map(callable, settings)) else 0

    def gives_runs_to_threads(self, objective: Objective) -> bool:
        """Whether a user's solver makes several runs at once. All must be compiled for that."""
        if not isinstance(self.solver, OwnSolver) or self.callback or objective.cost == 0:
            return False
        return self.solver._suits_threads(self.limits.budget != NO_LIMIT)

    def takes_single_points(self) -> bool:
        """Whether the objective is a user's function that is called for one point after another."""
        task = self.task
        return not (task._vectorized or task.workers or isinstance(task._func, Problem))

    def _keeping(self, runs: int) -> Keeping:
        dim = self.task.box.dim
        kept = runs * (dim + len(self.marks.checkpoints))
        checks.fits("the result", kept, "ask for fewer runs, or use a study")
        if self.callback is not None and runs > 1 and not self.has_own_solver:
            checks.fits("runs with a callback", runs * self._numbers_per_run, "ask for fewer runs")
        has_room = runs == 1 or runs * self.request.size * dim <= _MOST_IN_POPULATIONS
        return Keeping(self._keeps_trace(runs), has_room)

    def _may_end_early(self) -> bool:
        is_watched = self.callback is not None or self.time_limit is not None
        return is_watched or not (
            math.isnan(self.limits.target) and math.isnan(self.limits.tolerance)
        )

    def _keeps_trace(self, runs: int) -> bool:
        budget, generations, *_ = self.limits
        if self._trace is False or self._may_end_early():
            return self._trace is not False  # the runs may end long before their limits
        size = self.request.size
        mean_size = (
            size / max(math.log(size), 1) if self.request.adaptive else size
        )  # as it shrinks
        entries = runs * min(generations, int(budget / mean_size))
        if self._trace:
            checks.fits("the trace", entries, "pass trace=False")
        elif entries > _MOST_TRACED:
            message = f"the trace would have {entries:,} entries, so it is left empty"
            warnings.warn(f"{message}: pass trace=False, or trace=True", stacklevel=6)
            return False
        return True


def _marks(checkpoints: Any, thresholds: Sequence[float]) -> Marks:
    if isinstance(checkpoints, tuple) and len(checkpoints) == len(thresholds) == 0:
        return NO_MARKS
    counts = checks.ascending_counts("checkpoints", checkpoints)
    return Marks(counts, np.array(thresholds, np.float64))


def _has_other_values(population: Population, task: Task) -> bool:
    """Whether a population is surely of another function. Only benchmarks let us tell."""
    if population.fingerprint and task.fingerprint and population.fingerprint != task.fingerprint:
        return True
    return are_other_benchmarks(population.problem, task.name)
