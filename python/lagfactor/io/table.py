"""A table of named columns, whatever file it came from, and the account of how it was read."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..data.panel import Array
from ..runtime.notes import DataWarning, Note, name_some
from .cells import FLAGGED, MISSING, find_decimal, number_reader
from .options import Options
from .times import Times


class Words(NamedTuple):
    """A column of text: the cells that occur in it, and which of them each row holds."""

    codes: Array
    distinct: Array

    @classmethod
    def listed(cls, cells: Array) -> "Words":
        """Take cells as they are, without looking for repeats."""
        return cls(np.arange(len(cells)), cells)

    @classmethod
    def of(cls, cells: Array) -> "Words":
        """Sort cells by their stripped text. A gap is the empty word."""
        codes, distinct = pd.factorize(cells)
        texts = [as_text(cell) for cell in distinct.tolist()] + [""] * bool((codes < 0).any())
        merged, distinct = pd.factorize(np.array(texts, dtype=object))
        return cls(merged[codes], distinct)

    def cells(self, rows: Any = slice(None)) -> Array:
        """Return the cells of these rows."""
        return self.distinct[self.codes[rows]]

    def tidied(self) -> "Words":
        """Strip the cells, and list each only once."""
        merged, distinct = Words.of(self.distinct)
        return Words(merged[self.codes], distinct)


class Timeline(NamedTuple):
    """The time of each row, the columns that give it, and the others that are about time."""

    times: Times | None
    sources: list[int]
    others: list[int]


class CodeRow(NamedTuple):
    """A labelled row of numbers about the series, such as their transformation codes."""

    label: str
    cells: list[str]
    below_header: bool


@dataclass
class Account:
    """What the reader has to say: warnings, and remarks and omissions for its one-line summary."""

    notes: list[Note] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        """Add a warning."""
        self.notes.append(Note(DataWarning, message))


@dataclass
class Table:
    """Plain numbers are in `values`. Other cells are in `texts`, or in `stamps` if the file types them."""

    names: list[str]
    values: Array
    lines: Array  # the number of each row in the file
    header: list[list[str]]
    texts: dict[int, Words] = field(default_factory=dict)
    stamps: dict[int, Times] = field(default_factory=dict)
    decimal: str | None = None
    codes: list[CodeRow] = field(default_factory=list)
    prose: str = ""  # the text around the table, which may explain its codes
    options: Options = field(default_factory=Options)
    account: Account = field(default_factory=Account)
    flags: set[str] = field(default_factory=set)  # the letters that were taken off numbers
    timeline: Timeline | None = None
    _words: dict[int, Words] = field(default_factory=dict)
    _bad: dict[int, Array] = field(default_factory=dict)

    def position(self, option: str, column: int | str) -> int:
        """Return the column that an option names."""
        if str(column) in self.names:
            return self.names.index(str(column))
        if isinstance(column, (int, np.integer)) and 0 <= column < len(self.names):
            return int(column)
        raise ValueError(f"it has no {option}={column!r}. Its columns are {name_some(self.names)}.")

    def titles(self, columns: list[int]) -> str:
        """Name columns in a message."""
        return name_some([repr(self.names[j]) if self.names[j] else f"column {j + 1}" for j in columns], 4)

    def words(self, j: int) -> Words:
        """Return a column as text."""
        if j not in self._words:
            numbers = self.values[:, j]
            if j in self.stamps:
                self._words[j] = Words.of(self.stamps[j].values.astype(str).astype(object))
            elif j not in self.texts:
                self._words[j] = Words.of(numbers)
            elif (is_text := np.isnan(numbers)).all():
                self._words[j] = self.texts[j].tidied()
            else:
                self._words[j] = Words.of(np.where(is_text, self.texts[j].cells(), numbers))
        return self._words[j]

    def sample(self, j: int) -> list[str]:
        """Return some of a column's filled cells, as text."""
        for step in (max(1, len(self.lines) // 50), 1):
            cells = self.values[::step, j]
            if j in self.texts:
                cells = np.where(np.isnan(cells), self.texts[j].cells(slice(None, None, step)), cells)
            if found := list(filter(None, map(as_text, cells[~pd.isna(cells)][:100]))):
                break
        return found

    def is_empty(self, j: int) -> bool:
        """Tell whether a column has nothing in it."""
        return j not in self.stamps and not self.sample(j) and not any(self.words(j).distinct)

    def not_numbers(self, j: int) -> Array:
        """Convert a column's text into `values`, and return the rows that are neither numbers nor gaps."""
        if j not in self.texts:
            return np.arange(len(self.lines) if j in self.stamps else 0)
        if j not in self._bad:
            self.words(j)  # while the cells are still as they were written
            rows = np.flatnonzero(np.isnan(self.values[:, j]))
            codes, distinct = (
                self.words(j) if len(rows) == len(self.lines) else Words.of(self.texts[j].cells(rows))
            )
            decimal = self.decimal or self.options.decimal or find_decimal(distinct, ",") or "."
            read = number_reader(decimal, {str(value) for value in self.options.na_values or ()})
            numbers = [read(cell) for cell in distinct]
            for position, number in enumerate(numbers if self.options.strip_flags else ()):
                if number is None and (match := FLAGGED.fullmatch(distinct[position])):
                    numbers[position] = read(match[1])
                    self.flags.add(match[2])
            self.values[rows, j] = np.array(numbers, dtype=float)[codes]
            self._bad[j] = rows[np.array([number is None for number in numbers], dtype=bool)[codes]]
        return self._bad[j]

    def is_text(self, j: int, share: float = 1) -> bool:
        """Tell whether a column has words, in all of its filled cells or in at least this share."""
        if j not in self.texts:
            return j in self.stamps
        distinct = self.words(j).distinct
        if len(distinct) < len(self.lines) / 2 and all(cell[:1].isalpha() for cell in distinct):  # labels
            gaps = MISSING | {"inf", "infinity", *(str(x).lower() for x in self.options.na_values or ())}
            return any(cell.lower() not in gaps for cell in distinct)
        n_bad, n_numbers = len(self.not_numbers(j)), int(np.sum(~np.isnan(self.values[:, j])))
        return n_bad > 0 and n_bad >= share * (n_bad + n_numbers)

    def numbers(self, columns: list[int]) -> Array:
        """Return columns as floats, or name the first cell that is not a number."""
        for j in columns:
            if (j in self.texts or j in self.stamps) and len(bad := self.not_numbers(j)):
                cell = self.words(j).distinct[self.words(j).codes[bad[0]]]
                flag = " If its letters are flags, pass strip_flags=True." if FLAGGED.fullmatch(cell) else ""
                raise ValueError(
                    f"{cell!r:.60} on line {self.lines[bad[0]]}, column {self.names[j] or j!r}, is not a "
                    f"number. Mend it, list it in na_values=, or set decimal=.{flag}"
                )
        if not columns:
            raise ValueError("it has no column of numbers besides its dates. Check sep= and decimal=.")
        if columns == list(range(columns[0], columns[-1] + 1)):
            return self.values[:, columns[0] : columns[-1] + 1]
        return self.values[:, columns]

    def leave_out(self, columns: list[int], what: str, warn: bool = False) -> None:
        """Record that columns are not part of the panel."""
        if columns:
            self.account.dropped.append(f"{what} {self.titles(columns)}")
        if columns and warn:
            self.account.warn(f"Left out {what}: {name_some([repr(self.names[j]) for j in columns])}.")


def as_text(cell: object) -> str:
    """Write a cell as it would stand in a file."""
    if isinstance(cell, float):
        return "" if cell != cell else f"{cell:.0f}" if cell.is_integer() else str(cell)
    return "" if cell is None else str(cell).strip()
