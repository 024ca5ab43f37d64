"""Whole histories of trials against the twins, and the adaptive solvers against minionpy's."""

import numpy as np
import pytest
from recorded import Recorder, bumpy
from scipy import stats
from twins import solvers as twin
from twins.streams import run_stream

import fastinit
from fastinit.solvers.de import STRATEGIES


def history(solver, size, dim, **limits):
    """Our trials, and the arguments that make a twin start from the same place."""
    low, high = np.full(dim, -1.0), np.linspace(1, 3, dim)
    high[1] = low[1]  # a fixed variable
    start, recorder = np.random.default_rng(dim).uniform(low, high, (size, dim)), Recorder()
    fastinit.minimize(
        recorder, np.c_[low, high], init=start, solver=solver, rng=5, vectorized=True, **limits
    )
    return recorder.points[size:], (run_stream(5), bumpy, start, low, high)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    ("size", "dim", "mutation", "rate"),
    [
        (6, 4, (0.5, 0.5), 0.3),
        (19, 18, (0.4, 1.2), 0.8),
        (7, 5, (0.9, 0.9), 0.0),
        (7, 5, (0.6, 0.6), 1.0),
        (130, 10, (0.7, 0.7), 0.5),  # marks of strays and of winners take three words
    ],
)
def test_de_agrees_with_the_twin(strategy, size, dim, mutation, rate):
    solver = fastinit.DE(size=size, strategy=strategy, mutation=mutation, recombination=rate)
    trials, start = history(solver, size, dim, generations=6)
    np.testing.assert_allclose(trials, twin.de(*start, 6, strategy, mutation, rate), atol=1e-13)


@pytest.mark.parametrize(("solver", "variant"), [("lshade", twin.LShade()), ("jso", twin.Jso())])
@pytest.mark.parametrize(("size", "dim"), [(20, 8), (35, 18), (70, 10)])
def test_shade_agrees_with_the_twin(solver, variant, size, dim):
    trials, start = history(solver, size, dim, budget=size + 501)
    np.testing.assert_allclose(trials, twin.shade(*start, 501, variant), atol=1e-9)


@pytest.mark.parametrize("batch", [1, 16, 1000])
def test_lsrtde_agrees_with_the_twin(batch):
    trials, start = history(fastinit.LSRTDE(batch=batch), 35, 18, budget=35 + 501)
    np.testing.assert_allclose(trials, twin.lsrtde(*start, 501, batch), atol=1e-9)


@pytest.mark.parametrize(
    ("solver", "size"), [("de", 30), ("lshade", 180), ("jso", 182), ("lsrtde", 200)]
)
def test_the_population_starts_at_its_usual_size_and_shrinks_to_four(solver, size):
    result = fastinit.minimize(fastinit.cec2017(5), init="uniform", solver=solver, rng=0)
    sizes = np.diff(result.trace_nfev)
    assert result.nfev_init == sizes[0] == size
    assert sizes[-2] == (30 if solver == "de" else 4)


@pytest.mark.parametrize(("budget", "size"), [(30, 30), (100, 30), (1000, 100), (2000, 200)])
def test_the_usual_size_gives_way_to_a_small_budget(budget, size):
    result = fastinit.minimize(fastinit.cec2017(5), init="uniform", solver="lsrtde", budget=budget)
    assert (result.nfev_init, result.nfev) == (size, budget)


@pytest.mark.parametrize(
    ("solver", "peer"), [("lshade", "LSHADE"), ("jso", "jSO"), ("lsrtde", "LSRTDE")]
)
def test_adaptive_solvers_are_no_worse_than_minionpys(solver, peer):
    minionpy = pytest.importorskip("minionpy")  # it has no wheel for ARM
    for number in 5, 11:
        problem, limits = fastinit.cec2017(number), {"init": "uniform", "budget": 30_000}
        ours = fastinit.repeat(problem, runs=30, solver=solver, rng=0, **limits).fun
        theirs = [
            minionpy.Minimizer(
                lambda x: problem(x).tolist(), [(-100, 100)] * 10,  # noqa: B023
                algo=peer, maxevals=30_000, seed=seed,
            ).optimize().fun
            for seed in range(1, 9)
        ]  # fmt: skip
        assert stats.mannwhitneyu(ours, theirs, alternative="greater").pvalue > 0.001
