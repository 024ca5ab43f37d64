"""Writing measurements into docs/, between `<!-- measured: NAME -->` and `<!-- end -->`."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def replace(name, text):
    """Rewrite the one block of that name, whichever page has it. The prose isn't touched."""
    block = re.compile(f"(<!-- measured: {name} -->).*?(<!-- end -->)", re.S)
    (page,) = (page for page in DOCS.glob("*.md") if block.search(page.read_text("utf-8")))
    page.write_text(block.sub(rf"\1\n\n{text}\n\n\2", page.read_text("utf-8")), "utf-8")


def replace_table(name, headings, rows):
    lines = headings, ["---"] * len(headings), *rows
    replace(name, "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines))
