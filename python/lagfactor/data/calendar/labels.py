"""From an index of any type to its times, and from new times to an index of that type."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .codes import FIRST_YEAR, LAST_YEAR, read_numbers, read_periods
from .stamps import Array, Stamps
from .text import read_text

_TIME_NAME = re.compile(r"t|time|time[ _]?(stamp|step)|date(time)?|period|year|quarter|month|week|day", re.I)


def read_labels(index: pd.Index) -> Stamps | None:
    """Return the times that labels stand for, or None if they are not dates."""
    if isinstance(index, pd.DatetimeIndex):
        if index.tz is None:
            return Stamps(index.values, lambda times: times)
        return Stamps(
            index.tz_localize(None).values, lambda times: times, index.tz, index.tz_convert(None).values
        )
    if isinstance(index, pd.PeriodIndex):
        return _periods(index)
    if len(index) == 0 or (isinstance(index, pd.RangeIndex) and min(index[0], index[-1]) < FIRST_YEAR):
        return None
    if isinstance(index, pd.MultiIndex):
        return _year_and_part(index)
    if index.hasnans:
        return _with_gaps(index, ~index.isna())
    if isinstance(index, pd.CategoricalIndex):
        return read_labels(index.categories[index.codes])
    if index.dtype.kind in "iuf":
        values = index.to_numpy()
        return read_numbers(values) if np.isfinite(values).all() else None
    return _objects(index)


def read_counts(index: pd.Index) -> Array | None:
    """Return labels that are plain numbers or durations, if they all are."""
    if index.dtype.kind not in "iufm" or index.hasnans:
        return None
    if index.dtype.kind == "m":
        return pd.TimedeltaIndex(index).to_numpy()
    values = index.to_numpy(float if index.dtype.kind == "f" else np.int64)
    return values if np.isfinite(values).all() else None


def counts_time(index: pd.Index, counts: Array) -> bool:
    """Tell time from row numbers: durations, a name such as "t", or evenly spaced fractions."""
    if counts.dtype.kind == "m":
        return True
    if is_time_name(index.name):  # unless it is the month of the year, say, which starts again
        return index.is_unique or counts.max() > 366
    if counts.dtype.kind != "f" or len(counts) < 3 or not (counts % 1).any():
        return False
    gaps = np.diff(np.sort(counts))
    return bool(np.mean(np.isclose(gaps, np.median(gaps), rtol=0.05, atol=0)) > 0.8)


def is_time_name(name: Any) -> bool:
    """Tell whether the name of an index or a dimension says that it is time."""
    return bool(_TIME_NAME.fullmatch(str(name)))


def is_time(index: pd.Index) -> bool:
    """Tell whether labels are dates, or count time in another way."""
    if isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)) or read_labels(index) is not None:
        return True
    if isinstance(index, pd.RangeIndex):
        return is_time_name(index.name)
    return (counts := read_counts(index)) is not None and counts_time(index, counts)


def labels_like(index: pd.Index, labels: Any) -> pd.Index:
    """Give new labels the type and the name of an index."""
    if isinstance(index, pd.MultiIndex):
        return pd.MultiIndex.from_tuples(labels, names=index.names)
    if isinstance(index, pd.CategoricalIndex):
        new = labels_like(index.categories, labels)
        known = index.categories.append(new).unique()
        return pd.CategoricalIndex(new, categories=known, ordered=index.ordered, name=index.name)
    if isinstance(index, pd.DatetimeIndex):
        return labels.as_unit(index.unit).rename(index.name)
    if index.dtype.kind in "iu" and len(labels):
        limits = np.iinfo(getattr(index.dtype, "numpy_dtype", index.dtype))
        if max(labels) > limits.max:
            return pd.Index(labels, name=index.name)
    return (
        (labels if isinstance(labels, pd.Index) else pd.Index(labels)).astype(index.dtype).rename(index.name)
    )


def show(label: Any) -> str:
    """Write a label for a message, a date without its midnight."""
    return str(label).removesuffix(" 00:00:00")


def _periods(index: pd.PeriodIndex) -> Stamps:
    unit = index.freqstr[-2:] if index.freqstr.endswith(("ms", "us", "ns")) else "s"

    def spell(times: pd.DatetimeIndex) -> pd.PeriodIndex:
        return pd.PeriodIndex.from_ordinals(times.as_unit(unit).asi8, freq=unit).asfreq(index.freq)

    return Stamps(index.asfreq(unit, how="start").asi8.view(f"M8[{unit}]"), spell)


def _with_gaps(index: pd.Index, present: Array) -> Stamps | None:
    stamps = read_labels(index[present])
    if stamps is None:
        return None
    stamps = stamps.take(np.maximum(np.cumsum(present) - 1, 0))
    stamps.wall[~present] = stamps.instants[~present] = np.datetime64("NaT", "s")
    return stamps


def _objects(index: pd.Index) -> Stamps | None:
    """Read Python's and Arrow's own types."""
    if index.dtype.kind == "M" and "timestamp" in str(index.dtype):
        arrow = index.dtype.pyarrow_dtype
        times = pd.DatetimeIndex(index.array.__arrow_array__().to_numpy())
        return read_labels(times.tz_localize("UTC").tz_convert(arrow.tz) if arrow.tz else times)
    labels = index.tolist()
    match pd.api.types.infer_dtype(labels):
        case "string":
            if len(labels) > 2 and labels[-1].isalpha() and not labels[-2].isalpha():  # a last row "Total"
                return _with_gaps(index, np.arange(len(labels)) < len(labels) - 1)
            return read_text(tuple(labels))
        case "integer" | "floating":
            return read_labels(plain) if (plain := pd.Index(labels)).dtype != object else None
        case "period" if len({label.freqstr for label in labels}) == 1:
            return _periods(pd.PeriodIndex(labels))
        case "date":
            days = np.array([label.toordinal() for label in labels]) + np.datetime64("0000-12-31")
            return Stamps(days.astype("M8[s]"), lambda times: times.date)
        case "datetime64":
            return read_labels(pd.DatetimeIndex(labels))
        case "datetime" if len({label.tzinfo is None for label in labels}) == 1:
            wall = np.array([label.replace(tzinfo=None) for label in labels], "M8[us]")
            zone = labels[-1].tzinfo
            utc = wall - np.array([label.utcoffset() for label in labels], "m8[us]") if zone else None
            return Stamps(wall, lambda times: pd.Index(times.to_pydatetime(), dtype=object), zone, utc)
    return None


def _year_and_part(index: pd.MultiIndex) -> Stamps | None:
    """Read levels such as (2014, 12), as grouping by year and month leaves them."""
    if index.nlevels != 2 or any(level.dtype.kind not in "iu" for level in index.levels):
        return None
    years, parts = (index.get_level_values(level).to_numpy(float, na_value=0).astype(int) for level in (0, 1))
    if not FIRST_YEAR <= years.min() <= years.max() < LAST_YEAR or parts.max() not in (4, 12, 52, 53):
        return None
    per_year = 53 if parts.max() == 52 else int(parts.max())
    return read_periods(years, parts, per_year, lambda year, part: (year, part))
