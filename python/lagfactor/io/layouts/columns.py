"""Time down the rows, and a column for each series."""

import numpy as np

from ..draft import Draft, Match
from ..table import Table, Timeline
from ..timeline import find_timeline
from ..times import Times, month_numbers


def recognise(table: Table) -> Match:
    """Accept any table: this is the usual layout."""
    return Match("series in columns", "", lambda: _arrange(table))


def _arrange(table: Table) -> Draft:
    timeline = find_timeline(table)
    rest = sorted(set(range(len(table.names))) - {*timeline.sources, *timeline.others})
    text = [j for j in rest if table.is_text(j)]
    again = _decimal_years(table, timeline, rest)
    left_out = {*text, *again}
    kept = [j for j in rest if j not in left_out and (table.names[j] or not table.is_empty(j))]
    if timeline.times is None and len(text) > len(kept):
        raise ValueError(
            "it has no rows of numbers. It needs time down the rows and a column for each series."
        )
    draft = Draft(table.numbers(kept), timeline.times, [table.names[j] for j in kept], "", kept)
    draft.time_source = table.titles(timeline.sources)
    table.leave_out(timeline.others, "other time columns")
    table.leave_out(again, "columns that only repeat the time", warn=True)
    table.leave_out(text, "columns of text", warn=True)
    if text:
        draft.advice = f' If {table.titles(text[:1])} names the series, pass layout="long".'
    elif timeline.times is not None and _repeat_often(timeline.times):
        draft.advice = " If a column numbers the series, name it with id_columns=."
    return draft


def _repeat_often(times: Times) -> bool:
    return len(np.unique(times.values[:10_000])) < 0.7 * len(times.values[:10_000])


def _decimal_years(table: Table, timeline: Timeline, columns: list[int]) -> list[int]:
    """Return the columns that give the date again, as in 1871.04 for the middle of January."""
    times = timeline.times
    if times is None or not times.are_dates or not times.spans.all() or len(times) < 13:
        return []
    start = 1970 + month_numbers(times.values) / 12
    near = np.abs(table.values[0] - start[0]) < 1

    def repeats(j: int) -> bool:
        offset = 12 * (table.values[:, j] - start)
        return bool(((offset > -0.1) & (offset < times.spans + 0.1)).all())

    return [j for j in columns if near[j] and repeats(j)]
