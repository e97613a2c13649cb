"""The labels of rows that have not happened yet."""

from typing import Any

import numpy as np
import pandas as pd


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """Continue an index. Trading days go on as weekdays, since holidays are not known."""
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[-1] + 1, periods=steps, name=index.name)
    if index.inferred_type == "date":
        return pd.Index(pd.DatetimeIndex(future_index(pd.DatetimeIndex(index), steps)).date, name=index.name)
    if isinstance(index, pd.DatetimeIndex) and (spacing := _spacing(index)) is not None:
        dates = pd.date_range(index[-1], periods=steps + 2, freq=spacing, name=index.name, unit=index.unit)
        # A last trading day of the month can fall just before the month's end, which is then not the next.
        return dates[dates - index[-1] > 0.2 * (dates[2] - dates[1])][:steps]
    if index.dtype.kind in "iufm" and index.is_monotonic_increasing and index.is_unique:
        gaps = np.sort(np.diff(index.to_numpy()))
        return pd.Index(
            index.to_numpy()[-1] + gaps[len(gaps) // 2] * np.arange(1, steps + 1), name=index.name
        )
    return pd.RangeIndex(len(index), len(index) + steps)


def _spacing(index: pd.DatetimeIndex) -> Any:
    recent = index[-60:].dropna().unique().sort_values()
    if len(recent) < 3 or index[-1] is pd.NaT:
        return None
    if regular := index.freq or pd.DatetimeIndex(recent, freq="infer").freq:
        return regular
    gap = (recent[1:] - recent[:-1]).median()
    days = gap / pd.Timedelta(days=1)
    months = round(days / 30.4)
    if months and abs(days / 30.4 - months) < 0.15:
        if (recent.day > 24).all():
            return (
                pd.offsets.MonthEnd(months)
                if recent.is_month_end.all()
                else pd.offsets.BusinessMonthEnd(months)
            )
        return pd.DateOffset(months=months)
    return pd.offsets.BusinessDay() if days == 1 and (recent.day_of_week < 5).all() else gap
