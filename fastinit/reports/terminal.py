"""The report as plain text."""

import textwrap
import unicodedata

from .analysis import Report
from .tables import Table, headline, tables

_NOTE_WIDTH = 100


def as_text(report: Report) -> str:
    """The standings and the cautions come last, where they stay on the screen."""
    laid_out = [(section.group, tables(report, section)) for section in report.sections]
    parts = [
        f"{table.title}: {group}\n{_grid(table)}\n{textwrap.fill(table.note, _NOTE_WIDTH)}"
        for kind in (slice(0, 1), slice(1, None))
        for group, found in laid_out
        for table in found[kind]
    ]
    return "\n\n".join([*parts, "\n".join([headline(report), *report.cautions])])


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = [character for character in text if not unicodedata.combining(character)]
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in visible)


def _grid(table: Table) -> str:
    widths = [max(map(_width, column)) for column in zip(table.header, *table.rows, strict=True)]
    lines = []
    for row in table.header, ["-" * width for width in widths], *table.rows:
        cells = []
        for column, (cell, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - _width(cell))
            cells.append(cell + padding if column < table.label_columns else padding + cell)
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)
