"""The three entry points. docs/api.md describes their arguments in full."""

import functools
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import checks
from .engine.block import Block, check_seed
from .engine.endings import Ending
from .engine.monitor import Callback
from .engine.outcome import as_result, attach, cut_short, fields_of
from .engine.pool import check_threads, open_pool
from .engine.translation import Translation
from .initializers import find_initializer
from .initializers.initializer import Request
from .kernels.runtime.compiler import run_time
from .objectives import Task
from .results import Population, Result

if TYPE_CHECKING:
    from .engine.plan import Plan


def initialize(
    func: Any,
    bounds: Any = None,
    *,
    size: int = 30,
    method: Any = "canopy-kmeans",
    budget: int | None = None,
    rng: Any = None,
    args: Any = (),
    vectorized: bool = False,
    threads: int | None = None,
    workers: Any = None,
    stages: bool = False,
    x0: Any = None,
    constraints: Any = (),
    integrality: Any = None,
    log_scale: Any = None,
) -> Population:
    """Build an initial population of `size` points, best first, with their values.

    `method` is a name, a settings object such as `CanopyKMeans(subspaces=100)`, or a function of
    your own. It evaluates at most `budget` points. With `stages=True`, the population carries
    what each stage of the method produced. The other arguments are those of `minimize`.
    """
    initializer = find_initializer(method, "method")
    Request.checked(size, budget, alone=True)  # before a task calls the constraints
    task = Task(
        func,
        bounds,
        args,
        vectorized,
        workers,
        x0=x0,
        constraints=constraints,
        integrality=integrality,
        log_scale=log_scale,
    )
    formulation, seed = task.formulation, check_seed(rng)
    initializer = initializer._formulated(formulation)
    request = Request.checked(size, budget, alone=True, first=formulation.first_count)
    if checks.flag("stages", stages) and formulation.transforms:
        raise ValueError(
            "stages is for a plain box: leave out constraints, integrality and log_scale"
        )
    initializer._prepare(task.box, request)
    with task.open() as objective, open_pool(threads) as pool:
        run = np.zeros(1, np.int64)
        block = Block(pool, objective, task.box, seed, run, formulation=formulation)
        block.stages = {} if stages else None
        translation, label, began = Translation(block, task.remembers), task.label(seed), run_time()
        if objective.fill is not None:
            block.use_fill(translation.around(objective.fill))
        try:
            x, fun = initializer._build(block, request)
        except BaseException as error:
            cut = cut_short(block, has_begun_to_solve=False, traced=True)
            fields = fields_of(cut, Ending.EXCEPTION, run_time() - began, 0.0)
            fields = translation.for_user(fields, may_evaluate=False)
            attach(error, as_result(fields, label, task.optimum, one_run=True))
            raise
    x, fun = formulation.decode(x[0]), formulation.fun(fun[0])
    nfev = int(translation.evaluations(block.accounts["nfev"])[0])
    return Population(x=x, fun=fun, nfev=nfev, stages=block.stages, **label)


