"""A row for each series and time, with the series named in one or more columns."""

import re

import numpy as np

from ...data.panel import Array
from ..draft import Draft, Match, gather
from ..keys import (
    ABOUT_VALUE,
    ID_NAME,
    LIKELY_ID,
    count_pairs,
    first_rows,
    given_key,
    merge_spellings,
    series_of,
    shortest_key,
)
from ..table import Table, Timeline
from ..timeline import find_timeline
from ..times import Times

_VALUE_NAME = re.compile(r"value|obs_value|valeur|wert|valor", re.I)


def recognise(table: Table) -> Match | None:
    """Look for labels that tell apart the rows of one time, or that head a stretch of rows each."""
    timeline = find_timeline(table)
    if timeline.times is None:
        return None
    rest = sorted(set(range(len(table.names))) - {*timeline.sources, *timeline.others})
    asked = table.options.layout == "long" or bool(table.options.id_columns)
    text = [j for j in rest if table.is_text(j, 0.5)]
    if not (asked or text or any(LIKELY_ID.fullmatch(table.names[j]) for j in rest[:20] + rest[-5:])):
        return None
    periods, n_periods = timeline.times.codes()
    repeated = 1 - n_periods / len(periods)
    numbered = [j for j in rest if j not in text and _holds_ids(table, j, asked or repeated > 0.3)]
    labels = sorted({*text, *numbered, *given_key(table)})
    names = [j for j in labels if not ABOUT_VALUE.fullmatch(table.names[j])]
    values = [j for j in rest if j not in labels and not table.is_empty(j)]
    if not (names or table.options.id_columns):
        return None
    # A year and its first quarter count as one time here, so that their series are told apart.
    starts = Times.at(timeline.times.values).codes()[0] if np.ptp(timeline.times.spans) else periods
    key = given_key(table) or shortest_key(table, sorted(names, key=lambda j: j not in text), starts)
    series = series_of(table, key)
    resolved = count_pairs(periods, series.codes) / len(periods) - (1 - repeated)
    several = 1 < len(series.distinct) <= len(periods) / 2 and "" not in series.distinct
    in_stretches = several and np.count_nonzero(np.diff(series.codes)) < len(series.distinct)
    is_id = bool(LIKELY_ID.fullmatch(table.names[key[0]]))
    if asked or repeated > 0.3 or (several and resolved > 0.02):
        evidence = "times repeat" if repeated else ""
    elif several and is_id and (in_stretches or resolved > 0 or len(values) == 1):
        evidence = "labels repeat"
    elif in_stretches and len(values) == 1:
        raise ValueError(
            f"{table.titles(key)} may name {len(series.distinct)} series that follow one another, or be a "
            'remark on one. Say which with layout="long" or layout="columns".'
        )
    else:
        return None
    layout = f"a long table with series named by {table.titles(key)}"
    return Match(layout, evidence, lambda: arrange(table, timeline, key, values, names))


def arrange(table: Table, timeline: Timeline, key: list[int], values: list[int], labels: list[int]) -> Draft:
    """Give each series its own column, or one for each column of values."""
    assert timeline.times is not None
    series = merge_spellings(series_of(table, key), timeline.times.codes()[0], table.account)
    table.numbers(values)
    values = _measurements(table, values, series.codes)
    unused = sorted(set(range(len(table.names))) - {*timeline.sources, *key, *values})
    table.leave_out([j for j in unused if table.names[j]], "columns")
    if not table.options.id_columns:
        _warn_if_changing(table, [j for j in labels if j not in key], series_of(table, key).codes)
    names = [
        f"{table.names[j]}_{name}" if len(values) > 1 else name for j in values for name in series.distinct
    ]
    draft = gather(table.numbers(values), timeline.times, series.codes, names, table.titles(timeline.sources))
    draft.advice = f" If more columns than {table.titles(key)} name the series, list them in id_columns=."
    return draft


def _holds_ids(table: Table, j: int, is_long: bool) -> bool:
    name = table.names[j]
    if not is_long or not LIKELY_ID.fullmatch(name) or table.is_empty(j):
        return False
    if ID_NAME.fullmatch(name) or len(table.not_numbers(j)):
        return True
    return bool((table.values[:, j] == np.floor(table.values[:, j])).all())


def _measurements(table: Table, columns: list[int], series: Array) -> list[int]:
    """Beside a column called "value", numbers that are fixed for a series only describe it."""
    if len(columns) < 2 or not any(_VALUE_NAME.fullmatch(table.names[j]) for j in columns):
        return columns
    firsts = first_rows(series)[series]

    def varies(j: int) -> bool:
        return not np.array_equal(table.values[:, j], table.values[firsts, j], equal_nan=True)

    return [j for j in columns if _VALUE_NAME.fullmatch(table.names[j]) or varies(j)]


def _warn_if_changing(table: Table, labels: list[int], series: Array) -> None:
    """Warn where a label that was not needed to tell the rows apart may still part two series."""
    n_series = int(series.max()) + 1
    labels = [j for j in labels if not re.fullmatch(r"(year|time).*", table.names[j], re.I)]
    if changing := [j for j in labels if count_pairs(series, table.words(j).codes) > n_series]:
        table.account.warn(
            f"The labels in {table.titles(changing)} change within a series, and were ignored. "
            "If they part one series from another, list them too in id_columns=."
        )
