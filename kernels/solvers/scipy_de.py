"""Differential evolution by the rules of SciPy's `differential_evolution`.

The members live in the unit cube, as SciPy's do. That matters to its test of convergence, which is
relative: near an optimum of 0 it is met only when rounding has made all the members alike.
The twin is in `tests/twins/scipy_de.py`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..engine.box import Box, copy_row, vectors_in_row
from ..engine.phases import Run, iterations, spend
from ..engine.ranking import better
from ..runtime.compiler import Floats, Integers, Records, addressed, inline
from ..runtime.foreign import call_python
from ..runtime.pointers import read
from ..runtime.scratch import Scratch, new_floats, new_integer_rows, padded, poll
from ..simd.streams import branch, uniform
from ..simd.vectors import at_least, at_most, nearest, view, where
from .repair import redraw_outside
from .variation import binomial, pick_forced, pick_partners

#: The members that a mutant can be made of: five random partners, the best, and the target.
A, B, C, D, E, BEST, TARGET = range(7)
_PARTNERS, _FORCED, _CROSSOVER, _REPAIR, _DITHER = range(5)  # the keys of the streams

COURSE = np.dtype(
    [
        ("nit", "i8"),  # the generations made, also those without a feasible trial
        ("pause", "i8"),  # the `nit` at which the phase ends
        ("converged", "?"),
        # For the first population, which then needs no kernels of its own to be compiled.
        ("only_evaluate", "?"),  # fill `trials.fun` from `points` and `trials.violations`, and end
    ],
    align=True,
)


class Members(NamedTuple):
    unit: Floats  # (n, W), in the unit cube
    fun: Floats  # (n,): inf where infeasible
    violations: Floats  # (n, M): a column for each component of the constraints


class Scaling(NamedTuple):
    """From the unit cube to the user's variables. Each array is (W,)."""

    centre: Floats
    width: Floats
    integral: Floats  # 1 for an integer variable, else 0
    low: Floats
    high: Floats


class Breeding(NamedTuple):
    terms: tuple[int, ...]  # (v, w, x, y, z) of the mutant v + F (w - x + y - z), from A to TARGET
    partners: int  # how many of A to E are among them
    exponential: bool
    least_mutation: float  # F is drawn from this range once a generation
    most_mutation: float
    recombination: float  # CR


class Hooks(NamedTuple):
    """The addresses of Python functions, or 0 where there is none."""

    strategy: int  # `(first)` fills `trials.unit` for the targets from `first` on
    constraints: int  # `()` fills `trials.violations` from `points`


class State(NamedTuple):
    population: Members  # S rows, the best first
    trials: Members  # 1 row for immediate updating, S for deferred
    points: Floats  # the trials in the user's units
    scaling: Scaling
    breeding: Breeding
    tol: float
    atol: float
    hooks: Hooks
    stream: int  # its own, so that pausing for a callback changes no draw
    course: Records  # (1,) of COURSE


class Choices(NamedTuple):
    """The random choices of a generation. None depends on where the members are."""

    stream: int
    f: float
    members: Integers  # (7, S or more): each target's rows for A to TARGET
    forced: Floats  # (S,): the variable that each trial takes from its mutant anyway


@inline
def _choose(scratch: Scratch, box: Box, breeding: Breeding, stream: int, size: int) -> Choices:
    members, forced = new_integer_rows(scratch, TARGET + 1, padded(size)), new_floats(scratch, size)
    partners = members[: breeding.partners]
    pick_partners(scratch, branch(stream, _PARTNERS), size, size, size, partners)
    for i in range(size):
        members[BEST, i] = 0
        members[TARGET, i] = i
    pick_forced(box, branch(stream, _FORCED), size, forced)
    low, high = breeding.least_mutation, breeding.most_mutation
    f = low + uniform(branch(stream, _DITHER), 0) * (high - low)
    return Choices(stream, f, members, forced)


@inline
def _breed(
    box: Box, breeding: Breeding, choices: Choices, unit: Floats, first: int, trials: Floats
) -> None:
    """Fill the rows of `trials` for the targets from `first` on."""
    crossing, rate, terms = (
        branch(choices.stream, _CROSSOVER),
        breeding.recombination,
        breeding.terms,
    )
    for row in range(len(trials)):
        i = first + row
        base = view(unit, choices.members[terms[0], i])
        w = view(unit, choices.members[terms[1], i])
        x = view(unit, choices.members[terms[2], i])
        y = view(unit, choices.members[terms[3], i])
        z = view(unit, choices.members[terms[4], i])
        length = 1
        if breeding.exponential:
            while length < box.dim and uniform(crossing, i * box.dim + length) < rate:
                length += 1
        for v in range(vectors_in_row(box)):
            mutant = base[v] + choices.f * ((w[v] - x[v]) + (y[v] - z[v]))
            if breeding.exponential:
                offset = view(box.place, 0)[v] - choices.forced[i]
                crossed = where(offset < 0.0, offset + box.dim, offset) < length
            else:
                crossed = binomial(box, crossing, i, v, rate, choices.forced[i])
            view(trials, row)[v] = where(crossed, mutant, view(unit, i)[v])


