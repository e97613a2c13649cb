"""Finding the table in delimited text, among titles, header rows, blank rows and footers."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from .cells import DATE, MISSING, is_value
from .containers import MAX_SERIES, check_size


class Line(NamedTuple):
    """One record of the file, which a quoted cell may spread over several lines."""

    number: int
    text: str


@dataclass
class Table:
    """A run of data rows and the text above it."""

    separator: str
    above: list[Line]
    rows: list[Line] = field(default_factory=list)
    skipped: list[Line] = field(default_factory=list)  # lone remarks between the rows

    def cells(self, line: Line) -> list[str]:
        """Split a line into stripped cells."""
        return split(line.text, self.separator)

    @property
    def width(self) -> int:
        """Return the usual number of cells in a row."""
        return Counter(len(self.cells(row)) for row in self.sample(25)).most_common(1)[0][0]

    def sample(self, count: int) -> list[Line]:
        """Return about count rows, evenly spread."""
        return self.rows[:: max(1, len(self.rows) // count)]


def split(text: str, separator: str) -> list[str]:
    """Split a record into stripped cells."""
    try:
        cells = (
            next(csv.reader([text], delimiter=separator, skipinitialspace=True))
            if '"' in text
            else text.split(separator)
        )
    except csv.Error as error:
        raise ValueError(f"a quoted cell cannot be read ({error}). Check its quotation marks.") from error
    return [cell.strip() for cell in cells]


def find_table(text: str, separator: str | None, choice: int | str | None) -> tuple[Table, str]:
    """Return the table, and the prose around it, which may explain its codes."""
    lines = _records(text)
    if lines and (hint := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0].text, re.I)):
        separator, lines = separator or hint[1], lines[1:]
    separator = separator or _find_separator(lines)
    if separator == " ":
        separator, lines = (
            "\t",
            [
                Line(number, re.sub(r'("[^"]*")|\s+', lambda m: m[1] or "\t", text.strip()))
                for number, text in lines
            ],
        )
    check_size(max((line.text.count(separator) for line in lines), default=0), MAX_SERIES, "columns")
    lines = [line for line in lines if line.text.strip(f'{separator} \t"\u00a0')]
    tables, prose = _cut(_upright(lines, separator), separator)
    return _choose(tables, choice), " ".join(line.text for line in prose)


def _records(text: str) -> list[Line]:
    physical = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    records, start = [], 0
    while start < len(physical):
        stop, quotes = start + 1, physical[start].count('"')
        opens = quotes % 2 and re.search(r'(^|[,;\t|]) *"([^"]|"")*$', physical[start])
        while opens and quotes % 2:
            if stop == min(len(physical), start + 50):
                raise ValueError(f"line {start + 1} opens a quotation mark that is never closed. Close it.")
            quotes, stop = quotes + physical[stop].count('"'), stop + 1
        records.append(Line(start + 1, " ".join(physical[start:stop])))
        start = stop
    return [record for record in records if record.text.strip()]


def _find_separator(lines: list[Line]) -> str:
    """Choose the mark that cuts the rows into values. Commas come late, since they may be decimal marks."""
    sample = [
        line.text[:2000] for line in lines[:: max(1, len(lines) // 50)] if not line.text.startswith("#")
    ]
    sample = [re.sub(r'"[^"]*"?', "0", text).strip(" ") for text in sample if re.search(r"\d", text)]
    counts = {
        mark: sum(
            mark in text and any(is_value(cell.strip()) for cell in text.split(mark)[:20]) for text in sample
        )
        for mark in "\t;|, "
    }
    most = max(counts.values())
    return next(mark for mark, count in counts.items() if count > most / 2) if most else ","


def _is_data(line: Line, separator: str) -> bool:
    first = line.text[:80].partition(separator)[0].strip(' "\t')
    if line.text.startswith("#") and first.lower() not in MISSING:
        return False
    if is_value(first):
        return separator in line.text or not DATE.fullmatch(first)  # a date alone is part of a title
    cells = [cell for cell in split(line.text, separator) if cell][:40]
    known = [cell for cell in cells if cell.lower() not in MISSING]
    values = [cell for cell in known if is_value(cell.rstrip("-*"))]
    dated = len(cells) > 2 and any(DATE.fullmatch(cell) for cell in values)
    return (dated and len(values) > 1) or (2 * len(values) >= len(known) and (bool(values) or len(cells) > 1))


def _upright(lines: list[Line], separator: str) -> list[Line]:
    """Turn a table that has its dates along the top and its series down the side."""
    for position, line in enumerate(lines[:20]):
        header = split(line.text, separator)
        stamps = [cell for cell in header[1:] if cell]
        years = all(re.fullmatch(r"(19|20)\d\d", cell) for cell in stamps) and len(set(stamps)) == len(stamps)
        if len(stamps) < 4 or is_value(header[0]) or not (years or all(map(DATE.fullmatch, stamps))):
            continue
        rows = [split(row.text, separator) for row in lines[position + 1 :] if _is_data(row, separator)]
        if rows and not any(is_value(row[0]) for row in rows):
            text = io.StringIO()
            csv.writer(text, delimiter=separator).writerows(
                zip_longest(["date", *header[1:]], *rows, fillvalue="")
            )
            return [record for record in _records(text.getvalue()) if record.text.strip(separator)]
    return lines


def _cut(lines: list[Line], separator: str) -> tuple[list[Table], list[Line]]:
    tables: list[Table] = []
    prose: list[Line] = []
    pending: list[Line] = []
    for line in lines:
        if not _is_data(line, separator):
            pending.append(line)
            prose.append(line)
            continue
        if not tables or (pending and not _continues(tables[-1], pending, line)):
            tables.append(Table(separator, pending))
        elif pending:
            tables[-1].skipped += [
                remark for remark in pending if sum(map(bool, tables[-1].cells(remark))) == 1
            ]
        tables[-1].rows.append(line)
        pending = []
    return tables, prose


def _continues(table: Table, between: list[Line], row: Line) -> bool:
    """Tell whether the text between two rows is only the header again, or only remarks."""
    if len(table.cells(row)) != len(table.cells(table.rows[-1])):
        return False
    if [line.text for line in between] == [line.text for line in table.above[-len(between) :]]:
        return True
    return all(sum(map(bool, table.cells(line))) == 1 for line in between) and len(table.cells(row)) > 1


def _choose(tables: list[Table], choice: int | str | None) -> Table:
    if not tables:
        raise ValueError(
            "it has no rows of numbers. It needs time down the rows and a column for each series."
        )
    largest = max(tables, key=lambda table: len(table.rows) * table.width)
    filled = sum(map(bool, largest.cells(largest.rows[-1])))

    def is_real(table: Table) -> bool:  # not a line such as "Observations, 300" in a title or footer
        cells = max(sum(map(bool, table.cells(row))) for row in table.sample(10))
        return (
            table is largest
            or len(table.rows) >= 10
            or (cells >= filled and (len(table.rows) > 1 or is_value(table.cells(table.rows[0])[0])))
        )

    real = [table for table in tables if is_real(table)]
    titles = [_title(table) for table in real]
    if isinstance(choice, str):
        matches = [
            table for table, title in zip(real, titles, strict=True) if choice.lower() in title.lower()
        ]
    else:
        matches = [table for position, table in enumerate(real) if choice in (None, position)]
    if len(matches) == 1:
        return matches[0]
    listing = "; ".join(f"{position}: {title}" for position, title in enumerate(titles[:20]))
    problem = (
        f"it holds {len(real)} tables"
        if choice is None
        else f"table={choice!r} matches {len(matches)} of its tables"
    )
    raise ValueError(f"{problem} ({listing}). Choose one with table=, by number or by words of its title.")


def _title(table: Table) -> str:
    lone = [
        cells[0] for line in table.above if len(cells := [cell for cell in table.cells(line) if cell]) == 1
    ]
    return f"{lone[-1][:60] if lone else 'untitled'}, from line {table.rows[0].number}"
