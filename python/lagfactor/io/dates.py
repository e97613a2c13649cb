"""Dates as people write them."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array
from .cells import DATE

TIME_NAME = re.compile(
    r"(?:(?:obs\w*|trade|trading|cal|sas|as_?of|start|end|ref|unix)[ _.]?)?"
    r"(?:dates?|date[ _]?time|time(?:[ _]?stamp|[ _]period)?|period|year|month|quarter|week|day"
    r"|datum|fecha|jahr|yyyymm(?:dd)?|year[ _]?month|caldt|dt|ds|epoch)",
    re.I,
)
_COMPACT = re.compile(r"(1[6-9]\d\d|2[01]\d\d)(?:(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"^(.*?)(?:[tT ,]+(\d{1,2}:\d\d.*))?$"


def is_stamp(cell: str) -> bool:
    """Tell whether a cell could be a date."""
    return bool(DATE.fullmatch(cell) or _COMPACT.fullmatch(cell))


def numbers_as_dates(values: Array, named: bool) -> pd.DatetimeIndex | None:
    """Read 1960, 196001 or 19600131; and, in a column named like a date, Excel's and Unix's counts.

    Without such a name the dates must also be in order and about evenly spaced, as data seldom are.
    """
    if not np.isfinite(values).all() or len(values) == 0:
        return None
    low, high = values.min(), values.max()
    if (values % 1 == 0).all():
        for digits, layout in ((4, "%Y"), (6, "%Y%m"), (8, "%Y%m%d")):
            if low >= 1678 * 10 ** (digits - 4) and high < 2200 * 10 ** (digits - 4):
                dates = pd.DatetimeIndex(
                    pd.to_datetime(values.astype(np.int64).astype(str), format=layout, errors="coerce")
                )
                steps = np.diff(values)
                ordered = (steps >= 0).all() or (steps <= 0).all() or digits == 8
                likely = ordered and (digits == 8 or _unevenness(dates) < (1.5 if digits == 4 else 13))
                return dates if not dates.hasnans and (named or likely) else None
    if named and low > 10_000 and high < 80_000:
        return pd.DatetimeIndex(pd.to_datetime(values, unit="D", origin="1899-12-30")).round("s")
    if named and low > 1e8 and high < 4e12:
        return pd.DatetimeIndex(pd.to_datetime(values, unit="s" if high < 4e9 else "ms"))
    return None


def text_as_dates(cells: pd.Series, dayfirst: bool | None, date_format: str | None) -> pd.DatetimeIndex:
    """Read a column of dates, or name the first cell that is not one."""
    codes, distinct = pd.factorize(cells.astype(object).fillna("").astype(str).str.strip())
    texts = pd.Series(distinct, dtype=object)
    dates = _to_datetime(texts, date_format) if date_format else _guess(texts, dayfirst)
    if dates.hasnans:
        position = int(np.argmax(dates.isna()[codes]))
        raise ValueError(
            f"{texts[codes[position]]!r} on line {cells.index[position]} is not a date. Mend it, or pass "
            "date_format=, or date_column= to name another column."
        )
    return dates[codes]


def _to_datetime(texts: pd.Series, layout: str) -> pd.DatetimeIndex:
    zoned = "%z" in layout or texts.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|UTC|[-+]\d\d:?(?:\d\d)?)$").any()
    return pd.DatetimeIndex(pd.to_datetime(texts, format=layout, errors="coerce", utc=bool(zoned)))


def _guess(texts: pd.Series, dayfirst: bool | None) -> pd.DatetimeIndex:
    if texts.str.match(r"\d{4}-\d\d-\d\d").all() and not (dates := _to_datetime(texts, "ISO8601")).hasnans:
        return dates
    days, clocks = (texts.str.extract(_CLOCK)[group] for group in (0, 1))
    parts = np.array([_parts(text) for text in days])
    year, month, day, unsure = parts[:, 0], parts[:, 1], parts[:, 2], parts[:, 3] == 1

    def assemble(months: Array, month_days: Array) -> pd.DatetimeIndex:
        years = _with_century(year)
        iso = pd.Series(
            [f"{y:04d}-{m:02d}-{d:02d}" for y, m, d in zip(years, months, month_days, strict=True)]
        )
        if clocks.isna().all():
            return _to_datetime(iso, "%Y-%m-%d")
        valid = _to_datetime(iso, "%Y-%m-%d").notna()
        return _to_datetime((iso + " " + clocks.fillna("0:00").astype(object)).where(valid, ""), "mixed")

    month_first, day_first = (
        assemble(month, day),
        assemble(month + unsure * (day - month), day + unsure * (month - day)),
    )
    if dayfirst is not None or month_first.equals(day_first):
        return day_first if dayfirst else month_first
    if month_first.hasnans or day_first.hasnans:
        return min(month_first, day_first, key=lambda dates: dates.isna().sum())
    # The first of every month, read the wrong way round, is twelve days each January.
    if min(uneven := [_unevenness(month_first), _unevenness(day_first)]) < 5 and max(uneven) > 20:
        return month_first if uneven[0] < uneven[1] else day_first
    example = texts[int(np.argmax(month_first != day_first))]
    raise ValueError(
        f"dates such as {example!r} may have the day or the month first. "
        "Say which with dayfirst=True or dayfirst=False."
    )


def _parts(text: str) -> tuple[int, int, int, bool]:
    """Return year, month, day, and whether month and day may be the other way round."""
    tokens: list[Any] = [
        int(token) if token.isdigit() else token for token in re.findall(r"\d+|[a-z]+", text.lower())
    ]
    words = [token[:3] for token in tokens if isinstance(token, str)]
    numbers = [token for token in tokens if isinstance(token, int) and token < 10_000]
    month = _MONTHS.index(words[0]) + 1 if len(words) == 1 and words[0] in _MONTHS else None
    match words, sorted(numbers, reverse=True), numbers:
        case _ if not DATE.fullmatch(text):
            pass
        case ["q"], [year, quarter], _:
            return year, 3 * quarter - 2, 1, False
        case ["w"], [year, week], _ if 1 <= week <= 53 and year > 0:
            monday = datetime.date.fromisocalendar(year, 1, 1) + datetime.timedelta(weeks=week - 1)
            return monday.year, monday.month, monday.day, False
        case ["m"] | [], [year, number], _:
            return year, number, 1, False
        case _, _, [year] if month:
            return year, month, 1, False
        case _, _, [first, last] if month:
            return (first, month, last, False) if first > 31 else (last, month, first, False)
        case [], _, [first, second, last]:
            return (first, second, last, False) if first > 31 else (last, first, second, True)
    return 2000, 0, 0, False


def _with_century(years: Array) -> Array:
    """Put two-digit years in the last hundred, or further back if that keeps them in order."""
    if years.max() >= 100:
        return years
    latest = datetime.date.today().year + 1
    counted = np.unwrap(years, period=100).astype(int)
    if (np.diff(counted) >= 0).all() or (np.diff(counted) <= 0).all():
        return counted + (latest - counted.max()) // 100 * 100
    return latest - (latest - years) % 100


def _unevenness(dates: pd.DatetimeIndex) -> float:
    """Return the longest gap between days over the median one."""
    gaps = np.diff(dates.dropna().normalize().unique().sort_values().to_numpy("datetime64[D]")).astype(float)
    return float(gaps.max() / np.median(gaps)) if len(gaps) > 1 else np.inf
