"""Telling a table's header, its rows of codes and its totals from its observations."""

import re
from itertools import pairwise
from typing import NamedTuple

from ..data.panel import Array
from .cells import DATE, MISSING, NUMBER, TIME_NAME, is_stamp, is_value
from .lines import split
from .sections import Section, is_remark
from .table import CodeRow

_CODE_LABEL = re.compile(r"transform:?|tcode:?|factors:?", re.I)


class Parts(NamedTuple):
    """A section taken apart. `rows` and `skipped` are positions among the lines."""

    header: list[list[str]]
    codes: list[CodeRow]
    rows: Array
    skipped: list[int]
    width: int


def take_apart(section: Section) -> Parts:
    """Separate the header from the rows."""
    lines, width = section.lines, section.width
    labels, rows, footers = _peel(section)
    extra = [line for line in labels if not _CODE_LABEL.fullmatch(lines.cells(line)[0])]
    above = section.above
    headings = [line for line in above if section.periods and line > section.periods[-1]]
    headings = [line for line in headings if is_remark(lines, line)]  # such as "Europe", above its countries
    above = [line for line in above if line not in headings]
    header = _header_rows(section, above)
    if extra and not (header and sum(map(bool, header[-1][1:])) >= (width - 1) / 2):
        header, labels = _header_rows(section, above + extra), [line for line in labels if line not in extra]
        extra = []  # names that are numbers
    if header and above and is_remark(lines, above[-1]) and TIME_NAME.fullmatch(lines.cells(above[-1])[0]):
        header[-1][0] = lines.cells(above[-1])[0]  # pandas names the index on a line of its own
    width = max([width, *map(len, header)])
    codes = [
        CodeRow(cells[0], cells, line in labels)
        for line in section.labels + labels
        if (cells := lines.cells(line))[0]
    ]
    unnamed = [line for line in section.labels + extra if not lines.cells(line)[0]]
    header = [[" ".join(cell.split()) for cell in row] + [""] * (width - len(row)) for row in header]
    return Parts(header, codes, rows, sorted(unnamed + headings + footers + section.skipped), width)


def column_names(header: list[list[str]], width: int) -> list[str]:
    """Use a row that names every series; failing that, join the rows."""
    if not header:
        return [""] * width
    used = [j for j in range(1, width) if any(row[j] for row in header)]
    time_names = [row[0] for row in header if TIME_NAME.fullmatch(row[0])]

    def is_complete(row: list[str]) -> bool:
        return all(row[j] for j in used) and len({row[j] for j in used}) == len(used)

    complete = [row for row in header if is_complete(row)]
    if len(header) == 1 or complete:
        # Rows below the one that names the time column hold units or descriptions.
        titled = [row for row in complete if row[0] in time_names and len(used) > 1]
        names = (titled or complete or header)[-1]
    else:
        names = _joined(header)
        if len(header) == 2 or not is_complete(names):
            names = _joined([*(spread(row, used) for row in header[:-1]), header[-1]])
    return [*(time_names or names)[:1], *names[1:]]


def spread(row: list[str], columns: list[int]) -> list[str]:
    """Repeat each merged cell, which is saved in its first column only."""
    row = row.copy()
    for before, j in pairwise(columns):
        row[j] = row[j] or row[before]
    return row


def _joined(rows: list[list[str]]) -> list[str]:
    return ["_".join(filter(None, cells)) for cells in zip(*rows, strict=True)]


def _peel(section: Section) -> tuple[list[int], Array, list[int]]:
    """Take off the rows at either end that hold numbers but are not observations."""
    sample, rows = section.sample(25), section.rows
    if section.periods and not any(is_stamp(cells[0]) for cells in sample):
        return [], rows, []
    filled = (j for j in range(min(3, section.width)) if any(any(cells[j : j + 1]) for cells in sample))
    column = next(filled, 0)

    def stamp(cells: list[str]) -> str:
        return cells[column] if len(cells) > column else ""

    dated = sum(is_stamp(stamp(cells)) for cells in sample) > 0.6 * len(sample)
    numbered = sum(is_value(stamp(cells)) for cells in sample) > 0.6 * len(sample)

    def is_foreign(row: int, at_top: bool) -> bool:
        cells = section.lines.cells(row)
        label = stamp(cells)
        if sum(bool(DATE.fullmatch(cell)) for cell in cells[1:200]) in range(1, len(cells) // 2 + 1):
            return False  # another column has this row's date
        if dated and (at_top or label):
            return not is_value(label) or (len(cells) < section.width / 2 and not is_stamp(label))
        # Without dates, only a label in words marks a row as foreign: anything else is a bad cell.
        return numbered and not any(map(str.isdigit, label)) and label.lower() not in MISSING

    start, stop = 0, len(rows)
    while start < stop - 1 and is_foreign(rows[start], True):
        start += 1
    while stop > start + 1 and is_foreign(rows[stop - 1], False):
        stop -= 1
    if start == 0 and len(rows) > 2 and _is_numbered_header(section):
        start = 1
    return rows[:start].tolist(), rows[start:stop], rows[stop:].tolist()


def _is_numbered_header(section: Section) -> bool:
    """Tell whether the first row is 0, 1, 2, ... or ids such as 10001, above rows of another kind."""
    if _header_rows(section, section.above):
        return False
    first, second = (section.lines.cells(row) for row in section.rows[:2])
    start = next((j for j, name in enumerate(first) if is_value(name)), 0)
    names = first[start:]
    counts = names in ([str(j + base) for j in range(len(names))] for base in (0, 1))
    if any(TIME_NAME.fullmatch(name) for name in first[:3]) or counts:
        return len(names) > 1
    whole = all(name.isdigit() for name in names) and len(set(names)) == len(names) > 2
    below = second[max(start, 1) :]
    return whole and not any(map(str.isdigit, below)) and all(map(NUMBER.fullmatch, below))


def _header_rows(section: Section, above: list[int]) -> list[list[str]]:
    """Return the header rows that end these lines, top first."""
    header: list[list[str]] = []
    lines, width = section.lines, section.width
    for line in reversed(above[-30:]):
        cells = [cell.strip() for cell in split(lines.text(line).removeprefix("#"), lines.separator)]
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if len(cells) == width - 1 > 1:  # R names no column for its row names
            ends_blank = not any(row[-1] for row in section.sample(10))
            cells = [*cells, ""] if ends_blank else ["", *cells]
        if len(cells) >= width and (any(cells[1:]) or width == 1):
            header.insert(0, cells)
        elif header:
            break
        elif any(cells[1:]) and len(cells) > width / 2:
            raise ValueError(
                f"the header on line {lines.numbers[line]} has {len(cells)} cells, but the rows have "
                f"{width}. Mend it, or pass sep=."
            )
        elif line != above[-1]:  # one line may name the index, below the names of the series
            break
    return header
