from numpy.testing import assert_allclose
from scipy.optimize import differential_evolution

import fastinit


def test_scipy_starts_from_a_population_as_it_is():
    problem, seen = fastinit.cec2017(5, dim=10), []
    population = fastinit.initialize(problem, budget=3000, rng=0)
    result = differential_evolution(
        lambda x: seen.append(x.copy()) or problem(x),
        problem.bounds,
        init=population,
        maxiter=2,
        polish=False,
        rng=0,
    )
    assert_allclose(seen[:30], population.x, atol=1e-12)
    assert result.fun <= population.fun[0] + 1e-9
