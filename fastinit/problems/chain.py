"""A problem as a chain of steps, and the tables that its kernel reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import types

from ..kernels.problems.chain import STEP, ChainTables
from ..kernels.runtime.compiler import Compiled, Floats, address_of
from ..kernels.simd.vectors import vectors
from .tables import basic_address, build_bands


class Transformation(NamedTuple):
    """A kernel that overwrites the variables, with the constants that it reads."""

    function: Compiled
    numbers: Floats = np.empty(0)


class Chain(NamedTuple):
    """function(steps(x - origin)) + penalty * (the squared distance from x to the box)."""

    best: Floats  # (D,): where the least value lies
    steps: Sequence[Floats | Transformation]  # in the order applied; an array is a matrix
    function: Compiled
    penalty: float = 0.0
    origin: Floats | None = None  # None is `best`


def build_chain_tables(chain: Chain, optimum: float) -> ChainTables:
    matrices = [None if isinstance(step, Transformation) else step for step in chain.steps]
    outputs = max((len(m) for m in matrices if m is not None), default=len(chain.best))
    bands, band_ends = build_bands(matrices)
    step_rows, numbers = [], np.empty(0)
    for index, step in enumerate(chain.steps):
        if isinstance(step, Transformation):
            address = address_of(step.function, vectors, types.int64, types.float64[::1], vectors)
            step_rows.append((address, len(numbers), len(numbers) + step.numbers.size))
            numbers = np.append(numbers, step.numbers)
        else:
            step_rows.append((0, band_ends[index], band_ends[index + 1]))
    return ChainTables(
        np.array(chain.best if chain.origin is None else chain.origin),
        np.array(step_rows, STEP),
        bands,
        numbers,
        basic_address(chain.function),
        outputs,
        float(chain.penalty),
        optimum,
    )
