"""Why a run ended, and whether that is a success."""

import enum
import functools
import math

import numpy as np
from numpy.typing import NDArray

from ..kernels.engine.ledger import find_limits_met
from ..kernels.engine.phases import NO_LIMIT
from ..kernels.runtime.compiler import Flags
from .block import Block


class Ending(enum.Enum):
    GENERATIONS = "The generations are done."
    BUDGET = "The budget is spent."
    TARGET = "The target is reached."
    NOTHING_FINITE = "No finite value was found."
    UNBOUNDED = "The objective returned -inf."
    CONVERGED = "The run has converged within tol."
    SOLVER = "The solver has ended."
    EXHAUSTED = "The search finds no point that it hasn't had."
    INFEASIBLE = "No feasible point was found."
    CALLBACK = "The callback stopped the run."
    TIME = "The time is up."
    EXCEPTION = "An exception stopped the run."
    NOT_YET = "The run is under way."


_FAILURES = Ending.NOTHING_FINITE, Ending.UNBOUNDED, Ending.EXCEPTION, Ending.NOT_YET


class Stopped(BaseException):
    """Unwinds a run that is to end at once. A user's `except Exception` lets it pass."""

    def __init__(self, ending: Ending) -> None:
        self.ending = ending


def judge(block: Block, otherwise: Ending) -> tuple[Flags, NDArray[np.object_]]:
    """Each run's `success` and `message`. `otherwise` is why those within their limits ended."""
    budget, generations, target, tolerance = block.limits
    successes, messages = _verdicts(otherwise, not math.isnan(target), not math.isnan(tolerance))
    met = np.empty(block.runs, np.int64)
    budget = NO_LIMIT if otherwise is Ending.EXHAUSTED else budget
    find_limits_met(block.accounts, budget, generations, target, met)
    successes, messages = successes.take(met), messages.take(met)
    if block.formulation.is_constrained:
        infeasible = block.formulation.violation(block.accounts["fun"]) > 0
        successes[infeasible], messages[infeasible] = False, Ending.INFEASIBLE.value
    return successes, messages


@functools.cache
def _verdicts(
    otherwise: Ending, has_target: bool, has_tolerance: bool
) -> tuple[Flags, NDArray[np.object_]]:
    """`success` and `message` for each answer of `find_limits_met`."""
    if otherwise is Ending.SOLVER and has_tolerance:
        otherwise = Ending.CONVERGED
    endings = [Ending.UNBOUNDED, Ending.NOTHING_FINITE, Ending.TARGET, Ending.BUDGET]
    endings += [Ending.GENERATIONS, otherwise]
    successes = [ending not in _FAILURES for ending in endings]
    if has_target or has_tolerance:
        goals = [Ending.TARGET] if has_target else [Ending.CONVERGED, Ending.EXHAUSTED]
        successes = [ending in goals for ending in endings]
    return np.array(successes), np.array([ending.value for ending in endings], object)
