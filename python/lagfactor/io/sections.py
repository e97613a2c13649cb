"""Finding the table in delimited text, among titles, header rows, blank rows and footers."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..data.panel import Array
from .cells import TIME_NAME, is_stamp, is_value
from .kinds import BLANK, DATA, PERIODS, Kinds
from .lines import Lines


@dataclass
class Section:
    """A run of data rows and the lines above it, as positions in `lines`."""

    lines: Lines
    above: list[int]
    runs: list[Array]
    skipped: list[int] = field(default_factory=list)  # lone remarks between the rows
    labels: list[int] = field(default_factory=list)  # rows of codes among the lines above
    periods: list[int] = field(default_factory=list)  # those of the lines above that list periods

    @cached_property
    def rows(self) -> Array:
        """Return the data rows."""
        return np.concatenate(self.runs)

    @cached_property
    def width(self) -> int:
        """Return the usual number of cells in a row."""
        return int(np.bincount(self.lines.widths[self.rows]).argmax())

    def sample(self, count: int) -> list[list[str]]:
        """Return the cells of about count rows, evenly spread."""
        return [self.lines.cells(row) for row in self.rows[:: max(1, len(self.rows) // count)]]


def find_section(kinds: Kinds, choice: int | str | None) -> Section:
    """Return the only table, or the chosen one."""
    sections = _take_in_code_rows(_cut(kinds))
    if not sections:
        raise ValueError(
            "it has no rows of numbers. It needs time down the rows and a column for each series."
        )
    largest = max(sections, key=lambda section: len(section.rows) * section.width)
    filled = sum(map(bool, kinds.lines.cells(largest.rows[-1])))

    def is_real(section: Section) -> bool:  # not a line such as "Observations, 300" in a title or footer
        if section is largest or len(section.rows) >= 10 or (section.periods and len(section.rows) > 1):
            return True
        sample = section.sample(10)
        is_full = max(sum(map(bool, cells)) for cells in sample) >= filled
        return is_full and (len(sample) > 1 or is_value(sample[0][0]))

    return _choose([section for section in sections if is_real(section)], choice)


def _cut(kinds: Kinds) -> list[Section]:
    lines, sections = kinds.lines, list[Section]()
    filled = np.flatnonzero(kinds.of != BLANK)
    is_data = kinds.of[filled] == DATA
    between: list[int] = []
    for run in np.split(filled, np.flatnonzero(is_data[1:] != is_data[:-1]) + 1) if len(filled) else ():
        if kinds.of[run[0]] != DATA:
            between = run.tolist()
        elif sections and _continues(sections[-1], between, run[0]):
            sections[-1].skipped += [line for line in between if is_remark(lines, line)]
            sections[-1].runs.append(run)
        else:
            periods = [line for line in between if kinds.of[line] == PERIODS]
            sections.append(Section(lines, between, [run], periods=periods))
    return sections


def is_remark(lines: Lines, line: int) -> bool:
    """Tell whether only one cell of a line is filled."""
    return sum(map(bool, lines.cells(line))) == 1


def _continues(section: Section, between: list[int], row: int) -> bool:
    """Tell whether the text between two rows is only the header again, or only remarks."""
    lines = section.lines
    if lines.widths[row] != lines.widths[section.runs[-1][-1]]:
        return False
    if list(map(lines.text, between)) == list(map(lines.text, section.above[-len(between) :])):
        return True
    return all(is_remark(lines, line) for line in between) and lines.widths[row] > 1


def _take_in_code_rows(sections: list[Section]) -> list[Section]:
    """Count a few labelled rows of numbers, above a dated table as wide, as part of its header."""
    merged: list[Section] = []
    for section in sections:
        while merged and _are_codes_of(merged[-1], section):
            codes = merged.pop()
            section.above[:0] = codes.above
            section.labels[:0] = codes.labels + codes.rows.tolist()
        merged.append(section)
    return merged


def _are_codes_of(codes: Section, section: Section) -> bool:
    if len(codes.rows) > 12 or codes.width != section.width:
        return False
    rows, below = codes.sample(12), section.sample(10)
    named = not any(is_value(cells[0]) for cells in rows)
    named &= len({cells[0] for cells in rows}) == len(rows)
    full = all(sum(map(bool, cells[1:])) > (codes.width - 1) / 2 for cells in rows)
    titled = any(TIME_NAME.fullmatch(section.lines.cells(line)[0]) for line in section.above)
    dated = sum(map(is_value if titled else is_stamp, (cells[0] for cells in below))) > len(below) / 2
    return named and full and dated


def _choose(sections: list[Section], choice: int | str | None) -> Section:
    titles = [_title(section) for section in sections]
    if isinstance(choice, str):
        matches = [position for position, title in enumerate(titles) if choice.lower() in title.lower()]
    else:
        matches = [position for position in range(len(sections)) if choice in (None, position)]
    if len(matches) == 1:
        return sections[matches[0]]
    listing = "; ".join(f"{position}: {title}" for position, title in enumerate(titles[:20]))
    problem = (
        f"it holds {len(sections)} tables"
        if choice is None
        else f"table={choice!r} matches {len(matches)} of its tables"
    )
    raise ValueError(f"{problem} ({listing}). Choose one with table=, by number or by words of its title.")


def _title(section: Section) -> str:
    lines = section.lines
    lone = ["".join(lines.cells(line)) for line in section.above if is_remark(lines, line)]
    return f"{lone[-1][:60] if lone else 'untitled'}, from line {lines.numbers[section.rows[0]]}"
