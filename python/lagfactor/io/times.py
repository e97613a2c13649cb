"""The time of each row."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array

INSTANT = np.dtype("datetime64[us]")
NO_TIME = np.datetime64("NaT", "us")


@dataclass(frozen=True)
class Times:
    """Instants, or numbers that count the rows. A period is its first instant and its span."""

    values: Array
    spans: Array  # months, or 0 for a single date
    zone: Any = None  # if there is one, the instants are in UTC

    @classmethod
    def at(cls, values: Array, span: int = 0, zone: Any = None) -> "Times":
        """Return times that all have one span."""
        return cls(values, np.full(len(values), span, dtype=np.int8), zone)

    @classmethod
    def of(cls, index: pd.DatetimeIndex) -> "Times":
        """Return the times of an index."""
        return cls.at(index.values.astype(INSTANT), zone=index.tz)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> "Times":
        return replace(self, values=self.values[rows], spans=self.spans[rows])

    @property
    def are_dates(self) -> bool:
        """Tell instants from counts."""
        return self.values.dtype.kind == "M"

    def unknown(self) -> Array:
        """Mark the rows that have no time."""
        return np.isnan(self.values)

    def codes(self) -> tuple[Array, int]:
        """Return a code for each distinct period, in order of appearance, and how many there are."""
        return self._codes

    @cached_property
    def _codes(self) -> tuple[Array, int]:
        keys = self.values.view(np.int64) + self.spans if self.are_dates else self.values
        codes, distinct = pd.factorize(keys, use_na_sentinel=False)
        return codes, len(distinct)


def from_fields(year: Array, month: Array, day: Array | int = 1) -> Array:
    """Return the instants of dates, and NaT where there is no such date."""
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64)
    # NumPy's own conversion is slow, so each month is converted once.
    first = int(months.min(initial=0))
    starts = np.arange(first, months.max(initial=0) + 2).astype("datetime64[M]").astype("datetime64[D]")
    days = starts[months - first] + np.where(valid, day - 1, 0).astype(np.int64)
    return np.where(valid & (days < starts[months - first + 1]), days.astype(INSTANT), NO_TIME)


def month_numbers(instants: Array) -> Array:
    """Count months from January 1970."""
    return instants.astype("datetime64[M]").view(np.int64)


def unevenness(instants: Array) -> float:
    """Return the longest gap between days over the median one."""
    gaps = np.diff(np.unique(instants[~np.isnat(instants)].astype("datetime64[D]").view(np.int64)))
    return float(gaps.max() / np.median(gaps)) if len(gaps) > 1 else np.inf
