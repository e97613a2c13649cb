"""From the lines of a table to a frame of named columns, indexed by line number."""

import io
import warnings
from dataclasses import dataclass, field

import pandas as pd

from ..runtime.notes import DataWarning, Note, name_some
from .cells import DATE, MISSING, NUMBER, find_decimal, is_value
from .dates import TIME_NAME, is_stamp
from .layout import Line, Table


@dataclass
class Parsed:
    """Columns that pandas read as numbers are numeric, and the rest are still text."""

    frame: pd.DataFrame
    decimal: str = "."
    codes: dict[str, str] | None = None  # FRED's transformation row
    notes: list[Note] = field(default_factory=list)


def parse_table(table: Table, decimal: str | None, ends_cleanly: bool) -> Parsed:
    """Separate a table's header from its rows, and read them."""
    width, notes = table.width, []
    labels, footers = _peel(table)
    is_code = [
        table.cells(line)[0].lower().rstrip(":") in ("transform", "tcode", "factors") for line in labels
    ]
    extra = [line for line, code in zip(labels, is_code, strict=True) if not code]
    header = _header_rows(table, table.above, width)
    if extra and not (header and sum(map(bool, header[-1][1:])) >= (width - 1) / 2):
        header, extra = _header_rows(table, [*table.above, *extra], width), []  # names that are numbers
    if skipped := sorted([*extra, *footers, *table.skipped]):
        notes.append(
            Note(
                DataWarning,
                "Skipped lines that are not data: "
                + name_some([f"{n} ({text[:25]!r})" for n, text in skipped], 4)
                + ".",
            )
        )

    width = max([width, *map(len, header)])
    names = _names(header, width)
    transform = [
        table.cells(line)
        for line in labels
        if table.cells(line)[0].lower().startswith(("transform", "tcode"))
    ]
    codes = dict(zip(names[1:], transform[0][1:], strict=False)) if transform else None
    notes += _check_widths(table, width, bool(header), ends_cleanly)

    sample = [table.cells(row) for row in table.sample(max(20, 100_000 // width))]
    decimal = decimal or find_decimal(
        (cell for cells in sample for cell in cells[bool(DATE.fullmatch(cells[0])) :]), table.separator
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about columns of mixed types, which are converted later
        frame = pd.read_csv(
            io.StringIO("\n".join([table.separator * (width - 1) + '""', *(row.text for row in table.rows)])),
            sep=table.separator,
            header=None,
            usecols=range(width),
            decimal=decimal if decimal != table.separator else ".",
            skipinitialspace=True,
            keep_default_na=False,
            na_values=["", "NaN", "N/A", "#N/A", "nan", "."],
            float_precision="round_trip",
            low_memory=False,
        ).iloc[1:]
    frame.index, frame.columns = pd.Index([row.number for row in table.rows]), pd.Index(names)
    return Parsed(frame, decimal, codes, notes=notes)


def _peel(table: Table) -> tuple[list[Line], list[Line]]:
    """Take off the rows at either end that hold numbers but are not observations."""
    sample = [table.cells(row) for row in table.sample(25)]
    column = next(
        (j for j in range(min(3, table.width)) if any(cells[j] for cells in sample if len(cells) > j)), 0
    )

    def stamp(cells: list[str]) -> str:
        return cells[column] if len(cells) > column else ""

    rows, dated = table.rows, sum(is_stamp(stamp(cells)) for cells in sample) > 0.6 * len(sample)
    numbered = sum(is_value(stamp(cells)) for cells in sample) > 0.6 * len(sample)

    def foreign(row: Line, first: bool) -> bool:
        cells = table.cells(row)
        if dated and (first or stamp(cells)):
            return not is_value(stamp(cells)) or (len(cells) < table.width / 2 and not is_stamp(stamp(cells)))
        # Without dates, only a label in words marks a row as foreign: anything else is a bad cell.
        return numbered and not any(map(str.isdigit, stamp(cells))) and stamp(cells).lower() not in MISSING

    start, stop = 0, len(rows)
    while start < stop - 1 and foreign(rows[start], True):
        start += 1
    while stop > start + 1 and foreign(rows[stop - 1], False):
        stop -= 1
    if start == 0 and len(rows) > 2 and _is_numbered_header(table):
        start = 1
    table.rows = rows[start:stop]
    return rows[:start], rows[stop:]


def _is_numbered_header(table: Table) -> bool:
    """Tell whether the first row is 0, 1, 2, ... or ids such as 10001, above rows of another kind."""
    if _header_rows(table, table.above, table.width):
        return False
    first, second = (table.cells(row) for row in table.rows[:2])
    names = first[1:] if not first[0] else first
    if any(TIME_NAME.fullmatch(name) for name in first[:3]) or names in (
        [str(j + base) for j in range(len(names))] for base in (0, 1)
    ):
        return len(names) > 1
    whole = all(name.isdigit() for name in names) and len(set(names)) == len(names) > 2
    return whole and not any(cell.isdigit() for cell in second[1:]) and all(map(NUMBER.fullmatch, second[1:]))


def _header_rows(table: Table, lines: list[Line], width: int) -> list[list[str]]:
    """Return the header rows that end these lines, top first."""
    header: list[list[str]] = []
    for line in reversed(lines):
        cells = table.cells(Line(0, line.text.removeprefix("#")))
        while len(cells) > width and not cells[-1]:
            cells.pop()
        ends_blank = not any(table.cells(row)[-1] for row in table.sample(10))
        if len(cells) == width - 1 > 1:  # R names no column for its row names
            cells = [*cells, ""] if ends_blank else ["", *cells]
        if len(cells) >= width and (any(cells[1:]) or width == 1):
            header.insert(0, cells)
        elif header:
            break
        elif any(cells[1:]) and len(cells) > width / 2:
            raise ValueError(
                f"the header on line {line.number} has {len(cells)} cells, but the rows have {width}. "
                "Mend it, or pass sep=."
            )
        elif line is not lines[-1]:  # one line may name the index, below the names of the series
            break
    return header


def _names(header: list[list[str]], width: int) -> list[str]:
    """Use a row that names every series; failing that, join the rows."""
    rows = [[" ".join(cell.split()) for cell in row] + [""] * (width - len(row)) for row in header]
    used = [j for j in range(1, width) if any(row[j] for row in rows)]
    complete = [row for row in rows if all(row[j] for j in used) and len({row[j] for j in used}) == len(used)]
    if len(rows) < 2 or complete:
        chosen = (complete or rows or [[""] * width])[0 if len(complete) < 2 else -1]
        first = next((row[0] for row in rows if TIME_NAME.fullmatch(row[0])), chosen[0])
        return [first, *chosen[1:]]
    for row in rows[:-1]:
        for j in used[1:]:  # a merged cell is saved in its first column only
            row[j] = row[j] or row[j - 1]
    names = ["_".join(row[j] for row in rows if row[j]) for j in range(width)]
    return [next((row[0] for row in rows if TIME_NAME.fullmatch(row[0])), names[0]), *names[1:]]


def _check_widths(table: Table, width: int, has_header: bool, ends_cleanly: bool) -> list[Note]:
    usual, short = table.width, []
    for row in table.rows:
        if '"' not in row.text and row.text.count(table.separator) + 1 == usual == width:
            continue
        cells = table.cells(row)
        if any(cells[width:]):
            raise ValueError(
                f"line {row.number} has {len(cells)} cells, but the table has {width}. "
                "Mend that line, or pass sep=."
            )
        if len(cells) < (width if has_header else usual):
            short.append(row.number)
    if short and short == [table.rows[-1].number] and not ends_cleanly:
        raise ValueError(
            f"its last line, {short[0]}, is cut short, so the file seems truncated. Save it again, "
            "or delete that line."
        )
    return [Note(DataWarning, f"Lines with too few cells end in gaps: {name_some(short)}.")] if short else []
