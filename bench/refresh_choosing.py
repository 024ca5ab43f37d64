"""Run the studies of this folder, or resume them, and write their tables into docs/.

python bench/refresh_choosing.py FOLDER_FOR_THE_RESULTS
"""

import sys
from pathlib import Path

import numpy as np
from pages import replace_table
from scipy.stats import rankdata

import fastinit
from fastinit.paper.tables import rank_test

BUDGETS = 1_000, 3_000, 10_000  # for each variable


def errors_of(study, folder=None, **changes):
    """The errors of each (dim, budget for each variable, init, solver), by function."""
    out = Path(sys.argv[1], folder or study)
    fastinit.run_study(Path(__file__).with_name(f"{study}.toml"), out=out, **changes)
    table, found = fastinit.load(out), {}
    columns = ["dim", "budget", "init", "solver", "problem"]
    for (dim, budget, init, solver, problem), rows in table.groupby(columns, observed=True):
        errors = np.where(rows.error < 1e-8, 0, rows.error)
        found.setdefault((dim, budget // dim, init, solver), {})[int(problem[9:])] = errors
    return found


def tally(ours, baseline, name_losses=False):
    outcomes = {number: rank_test(ours[number], baseline[number]) for number in sorted(ours)}
    losses = [f"F{number}" for number, outcome in outcomes.items() if outcome == "worse"]
    named = f" ({', '.join(losses)})" if name_losses and losses else ""
    return f"{list(outcomes.values()).count('better')} / {len(losses)}{named}"


def against_uniform(found, dim, init, solver, name_losses=False):
    return [
        tally(found[dim, budget, init, solver], found[dim, budget, "uniform", solver], name_losses)
        for budget in BUDGETS
    ]


def mean_ranks(found, dim, budget, methods):
    means = [[e.mean() for _, e in sorted(found[dim, budget, *m].items())] for m in methods]
    ranks = rankdata(means, axis=0).mean(axis=1)
    return [f"**{rank:.1f}**" if rank == ranks.min() else f"{rank:.1f}" for rank in ranks]


if __name__ == "__main__":
    found, budgets = errors_of("which_start"), [f"{budget:,} D" for budget in BUDGETS]
    solvers, inits = ("de", "lshade", "jso", "lsrtde"), ("uniform", "canopy-kmeans", "racing")
    for init in inits[1:]:
        lines = [
            [dim, f"`{solver}`", *against_uniform(found, dim, init, solver, init == "racing")]
            for dim in (10, 30)
            for solver in solvers
        ]
        replace_table(init, ["D", "Solver", *budgets], lines)

    methods = [(init, solver) for solver in solvers for init in inits]
    columns = [mean_ranks(found, dim, budget, methods) for dim in (10, 30) for budget in BUDGETS]
    headings = [f"D = {dim}, {budget}" for dim in (10, 30) for budget in budgets]
    lines = [[f"`{i}`", f"`{s}`", *ranks] for (i, s), *ranks in zip(methods, *columns, strict=True)]
    replace_table("ranks", ["Start", "Solver", *headings], lines)

    lines = []
    for solver, each in [*(("de", budget) for budget in BUDGETS), ("jso", 10_000)]:
        part = {"dims": 10, "inits": ["uniform", "racing"], "solvers": solver, "budget": f"{each}D"}
        lines.append([f"`{solver}`, {each:,} D"])
        for seed in range(1, 11):
            found = errors_of("which_start", f"seed{seed}", seed=seed, **part)
            racing, uniform = (found[10, each, init, solver] for init in ("racing", "uniform"))
            lines[-1].append(tally(racing, uniform))
    replace_table("seeds", ["Seed", *range(1, 11)], lines)

    found = errors_of("other_starts")
    others = sorted({init for _, _, init, _ in found} - {"uniform"})
    for name, racing in ("other_starts", False), ("ablation", True):
        chosen = [init for init in others if init.startswith("racing") == racing]
        lines = [[f"`{init}`", *against_uniform(found, 10, init, "de")] for init in chosen]
        replace_table(name, ["Start", *budgets], lines)

    found = {solver: errors for (*_, solver), errors in errors_of("lsrtde_batch").items()}
    batches = ("16", "sixteen"), ("a generation", "generation")
    lines = [[text, tally(found[label], found["one"], True)] for text, label in batches]
    replace_table("batch", ["Batch", "Wins / losses against `batch=1`"], lines)
