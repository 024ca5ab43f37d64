"""`plot_stages` draws what `initialize` did."""

import io
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastinit

BOUNDS = [(-6, 6), (0, 100)]
CHOICES = {
    "size": 12,
    "method": fastinit.CanopyKMeans(step=0.02, t1=0.2, t2=0.15, min_members=2),
    "rng": 3,
}


def ripples(x):
    return np.sin(2 * x[0]) + np.cos(x[-1] / 5) + x[0] / 10


def drawn(axes, label):
    (artist,) = (artist for artist in axes.collections if artist.get_label() == label)
    return artist


@pytest.fixture(scope="module")
def picture():
    figure = fastinit.plot_stages(ripples, BOUNDS, resolution=20, **CHOICES)
    return figure.axes, fastinit.initialize(ripples, BOUNDS, stages=True, **CHOICES)


def test_each_panel_shows_its_stage(picture):
    (cells, searches, canopies, clusters, last, _), population = picture
    stages = population.stages
    corners = [path.get_extents().get_points().T for path in drawn(cells, "cell").get_paths()]
    assert_allclose(corners, stages["cells"], atol=1e-12)
    assert_array_equal(drawn(cells, "start point").get_offsets(), stages["starts"])
    paths = drawn(searches, "search path").get_segments()
    assert_array_equal([path[0] for path in paths], stages["starts"])
    assert_array_equal([path[-1] for path in paths], stages["candidates"])
    isolated = stages["candidates"][stages["isolated"]]
    assert len(isolated) > 0
    assert_array_equal(drawn(canopies, "isolated point").get_offsets(), isolated)
    assert_array_equal(drawn(clusters, "K-means centre").get_offsets(), stages["centers"])
    assert_array_equal(drawn(last, "its best member").get_offsets(), population.x[:1])
    assert_array_equal(drawn(last, "member of the population").get_offsets(), population.x[1:])


def test_canopies_are_circles_of_the_unit_cube(picture):
    axes, stages = picture[0][2], picture[1].stages
    rings = [ring for ring in axes.patches if ring.get_label() == "canopy (T1)"]
    assert_array_equal([ring.center for ring in rings], stages["candidates"][stages["seeds"]])
    assert_allclose((rings[0].width / 12, rings[0].height / 100), 2 * stages["t1"])


def test_the_lightest_ground_is_the_lowest():
    figure = fastinit.plot_stages(lambda x: x[0], BOUNDS, size=4, resolution=21, rng=0)
    lightest = figure.axes[0].collections[0].get_paths()[0].get_extents()
    assert_allclose(lightest.get_points(), [(-6, 0), (-4.8, 100)], atol=0.2)


def test_without_shading_it_keeps_to_the_budget():
    seen = []
    fastinit.plot_stages(lambda x: seen.append(x) or 0.0, BOUNDS, budget=500, resolution=0)
    assert 0 < len(seen) <= 500


@pytest.mark.parametrize(
    ("func", "bounds", "choices"),
    [
        (fastinit.cec2017(5, dim=2), None, {"method": "canopy-kmeans-literal"}),
        (ripples, [(-6, 6), (1, 1), (0, 100)], {}),
        (lambda x, a: (a * x**2).sum(axis=1), BOUNDS, {"vectorized": True, "args": (2,)}),
        (lambda x: np.nan, BOUNDS, {}),
        (lambda x: np.inf if x[0] > 0 else 1.0, iter(BOUNDS), {"size": 1}),
    ],
    ids=["built-in", "a fixed variable", "vectorized", "NaN", "flat and infeasible"],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_any_problem_renders(func, bounds, choices):
    figure = fastinit.plot_stages(func, bounds, **{"size": 5, "resolution": 8, "rng": 0} | choices)
    file = io.BytesIO()
    figure.savefig(file, dpi=30)
    assert file.getvalue().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("bounds", "choices", "message"),
    [
        ([(0, 1)] * 3, {}, "two free variables, got 3"),
        ([(0, 1), (2, 2)], {}, "two free variables, got 1"),
        (BOUNDS, {"method": "uniform"}, "method must be"),
        (BOUNDS, {"resolution": 1}, "resolution must be"),
        (BOUNDS, {"budget": 31}, "pays for no search"),
    ],
)
def test_bad_input_is_refused_before_any_evaluation(bounds, choices, message):
    with pytest.raises(ValueError, match=message):
        fastinit.plot_stages(lambda x: pytest.fail("evaluated"), bounds, **choices)


def test_matplotlibs_global_state_is_left_alone():
    script = """
import io, sys, matplotlib, fastinit
before = matplotlib.rcParams.copy()
fastinit.plot_stages(sum, [(0, 1)] * 2, size=3, resolution=4).savefig(io.BytesIO(), dpi=30)
assert "matplotlib.pyplot" not in sys.modules
assert all(matplotlib.rcParams[key] == before[key] for key in before if key != "backend")
"""
    subprocess.run([sys.executable, "-c", script], check=True)
