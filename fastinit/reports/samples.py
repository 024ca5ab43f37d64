"""A study's errors, grouped for comparison."""

import collections
import dataclasses
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..studies.folder import read_manifest, read_tables
from ..studies.rows import CHECKPOINT_COLUMNS, Key, by_case

#: The competition counts a smaller error as 0.
FLOOR = 1e-8
_ROUNDING = 1e-6  # how far below its optimum a value may lie, relatively, without remark


class Method(NamedTuple):
    init: str
    solver: str

    def __str__(self) -> str:
        return f"{self.init} + {self.solver}"


class Sample(NamedTuple):
    """The finished runs of a case, in order. NaN is taken as infinity, which ranks last."""

    runs: NDArray[np.int64]
    curves: NDArray[np.float64]  #: (runs, 14), at the checkpoints
    has_optimum: bool  #: without one, these are values of the objective, and have no floor

    @property
    def errors(self) -> NDArray[np.float64]:
        return self.curves[:, -1]


@dataclasses.dataclass
class Group:
    """The cases that share a dimension and a budget."""

    dim: int
    budget: int
    problems: list[str]
    methods: list[Method]
    samples: dict[tuple[str, Method], Sample]

    def __str__(self) -> str:
        per_variable, rest = divmod(self.budget, self.dim)
        scaled = "" if rest else f" ({per_variable:,} D)"
        return f"D = {self.dim}, {self.budget:,} evaluations{scaled}"

    def of(self, problem: str) -> dict[Method, Sample]:
        found = {method: self.samples.get((problem, method)) for method in self.methods}
        return {method: sample for method, sample in found.items() if sample is not None}


class Stored(NamedTuple):
    manifest: dict[str, Any]
    groups: list[Group]
    cautions: list[str]  #: what a reader should know before trusting the tables


def read_samples(folder: Path) -> Stored:
    read_manifest(folder)
    pieces: dict[Key, list[Sample]] = collections.defaultdict(list)
    failed: dict[Key, list[NDArray[np.int64]]] = collections.defaultdict(list)
    too_low: dict[str, None] = {}
    columns = [*Key._fields, "run", "optimum", "failure", *CHECKPOINT_COLUMNS]
    for table in read_tables(folder, columns):
        runs, optima = table["run"].to_numpy(), table["optimum"].to_numpy()
        curves = np.column_stack([table[name].to_numpy() for name in CHECKPOINT_COLUMNS])
        for key, rows in by_case(table):
            if table["failure"][rows[0]].is_valid:
                failed[key].append(runs[rows])
                continue
            optimum = optima[rows[0]]
            if (curves[rows, -1] < -_ROUNDING * max(abs(optimum), 1)).any() and optimum == optimum:
                too_low[key.problem] = None
            pieces[key].append(Sample(runs[rows], curves[rows], not np.isnan(optimum)))
    if not pieces:
        detail = ": all have failed" if failed else " yet"
        raise ValueError(f"{folder} has no finished runs to report{detail}")

    manifest = read_manifest(folder)  # again, since a running study may have added labels
    samples = {key: _join(pieces.pop(key)) for key in list(pieces)}
    cautions = _gaps(manifest["request"], samples, failed)
    cautions += [
        f"{name} went below its stated optimum; such errors count as 0." for name in too_low
    ]
    unknown = dict.fromkeys(key.problem for key in samples if not samples[key].has_optimum)
    if unknown:
        cautions.append(f"No optimum is known for {', '.join(unknown)}: values stand for errors.")
    return Stored(manifest, _group(manifest, samples), cautions)


def _join(pieces: list[Sample]) -> Sample:
    runs, firsts = np.unique(np.concatenate([piece.runs for piece in pieces]), return_index=True)
    curves = np.concatenate([piece.curves for piece in pieces])
    has_optimum = pieces[0].has_optimum
    pieces.clear()  # they are as large as the result
    curves = curves[firsts]
    curves[np.isnan(curves)] = np.inf
    if has_optimum:
        curves[curves < FLOOR] = 0.0
    return Sample(runs, curves, has_optimum)


def _gaps(request: dict[str, Any], samples: dict[Key, Sample], failed: dict[Key, Any]) -> list[str]:
    tried = {key: [sample.runs] for key, sample in samples.items()}
    for key, parts in failed.items():
        tried.setdefault(key, []).extend(parts)
    asked = [
        Key(problem, dim, budget, init, solver)
        for problem, dim, budget in request["problems"]
        for init in request["inits"]
        for solver in request["solvers"]
    ]
    total, cautions = len(asked) * request["runs"], []
    done = sum(int((runs < request["runs"]).sum()) for key in asked for runs in tried.get(key, []))
    if done < total:
        cautions.append(f"The study is unfinished: {total - done:,} of {total:,} runs are missing.")
    if failures := sum(len(runs) for parts in failed.values() for runs in parts):
        names = ", ".join(dict.fromkeys(key.problem for key in failed))
        cautions.append(f"Failed runs are left out of every figure: {failures:,}, on {names}.")
    return cautions


def _group(manifest: dict[str, Any], samples: dict[Key, Sample]) -> list[Group]:
    problems, inits, solvers = (
        {entry["label"]: None for entry in manifest[role]}
        for role in ("problems", "inits", "solvers")
    )
    cells: dict[tuple[int, int], dict[tuple[str, Method], Sample]] = collections.defaultdict(dict)
    for key, sample in samples.items():
        cells[key.dim, key.budget][key.problem, Method(key.init, key.solver)] = sample
    groups, methods = [], [Method(init, solver) for solver in solvers for init in inits]
    for (dim, budget), members in sorted(cells.items()):
        present = {part for cell in members for part in cell}
        own = [name for name in problems if name in present], [m for m in methods if m in present]
        groups.append(Group(dim, budget, *own, members))
    return groups
