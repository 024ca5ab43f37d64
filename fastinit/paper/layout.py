"""A table, and how it looks as text, CSV and HTML."""

import csv
import html
import itertools
import math
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

WIDTH = 100


class Column(NamedTuple):
    key: str  # in a row, and in the CSV file
    heading: str
    style: str = ""  # a number's format; text has none

    def show(self, row: dict[str, Any]) -> str:
        value = row[self.key]
        return "-" if _missing(value) else format(value, self.style)


class Table(NamedTuple):
    """Rows that agree in the `group` column stand together, under that value."""

    name: str  # of its file
    title: str
    note: str
    group: str
    columns: tuple[Column, ...]
    rows: list[dict[str, Any]]

    def groups(self) -> Iterator[tuple[str, list[list[str]]]]:
        for label, rows in itertools.groupby(self.rows, lambda row: row[self.group]):
            yield label, [[column.show(row) for column in self.columns] for row in rows]


def _missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def as_text(table: Table) -> str:
    headings, groups = [column.heading for column in table.columns], list(table.groups())
    body = [cells for _, rows in groups for cells in rows]
    widths = [max(map(len, cells)) for cells in zip(headings, *body, strict=True)]

    def line(margin: str, cells: list[str]) -> str:
        padded = (
            cell.rjust(width) if column.style else cell.ljust(width)
            for cell, width, column in zip(cells, widths, table.columns, strict=True)
        )
        return f"{margin:4}{'  '.join(padded)}".rstrip()

    lines = [table.title, *textwrap.wrap(table.note, WIDTH), "", line("", headings)]
    for label, rows in groups:
        in_margin = len(label) < 4
        lines += [] if in_margin else [label]
        lines += [line(label if in_margin and i == 0 else "", row) for i, row in enumerate(rows)]
    return "\n".join(lines)


def as_html(table: Table) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "".join(
            f'<{tag} class="{"number" if column.style else "text"}">{html.escape(cell)}</{tag}>'
            for cell, column in zip(cells, table.columns, strict=True)
        )

    headings = line("th", [column.heading for column in table.columns])
    lines = [f"<h2>{html.escape(table.title)}</h2>", f"<p>{html.escape(table.note)}</p>"]
    lines.append(f"<table><thead><tr><th>{table.group}</th>{headings}</tr></thead>")
    for label, rows in table.groups():
        header = f'<th rowspan="{len(rows)}">{html.escape(label)}</th>'
        body = "</tr>\n<tr>".join(line("td", cells) for cells in rows)
        lines.append(f"<tbody><tr>{header}{body}</tr></tbody>")
    return "\n".join([*lines, "</table>"])


def write_csv(path: Path, rows: list[dict[str, Any]]) -> None:
    """Numbers keep all their digits, and a missing one leaves its field empty."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(rows[0])
        writer.writerows(["" if _missing(v) else v for v in row.values()] for row in rows)