def minimize(
    func: Any,
    bounds: Any = None,
    *,
    init: Any = None,
    solver: Any = "auto",
    budget: int | None = None,
    generations: int | None = None,
    target: float | None = None,
    callback: Callback | None = None,
    rng: Any = None,
    args: Any = (),
    vectorized: bool = False,
    threads: int | None = None,
    workers: Any = None,
    checkpoints: Sequence[int] = (),
    trace: bool | None = None,
    x0: Any = None,
    constraints: Any = (),
    integrality: Any = None,
    log_scale: Any = None,
    tol: float | None = None,
    time_limit: float | None = None,
    progress: bool = False,
    journal: str | os.PathLike[str] | None = None,
    batch_size: int | None = None,
) -> Result:
    """Minimize `func` in a box, by local searches, CMA-ES and differential evolution.

    Parameters
    ----------
    func
        A built-in problem, or `func(x, *args)` as an `@njit` function, a C function or any Python
        callable. With `vectorized=True` it takes an array with a row a point.
    bounds
        (low, high) pairs or `scipy.optimize.Bounds`. A problem brings its own.
    init
        An initializer's name or settings, a function of your own, an array or a `Population`.
        By default, the one that suits the solver.
    solver
        "auto", "cmaes", "de", "lshade", "jso" or "lsrtde"; settings such as `DE(size=50)`; or a
        function of your own, in Python or under `@numba.njit`.
    budget, generations, target
        The run ends at the first of these. `budget` counts every point, initialization included.
        With neither it nor `generations`, the budget is 10,000 D.
    callback
        Gets the `x`, `fun`, `nfev`, `nit`, `phase` and `population` so far after each generation.
        It stops the run by returning True or raising StopIteration.
    rng
        What `numpy.random.default_rng` takes.
    threads, workers
        Threads for a compiled objective (all cores by default); processes, or a map, for a
        Python one. Neither changes the result.
    checkpoints, trace
        The counts of evaluations at which to record the best value, and whether to record it
        after each generation. By default it is, unless that would take too much memory.
    x0
        A guess, or several as rows. It is evaluated first, and the result is never worse.
    constraints
        SciPy's `LinearConstraint`, `NonlinearConstraint`, `Bounds` or dicts; one, or a list.
    integrality, log_scale
        True, or a mask: which variables are whole numbers, and which span orders of magnitude.
    tol, time_limit
        The run also ends once it has converged to within a difference `tol` in f, or after so many
        seconds.
    progress
        Whether to show a bar with the best value and the time left.
    journal
        A file to which each point and its value are added. The same call replays it, and goes on.
    batch_size
        The fewest points that a generation evaluates together, for a wide pool. A vectorized
        Python function gets exactly so many rows in each call.

    An exception, or Ctrl-C, reaches the caller with the run so far as its `fastinit_result`.
    """
    plan = _plan_class()(
        Task(
            func,
            bounds,
            args,
            vectorized,
            workers,
            batch_size,
            x0=x0,
            constraints=constraints,
            integrality=integrality,
            log_scale=log_scale,
        ),
        init=init,
        solver=solver,
        budget=budget,
        generations=generations,
        target=target,
        callback=callback,
        checkpoints=checkpoints,
        trace=trace,
        tol=tol,
        time_limit=time_limit,
    )
    return _carry_out(plan, None, rng, threads, progress, journal)


def repeat(
    func: Any,
    bounds: Any = None,
    *,
    runs: int,
    init: Any = None,
    solver: Any = "auto",
    budget: int | None = None,
    generations: int | None = None,
    target: float | None = None,
    callback: Callback | None = None,
    rng: Any = None,
    args: Any = (),
    vectorized: bool = False,
    threads: int | None = None,
    workers: Any = None,
    checkpoints: Sequence[int] = (),
    trace: bool | None = None,
    x0: Any = None,
    constraints: Any = (),
    integrality: Any = None,
    log_scale: Any = None,
    tol: float | None = None,
    time_limit: float | None = None,
    progress: bool = False,
    journal: str | os.PathLike[str] | None = None,
    batch_size: int | None = None,
) -> Result:
    """Make `runs` independent runs of `minimize`. The result's fields gain a leading axis.

    Run i depends on the seed and i alone, and run 0 is what `minimize` gives. A callback sees
    all the runs at once, and stops them all. Each run has the whole `time_limit`.
    """
    runs = checks.whole("runs", runs, 1, checks.MOST_RUNS)
    plan = _plan_class()(
        Task(
            func,
            bounds,
            args,
            vectorized,
            workers,
            batch_size,
            x0=x0,
            constraints=constraints,
            integrality=integrality,
            log_scale=log_scale,
        ),
        init=init,
        solver=solver,
        budget=budget,
        generations=generations,
        target=target,
        callback=callback,
        checkpoints=checkpoints,
        trace=trace,
        tol=tol,
        time_limit=time_limit,
    )
    return _carry_out(plan, runs, rng, threads, progress, journal)


@functools.cache
def _plan_class() -> type["Plan"]:
    """Import `Plan` on first use, since it loads the solvers, which `initialize` doesn't need."""
    from .engine.plan import Plan

    return Plan


def _carry_out(
    plan: "Plan", runs: int | None, rng: Any, threads: int | None, progress: bool, journal: Any
) -> Result:
    """Make so many runs, or with None one run whose result has no axis of runs."""
    numbers, one_run, progress = range(runs or 1), runs is None, checks.flag("progress", progress)
    if journal is None:
        return plan.execution(check_seed(rng), numbers, None, one_run).finish(threads, progress)
    from .journal.file import open_journal

    if plan.callback is not None and len(numbers) > 1:
        raise ValueError("repeat takes a journal or a callback, not both: leave one out")
    check_threads(threads)  # before the file is made
    box, values_per_point = plan.task.formulation.users_box, plan.task.formulation.values_per_point
    with open_journal(journal, box, plan.task.identity(), rng, values_per_point) as file:
        return plan.execution(file.seed, numbers, file, one_run).finish(threads, progress)
