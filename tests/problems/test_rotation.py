import numba
import numpy as np
import pytest
from scipy.linalg import block_diag

import fastinit
from fastinit.kernels.problems.rotation import rotate
from fastinit.kernels.simd.vectors import LANES, view
from fastinit.problems.tables import Component, Group, build_bands


@numba.njit
def rotated(bands, tile, out):
    rotate(bands, 0, len(bands.rows), view(tile, 0), view(out, 0))


def test_bands_of_any_height_give_the_bits_of_the_plain_loop():
    rng = np.random.default_rng(0)
    matrix = rng.permutation(block_diag(*(rng.random((n, n)) for n in range(1, 8)), 0.0))
    tile, out = rng.random((len(matrix), LANES)), np.full((len(matrix) + 1, LANES), np.nan)
    rotated(build_bands([matrix])[0], tile, out)
    expected = [sum(w * column for w, column in zip(row, tile, strict=True)) for row in matrix]
    assert (out[:-1] == expected).all() and np.isnan(out[-1]).all()


@pytest.mark.parametrize("dim", [1, 2, 3, 10])
@pytest.mark.parametrize("components", [1, 2])
def test_nan_reaches_the_value_even_from_a_variable_that_the_matrix_leaves_out(dim, components):
    part = Component(np.ones(dim), 2.0, np.zeros((1, dim)), (Group("sphere", 1),))
    x = np.vstack([np.where(np.eye(dim), np.nan, 0.5), np.full(dim, 0.5)])
    values = fastinit.Problem("flat", [part] * components, 3.0)(x)
    assert np.isnan(values[:-1]).all() and values[-1] == 3.0
