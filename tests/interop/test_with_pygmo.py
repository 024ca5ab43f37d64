import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastinit
from fastinit.interop import pygmo_population

pygmo = pytest.importorskip("pygmo")

CHOICES = {"size": 12, "budget": 900, "rng": 4}


class Bowl:
    def fitness(self, x):
        return [((x - 0.7) ** 2).sum()]

    def get_bounds(self):
        return [-5, -5, 1], [4, 4, 1]


class BatchBowl(Bowl):
    def fitness(self, x):
        raise AssertionError("batch_fitness is there to be used")

    def batch_fitness(self, x):
        return ((x.reshape(-1, 3) - 0.7) ** 2).sum(axis=1)


@pytest.mark.parametrize("problem", [Bowl(), pygmo.problem(Bowl()), BatchBowl()])
def test_it_holds_what_initialize_gives_and_counts_each_evaluation_once(problem):
    ours = fastinit.initialize(Bowl().fitness, [(-5, 4), (-5, 4), (1, 1)], **CHOICES)
    population = pygmo_population(problem, **CHOICES)
    assert_array_equal(population.get_x(), ours.x)
    assert_array_equal(population.get_f()[:, 0], ours.fun)
    assert_array_equal(population.champion_x, ours.x[0])
    assert population.problem.get_fevals() == ours.nfev


def test_pygmo_evolves_it():
    population = pygmo_population(pygmo.rosenbrock(4), size=12, budget=200, rng=2**40)
    evolved = pygmo.algorithm(pygmo.de(gen=50, ftol=0, xtol=0, seed=1)).evolve(population)
    assert evolved.champion_f[0] < population.champion_f[0]
    assert evolved.problem.get_fevals() == population.problem.get_fevals() + 50 * 12


def test_the_seed_also_fixes_pygmos_own():
    first, again = (pygmo_population(Bowl(), rng=np.random.default_rng(1)) for _ in range(2))
    assert_array_equal(first.get_ID(), again.get_ID())
    assert_array_equal(first.get_x(), again.get_x())


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (pygmo.zdt(1), "one objective"),
        (pygmo.hock_schittkowski_71(), "no constraints"),
        (pygmo.minlp_rastrigin(2, 2), "real variables"),
    ],
)
def test_unsupported_problems_are_refused(problem, message):
    with pytest.raises(ValueError, match=message):
        pygmo_population(problem)


def test_pygmos_own_wrappers_make_them_acceptable():
    penalized = pygmo.unconstrain(pygmo.hock_schittkowski_71(), "kuri")
    combined = pygmo.decompose(pygmo.zdt(1, 3), weight=[0.5, 0.5], z=[0, 0])
    for problem in penalized, combined:
        population = pygmo_population(problem, **CHOICES)
        assert population.champion_f == pygmo.problem(problem).fitness(population.champion_x)


def test_a_plain_function_is_refused():
    with pytest.raises(TypeError, match="must be a pygmo problem"):
        pygmo_population(sum)
