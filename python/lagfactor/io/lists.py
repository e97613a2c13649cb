"""Tables of words, such as a list of series and their sectors."""

from pathlib import Path

import numpy as np

from .containers import open_file
from .lines import Lines
from .options import Options
from .table import Table


def read_list(path: Path) -> list[list[str]]:
    """Return the rows that have two cells or more, the header among them."""
    content = open_file(path, Options())
    if isinstance(content, np.ndarray):
        raise ValueError("it holds numbers only")
    if isinstance(content, Table):
        columns = [content.words(j) for j in range(len(content.names))]
        rows = [
            content.names,
            *map(list, zip(*(words.distinct[words.codes] for words in columns), strict=True)),
        ]
    else:
        sample = content.data[:100_000].split(b"\n")
        # The mark that most lines hold. Of several, the comma comes last, since names may hold one.
        mark = max(b"\t;|,", key=lambda mark: sum(mark in line for line in sample))
        found = chr(mark) if mark in content.data else " "
        lines = Lines(content.data, content.sep or found)
        rows = [lines.cells(line) for line in range(len(lines))]
    return [row for row in rows if len(row) > 1]
