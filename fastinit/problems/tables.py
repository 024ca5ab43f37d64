"""From the description of a problem to the tables that its kernel reads."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import types

from ..kernels.problems import basic_functions
from ..kernels.problems.composition import COMPONENT, GROUP, Tables
from ..kernels.problems.rotation import BAND, NO_ROW, Bands
from ..kernels.runtime.compiler import Compiled, Floats, address_of
from ..kernels.simd.vectors import vectors


class Group(NamedTuple):
    """A basic function of the next `size` outputs of a component, each times `scale`."""

    function: str
    size: int
    scale: float = 1.0


class Component(NamedTuple):
    """height * Σ groups(matrix @ (scale * (x - shift))) + bias."""

    shift: Floats  # (D,)
    scale: float
    matrix: Floats | None  # (outputs, D); None is the identity
    groups: tuple[Group, ...]
    height: float = 1.0  # λ
    bias: float = 0.0
    reach: float = 1.0  # σ: how far from its shift a component has weight


def basic_address(function: Compiled) -> int:
    """Compile a basic function, or load it, and give its address."""
    return address_of(function, vectors, types.int64)


def build_tables(components: Sequence[Component], optimum: float) -> Tables:
    matrices = [part.matrix for part in components]
    outputs = max((len(matrix) for matrix in matrices if matrix is not None), default=0)
    bands, band_ends = build_bands(matrices)
    component_rows = []
    group_rows: list[tuple[int, int, int, float]] = []
    for index, part in enumerate(components):
        first_group, start = len(group_rows), 0
        for name, size, scale in part.groups:
            function = getattr(basic_functions, name.replace("-", "_"))
            group_rows.append((basic_address(function), start, size, scale))
            start += size
        spans = *band_ends[index : index + 2], first_group, len(group_rows)
        component_rows.append((*spans, part.scale, part.height, part.bias, part.reach))
    return Tables(
        np.array(component_rows, COMPONENT),
        np.array(group_rows, GROUP),
        np.array([part.shift for part in components]),
        bands,
        outputs,
        optimum,
    )


def build_bands(matrices: Sequence[Floats | None]) -> tuple[Bands, list[int]]:
    """The bands of all matrices, and where each matrix's bands begin and end."""
    rows, starts, ends = [], [0], [0]
    columns, weights = [np.empty(0, np.int64)], [np.empty((0, BAND))]
    for matrix in matrices:
        for band in [] if matrix is None else _alike_rows(matrix):
            assert matrix is not None
            used = np.flatnonzero(matrix[band[0]])
            block = np.zeros((len(used), BAND))
            block[:, : len(band)] = matrix[band][:, used].T
            rows.append(band + [NO_ROW] * (BAND - len(band)))
            starts.append(starts[-1] + len(used))
            columns.append(used)
            weights.append(block)
        ends.append(len(rows))
    targets = np.array(rows, np.int64).reshape(-1, BAND)
    return Bands(targets, np.array(starts), np.concatenate(columns), np.concatenate(weights)), ends


def _alike_rows(matrix: Floats) -> list[list[int]]:
    """Row numbers, in lists of up to `BAND` whose rows have their zeros in the same columns."""
    alike = defaultdict(list)
    for index, pattern in enumerate(matrix != 0):
        alike[pattern.tobytes()].append(index)
    return [rows[i : i + BAND] for rows in alike.values() for i in range(0, len(rows), BAND)]
