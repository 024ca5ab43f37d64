"""A study's results as one pandas table."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def load(folder: str | os.PathLike[str], *, columns: Sequence[str] | None = None) -> "pd.DataFrame":
    """The runs stored so far, a row each, even while the study is running.

    Rows are in the order of the study's problems, then of budgets, inits, solvers and runs.
    `columns` picks some of those that docs/study-format.md lists.
    """
    import pandas as pd
    import pyarrow as pa
    import pyarrow.compute as pc

    from .. import checks
    from .folder import read_manifest, read_tables
    from .rows import SCHEMA, Key

    path = Path(folder).expanduser()
    read_manifest(path)
    asked = [columns] if isinstance(columns, str) else SCHEMA.names if columns is None else columns
    wanted = [checks.choice("columns", name, SCHEMA.names) for name in asked]
    order = [*Key._fields, "run"]
    needed = list(dict.fromkeys(order + wanted))
    table = pa.concat_tables([SCHEMA.empty_table().select(needed), *read_tables(path, needed)])
    manifest = read_manifest(path)  # again, since a running study may have added labels
    ranks = {name: table[name] for name in order}
    for name in "problem", "init", "solver":
        labels = pa.array([entry["label"] for entry in manifest[f"{name}s"]], pa.string())
        ranks[name] = pc.index_in(table[name], labels)
    positions = pc.sort_indices(pa.table(ranks), [(name, "ascending") for name in order])
    stored, ordered = {name: table[name] for name in wanted}, {}
    del table, ranks
    for name in list(stored):  # one at a time, so that the table is never in memory twice
        ordered[name] = stored.pop(name).take(positions).to_pandas().copy()
        pa.default_memory_pool().release_unused()
    return pd.DataFrame(ordered, copy=False)
