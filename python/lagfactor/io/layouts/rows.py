"""Time across the top, and a row for each series, named by one or more columns."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...runtime.notes import name_some
from ..cells import DATE, NUMBER, TIME_NAME, is_stamp
from ..dates import text_as_times
from ..draft import Draft, Match, gather
from ..header import spread
from ..keys import ABOUT_VALUE, LIKELY_ID, combine, given_key, series_of, shortest_key
from ..kinds import bare_period
from ..table import Table
from ..timeline import holds_dates
from ..times import Times

_NUMBERED = re.compile(r"(\D{0,20}?)[_. ]?(\d{1,9})")
_TIME_STEM = re.compile(r"d|day|t|time|w|wk|week|month|q|quarter|period|year|hour|step", re.I)
_STEM_AND_PERIOD = re.compile(r"(\D{1,60}?)[_. ]?((?:19|20)\d\d(?:[-_./]?[mq]?\d\d?){0,2})", re.I)
_PART_OF_YEAR = re.compile(r"[qmh]\d\d?|iv|i{1,3}|[a-z]{3,9}\.?", re.I)
_QUESTION = 'Say which with layout="rows" (each row is a series) or layout="columns" (each row is a time).'


class Axis(NamedTuple):
    """The columns that stand for times, their periods as written, and what else the header says of each."""

    columns: list[int]
    periods: list[str]
    measures: list[str]
    are_counts: bool = False


def recognise(table: Table) -> Match | None:
    """Look for periods, or a count of them, in the header of a table that has no time down its side."""
    asked = table.options.layout == "rows"
    if not asked and table.options.date_column is not None:
        return None
    axis = _periods(table) or _stems(table) or _counts(table)
    if axis is None and (asked or not table.header):
        columns = [j for j in range(len(table.names)) if not table.is_text(j) and j not in given_key(table)]
        axis = Axis(columns, [str(step) for step in range(len(columns))], [""] * len(columns), True)
    if axis is None or not axis.columns:
        return None
    taken = set(axis.columns)
    others = [j for j in range(len(table.names)) if j not in taken and not table.is_empty(j)]
    if not asked and not _is_shown(table, axis, others):
        return None
    key = given_key(table) or _key(table, [j for j in others if j < axis.columns[0] or _is_label(table, j)])
    layout = f"series in rows, named by {table.titles(key)}" if key else "series in rows"
    first, last = (table.names[j] for j in (axis.columns[0], axis.columns[-1]))
    evidence = f"the header runs from {first!r} to {last!r}" if first else ""
    return Match(layout, evidence, lambda: _arrange(table, axis, key, others))


def _periods(table: Table) -> Axis | None:
    """Find a header row of periods, or years above a row of quarters or months."""
    for level, row in reversed(list(enumerate(table.header))):
        if not any(is_stamp(bare_period(cell)) for cell in row[:100] + row[-10:]):
            continue
        columns = [j for j, cell in enumerate(row) if is_stamp(bare_period(cell))]
        rest = table.header[:level] + table.header[level + 1 :]
        row, onward = list(map(bare_period, row)), list(range(columns[0], len(row)))
        for below in table.header[level + 1 : level + 2]:
            years = spread(row, onward)
            joined = {j: f"{years[j]} {below[j]}" for j in onward if _PART_OF_YEAR.fullmatch(below[j])}
            if len(joined := {j: cell for j, cell in joined.items() if DATE.fullmatch(cell)}) > 2:
                return Axis(list(joined), list(joined.values()), [""] * len(joined))
        if len(columns) < 2 or len(columns) < sum(map(bool, row[columns[0] :])) / 2:
            continue
        for below in table.header[level + 1 : level + 2]:  # a merged period above several measures
            if all(below[j] for j in columns) and sum(map(bool, below[columns[0] :])) >= 2 * len(columns):
                columns = [j for j in onward if below[j]]
                row = spread(row, onward)
        periods, measures = [row[j] for j in columns], [""] * len(columns)
        for other in rest if len(set(periods)) < len(periods) else ():
            labels = [spread_row[j] for spread_row in [spread(other, onward)] for j in columns]
            if len(set(zip(labels, periods, strict=True))) == len(periods):
                measures = labels
        return Axis(columns, periods, measures)
    return None


def _stems(table: Table) -> Axis | None:
    """Find names such as X1990 or gdp_1990, where each stem has the same periods."""
    found = {j: match for j, name in enumerate(table.names) if (match := _STEM_AND_PERIOD.fullmatch(name))}
    periods = [re.sub("[_.]", "-", match[2]) for match in found.values()]
    if len(set(periods)) < 3 or len(found) < len(table.names) / 2 or not all(map(is_stamp, periods)):
        return None
    stems = [match[1] for match in found.values()]
    if len(set(stems)) * len(set(periods)) > 1.5 * len(found):
        return None
    return Axis(list(found), periods, stems if len(set(stems)) > 1 else [""] * len(stems))


def _counts(table: Table) -> Axis | None:
    """Find names such as d_1, d_2, d_3 at the end of the header."""
    found = {j: match for j, name in enumerate(table.names) if (match := _NUMBERED.fullmatch(name))}
    if len(found) < 3:
        return None
    stem = Counter(match[1] for match in found.values()).most_common(1)[0][0]
    steps = {j: int(match[2]) for j, match in found.items() if match[1] == stem}
    if table.names[0] == "V1" and table.is_text(0):  # R numbers the column of names too
        steps.pop(0, None)
    if len(steps) < max(3, len(table.names) / 2) or (np.diff(list(steps.values())) != 1).any():
        return None
    return Axis(list(steps), list(map(str, steps.values())), [""] * len(steps), True)


def _is_shown(table: Table, axis: Axis, others: list[int]) -> bool:
    """Tell whether time runs across. Where it could run either way, ask."""
    if any(_is_time(table, j) for j in sorted({0, *others[:20]}) if j in others or not table.header):
        return False
    text = [j for j in others if table.is_text(j) and j < axis.columns[0]]
    ids = text or [j for j in others if LIKELY_ID.fullmatch(table.names[j])] or given_key(table)
    heading = table.names[axis.columns[0]]
    if not axis.are_counts:
        if ids or DATE.fullmatch(axis.periods[0]):
            return True
        if not re.fullmatch(r"\d{4}", heading) or abs(int(heading) - 1980) > 70:
            return False
        raise ValueError(f"its header, from {heading!r} on, may list years or series. {_QUESTION}")
    numbered = _NUMBERED.fullmatch(heading)
    if numbered and _TIME_STEM.fullmatch(numbered[1]) and ids:
        if text or table.options.id_columns or table.names[ids[0]].lower() != "id":
            return True
    elif not text or combine(*(table.words(j).codes for j in text))[1] < len(table.lines):
        return False
    raise ValueError(
        f"its rows are labelled, as in {table.sample(ids[0])[0]!r:.40}, and it has no dates, so time may "
        f"run down or across. {_QUESTION}"
    )


def _is_time(table: Table, j: int) -> bool:
    """Tell whether a column gives each row its own time, unlike a date that describes a series."""
    named = bool(TIME_NAME.fullmatch(table.names[j]))
    if not (named or j < 2):
        return table.is_text(j) and holds_dates(table, j, False, False) and _is_unique(table, j)
    if LIKELY_ID.fullmatch(table.names[j]) and not named:
        return False
    if named and j < 2 and j not in table.stamps:
        cells = table.sample(j)
        if all(NUMBER.fullmatch(cell) or (j == 0 and cell[:1].isdigit()) for cell in cells):
            return len(set(cells)) > 1
    if j in table.texts and not any(map(is_stamp, table.sample(j))):
        return False
    dated = holds_dates(table, j, named, j == 0)
    is_side = bool(re.match("start|end", table.names[j], re.I)) and j > 0
    return dated and not is_side and (len(table.words(j).distinct) > 1 or len(table.lines) == 1)


def _is_unique(table: Table, j: int) -> bool:
    return len(table.words(j).distinct) == len(table.lines) > 12


def _is_label(table: Table, j: int) -> bool:
    return bool(table.names[j]) and not ABOUT_VALUE.fullmatch(table.names[j]) and table.is_text(j)


def _key(table: Table, candidates: list[int]) -> list[int]:
    """Prefer names in words to numbers, which may be ranks or sizes."""
    text = [j for j in candidates if table.is_text(j, 0.5) or table.names[j].lower().endswith("name")]
    ids = [j for j in candidates if j not in text and LIKELY_ID.fullmatch(table.names[j])]
    key: list[int] = []
    for columns in filter(None, (text, text + ids, candidates if not text else [])):
        key = shortest_key(table, columns, np.zeros(len(table.lines), dtype=int))
        if len(series_of(table, key).distinct) == len(table.lines):
            break
    return key


def _times(table: Table, axis: Axis) -> Times:
    options = table.options
    if axis.are_counts:
        return Times.at(np.array(axis.periods, dtype=np.int64))
    times = text_as_times(np.array(axis.periods, dtype=object), options, options.frequency)
    if times.unknown().any():
        cell = axis.periods[times.unknown().argmax()]
        raise ValueError(f"{cell!r} in the header is not a date. Mend it, or pass date_format=.")
    return times


def _not_series(table: Table, values: np.ndarray, labels: list[int]) -> list[int]:
    """Return a first row with neither a label nor a value, and a last row that is only called a total."""

    def label(row: int) -> str:
        return " ".join(str(table.words(j).cells(row)) for j in labels if j in table.texts).strip()

    is_blank = np.isnan(values[0]).all() and label(0).lower() in ("", "unit", "units")
    is_total = re.fullmatch(r"(grand )?totals?:?|sum", label(-1), re.I)
    return [0] * bool(is_blank) + [len(values) - 1] * bool(is_total) if len(values) > 2 else []


def _arrange(table: Table, axis: Axis, key: list[int], others: list[int]) -> Draft:
    times, values = _times(table, axis), table.numbers(axis.columns)
    unused = [j for j in others if j not in key]
    stray = [j for j in unused if j > axis.columns[0] and not table.is_text(j)]
    table.leave_out([j for j in unused if j not in stray], "columns")
    table.leave_out(stray, "columns of numbers that have no period", warn=True)
    names = [""] * len(values)
    if key:
        series = series_of(table, key)
        names = series.distinct[series.codes].tolist()
    table.codes = []
    if key and (skipped := _not_series(table, values, others)):
        table.account.warn(f"Skipped lines that are not series: {name_some(table.lines[skipped].tolist())}.")
        table.account.dropped.append("a total or an empty line without a label")
        values, names = (
            np.delete(values, skipped, axis=0),
            np.delete(np.array(names, object), skipped).tolist(),
        )
    if not any(axis.measures):
        return Draft(values.T, times, names, "the header")
    codes, measures = pd.factorize(np.array(axis.measures, dtype=object))
    names = [f"{measure}_{name}" for name in names for measure in measures]
    return gather(values.T, times, codes, names, "the header")
