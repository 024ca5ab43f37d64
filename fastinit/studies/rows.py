"""The columns of stored results, as docs/study-format.md describes them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

#: The competition records errors at these percentages of the budget.
PERCENTAGES = (1, 2, 3, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100)
CHECKPOINT_COLUMNS = [f"error_at_{percentage}" for percentage in PERCENTAGES]
#: The columns that are fields of a `Result`.
RESULT_COLUMNS = ["fun", "x", "nfev", "nfev_init", "nit", "time_init", "time_solve"]

SCHEMA = pa.schema(
    {
        "problem": pa.string(),
        "dim": pa.int64(),
        "budget": pa.int64(),
        "init": pa.string(),
        "solver": pa.string(),
        "run": pa.int64(),
        "seed": pa.int64(),
        "error": pa.float64(),
        "fun": pa.float64(),
        "optimum": pa.float64(),
        "x": pa.list_(pa.field("element", pa.float64())),
        "nfev": pa.int64(),
        "nfev_init": pa.int64(),
        "nit": pa.int64(),
        "time_init": pa.float64(),
        "time_solve": pa.float64(),
        **dict.fromkeys(CHECKPOINT_COLUMNS, pa.float64()),
        "failure": pa.string(),
    }
)


class Key(NamedTuple):
    """The columns that name a case. With `run`, they name a row."""

    problem: str
    dim: int
    budget: int
    init: str
    solver: str

    def __str__(self) -> str:
        method = f"{self.init} + {self.solver}"
        return f"{method} on {self.problem} (D = {self.dim}, budget {self.budget:,})"


class Rows(NamedTuple):
    """Runs of one case that all finished, or all failed."""

    key: Key
    optimum: float | None
    columns: dict[str, NDArray[Any]]  #: "run", and either "failure" or what was measured


def checkpoints(budget: int) -> list[int]:
    """The evaluations at each percentage, rounded down so that no later one is credited."""
    return [percentage * budget // 100 for percentage in PERCENTAGES]


def to_table(pieces: Sequence[Rows], seed: int) -> pa.Table:
    """One table of pieces that have the same columns. The other columns are null."""
    counts = [len(piece.columns["run"]) for piece in pieces]
    owners = pa.array(np.repeat(np.arange(len(pieces)), counts))
    shared = [(*piece.key, piece.optimum, seed) for piece in pieces]
    names = *Key._fields, "optimum", "seed"
    columns = {
        name: pa.array(values, SCHEMA.field(name).type).take(owners)
        for name, values in zip(names, zip(*shared, strict=True), strict=True)
    }
    for name in pieces[0].columns:
        columns[name] = pa.array(np.concatenate([p.columns[name].ravel() for p in pieces]))
    if "x" in columns:
        ends = np.append(0, columns["dim"].to_numpy().cumsum()).astype(np.int32)
        columns["x"] = pa.ListArray.from_arrays(ends, columns["x"], SCHEMA.field("x").type)
    nulls = {f.name: pa.nulls(len(owners), f.type) for f in SCHEMA if f.name not in columns}
    return pa.table(columns | nulls, SCHEMA)


def by_case(table: pa.Table) -> list[tuple[Key, NDArray[np.int64]]]:
    """Each case in a table, with the positions of its rows."""
    changes = np.zeros(len(table), bool)
    changes[:1] = True
    for name in Key._fields:
        codes = table[name].combine_chunks().dictionary_encode().indices.to_numpy()
        changes[1:] |= codes[1:] != codes[:-1]
    starts = np.flatnonzero(changes)
    keys = [Key(**row) for row in table.select(Key._fields).take(starts).to_pylist()]
    stretches: dict[Key, list[NDArray[np.int64]]] = {}
    for key, start, end in zip(keys, starts, [*starts[1:], len(table)], strict=False):
        stretches.setdefault(key, []).append(np.arange(start, end))
    return [(key, np.concatenate(parts)) for key, parts in stretches.items()]
