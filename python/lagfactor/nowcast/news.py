"""Why an estimate moved between vintages.

An estimate is linear in the values, so the change splits exactly, in three moves: values that the later
vintage lacks are withdrawn, the rest are revised, and the new ones are released. A release's weight is its
coefficient in the later estimate, and its surprise is measured against the revised data.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array
from .record import NowcastRecord
from .vintage import month_label

_OTHER = "other"


def news_table(earlier: NowcastRecord, later: NowcastRecord, series: int, month: int, groups: Any) -> Any:
    """Return a row for each value that differs between two vintages of one fit."""
    _check_same_fit(earlier, later)
    ends = month, *(end for each in (earlier, later) for end in (each.vintage.first, each.vintage.last))
    before, after = earlier.covering(*ends), later.covering(*ends)
    grid, old, new = before.vintage, before.vintage.values, after.vintage.values
    had, has = ~np.isnan(old), ~np.isnan(new)
    kept, revised = (
        before.on(replace(grid, values=np.where(had & has, each, np.nan))) for each in (old, new)
    )

    moves = {  # which cells, whose weights, and what was expected and came
        "release": (has & ~had, after, revised.filled, lambda: new),
        "revision": (had & has & (old != new), kept, lambda: old, lambda: new),
        "withdrawal": (had & ~has, before, lambda: old, kept.filled),
    }
    kinds: list[str] = []
    parts: list[Array] = [np.empty((5, 0))]
    for kind, (cells, weigher, expected, actual) in moves.items():
        if cells.any():
            weights = weigher.cell_weights(series, month)
            parts.append(np.array([*np.nonzero(cells), expected()[cells], actual()[cells], weights[cells]]))
            kinds += [kind] * cells.sum()
    rows, columns, expected_values, actual_values, weight = np.hstack(parts)
    columns, surprise = columns.astype(int), actual_values - expected_values
    labels = {
        row: (month_label(grid.first + row), grid.label(grid.n_monthly, grid.first + row))
        for row in set(rows)
    }
    periods = [labels[row][int(j >= grid.n_monthly)] for row, j in zip(rows, columns, strict=True)]
    table = pd.DataFrame(
        {
            "kind": pd.Series(kinds, dtype=str),
            "series": grid.columns[columns],
            "period": pd.Series(periods, dtype=object),
            "group": _group_names(grid.columns, groups)[columns],
            "expected": expected_values,
            "actual": actual_values,
            "surprise": surprise,
            "weight": weight,
            "impact": surprise * weight,
        }
    )
    first, last = (each.nowcasts([(series, month)], 0.9)[0] for each in (earlier, later))
    table.attrs = {
        "series": first.series,
        "period": str(first.period),
        "before": first.value,
        "after": last.value,
    }
    return table


@dataclass(frozen=True, eq=False)
class NowcastTrack:
    """One estimate over a run of vintages.

    Attributes
    ----------
    series : label
    period : Period
    level : float
    estimates : DataFrame
        For each vintage: `value`, `lower`, `upper`, `std_error` and `kind`.
    impacts : DataFrame
        For each vintage, what the releases of each group added since the one before. Revisions and
        withdrawals have a column of their own, if there are any. A row sums to the change in `value`.
    """

    series: Any
    period: pd.Period
    level: float
    estimates: pd.DataFrame
    impacts: pd.DataFrame


def track(
    records: Mapping[Any, NowcastRecord], series: int, month: int, groups: Any, level: float
) -> NowcastTrack:
    """Follow an estimate through vintages of one fit, oldest first."""
    nowcasts = [record.nowcasts([(series, month)], level)[0] for record in records.values()]
    impacts: list[dict[Any, float]] = [{}]
    for earlier, later in pairwise(records.values()):
        news = news_table(earlier, later, series, month, groups)
        causes = news["group"].where(news["kind"] == "release", "revisions")
        impacts.append(news["impact"].groupby(causes, sort=False).sum().to_dict())
    index = pd.Index(list(records), name="vintage")
    estimates = pd.DataFrame(nowcasts, index).drop(columns=["series", "period"])
    return NowcastTrack(*nowcasts[0][:2], level, estimates, pd.DataFrame(impacts, index).fillna(0.0))


def replayed(record: NowcastRecord, series: int, month: int, lags: Any) -> dict[Any, NowcastRecord]:
    """Cut the data back to each month from the one before a period, or from three months ago."""
    vintage, now = record.vintage, record.vintage.now
    delays, first = vintage.lags(lags), min(month - vintage.span(series), now - 3)
    past = range(max(first, vintage.first), min(now, month + delays[series] + 1))
    records = {month_label(then): record.on(vintage.as_of(then, delays)) for then in past}
    return records | {month_label(now): record} if past.stop == now or not past else records


def _group_names(columns: pd.Index, groups: Any) -> Array:
    """Return each series' group; without groups, its own name."""
    if groups is None:
        return columns.to_numpy(dtype=object)
    if not hasattr(groups, "items"):
        raise ValueError('groups is not valid: give each series\' group, as in {"PAYEMS": "labour"}.')
    known: dict[Any, Any] = {}
    for key, value in groups.items():  # or each group's series, as in blocks
        known |= dict.fromkeys(value, key) if isinstance(value, (list, set, pd.Index)) else {key: value}
    if not any(name in known for name in columns):
        raise ValueError(
            'groups names none of the series. Give each one\'s group, as in {"PAYEMS": "labour"}.'
        )
    return np.fromiter((known.get(name, _OTHER) for name in columns), dtype=object)


def _check_same_fit(earlier: NowcastRecord, later: NowcastRecord) -> None:
    def numbers(record: NowcastRecord) -> list[Array]:
        own = [getattr(record.parameters, each.name) for each in fields(record.parameters)]
        return [record.vintage.columns, record.centre, record.scale, record.weights, *own]

    if not all(map(np.array_equal, numbers(earlier), numbers(later))):
        raise ValueError(
            "News compares vintages under the same parameters, and these two differ. Make one from the "
            "other with with_data()."
        )
