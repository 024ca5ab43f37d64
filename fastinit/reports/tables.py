"""The report's tables as text in cells, for the terminal, the page and LaTeX alike."""

from typing import NamedTuple

from .analysis import OUTCOMES, Report, Section
from .samples import Method


class Table(NamedTuple):
    title: str
    header: list[str]
    label_columns: int  #: the first columns hold labels, and the others figures
    rows: list[list[str]]
    strong: set[tuple[int, int]]  #: the (row, column) of each cell to stress
    note: str


def _figure(value: float | None, form: str = ".2e") -> str:
    return "n/a" if value is None else "0" if value == 0 else format(value, form)


def _probability(p: float) -> str:
    return f"{p:.3f}" if p >= 0.001 else f"{p:.1e}" if p else "<1e-300"


def headline(report: Report) -> str:
    runs = sum(summary.runs for s in report.sections for summary in s.summaries.values())
    problems = {name for section in report.sections for name in section.group.problems}
    return (
        f"Runs: {runs:,}. Problems: {len(problems):,}. Methods: {len(report.methods):,}. "
        f"Seed: {report.manifest['seed']}."
    )


def tables(report: Report, section: Section) -> list[Table]:
    """The errors, then the standings if there is anything to compare."""
    errors = _errors(section)
    return [errors, _standings(report, section)] if len(section.group.methods) > 1 else [errors]


def _errors(section: Section) -> Table:
    """The competition's table, with each test against the baseline."""
    header = ["problem", "init", "solver", "runs", "best", "worst", "median", "mean", "std"]
    rows: list[list[str]] = []
    strong = set()
    for problem in section.group.problems:
        summaries = {m: section.summaries[problem, m] for m in section.group.of(problem)}
        lowest = min(summary.mean for summary in summaries.values())
        for method, summary in summaries.items():
            if len(summaries) > 1 and summary.mean == lowest:
                strong.add((len(rows), header.index("mean")))
            # Values, unlike errors, may differ only in their later digits.
            form = ".2e" if section.group.samples[problem, method].has_optimum else ".8g"
            row = [problem, *method, f"{summary.runs:,}", *(_figure(v, form) for v in summary[1:])]
            rows.append(row + _test(section, problem, method) * bool(section.comparisons))
    header += ["p", "test", "Holm"] * bool(section.comparisons)
    note = "Errors under 1e-8 count as 0."
    return Table("Errors", header, 3, rows, strong, note)


def _test(section: Section, problem: str, method: Method) -> list[str]:
    found = section.comparisons.get(method, {}).get(problem)
    return [""] * 3 if found is None else [_probability(found.p), found.outcome, found.outcome_holm]


def _standings(report: Report, section: Section) -> Table:
    methods = sorted(section.group.methods, key=lambda method: section.ranks.get(method, 0))
    score = " / ".join(OUTCOMES)
    header, rows = ["init", "solver", "mean rank", score, "with Holm"], []
    for method in methods:
        scores = ["baseline" if report.baseline.of(method) == method else "n/a"] * 2
        if method in section.comparisons:
            scores = [" / ".join(map(str, section.score(method, holm))) for holm in (False, True)]
        rows.append([*method, _figure(section.ranks.get(method), ".2f"), *scores])
    note = (
        f"The baseline is {report.baseline}. Two-sided rank-sum tests at the level "
        f"{report.alpha:g}; Holm's correction is for each method's tests."
    )
    if section.ranks:
        problems = f"{section.ranked_problems} problem{'s' * (section.ranked_problems != 1)}"
        p = section.friedman_p
        test = "" if p is None else f" (Friedman's p: {_probability(p)})"
        note += f" Ranks are by mean error, over {problems}{test}."
    return Table("Standings", header, 2, rows, set(), note)
