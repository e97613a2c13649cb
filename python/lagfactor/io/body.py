"""The cells of a table's rows, as the core reads them."""

from dataclasses import dataclass

import numpy as np

from .. import _core
from ..data.panel import Array
from .lines import Lines
from .table import Words


@dataclass
class Dialect:
    """How the cells are written."""

    width: int
    decimal: str
    gaps: list[str]
    verbatim: list[int]  # columns to keep as text, where NA may be Namibia and 007 is not 7
    has_labels: bool  # whether any of those holds more than dates


def read_rows(lines: Lines, rows: Array, dialect: Dialect) -> tuple[Array, dict[int, Words]]:
    """Return the plain numbers, NaN elsewhere; and the other cells of each column that has any."""
    decimal = dialect.decimal if dialect.decimal != lines.separator else "."
    starts, stops = lines.spans(rows)
    found = _core.read_cells(
        lines.data,
        starts,
        stops,
        dialect.width,
        lines.separator,
        decimal,
        dialect.gaps,
        dialect.verbatim,
        dialect.has_labels,
        0,
    )
    if isinstance(found, int):
        raise ValueError(f"line {lines.numbers[rows[found]]} holds a stray quotation mark. Delete it.")
    return found[0], {j: _as_words(codes, words) for j, codes, words in found[1]}


def _as_words(codes: Array, words: list[str]) -> Words:
    """Give the cells without a word, whose code is -1, a last word of None."""
    distinct = np.empty(len(words) + bool(codes.min(initial=0) < 0), dtype=object)
    distinct[: len(words)] = words
    return Words(codes, distinct)
