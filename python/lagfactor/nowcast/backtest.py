"""Nowcasts as they would have been made, from today's data cut back by their publication lags."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from ..data.panel import Array
from ..runtime.checks import check_integer, check_level, check_optional
from ..runtime.notes import Note, merge_notes
from .arguments import NowcastArguments
from .fitting import fit_vintage
from .vintage import Vintage


@dataclass(frozen=True, eq=False)
class NowcastBacktest:
    """Past nowcasts of one series.

    Attributes
    ----------
    series : label
    table : DataFrame
        By `period` and `month`: `value`, `lower`, `upper`, `actual`, and `ar1`, the forecast of an AR(1)
        from the series' own published values.
    """

    series: Any
    table: pd.DataFrame

    @property
    def scores(self) -> pd.DataFrame:
        """For each month: `rmse`, `mae`, the intervals' `coverage`, and `ar1_rmse`."""
        table = self.table.dropna(subset="actual")
        unit = table["actual"].abs().max() or 1.0  # keeps the squares finite
        error = (table["value"] - table["actual"]) / unit
        losses = {
            "rmse": error**2,
            "mae": error.abs(),
            "coverage": table["actual"].between(table["lower"], table["upper"]),
            "ar1_rmse": ((table["ar1"] - table["actual"]) / unit) ** 2,
        }
        return pd.DataFrame(losses).groupby("month").mean() ** [0.5, 1, 1, 0.5] * [unit, unit, 1, unit]


def backtest(
    given: NowcastArguments,
    vintage: Vintage,
    name: Any,
    span: tuple[Any, Any],
    lags: Any,
    months: Any,
    refit_every: int | None,
    level: float,
    progress: bool | None,
) -> tuple[NowcastBacktest, list[Note]]:
    """See `Nowcaster.backtest`."""
    series, delays, level = vintage.position(name), vintage.lags(lags), check_level("level", level)
    refit_every, length = check_optional("refit_every", refit_every, 1), vintage.span(series)
    months = range(1, length + 1) if months is None else months if isinstance(months, Iterable) else [months]
    if not (offsets := sorted({check_integer("months", month, -120) for month in months})):
        raise ValueError("months is empty: name at least one, such as months=(2,).")
    latest = int(vintage.last_seen[series])
    first, last = (
        vintage.month_of(series, span[0], "start"),
        latest if span[1] is None else vintage.month_of(series, span[1], "end"),
    )
    if not (ends := range(first, min(last, latest) + 1, length)):
        raise ValueError(
            f"There is no period to test from {span[0]}: {name!r} ends in {vintage.label(series, latest)}. "
            "Choose an earlier start, and an end that follows it."
        )

    rows, notes = {}, []
    hidden = None if progress is None else not progress
    for number, end in enumerate(tqdm(ends, unit=" periods", disable=hidden, delay=0 if progress else 1)):
        unpublished = vintage.values.copy()
        unpublished[max(end - vintage.first, 0) :, series] = np.nan
        for month in offsets:
            known = replace(vintage, values=unpublished).as_of(end - length + month, delays)
            if month == offsets[0] and number % (refit_every or len(ends)) == 0:
                record, more = fit_vintage(known, given, only_needs=series)
                notes.append(more)
            (nowcast,) = record.on(known).nowcasts([(series, end)], level)
            rows[nowcast.period, month] = {
                **{column: getattr(nowcast, column) for column in ("value", "lower", "upper")},
                "actual": vintage.values[end - vintage.first, series],
                "ar1": _ar1(known.between(known.first, end).values[::-length, series][::-1]),
            }
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=["period", "month"]))
    return NowcastBacktest(name, table), merge_notes(notes, "fit")


def _ar1(values: Array) -> float:
    """Forecast the last entry of a series with gaps from its last value."""
    mean, last = np.nanmean(values), np.flatnonzero(~np.isnan(values))[-1]
    z = (values - mean) / (np.nanmax(np.abs(values - mean)) or 1.0)
    slope = np.nansum(z[1:] * z[:-1]) / (np.nansum(z**2) or 1.0)
    return float(mean + slope ** (len(values) - 1 - last) * (values[last] - mean))
