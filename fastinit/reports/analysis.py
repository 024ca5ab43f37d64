"""All that a report says about a study, before it is laid out."""

import collections
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from .samples import Group, Method, read_samples
from .statistics import Summary, friedman, holm, rank_sum, summarize

_USUAL_BASELINE = "uniform"
OUTCOMES = WIN, TIE, LOSS = "win", "tie", "loss"


class Baseline(NamedTuple):
    """A part that is None is taken from the method that is being compared."""

    init: str | None
    solver: str | None

    def of(self, method: Method) -> Method:
        return Method(self.init or method.init, self.solver or method.solver)

    def __str__(self) -> str:
        if self.solver is None:
            return f"{self.init}, under the same solver"
        if self.init is None:
            return f"{self.solver}, from the same start"
        return f"{self.init} + {self.solver}"


class Comparison(NamedTuple):
    p: float
    outcome: str
    p_holm: float
    outcome_holm: str


class Section(NamedTuple):
    group: Group
    summaries: dict[tuple[str, Method], Summary]
    comparisons: dict[Method, dict[str, Comparison]]  #: with the baseline, by problem
    ranks: dict[Method, float]  #: Friedman's, over the problems that every method has
    ranked_problems: int
    friedman_p: float | None

    def score(self, method: Method, corrected: bool) -> list[int]:
        """Wins, ties and losses."""
        found = self.comparisons[method].values()
        counts = collections.Counter(c.outcome_holm if corrected else c.outcome for c in found)
        return [counts[outcome] for outcome in OUTCOMES]


class Report(NamedTuple):
    name: str
    manifest: dict[str, Any]
    cautions: list[str]
    methods: list[Method]
    baseline: Baseline
    alpha: float
    sections: list[Section]


def analyze(folder: Path, baseline: str | None = None, alpha: float = 0.05) -> Report:
    alpha = checks.real("alpha", alpha, 0, 1, "()")
    manifest, groups, cautions = read_samples(folder)
    methods = list(dict.fromkeys(method for group in groups for method in group.methods))
    chosen = _find_baseline(baseline, methods)
    sections = [_section(group, chosen, alpha) for group in groups]
    return Report(folder.resolve().name, manifest, cautions, methods, chosen, alpha, sections)


def _find_baseline(name: str | None, methods: list[Method]) -> Baseline:
    inits, solvers = (list(dict.fromkeys(labels)) for labels in zip(*methods, strict=True))
    if name is None:
        if len(inits) == 1:
            return Baseline(None, solvers[0])
        return Baseline(_USUAL_BASELINE if _USUAL_BASELINE in inits else inits[0], None)
    choices = {init: Baseline(init, None) for init in inits}
    choices |= {solver: Baseline(None, solver) for solver in solvers if solver not in choices}
    choices |= {f"{init}+{solver}": Baseline(init, solver) for init, solver in methods}
    spellings: list[Callable[[str], str]] = [str, lambda text: text.casefold().replace(" ", "")]
    for spell in spellings:
        matches = [choice for label, choice in choices.items() if spell(label) == spell(name)]
        if len(matches) == 1:
            return matches[0]
    return choices[checks.choice("baseline", name, choices)]


def _section(group: Group, baseline: Baseline, alpha: float) -> Section:
    summaries = {
        (problem, method): summarize(sample.errors)
        for problem in group.problems
        for method, sample in group.of(problem).items()
    }
    comparisons = {
        method: found
        for method in group.methods
        if (found := _compare(group, method, baseline.of(method), alpha))
    }
    shared = [name for name in group.problems if len(group.of(name)) == len(group.methods)]
    if not shared or len(group.methods) < 2:
        return Section(group, summaries, comparisons, {}, 0, None)
    means = [[summaries[name, method].mean for method in group.methods] for name in shared]
    ranks, p = friedman(np.array(means))
    by_method = dict(zip(group.methods, ranks, strict=True))
    return Section(group, summaries, comparisons, by_method, len(shared), p)


def _compare(group: Group, method: Method, other: Method, alpha: float) -> dict[str, Comparison]:
    """One method with its baseline. Holm's correction is for the problems of the group."""
    samples = group.samples
    tests = {
        name: rank_sum(samples[name, method].errors, samples[name, other].errors)
        for name in group.problems
        if method != other and (name, method) in samples and (name, other) in samples
    }
    found, corrected = {}, holm([p for p, _ in tests.values()])
    for (name, (p, is_lower)), p_holm in zip(tests.items(), corrected, strict=True):
        side = WIN if is_lower else LOSS
        found[name] = Comparison(
            p, side if p < alpha else TIE, p_holm, side if p_holm < alpha else TIE
        )
    return found