@inline
def _scale(box: Box, scaling: Scaling, unit: Floats, points: Floats) -> None:
    """Has the same bits as `SearchSpace.points`."""
    for row in range(len(unit)):
        for v in range(vectors_in_row(box)):
            x = view(scaling.centre, 0)[v] + (view(unit, row)[v] - 0.5) * view(scaling.width, 0)[v]
            x = where(view(scaling.integral, 0)[v] > 0.0, nearest(x), x)
            x = at_least(x, view(scaling.low, 0)[v])
            view(points, row)[v] = at_most(x, view(scaling.high, 0)[v])


@inline
def _violation(members: Members, i: int) -> float:
    total = 0.0
    for m in range(members.violations.shape[1]):
        total += members.violations[i, m]
    return total


@inline
def _evaluate_feasible(
    scratch: Scratch, run: Run, box: Box, trials: Members, points: Floats
) -> None:
    """Fill `trials.fun`. The feasible points move to the front, and are evaluated in one batch."""
    feasible = 0
    for row in range(len(points)):
        if _violation(trials, row) == 0.0:
            copy_row(box, view(points, row), view(points, feasible))
            feasible += 1
    spend(scratch, run, points[:feasible], trials.fun[:feasible])
    for row in range(len(points) - 1, -1, -1):
        if _violation(trials, row) == 0.0:
            feasible -= 1
            trials.fun[row] = trials.fun[feasible]
        else:
            trials.fun[row] = math.inf


@inline
def _wins(trials: Members, row: int, population: Members, i: int) -> bool:
    """Lampinen's rule: the value decides between feasible points, and else each violation does."""
    if _violation(population, i) == 0.0 and better(population.fun[i], trials.fun[row]):
        return False
    for m in range(trials.violations.shape[1]):
        if trials.violations[row, m] > population.violations[i, m]:
            return False
    return True


@inline
def _leads(trials: Members, row: int, population: Members) -> bool:
    own, least = _violation(trials, row), _violation(population, 0)
    return own < least or (own == least and better(trials.fun[row], population.fun[0]))


@inline
def _copy_member(box: Box, source: Members, i: int, target: Members, j: int) -> None:
    copy_row(box, view(source.unit, i), view(target.unit, j))
    target.fun[j] = source.fun[i]
    for m in range(source.violations.shape[1]):
        target.violations[j, m] = source.violations[i, m]


@inline
def _select(box: Box, population: Members, first: int, trials: Members) -> None:
    """A winner takes its target's row. A new best takes row 0, and the former best that row."""
    for row in range(len(trials.fun)):
        i = first + row
        if _wins(trials, row, population, i):
            if _leads(trials, row, population):
                _copy_member(box, population, 0, population, i)
                i = 0
            _copy_member(box, trials, row, population, i)


@inline
def _has_converged(fun: Floats, tol: float, atol: float) -> bool:
    """Whether std <= atol + tol |mean|. Never with an infinity or a NaN, which make std NaN."""
    above = squares = 0.0
    for i in range(len(fun)):
        above += fun[i] - fun[0]  # so that equal values have exactly their own mean
    mean = fun[0] + above / len(fun)
    for i in range(len(fun)):
        squares += (fun[i] - mean) * (fun[i] - mean)
    return math.sqrt(squares / len(fun)) <= atol + tol * abs(mean)


@inline
def _generation(scratch: Scratch, run: Run, box: Box, state: State) -> bool:
    """Give every member a trial. `box` is the unit cube. Returns whether the phase is over."""
    population, trials, points, scaling, breeding, tol, atol, hooks, root, courses = state
    course, size = courses[0], len(population.fun)
    if course.only_evaluate:
        _evaluate_feasible(scratch, run, box, trials, points)
        return True
    choices = _choose(scratch, box, breeding, branch(root, course.nit), size)
    for first in range(0, size, len(points)):
        poll(scratch)
        if hooks.strategy:
            call_python(hooks.strategy, (first,))
        else:
            _breed(box, breeding, choices, population.unit, first, trials.unit)
        redraw_outside(scratch, box, branch(branch(choices.stream, _REPAIR), first), trials.unit)
        _scale(box, scaling, trials.unit, points)
        if hooks.constraints:
            call_python(hooks.constraints, ())
        _evaluate_feasible(scratch, run, box, trials, points)
        _select(box, population, first, trials)
    course.nit += 1
    course.converged = _has_converged(population.fun, tol, atol)
    return course.converged or course.nit >= course.pause


scipy_de = iterations(_generation)


@addressed
def point_evaluator(scratch: Scratch, data: Any, x: Floats, dim: int, values: Floats) -> None:
    """An evaluator for a Python function that is called for one point at a time.

    `data` holds the function's address, the array (D,) in which it finds the point, and the array
    (1,) in which it leaves the value. Python then makes no array from an address for each call.
    """
    function, point, value = read(data)
    for i in range(len(x)):
        for j in range(dim):
            point[j] = x[i, j]
        call_python(function, ())
        values[i] = value[0]
