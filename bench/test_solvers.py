"""Whole runs, beside pygmo, minionpy and SciPy."""

import numba
import numpy as np
import pytest
from revision_rows import rastrigin
from scipy.optimize import differential_evolution

import fastinit

PAPERS_DE = {"init": "uniform", "solver": "de", "generations": 200, "rng": 0, "threads": 1}


def pygmo_de(runs):
    """The paper's DE in C++. CEC2014's F9 is the formula of CEC2017's F5, on other data."""
    pygmo = pytest.importorskip("pygmo")
    problem = pygmo.problem(pygmo.cec2014(9, 10))
    algorithm = pygmo.algorithm(pygmo.de(200, 0.5, 0.3, variant=6, ftol=0, xtol=0, seed=0))
    return lambda: sum(
        algorithm.evolve(pygmo.population(problem, 30, seed=run)).problem.get_fevals()
        for run in range(runs)
    )


def ten_calls(*arguments):
    """One call is so short that it would mostly measure the caches that the peer left cold."""
    return lambda: sum(fastinit.minimize(*arguments, **PAPERS_DE).nfev for _ in range(10))


def test_many_runs(compare):
    f5 = fastinit.cec2017(5, 10)
    compare(
        "the paper's DE, F5, D = 10, 100 runs",
        lambda: fastinit.repeat(f5, runs=100, **PAPERS_DE).nfev.sum(),
        "pygmo",
        pygmo_de(100),
        at_least=20,
    )


def test_one_run(compare):
    f5 = fastinit.cec2017(5, 10)
    compare(
        "the paper's DE, F5, D = 10, one run",
        ten_calls(f5),
        "pygmo",
        pygmo_de(10),
        at_least=6,
        rounds=20,
    )


def on_the_suite(dim, budget, capfd, theirs, **method):
    """A run on each function of CEC2017: by our method, and by minionpy's algorithm `theirs`."""
    import minionpy

    problems = [fastinit.cec2017(number, dim) for number in range(1, 31)]
    settings = {"budget": budget, "rng": 0, "threads": 1, **method}

    def peer():
        minionpy.benchmark("cec", 1, dim, theirs, max_evals=budget, nthreads=1, dump_results=False)
        capfd.readouterr()
        return 30 * budget

    return lambda: sum(fastinit.minimize(problem, **settings).nfev for problem in problems), peer


@pytest.mark.parametrize("dim", [10, 30])
def test_jso_on_the_suite(compare, timed, dim, capfd):
    budget, rounds = 10_000 * dim if timed else 1_000, 3 if dim == 10 else 1
    ours, peer = on_the_suite(dim, budget, capfd, "jSO", init="uniform", solver="jso")
    work = f"jSO, the whole suite, D = {dim}"
    compare(work, ours, "minionpy's driver", peer, at_least=12, rounds=rounds)


@numba.njit
def rastrigin_of_columns(columns):
    values = np.empty(columns.shape[1])
    for i in range(len(values)):
        values[i] = rastrigin(columns[:, i])
    return values


def sphere(x):
    return ((x - 1.0) ** 2).sum()


def scipy_de(func, bounds, generations=200, **options):
    start = np.random.default_rng(0).uniform(*np.transpose(bounds), (30, len(bounds)))
    result = differential_evolution(
        func, bounds, strategy="best1bin", maxiter=generations, mutation=0.5, recombination=0.3,
        init=start, tol=0, atol=-1, polish=False, updating="deferred", rng=0, **options,
    )  # fmt: skip
    return 30 * (result.nit + 1)


def test_a_users_njit_objective(compare):
    bounds = [(-5.12, 5.12)] * 10
    compare(
        "a user's @njit Rastrigin, one run",
        ten_calls(rastrigin, bounds),
        "SciPy, vectorized",
        lambda: scipy_de(rastrigin_of_columns, bounds, vectorized=True),
        at_least=30,
        rounds=30,
    )


def test_a_users_njit_objective_beside_itself(compare):
    bounds, seen = [(-5.12, 5.12)] * 10, []
    fastinit.minimize(lambda x: seen.append(x) or rastrigin(x), bounds, **PAPERS_DE)
    columns = np.array(seen).T
    compare(
        "a user's @njit Rastrigin, one run",
        ten_calls(rastrigin, bounds),
        "that function alone",
        lambda: sum(len(rastrigin_of_columns(columns)) for _ in range(10)),
        rounds=30,
    )


def test_a_python_objective(compare):
    bounds = [(-5.12, 5.12)] * 10
    compare(
        "a plain Python sphere, one run",
        lambda: fastinit.minimize(sphere, bounds, **PAPERS_DE).nfev,
        "SciPy",
        lambda: scipy_de(sphere, bounds),
        at_least=3,
    )
