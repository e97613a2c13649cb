"""Writing measured tables into the docs, between the marks <!-- name --> and <!-- end -->."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

DOCS = Path(__file__).resolve().parents[1] / "docs"
Rows = Iterator[dict[str, Any]]


def publish(name: str, rows: Iterable[Mapping[str, object]]) -> None:
    listed = list(rows)
    titles = list({title: None for row in listed for title in row})
    lines = [
        titles,
        ["---"] * len(titles),
        *([str(row.get(title, "")) for title in titles] for row in listed),
    ]
    publish_text(name, "\n".join(f"| {' | '.join(cells)} |" for cells in lines))


def publish_text(name: str, text: str) -> None:
    print(f"\n{name}\n{text}")
    block = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.S)
    for page in DOCS.glob("*.md"):
        if block.search(content := page.read_text()):
            page.write_text(block.sub(lambda found: f"{found[1]}\n{text}\n\n{found[2]}", content))
