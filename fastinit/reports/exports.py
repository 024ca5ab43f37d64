"""Files for other programs: CSV, LaTeX, the competition's matrices and IOHanalyzer's CSV."""

import collections
import csv
import io
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from ..studies.durable import explaining, replacing
from ..studies.rows import checkpoints
from .analysis import Comparison, Report
from .latex import as_latex
from .samples import Method
from .statistics import Summary

_COMPETITION_BUDGET = 10_000  # for each variable
_MOST_NAME_BYTES = 90  # of a label in a file's name
_FORMULA_SIGNS = "=", "+", "-", "@"


@contextmanager
def text_file(path: Path, encoding: str = "utf-8") -> Iterator[TextIO]:
    with explaining(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, path.with_name(f".draft-{os.getpid()}")) as file:
        text = io.TextIOWrapper(file, encoding, "replace", newline="")
        yield text
        text.detach()


def _as_text(label: str) -> str:
    """A label that a spreadsheet won't take for a formula."""
    return f"'{label}" if label.lstrip().startswith(_FORMULA_SIGNS) else label


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Path:
    with text_file(path, "utf-8-sig") as file:  # Excel needs the mark to read UTF-8
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(header)
        writer.writerows([_as_text(c) if isinstance(c, str) else c for c in row] for row in rows)
    return path


def export_csv(report: Report, out: Path) -> list[Path]:
    errors, standings = [], []
    for section in report.sections:
        place = section.group.dim, section.group.budget
        for (problem, method), summary in section.summaries.items():
            test = section.comparisons.get(method, {}).get(problem)
            against = [*report.baseline.of(method), *test] if test else [None] * 6
            errors.append([problem, *place, *method, *summary, *against])
        for method in section.group.methods:
            against = [None] * 8
            if method in section.comparisons:
                scores = section.score(method, False) + section.score(method, True)
                against = [*report.baseline.of(method), *scores]
            rank = section.ranks.get(method), section.friedman_p
            standings.append([*place, *method, *rank, *against])
    case, baseline = ["dim", "budget", *Method._fields], ["baseline_init", "baseline_solver"]
    score = [name + end for end in ("", "_holm") for name in ("wins", "ties", "losses")]
    errors_header = ["problem", *case, *Summary._fields, *baseline, *Comparison._fields]
    standings_header = [*case, "mean_rank", "friedman_p", *baseline, *score]
    return [
        _write_csv(out / "errors.csv", errors_header, errors),
        _write_csv(out / "standings.csv", standings_header, standings),
    ]


def export_latex(report: Report, out: Path) -> list[Path]:
    with text_file(path := out / "tables.tex") as file:
        file.write(as_latex(report))
    return [path]


def file_stems(names: dict[Any, str]) -> dict[Any, str]:
    """Names that are safe on every system, and differ even where case doesn't count."""
    stems, taken = {}, collections.Counter[str]()
    for key, name in names.items():
        stem = re.sub(r"[^\w.+=()-]+|_", "-", unicodedata.normalize("NFC", name)).strip("-.")
        stem = stem.encode()[:_MOST_NAME_BYTES].decode(errors="ignore") or "unnamed"
        stem = re.sub(r"(?i)^(con|prn|aux|nul|com\d|lpt\d)\.", r"\1-", stem)  # Windows' devices
        taken[stem.casefold()] += 1
        stems[key] = stem if (count := taken[stem.casefold()]) == 1 else f"{stem}~{count}"
    return stems


def export_cec(report: Report, out: Path) -> list[Path]:
    """`Algorithm_Function_D.txt`, with a row a checkpoint and a column a run."""
    algorithms = file_stems({method: "+".join(method) for method in report.methods})
    labels = (entry["label"] for entry in report.manifest["problems"])
    functions = file_stems({label: label.removeprefix("cec2017-f") for label in labels})
    for group in (section.group for section in report.sections):
        folder = out / "cec"
        if group.budget != _COMPETITION_BUDGET * group.dim:
            folder /= f"budget-{group.budget}"
        for (problem, method), sample in group.samples.items():
            name = f"{algorithms[method]}_{functions[problem]}_{group.dim}.txt"
            with text_file(folder / name) as file:
                for errors in sample.curves.T:
                    file.write(" ".join(map(repr, errors.tolist())) + "\n")
    return [out / "cec"]


def export_ioh(report: Report, out: Path) -> list[Path]:
    """A line for each run and checkpoint, as IOHanalyzer's upload of a custom CSV takes them."""
    groups = [section.group for section in report.sections]
    budgets = collections.Counter(group.dim for group in groups)
    with text_file(path := out / "iohanalyzer.csv") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(["evaluations", "raw_y", "function", "algorithm", "dimension", "run"])
        for group in groups:
            counts, columns = np.unique(checkpoints(group.budget), return_index=True)
            suffix = f", budget {group.budget}" if budgets[group.dim] > 1 else ""
            for (problem, method), sample in group.samples.items():
                case = _as_text(problem), _as_text(f"{method}{suffix}"), group.dim
                for run, curve in zip(sample.runs.tolist(), sample.curves, strict=True):
                    points = zip(counts.tolist(), curve[columns].tolist(), strict=True)
                    writer.writerows((n, y, *case, run) for n, y in points if abs(y) < np.inf)
    return [path]


EXPORTS: dict[str, Callable[[Report, Path], list[Path]]] = {
    "csv": export_csv,
    "latex": export_latex,
    "cec": export_cec,
    "ioh": export_ioh,
}
