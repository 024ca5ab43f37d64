"""Summaries and tests of errors. None of them gives NaN."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Errors = NDArray[np.float64]


class Summary(NamedTuple):
    runs: int
    best: float
    worst: float
    median: float
    mean: float
    std: float | None  #: with n - 1; None for one run, or an infinite error


def summarize(errors: Errors) -> Summary:
    ordered = np.sort(errors)  # so that equal samples get equal means, in whatever order
    best, worst, runs = float(ordered[0]), float(ordered[-1]), len(ordered)
    low, high = float(ordered[(runs - 1) // 2]), float(ordered[runs // 2])
    median = high if high == np.inf else low / 2 + high / 2
    if not np.isfinite([best, worst]).all():
        return Summary(runs, best, worst, median, worst if worst == np.inf else best, None)
    if best == worst:
        return Summary(runs, best, worst, best, best, 0.0 if runs > 1 else None)
    scale = 2.0 ** (np.frexp(max(-best, worst))[1] - 1.0)  # exact, and squares can't overflow
    ordered /= scale
    mean, std = float(ordered.mean()) * float(scale), float(ordered.std(ddof=1)) * float(scale)
    return Summary(runs, best, worst, median, mean, std)


def rank_sum(errors: Errors, baseline: Errors) -> tuple[float, bool]:
    """The p of Wilcoxon's two-sided rank-sum test, and whether `errors` tend to be the lower."""
    ranks = stats.rankdata(np.concatenate([errors, baseline]))
    if (ranks == ranks[0]).all():
        return 1.0, False
    test = stats.mannwhitneyu(ranks[: len(errors)], ranks[len(errors) :])
    return float(test.pvalue), bool(test.statistic < len(errors) * len(baseline) / 2)


def holm(p_values: Sequence[float]) -> list[float]:
    """The p-values after Holm's (1979) correction for testing them all."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(float(p), 1.0) for p in adjusted]


def friedman(means: Errors) -> tuple[list[float], float | None]:
    """The mean rank of each column of (problems, methods), and p for their being all alike.

    This is Friedman's test with the correction for ties. Unlike SciPy's, it takes two methods.
    """
    problems, methods = means.shape
    ranks = stats.rankdata(means, axis=1)
    centred = ranks - (methods + 1) / 2
    p: float | None = None if problems < 2 else 1.0
    if problems > 1 and centred.any():
        statistic = (methods - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
        p = float(stats.chi2.sf(statistic, methods - 1))
    return ranks.mean(axis=0).tolist(), p
