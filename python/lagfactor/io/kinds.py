"""What each line is: a row of data, text around the data, or a header that lists periods."""

import re
from collections import Counter

import numpy as np

from ..data.panel import Array
from .cells import DATE, MISSING, TIME_NAME, YEAR_DOT_MONTH, is_stamp, is_value, unflagged
from .lines import Lines, split

DATA, TEXT, PERIODS, BLANK = range(4)
_FOOTNOTE_MARK = re.compile(r" ?(?:\*+|\(?[a-z]\)|\(\d\))$| [a-z]$")


def bare_period(cell: str) -> str:
    """Return a heading such as "2023 (p)" without its footnote mark."""
    return cell if is_stamp(cell) else _FOOTNOTE_MARK.sub("", cell)


class Kinds:
    """The kind of each line. A line is taken for data until it has been looked at."""

    def __init__(self, lines: Lines) -> None:
        self.lines, self.of = lines, np.full(len(lines), DATA, dtype=np.int8)
        self.seen = np.zeros(len(lines), dtype=bool)
        self._headers: list[int] = []  # the first few lines that list periods
        self._width = int(np.bincount(lines.widths, lines.widths, minlength=1).argmax())
        usual = np.flatnonzero(lines.widths == self._width)
        sample = [self._cells(line) for line in usual[:: max(1, len(usual) // 25)]]
        sample = [cells for cells in sample if len(cells) == self._width]
        # Rows may start with many labels, so a line is judged by the columns that usually hold values.
        ends = sorted({*range(self._width)[:60], *range(self._width)[-20:]})
        votes = {j: Counter(_sort(cells[j]) for cells in sample) for j in ends}
        self._values = [j for j in ends if votes[j]["value"] > votes[j]["word"]]
        self._labels = [j for j in ends if votes[j]["word"] > max(votes[j]["value"], len(sample) / 2)]
        self._has_dates = any(
            sum(bool(DATE.fullmatch(cells[j].strip())) for cells in sample) > max(2, len(sample) / 2)
            for j in self._values
        )

    def doubtful(self) -> Array:
        """Return the lines that their place or their shape marks out."""
        lines, position = self.lines, np.arange(len(self.lines))
        after_gap = np.diff(lines.numbers, prepend=0) > 1
        edge = max(20, min(200, 20_000 // max(self._width, 1)))
        odd = (lines.widths != self._width) | after_gap
        return np.flatnonzero(odd | (position < edge) | (position >= len(lines) - edge))

    def look_at(self, chosen: Array) -> bool:
        """Judge these lines, and the one after each that is not data. Tell whether any was not data."""
        found = False
        for line in chosen.tolist():
            while line < len(self.of) and not self.seen[line]:
                self.of[line], self.seen[line] = self._judge(line), True
                if self.of[line] != DATA:
                    found, line = True, line + 1
        return found

    def _cells(self, line: int) -> list[str]:
        return split(self.lines.text(line), self.lines.separator)

    def _judge(self, line: int) -> int:
        text, separator = self.lines.text(line), self.lines.separator
        if not text.strip(f'{separator} \t"\u00a0'):
            return BLANK
        first, _, rest = text[:160].partition(separator)
        first, second = first.strip(' "\t'), rest.partition(separator)[0].strip(' "\t')
        if text.startswith("#") and first.lower() not in MISSING:
            return TEXT
        if is_value(first) and not (DATE.fullmatch(first) and DATE.fullmatch(second)):
            # A date alone is part of a title.
            return DATA if separator in text or not DATE.fullmatch(first) else TEXT
        cells = self._cells(line)
        if self._lists_periods(line, cells):
            self._headers = [*self._headers, line][:10]
            return PERIODS
        if is_value(first):
            return DATA
        if self._labels and len(cells) == self._width:
            sorts = Counter(_sort(cells[j]) for j in self._values)
            if sorts["value"] > sorts["word"]:
                return DATA
            if not sorts["value"] and not sorts["word"] and self._is_empty_series(line, cells):
                return DATA
        filled = [cell for cell in map(str.strip, cells[:2000]) if cell][:40]
        known = [cell for cell in map(unflagged, filled) if cell.lower() not in MISSING]
        values = [cell for cell in known if is_value(cell.rstrip("-*"))]
        dated = len(filled) > 2 and len(values) > 1 and any(DATE.fullmatch(cell) for cell in values)
        mostly = 2 * len(values) >= len(known) and (bool(values) or len(filled) > 1)
        return DATA if dated or mostly else TEXT

    def _before(self, line: int) -> tuple[int, list[str]]:
        """Return the kind and the filled cells of the line just above, if that is as wide."""
        lines = self.lines
        if line and lines.widths[line - 1] == lines.widths[line]:
            filled = [cell for cell in lines.cells(line - 1) if cell]
            if self.of[line - 1] != DATA or lines.numbers[line - 1] + 1 == lines.numbers[line]:
                return int(self.of[line - 1]), filled
        return BLANK, []

    def _lists_periods(self, line: int, cells: list[str]) -> bool:
        """Tell whether labels are followed by periods, and by no other values."""
        periods = []
        for cell in cells[:400]:
            if is_stamp(cell := bare_period(cell.strip())):
                periods.append(cell)
            elif is_value(cell):
                return False
        if periods and line + 1 < len(self.lines):  # years, above their quarters or months
            below = self._cells(line + 1)[:400]
            if sum(cell[:1].isalpha() and bool(DATE.fullmatch(f"2000 {cell}")) for cell in below) > max(
                2, len(below) / 3
            ):
                return True
        if len(set(periods)) < 2 or (self._has_dates and len(periods) < len(cells[:400]) / 2 + 1):
            return False
        if all(map(DATE.fullmatch, periods)):
            return len(periods) > 2 or not self._has_dates
        # Years, or codes such as 200101, could as well be a row of data.
        if len(periods) < 3 or any(map(DATE.fullmatch, periods)):
            return len(periods) > 3 and sum(map(bool, map(DATE.fullmatch, periods))) > 2
        numbers = [float(cell.replace(",", ".")) for cell in dict.fromkeys(periods)]
        if all(map(YEAR_DOT_MONTH.fullmatch, periods)):
            numbers = [12 * int(cell[:4]) + int(cell[5:]) for cell in dict.fromkeys(periods)]
        kind, above = self._before(line)
        for top in self._headers:
            if self.lines.widths[top] == self.lines.widths[line]:
                is_title = cells[0].strip() == self.lines.cells(top)[0] and _are_even(numbers)
                return is_title or (kind in (TEXT, BLANK) and len(numbers) > 4 and _are_even(numbers))
        if kind == DATA or len(above) > max(2, len(cells) / 2):
            return _are_even(numbers) and (kind == TEXT or len(above) <= 2 < len(numbers) - 2)
        return _are_even(sorted(numbers)) or numbers in (sorted(numbers), sorted(numbers)[::-1])

    def _is_empty_series(self, line: int, cells: list[str]) -> bool:
        """Tell whether a line with labels and no values is a row of the table, rather than a remark."""
        labelled = sum(bool(cells[j].strip()) for j in self._labels)
        has_marks = any(cells[j].strip() for j in self._values)
        kind, above = self._before(line)
        if labelled < 0.75 * len(self._labels) or (labelled < 2 and not has_marks) or not above:
            return False
        if kind == PERIODS:  # the labels' own headings may stand below "TIME"
            return has_marks or not TIME_NAME.fullmatch(above[0])
        return kind == DATA or len(above) > 0.75 * len(cells)


def _sort(cell: str) -> str:
    cell = unflagged(cell.strip())
    return "gap" if cell.lower() in MISSING else "value" if is_value(cell.rstrip("-*")) else "word"


def _are_even(numbers: list[float]) -> bool:
    """Tell whether numbers mostly go up or down by one and the same step, as data seldom do."""
    step, count = Counter(np.diff(numbers).round(2).tolist()).most_common(1)[0]
    return count > 0.6 * (len(numbers) - 1) and (abs(step) <= 1 or count > 3)
