"""From whatever users pass as `func` to the evaluator that kernels call."""

import contextlib
import copy
from collections.abc import Iterator
from typing import Any

from .. import checks
from ..engine.box import make_box
from ..formulation.plain import Formulation
from ..kernels.engine.objectives import WrongCount
from ..problems.problem import Problem
from . import compiled, fingerprints
from .benchmarks import describe
from .calls import AXIS_ADVICE, BatchCall
from .interpreted import through_python
from .objective import Objective

_MOST_WORKERS = 4096


def _check_workers(workers: Any) -> Any:
    """None for this process alone, a number of processes (-1 for a core each), or a map."""
    if workers is None or callable(workers):
        return workers
    count = checks.whole("workers", workers, -1, _MOST_WORKERS)
    if count == 0:
        raise ValueError("workers must be a number of processes, -1 for all cores, or a map; got 0")
    return None if count == 1 else count


def _is_built_in(func: Any) -> bool:
    return isinstance(func, Problem) and type(func).__call__ is Problem.__call__


class Task:
    """A checked objective with its formulation, and the box that is searched."""

    #: Whether a resumed run that returns to one of its stored points gets the stored value.
    SKIPS_STORED_REPEATS = True

    def __init__(
        self,
        func: Any,
        bounds: Any,
        args: Any,
        vectorized: bool,
        workers: Any,
        batch_size: int | None = None,
        *,
        x0: Any = None,
        constraints: Any = (),
        integrality: Any = None,
        log_scale: Any = None,
    ) -> None:
        args = () if args is None else args
        self._args = tuple(args) if isinstance(args, tuple | list) else (args,)
        self._vectorized = checks.flag("vectorized", vectorized)
        self.workers, self.batch_size = _check_workers(workers), batch_size
        if batch_size is not None:
            self.batch_size = checks.whole("batch_size", batch_size, 1, checks.MOST_POINTS)
        self._func, self.name, own_bounds, self.optimum, self.fingerprint = describe(func)
        #: Whether the objective keeps a record of its own, to which each run is a new one.
        self.logs_runs = self.name.startswith("ioh:")
        self._is_native = _is_built_in(func) or compiled.is_compiled(func)
        if not (self._is_native or callable(self._func)):
            raise TypeError(f"func must be callable, got {checks.shown(func)}")
        if bounds is None and own_bounds is None:
            raise ValueError("bounds is required: give a (low, high) pair for each variable")
        self.box = make_box(own_bounds if bounds is None else bounds)
        if own_bounds is not None:
            self._check_benchmark(len(own_bounds))
        if self.workers is not None and (self._is_native or self.logs_runs):
            raise ValueError(
                f"workers is for Python functions, and {self.name} isn't one: leave it out. "
                "Compiled objectives run on threads."
            )
        self.formulation, self._constraints = Formulation(self.box), []
        has_constraints = not isinstance(constraints, tuple) or len(constraints)
        if has_constraints or not (x0 is integrality is log_scale is None):
            from ..formulation.general import General

            self.formulation = General(self.box, x0, constraints, integrality, log_scale)
            self._constraints = [each for each in self.formulation.constraints if each.size]
            self.box = self.formulation.box
        #: Whether a point that comes again is answered from memory. It then takes a run at a time.
        self.remembers = self.formulation.has_integers and not self._is_native

    def _check_benchmark(self, dim: int) -> None:
        if self.box.dim != dim:
            raise ValueError(f"bounds has {self.box.dim} variables, but {self.name} has {dim}")
        if self._args:
            raise ValueError(f"args must be empty for {self.name}, got {checks.shown(self._args)}")
        self._vectorized = False  # a benchmark is called in its own way

    def label(self, seed: int) -> dict[str, Any]:
        """The fields of a `Population` that say where it comes from."""
        return {"seed": seed, "problem": self.name, "fingerprint": self.fingerprint}

    def identity(self) -> dict[str, str]:
        """What tells this objective from another, by the name under which a journal stores it."""
        if self.fingerprint is not None:
            return {"objective": self.name, "data": self.fingerprint} | self.constraints_identity()
        code, data = fingerprints.code_and_data(self._func)
        return {
            "objective": self.name,
            "data": fingerprints.digest([self._args, data]),
            f"code for {fingerprints.PYTHON}": fingerprints.digest(code),
        } | self.constraints_identity()

    def constraints_identity(self) -> dict[str, str]:
        """A journal has the constraints' values, so ranges that don't guard f may change."""
        rules = [constraint.identity() for constraint in self._constraints]
        name = f"constraints for {fingerprints.PYTHON}"
        return {name: fingerprints.digest(rules)} if rules else {}

    def without_workers(self) -> "Task":
        alone = copy.copy(self)
        alone.workers = None
        return alone

    def begin_run(self) -> None:
        """ioh's loggers take all that lies between two resets for one run."""
        if self.logs_runs and self._func.state.evaluations:
            self._func.reset()

    def open(self) -> contextlib.AbstractContextManager[Objective]:
        """The evaluator of the user's points, which is valid within the `with` block."""
        if not self._is_native:
            call = BatchCall(self._func, self._args, self._vectorized, self.batch_size)
            return self._open_python(call, call.vectorized, call.fixed_rows)
        if self._constraints:
            from ..formulation.evaluation import with_constraints

            return with_constraints(self._open_native(), self._constraints, self.box.dim)
        return self._open_native()

    def _open_native(self) -> contextlib.AbstractContextManager[Objective]:
        if not _is_built_in(self._func):
            return self._open_compiled()
        evaluator, cost = Problem._evaluator(self._func), 2.0 * self.box.dim
        objective = Objective(*evaluator, cost, batch_size=self.batch_size or 1, tiled=True)
        return contextlib.nullcontext(objective)

    @contextlib.contextmanager
    def _open_compiled(self) -> Iterator[Objective]:
        func, dim, least = self._func, self.box.dim, self.batch_size or 1
        try:
            with compiled.open_evaluator(func, self._args, self._vectorized) as objective:
                yield objective if least == 1 else objective._replace(batch_size=least)
        except ValueError as error:
            wrong = error.__context__
            if self._vectorized and isinstance(wrong, WrongCount) and wrong.args[0] == dim:
                raise ValueError(f"{error}. {AXIS_ADVICE}") from None
            raise

    @contextlib.contextmanager
    def _open_python(self, call: Any, vectorized: bool, rows: int | None) -> Iterator[Objective]:
        if self._constraints:
            from ..formulation.evaluation import ConstrainedCall

            call = ConstrainedCall(call, self._constraints, vectorized, rows)
        sizes = self.box.dim, self.batch_size or 1, self.formulation.values_per_point
        if self.workers is None:
            yield through_python(call, *sizes)
            return
        from .parallel import on_workers

        with on_workers(call, self.workers) as fill:
            yield through_python(fill, *sizes)
