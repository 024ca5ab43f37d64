"""Write saved benchmark runs into docs/performance.md, as its tables and its chart.

python bench/refresh_performance.py RUN.json [RUN.json ...]

With several runs, a row shows the one with the median ratio, and the range of all.
"""

import collections
import json
import sys
from pathlib import Path

from matplotlib.figure import Figure
from pages import DOCS, replace_table

#: The benchmark files of each table.
TABLES = {
    "peers": ("solvers", "stages", "problems"),
    "threads": ("threads", "startup"),
    "scaling": ("scaling",),
    "studies": ("studies",),
    "limit": ("limit",),
}
CHARTED = ("pygmo", "minionpy", "SciPy", "scikit-learn", "BLAS")


def read(paths):
    """For each (file, work, peer), its rows from all the runs, sorted by their figure."""
    found = collections.defaultdict(list)
    for path in paths:
        for benchmark in json.loads(Path(path).read_text())["benchmarks"]:
            file = Path(benchmark["fullname"].partition("::")[0]).stem.removeprefix("test_")
            for row in benchmark["extra_info"].get("rows", []):
                found[file, row["work"], row["beside"]].append(row)
    return {key: sorted(rows, key=lambda row: row["figure"]) for key, rows in found.items()}


def short(figure):
    return f"{float(f'{figure:.3g}'):,g}"


def line(rows):
    row, ends = rows[(len(rows) - 1) // 2], (short(rows[i]["figure"]) for i in (0, -1))
    ratio = f"**{short(row['figure'])}**"
    return row["work"], row["beside"], ratio, " to ".join(ends), row["goal"], row["detail"]


def draw(found):
    bars = {
        f"{work} / {beside}": rows[(len(rows) - 1) // 2]["figure"]
        for (_, work, beside), rows in found.items()
        if beside.startswith(CHARTED) and "least" not in work
    }
    labels = sorted(bars, key=bars.get)
    figure = Figure(figsize=(9, 0.3 * len(bars) + 0.9), layout="constrained")
    axes = figure.subplots()
    drawn = axes.barh(labels, [bars[label] for label in labels], color="#2a6f97")
    axes.bar_label(drawn, [f"{short(bars[label])}×" for label in labels], padding=3)
    axes.axvline(1, color="0.3", linewidth=0.8)
    axes.set_xlabel("times as fast as the peer, on one thread")
    axes.margins(x=0.1, y=0.01)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "images/speed.png", dpi=110)


if __name__ == "__main__":
    found = read(sys.argv[1:])
    for name, files in TABLES.items():
        lines = [line(rows) for file in files for key, rows in found.items() if key[0] == file]
        replace_table(name, ["Work", "Beside", "Ratio", "Range", "Goal", "Measured"], lines)
    draw(found)
