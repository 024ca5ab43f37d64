"""The paper's claims, each judged from the runs."""

import bisect
import math
from collections.abc import Callable
from typing import NamedTuple

from . import published
from .experiment import FUNCTIONS, RIVALS, SBDI, Protocol, Sample, Samples, Start, deviation


class Verdict(NamedTuple):
    outcome: str  # "holds", "partly", "fails" or "untested"
    evidence: str

    def __str__(self) -> str:
        return f"{self.outcome}: {self.evidence}"


class Case(NamedTuple):
    """One form of the method, under one protocol."""

    form: Start
    protocol: Protocol
    samples: Samples


def _least(case: Case, score: Callable[[Sample, Sample], float]) -> Verdict:
    """Where the form scores below all three rivals. `score` gets a sample and the form's own."""
    won, tied = [], []
    for number in FUNCTIONS:
        own = case.samples[number, case.form]
        ours = score(own, own)
        theirs = min(score(case.samples[number, rival], own) for rival in RIVALS)
        if math.isnan(ours):
            return Verdict("untested", "needs two runs")
        if ours < theirs:
            won.append(f"F{number}")
        elif ours == theirs:
            tied.append(f"F{number}")
    outcome = "holds" if len(won) == len(FUNCTIONS) else "partly" if won else "fails"
    evidence = f"on {' '.join(won)}" if won else "best on none"
    return Verdict(outcome, evidence + (f", ties {' '.join(tied)}" if tied else ""))


def _share(ours: float, theirs: float, claimed: float) -> Verdict:
    if theirs == 0:
        return Verdict("fails", "SBDI's is 0")
    ratio = ours / theirs
    return Verdict("holds" if ratio <= claimed else "fails", f"{ratio:.3g} times")


def lowest_error(case: Case) -> Verdict:
    return _least(case, lambda sample, _: sample.error.mean())


def share_of_error(case: Case) -> Verdict:
    ours, theirs = (case.samples[2, start].error.mean() for start in (case.form, SBDI))
    return _share(ours, theirs, published.ERROR_RATIO)


def share_of_time(case: Case) -> Verdict:
    ours, theirs = (case.samples[5, start].milliseconds.mean() for start in (case.form, SBDI))
    return _share(ours, theirs, published.TIME_RATIO)


def steadiest_error(case: Case) -> Verdict:
    return _least(case, lambda sample, _: deviation(sample.error))


def steadiest_time(case: Case) -> Verdict:
    return _least(case, lambda sample, _: deviation(sample.milliseconds))


def best_beginning(case: Case) -> Verdict:
    """At an equal budget, the rivals get as many evaluations as the form's initialization took."""

    def error_then(sample: Sample, own: Sample) -> float:
        spent = own.nfev_init.mean() if case.protocol.budget else 0
        return sample.curves[:, bisect.bisect_left(case.protocol.axis, spent)].mean()

    return _least(case, error_then)


CLAIMS: dict[str, Callable[[Case], Verdict]] = {
    "1. Lowest mean error": lowest_error,
    f"2. {published.ERROR_RATIO} of SBDI's error on F2": share_of_error,
    f"3. {published.TIME_RATIO} of SBDI's time on F5": share_of_time,
    "4a. Smallest deviation of error": steadiest_error,
    "4b. Smallest deviation of time": steadiest_time,
    "5. Best first generation": best_beginning,
}
