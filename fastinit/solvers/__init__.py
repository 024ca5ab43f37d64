"""The solvers, by name."""

from typing import Any

from .. import checks
from .de import DE
from .lsrtde import LSRTDE
from .shade import JSO, LSHADE
from .solver import Solver

SOLVERS: dict[str, Solver] = {"de": DE(), "lshade": LSHADE(), "jso": JSO(), "lsrtde": LSRTDE()}


def find_solver(solver: Any) -> Solver:
    return (
        solver if isinstance(solver, Solver) else SOLVERS[checks.choice("solver", solver, SOLVERS)]
    )
