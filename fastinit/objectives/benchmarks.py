"""Objectives that bring their own bounds and optimum: ours, opfunu's and ioh's."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..problems.problem import Problem


class Description(NamedTuple):
    func: Any
    name: str
    bounds: Any = None
    optimum: float | None = None


def describe(func: Any) -> Description:
    """Recognize a benchmark object by its classes, so that neither library is imported."""
    if isinstance(func, Problem):
        return Description(func, func.name, func.bounds, func.optimum)
    libraries = {kind.__module__.partition(".")[0] for kind in type(func).__mro__}
    if "opfunu" in libraries and hasattr(func, "evaluate"):
        name = f"opfunu:{type(func).__name__}"
        return Description(func.evaluate, name, func.bounds, _known(func.f_global))
    if "ioh" in libraries and hasattr(func, "meta_data"):
        return _describe_ioh(func)
    return Description(func, str(getattr(func, "__name__", type(func).__name__)))


def are_other_benchmarks(name: str, other: str) -> bool:
    """Whether two names surely stand for different functions. A user's own names tell nothing."""
    return name != other and not any(n.strip("<>").isidentifier() for n in (name, other))


def _known(optimum: Any) -> float | None:
    return float(optimum) if optimum is not None and math.isfinite(optimum) else None


def _describe_ioh(problem: Any) -> Description:
    facts = problem.meta_data
    name = f"ioh:{facts.name}-instance{facts.instance}"
    if np.asarray(problem.bounds.lb).dtype.kind != "f":
        raise ValueError(f"func must have real variables, but {name} has integers")
    if facts.optimization_type.name != "MIN":
        raise ValueError(
            f"func must be a problem to minimize, but {name} is one to maximize: "
            "pass `lambda x: -problem(x)` with its bounds"
        )
    bounds = np.column_stack([problem.bounds.lb, problem.bounds.ub])
    return Description(problem, name, bounds, _known(problem.optimum.y))
