"""A checked optimization, and the loop that carries it out block by block."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from . import checks
from .block import Block
from .box import row_width
from .crew import hire
from .initializers import find_initializer
from .initializers.initializer import Request
from .kernels.compiler import Floats, Integers
from .kernels.generations import NO_LIMIT, Limits, Stretch
from .objectives import Task
from .results import Progress, Result
from .solvers import find_solver

_EVALUATIONS_PER_VARIABLE = 10_000  # the default budget
_NUMBERS_PER_BLOCK = 2**21
_NUMBERS_PER_CALL = 2**26  # of trials, on each thread: about a tenth of a second
_MOST_STEPS = 4096  # in one call
_MESSAGES = np.array(
    [
        "The callback stopped the run.",
        "The generations are done.",
        "The budget is spent.",
        "The target is reached.",
        "No finite value was found.",
        "The objective returned -inf.",
    ],
    dtype=object,
)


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
        callback: Callable[[Progress], Any] | None = None,
        checkpoints: Sequence[int] | Integers = (),
        trace: bool = True,
    ) -> None:
        self.task, dim = task, task.box.dim
        self.initializer, self.solver = find_initializer(init, "init"), find_solver(solver)
        if budget is None and generations is None:
            budget = _EVALUATIONS_PER_VARIABLE * dim
        budget = None if budget is None else checks.whole("budget", budget, 0)
        size = self.solver._size(dim, self.initializer._fixed_size(), budget)
        target = math.nan if target is None else checks.real("target", target, -math.inf)
        request = Request.checked(size, budget, alone=False)
        self.request = request._replace(adaptive=self.solver._ADAPTIVE, target=target)
        self.limits = Limits(
            NO_LIMIT if request.budget is None else request.budget,
            NO_LIMIT if generations is None else checks.whole("generations", generations, 0),
            target,
        )
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, got {checks.shown(callback)}")
        self.callback, self.trace = callback, checks.flag("trace", trace)
        self.checkpoints = _check_checkpoints(checkpoints)
        population = self.solver._rows(size) * row_width(dim)
        checks.fits("the population", population, "lower its size, or the number of variables")
        self._numbers_per_run = population + self.initializer._prepare(task.box, self.request)

    def run(self, seed: int, runs: Sequence[int], threads: int | None) -> Result:
        """Make the runs with these numbers. Each depends on the seed and its number alone."""
        self._check_memory(len(runs))
        with self.task.open() as objective, hire(threads) as crew:
            step = (
                max(_NUMBERS_PER_BLOCK // self._numbers_per_run // crew.threads, 1) * crew.threads
            )
            step = step if self.callback is None else len(runs)  # a callback sees all the runs
            parts = []
            for first in range(0, len(runs), step):
                numbers = np.array(runs[first : first + step], np.int64)
                block = Block(crew, objective, self.task.box, seed, numbers, self.checkpoints)
                parts.append(self._run_block(block))
        fields = parts[0]
        if len(parts) > 1:
            fields = {name: _join([part[name] for part in parts]) for name in fields}
        return Result(**fields, seed=seed, problem=self.task.name, optimum=self.task.optimum)

    def _check_memory(self, runs: int) -> None:
        kept = self.task.box.dim + len(self.checkpoints)
        checks.fits("the result", runs * kept, "ask for fewer runs, or use a study")
        if self.callback is not None:
            checks.fits("runs with a callback", runs * self._numbers_per_run, "ask for fewer runs")
        elif self.trace and math.isnan(self.limits.target):
            generations = min(self.limits.generations, self.limits.budget // self.request.size)
            checks.fits("the trace", runs * generations, "pass trace=False")

    def _run_block(self, block: Block) -> dict[str, Any]:
        accounts, began = block.accounts, time.perf_counter()
        x, fun = self.initializer._build(block, self.request)
        accounts["nfev_init"], accounts["size"] = accounts["nfev"], self.request.size
        initialized = time.perf_counter()
        trace, trace_nfev = self._evolve(block, x, fun)
        ended = time.perf_counter()

        fields = {name: accounts[name].copy() for name in ("fun", "nfev", "nfev_init", "nit")}
        best, (budget, generations, target) = fields["fun"], self.limits
        reason = np.zeros(block.runs, np.int64)
        endings = fields["nit"] >= generations, fields["nfev"] >= budget, best <= target
        for index, happened in enumerate((*endings, ~(best < np.inf), best == -np.inf), start=1):
            reason[happened] = index
        return fields | {
            "x": block.ledger.best,
            "success": np.isfinite(best) & ~(best > target),
            "message": _MESSAGES[reason],
            "trace": trace,
            "trace_nfev": trace_nfev,
            "checkpoint_fun": np.fmin.accumulate(block.ledger.lows, axis=1),
            "time_init": np.full(block.runs, (initialized - began) / block.runs),
            "time_solve": np.full(block.runs, (ended - initialized) / block.runs),
        }

    def _evolve(self, block: Block, x: Floats, fun: Floats) -> tuple[Floats, Integers]:
        """The DE loop: the kernel makes a stretch of generations, then Python has a look."""
        accounts, size = block.accounts, self.request.size
        worker, state, batch = self.solver._start(x, fun)
        together = block.runs if block.objective.batched else 1
        most = _NUMBERS_PER_CALL * block.crew.threads // (block.runs * size * len(block.box.low))
        most = min(max(most, 1), _MOST_STEPS) if self.callback is None else 1
        values, counts, left = [], [], self._generations_left(accounts)
        while True:
            steps = min(left, most)
            shape = block.runs, (steps + 1) * self.trace
            trace, nfev = np.empty(shape), np.empty(shape, np.int64)
            trace[:, :1], nfev[:, :1] = accounts["fun"][:, None], accounts["nfev"][:, None]
            stretch = Stretch(steps, together, batch, trace, nfev)
            arguments = block.door, block.ledger, block.box, self.limits, stretch, state
            cost = block.runs * steps * size * block.objective.cost
            block.crew.run(worker, block.runs // together, *arguments, cost=cost)
            if self.trace or not values:
                values.append(trace[:, bool(values) :])
                counts.append(nfev[:, bool(counts) :])
            left = self._generations_left(accounts)
            if (steps and self._callback_stops(block)) or not left:
                break
        length = accounts["nit"].max() + 1
        return _side_by_side(values)[:, :length], _side_by_side(counts)[:, :length]

    def _generations_left(self, accounts: Any) -> int:
        """The most that any run has left, if its population keeps its size."""
        budget, generations, target = self.limits
        left = np.minimum(
            (budget - 1 - accounts["nfev"]) // accounts["size"] + 1, generations - accounts["nit"]
        )
        left[accounts["fun"] <= target] = 0
        return int(left.max())

    def _callback_stops(self, block: Block) -> bool:
        if self.callback is None:
            return False
        fields = {name: block.accounts[name].copy() for name in ("fun", "nfev", "nit")}
        try:
            return bool(self.callback(Progress(x=block.ledger.best.copy(), **fields)))
        except StopIteration:
            return True


def _check_checkpoints(checkpoints: Any) -> Integers:
    if not hasattr(checkpoints, "__iter__"):
        raise TypeError(f"checkpoints must be a sequence, got {checks.shown(checkpoints)}")
    counts = [checks.whole("checkpoints", count, 1) for count in checkpoints]
    if counts != sorted(counts):
        raise ValueError(f"checkpoints must be in ascending order, got {checks.shown(counts)}")
    return np.array(counts, np.int64)


def _side_by_side(parts: list[Any]) -> Any:
    return parts[0] if len(parts) == 1 else np.hstack(parts)


def _join(parts: list[Any]) -> Any:
    """Join the blocks' arrays. A shorter trace goes on with its last entry."""
    if parts[0].ndim == 2:
        length = max(part.shape[1] for part in parts)
        for index, part in enumerate(parts):
            if part.shape[1] < length:
                parts[index] = np.pad(part, [(0, 0), (0, length - part.shape[1])], "edge")
    return np.concatenate(parts)
