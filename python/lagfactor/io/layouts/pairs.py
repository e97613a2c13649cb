"""Each series, or block of series, beside its own column of dates, as Bloomberg and Datastream export."""

from collections import Counter
from itertools import pairwise

import numpy as np

from ..cells import TIME_NAME
from ..dates import shows_day_first
from ..draft import Draft, Match, gather
from ..table import Table
from ..timeline import SIDE_DATE, column_times, holds_dates
from ..times import Times


def recognise(table: Table) -> Match | None:
    """Look for several columns of dates, each followed, or each preceded, by numbers."""
    if table.options.date_column is not None:
        return None
    named = {j for row in table.header for j, cell in enumerate(row) if TIME_NAME.fullmatch(cell)}
    suspects = sorted({*named, *table.texts, *table.stamps})
    if len(suspects) < 2:
        return None
    titles = Counter(row[j].lower() for row in table.header for j in named if TIME_NAME.fullmatch(row[j]))
    # Numbers are dates here only under a name that several columns share, such as Date.
    alike = {j for j in named if any(titles[row[j].lower()] > 1 for row in table.header)}
    dated = [j for j in suspects if not SIDE_DATE.search(table.names[j])]
    dated = [j for j in dated if j in alike or holds_dates(table, j, False, False)]
    if len(dated) < 2:
        return None

    def numbers(start: int, stop: int) -> list[int]:
        return [k for k in range(start, stop) if not table.is_text(k) and not _is_spacer(table, k)]

    edges = [-1, *dated, len(table.names)]
    between = [numbers(start + 1, stop) for start, stop in pairwise(edges)]
    dates_come_last = between[0] and not between[-1]
    blocks = dict(zip(dated, between[:-1] if dates_come_last else between[1:], strict=True))
    if not any(blocks.values()):
        return None
    if table.options.layout != "pairs" and (
        sum(map(bool, blocks.values())) < 2 or any(_repeats(table, j) for j in dated)
    ):
        return None
    evidence = f"{len(dated)} columns of dates alternate with numbers"
    return Match("each series beside its own dates", evidence, lambda: _arrange(table, blocks))


def _is_spacer(table: Table, j: int) -> bool:
    return not (table.header and table.header[-1][j]) and table.is_empty(j)


def _repeats(table: Table, j: int) -> bool:
    """Tell whether a column's dates repeat, as they do in a long table."""
    codes, distinct = table.words(j)
    filled = ~np.isin(distinct, ["", "NaT"])
    return bool(filled.sum() < 0.7 * filled[codes].sum())


def _arrange(table: Table, blocks: dict[int, list[int]]) -> Draft:
    orders = (shows_day_first(table.words(j).distinct) for j in blocks if j in table.texts)
    dayfirst = next((order for order in orders if order is not None), None)
    parts: list[tuple[Times, np.ndarray]] = []
    for j, columns in blocks.items():
        times, values = column_times(table, j, dayfirst), table.numbers(columns)
        dated = ~times.unknown()
        if (stray := ~dated & ~np.isnan(values).all(axis=1)).any():
            raise ValueError(
                f"line {table.lines[stray.argmax()]} has a value but no date in column {j + 1}. "
                "Fill it in, or delete the value."
            )
        parts += [(times[dated], column) for column in values[dated].T]
    if len(zones := {times.zone is None for times, _ in parts if len(times)}) > 1:
        raise ValueError("only some of its columns of dates have a time zone. Give one to all, or to none.")
    if not any(len(times) for times, _ in parts):
        raise ValueError("its columns of dates are empty. Fill them in, or pass date_column=False.")
    used = {*blocks, *(k for columns in blocks.values() for k in columns)}
    others = [j for j in range(len(table.names)) if j not in used and not table.is_empty(j)]
    table.leave_out(others, "columns without dates or numbers", warn=True)
    draft = gather(
        np.concatenate([column for _, column in parts])[:, None],
        Times(
            np.concatenate([times.values for times, _ in parts]),
            np.concatenate([times.spans for times, _ in parts]),
            None if True in zones else next(times.zone for times, _ in parts if len(times)),
        ),
        np.repeat(np.arange(len(parts)), [len(column) for _, column in parts]),
        _names(table, blocks),
        "the columns of dates",
    )
    draft.columns = [k for columns in blocks.values() for k in columns]
    return draft


def _names(table: Table, blocks: dict[int, list[int]]) -> list[str]:
    """Name each series by its field, by the title of its block, or by both: whichever tells them apart."""
    if not table.header:
        return [""] * sum(map(len, blocks.values()))
    *upper, last = table.header
    fields = [last[k] for columns in blocks.values() for k in columns]
    readings = []
    for row in [*upper[::-1], last]:
        titles = []
        for j, columns in blocks.items():
            own = row[j] if not TIME_NAME.fullmatch(row[j]) else ""
            title = own if row is last or not columns else row[columns[0]] or own
            titles += [(row is not last and row[k]) or title for k in columns]
        if all(titles):
            readings += [titles, [f"{title}_{field}" for title, field in zip(titles, fields, strict=True)]]
    readings.insert(len(readings) if upper else 0, fields)
    return next((names for names in readings if all(names) and len(set(names)) == len(names)), fields)
