"""The report as one HTML page, with no script and nothing to fetch."""

import json
from collections.abc import Callable
from html import escape
from importlib import resources
from typing import Any

from . import plots
from .analysis import OUTCOMES, Report, Section
from .samples import Group, Method
from .tables import Table, headline, tables

Styles = dict[Method, str]


def as_html(report: Report) -> str:
    css = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    styles = plots.line_styles(report.methods)
    links = [f'<a href="#s{i}">{s.group}</a>' for i, s in enumerate(report.sections)]
    parts = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(report.name)}: a fastinit study</title>\n<style>\n{css}</style>",
        f"<h1>{escape(report.name)}</h1>\n<p>{headline(report)}</p>",
        *(f'<p class="caution">{escape(caution)}</p>' for caution in report.cautions),
        f'<nav>{"".join(links)}<a href="#settings">Settings</a></nav>',
        *(
            f'<section id="s{i}">\n{_section(report, section, styles)}\n</section>'
            for i, section in enumerate(report.sections)
        ),
        f'<section id="settings">\n{_settings(report.manifest)}\n</section>\n</html>\n',
    ]
    return "\n".join(parts)


def _section(report: Report, section: Section, styles: Styles) -> str:
    group, (errors, *standings) = section.group, tables(report, section)
    parts = [f"<h2>{group}</h2>", *(_folding(table.title, _table(table)) for table in standings)]
    if overall := plots.target_ecdf(group, styles):
        note = _note(
            f"The share of {len(plots.TARGETS)} target errors, from 1e4 down to 1e-8, that a run "
            "has reached, averaged over runs and problems. Higher is better."
        )
        figure = f'{_legend(group, styles)}<figure class="large">{overall}</figure>{note}'
        parts.append(_folding("ECDF over all problems", figure))
    parts += [
        _folding("Convergence", _gallery(plots.convergence, group, styles)),
        _folding("ECDF of the final errors", _gallery(plots.final_ecdf, group, styles)),
        _folding(errors.title, _table(errors)),
    ]
    return "\n".join(parts)


def _folding(title: str, body: str) -> str:
    return f"<details open><summary>{title}</summary>\n{body}\n</details>"


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>' if text else ""


def _legend(group: Group, styles: Styles) -> str:
    items = [
        f'<li><svg viewBox="0 0 32 8"><polyline class="{styles[method]}" points="0,4 32,4"/></svg>'
        f"{escape(str(method))}</li>"
        for method in group.methods
    ]
    return f'<ul class="legend">{"".join(items)}</ul>'


def _gallery(plot: Callable[[Group, str, Styles], str], group: Group, styles: Styles) -> str:
    figures = [
        f"<figure><figcaption>{escape(name)}</figcaption>{plot(group, name, styles)}</figure>\n"
        for name in group.problems
    ]
    return f'{_legend(group, styles)}<div class="gallery">\n{"".join(figures)}</div>'


def _table(table: Table) -> str:
    def cell(tag: str, row: int, column: int, text: str) -> str:
        kind = "label" if column < table.label_columns else text if text in OUTCOMES else ""
        kind = "strong" if (row, column) in table.strong else kind
        opening = f'{tag} class="{kind}"' if kind else tag
        return f"<{opening}>{escape(text)}</{tag}>"

    head = "".join(cell("th", -1, j, text) for j, text in enumerate(table.header))
    rows = []
    for i, row in enumerate(table.rows):
        opening = '<tr class="first">' if i == 0 or row[0] != table.rows[i - 1][0] else "<tr>"
        rows.append(f"{opening}{''.join(cell('td', i, j, t) for j, t in enumerate(row))}</tr>\n")
    note = table.note + " The lowest mean of each problem is bold." * bool(table.strong)
    return (
        f'<div class="wide"><table><thead><tr>{head}</tr></thead>\n'
        f"<tbody>{''.join(rows)}</tbody></table></div>{_note(note)}"
    )


def _settings(manifest: dict[str, Any]) -> str:
    def spell(facts: dict[str, Any]) -> str:
        return ", ".join(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in facts.items())

    terms = [("protocol", spell({name: manifest[name] for name in ("seed", "target_error")}))]
    terms += [(e["label"], spell(e["settings"])) for e in manifest["inits"] + manifest["solvers"]]
    terms += [
        (f"{entry['label']}, D = {entry['dim']}", spell(entry["settings"]))
        for entry in manifest["problems"]
        if entry["settings"]["function"] != entry["label"]
    ]
    terms += [("environment", spell(environment)) for environment in manifest["environments"]]
    items = "".join(f"<dt>{escape(term)}</dt><dd>{escape(text)}</dd>\n" for term, text in terms)
    return f"<h2>Settings</h2>\n<dl>{items}</dl>"
