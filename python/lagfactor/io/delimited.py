"""From delimited text to a table."""

import re

import numpy as np
import pandas as pd

from ..data.panel import Array
from ..runtime.notes import name_some
from . import limits
from .body import Dialect, read_rows
from .cells import MISSING, NUMBER, TIME_NAME, YEAR_DOT_MONTH, find_decimal, is_stamp, unflagged
from .decoding import Text
from .header import Parts, column_names, take_apart
from .kinds import BLANK, DATA, Kinds
from .lines import Lines, split
from .options import Options
from .sections import find_section
from .table import Table, Words

_COMMON_GAPS = {"", "NA", "NaN", "nan", "N/A", "#N/A", "."}
_DOTTED_PERIOD = re.compile(r"(1[6-9]|2[01])\d\d[.,]\d+")
_IDENTIFIER = re.compile(r"0\d+|\d{16,}")


def read_table(text: Text, options: Options) -> Table:
    """Find the table and read it.

    Judging every line would take longer than reading it. So only doubtful lines are judged at first; then
    those that turn out to hold no number, and if one of them is not data, the table is sought again.
    """
    lines = Lines(text.data, text.sep or options.sep)
    kinds = Kinds(lines)
    kinds.look_at(kinds.doubtful() if options.table is None else np.arange(len(lines)))
    decimal = text.decimal or options.decimal
    while True:
        parts = take_apart(find_section(kinds, options.table))
        limits.check_shape(len(parts.rows), parts.width)
        dialect, shown = _find_dialect(lines, parts, decimal, options)
        values, texts = read_rows(lines, parts.rows, dialect)
        if kinds.look_at(parts.rows[_without_numbers(values, texts, dialect)]):
            continue
        # The sample may have held whole numbers only.
        later = (unflagged(str(cell).strip()) for cells in texts.values() for cell in _some(cells))
        if shown or (decimal := find_decimal(later, lines.separator)) != ",":
            break

    names = column_names(parts.header, parts.width)
    table = Table(names, values, lines.numbers[parts.rows], parts.header, texts, decimal=dialect.decimal)
    table.codes = parts.codes
    table.prose = " ".join(map(lines.text, np.flatnonzero((kinds.of != DATA) & (kinds.of != BLANK)).tolist()))
    if parts.skipped:
        listing = name_some([f"{lines.numbers[at]} ({lines.text(at)[:25]!r})" for at in parts.skipped], 4)
        table.account.warn(f"Skipped lines that are not data: {listing}.")
    outside = np.count_nonzero(kinds.of != BLANK) - len(parts.rows) - len(parts.header) - len(parts.codes)
    if outside > 0:
        table.account.dropped.append(f"{outside} other line{'s' if outside > 1 else ''}")
    if short := _check_widths(lines, parts):
        table.account.warn(f"Lines with too few cells end in gaps: {name_some(short)}.")
    return table


def _find_dialect(lines: Lines, parts: Parts, decimal: str | None, options: Options) -> tuple[Dialect, bool]:
    """Work out from a sample how cells are written. Also tell whether the decimal mark is certain."""
    count = max(6, min(300, 4000 // parts.width))
    rows = [*parts.rows[:: max(1, len(parts.rows) // count)], parts.rows[-1]]
    raw = [split(lines.text(row), lines.separator)[: min(parts.width, 1000)] for row in rows]
    gaps, verbatim, numbers = set(_COMMON_GAPS), set(), []
    timed = {j for row in parts.header for j, name in enumerate(row[:1000]) if TIME_NAME.fullmatch(name)}
    given = {str(value) for value in options.na_values or ()}
    for cells in raw:
        for j, cell in enumerate(cells):
            bare = unflagged(cell.strip())
            if bare.lower() in MISSING or (bare in given and not NUMBER.fullmatch(bare)):
                gaps.update([cell.lstrip(" ")] if bare == cell.strip() else [])
            elif (j in timed and _DOTTED_PERIOD.fullmatch(bare)) or (
                not j and YEAR_DOT_MONTH.fullmatch(bare)
            ):
                verbatim.add(j)
            elif len(bare) < 400 and NUMBER.fullmatch(bare) and not _IDENTIFIER.fullmatch(bare):
                numbers.append(bare)
            elif j < 100:
                verbatim.add(j)
    decimal = decimal or find_decimal(numbers, lines.separator)
    has_labels = any(not is_stamp(cells[j].strip()) for cells in raw for j in verbatim if j < len(cells))
    return Dialect(
        parts.width, decimal or ".", sorted(gaps), sorted(verbatim), has_labels
    ), decimal is not None


def _some(words: Words) -> list[str]:
    """Return some of the cells that hold a comma."""
    return [cell for cell in words.distinct[:100_000] if type(cell) is str and "," in cell][:1000]


def _without_numbers(values: Array, texts: dict[int, Words], dialect: Dialect) -> Array:
    """Return the rows that hold no plain number, but for those whose values are merely missing."""
    rows = np.arange(len(values))
    for j in range(values.shape[1]):
        if j not in dialect.verbatim and len(rows):
            rows = rows[np.isnan(values[rows, j] if len(rows) < len(values) else values[:, j])]
    if len(texts) == values.shape[1] or len(texts) > len(dialect.verbatim):
        return rows
    cells = [words.cells(rows) for words in texts.values()]
    labels = sum(~pd.isna(column) & (column != "") for column in cells)
    return rows[np.broadcast_to(labels, len(rows)) < 2]


def _check_widths(lines: Lines, parts: Parts) -> list[int]:
    """Refuse a row with too many cells, and return the numbers of the lines with too few."""
    widths = lines.widths[parts.rows]
    for row in parts.rows[widths > parts.width]:
        if any((cells := lines.cells(row))[parts.width :]):
            raise ValueError(
                f"line {lines.numbers[row]} has {len(cells)} cells, but the table has {parts.width}. "
                "Mend that line, or pass sep=."
            )
    short = parts.rows[widths < parts.width].tolist()
    if short == [parts.rows[-1]] and not lines.ends_cleanly:
        raise ValueError(
            f"its last line, {lines.numbers[short[0]]}, is cut short, so the file seems truncated. "
            "Save it again, or delete that line."
        )
    return lines.numbers[short].tolist()
