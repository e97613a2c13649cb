"""The data as they stood at one time, on a grid of months. Months are counted from January 1970."""

from dataclasses import dataclass, replace
from difflib import get_close_matches
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array
from ..runtime.checks import check_integer
from ..runtime.notes import name_some
from .arguments import one_or_each

_FURTHEST = 1200  # months beyond the data
_DISCONTINUED = 12  # months without a value


def month_label(month: int) -> pd.Period:
    """Label a month."""
    return pd.Period(ordinal=int(month), freq="M")


def unknown_series(name: Any, names: list[Any]) -> ValueError:
    """Return the error for a name that is not among these."""
    by_text = {str(each).lower(): each for each in names}
    close = [repr(by_text[text]) for text in get_close_matches(str(name).lower(), by_text)]
    remedy = f"Did you mean {' or '.join(close)}?" if close else f"Choose one of {name_some(names)}."
    return ValueError(f"There is no series {name!r}. {remedy}")


@dataclass(frozen=True, eq=False, repr=False)
class Vintage:
    """Monthly series and then quarterly ones, whose values stand in their quarters' last months."""

    values: Array
    columns: pd.Index
    n_monthly: int
    first: int
    quarters: str  # their frequency, such as Q-DEC

    @property
    def last(self) -> int:
        """The last month of the grid."""
        return self.first + len(self.values) - 1

    @property
    def months(self) -> pd.PeriodIndex:
        """The labels of the rows."""
        return pd.period_range(month_label(self.first), periods=len(self.values), name="month")

    @property
    def last_seen(self) -> Array:
        """The month of each series' last value; the one before the grid if it has none."""
        rows = np.arange(1, len(self.values) + 1)[:, None]
        return self.first - 1 + np.max(rows * ~np.isnan(self.values), axis=0)

    @property
    def now(self) -> int:
        """The last month with a monthly value."""
        return int(self.last_seen[: self.n_monthly].max())

    def span(self, series: int) -> int:
        """Count the months in a series' period."""
        return 1 if series < self.n_monthly else 3

    def position(self, name: Any) -> int:
        """Find a series."""
        names = self.columns.tolist()
        if name in names:
            return names.index(name)
        raise unknown_series(name, [*names[self.n_monthly :], *names[: self.n_monthly]])

    def label(self, series: int, month: int) -> pd.Period:
        """Return the series' period that holds a month."""
        return month_label(month).asfreq("M" if series < self.n_monthly else self.quarters)

    def month_of(self, series: int, period: Any, edge: str | None = None) -> int:
        """Return the last month of a series' period: by default the present one, or the next unpublished.

        Of a longer period, such as a year, an `edge` takes the "start" or the "end". The default start is the
        first unpublished period, even if it is past.
        """
        if period is None:
            after = int(self.last_seen[series]) + 1
            month = after if edge == "start" and after > self.first else max(after, self.now)
            return self.label(series, month).asfreq("M").ordinal
        example = f"{str(self.label(series, self.now))!r}"
        try:
            named = pd.Period(str(period)) if isinstance(period, (str, Integral)) else period
            named = named if isinstance(named, pd.Period) else pd.Period(named, "D")
            if isinstance(period, str) and named.freqstr.startswith("Q"):
                named = pd.Period(period, self.quarters)
            start, end = (named.asfreq("M", edge or own).ordinal for own in ("start", "end"))
        except (ValueError, TypeError, AttributeError, OverflowError):
            raise ValueError(f"The period {period!r} cannot be read. Write it as {example}.") from None
        if self.label(series, start) != self.label(series, end):
            kind = "monthly" if series < self.n_monthly else "quarterly"
            raise ValueError(
                f"{self.columns[series]!r} is {kind}, and {period} is not one of its periods. "
                f"Name one such as {example}."
            )
        if not self.first - _FURTHEST <= end <= self.last + _FURTHEST:
            raise ValueError(
                f"The period {period} is over a century from the data. Name one such as {example}."
            )
        return self.label(series, end).asfreq("M").ordinal

    def between(self, first: int, last: int) -> "Vintage":
        """Return the same on another run of months."""
        values = np.full((last - first + 1, len(self.columns)), np.nan, order="F")
        low, high = max(first, self.first), min(last, self.last) + 1
        if low < high:
            values[low - first : high - first] = self.values[low - self.first : high - self.first]
        return replace(self, values=values, first=first)

    def lags(self, given: Any = None) -> Array:
        """Return each series' publication lag in months: as given, or else as the ragged edge shows it."""
        behind = self.now - self.last_seen
        # A quarterly series also waits up to two months for its next quarter to end.
        lags = np.where(np.arange(len(behind)) < self.n_monthly, behind, np.maximum(behind - 2, 1))
        lags[lags > _DISCONTINUED] = 1
        given = {} if given is None else one_or_each("lags", given, check_integer, 0)
        if not isinstance(given, dict):
            return np.full(len(lags), given)
        for name, lag in given.items():
            lags[self.position(name)] = lag
        return lags

    def as_of(self, month: int, lags: Array) -> "Vintage":
        """Return what had been published by a month, were there no revisions."""
        known = self.between(min(self.first, month), month)
        known.values[np.arange(known.first, month + 1)[:, None] + lags > month] = np.nan
        return known

    def frames(self, values: Array) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Label values on this grid: the monthly series by month, and the quarterly ones by quarter."""
        months, split = self.months, self.n_monthly
        quarters = months.asfreq(self.quarters).rename("quarter")
        ends = quarters.asfreq("M") == months
        return (
            pd.DataFrame(values[:, :split], months, self.columns[:split]),
            pd.DataFrame(values[ends, split:], quarters[ends], self.columns[split:]),
        )
