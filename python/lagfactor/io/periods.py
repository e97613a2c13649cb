"""Periods written as numbers: 1960, 19602, 196002, 1960:2, 1960.02, and counts of days or seconds."""

import re

import numpy as np

from ..data.panel import Array
from .options import SPANS
from .times import INSTANT, NO_TIME, Times, from_fields, month_numbers, unevenness

_HINTS = {"quarterly": r"quarter|qtr|yyyyq", "monthly": r"month|yyyymm", "weekly": r"week|yyyyww"}


def hinted_frequency(name: str) -> str | None:
    """Return the frequency that a column's name states."""
    return next((kind for kind, pattern in _HINTS.items() if re.search(pattern, name, re.I)), None)


def within_years(year: Array, number: Array, frequency: str) -> Times:
    """Return the periods of a frequency that have these numbers in their years. A week is ISO's."""
    span = SPANS[frequency]
    if frequency != "weekly":
        return Times.at(from_fields(year, (number - 1) * max(span, 1) + 1), span)
    fourth = from_fields(year, np.ones_like(year), 4).astype("datetime64[D]")
    mondays = fourth - (fourth.view(np.int64) + 3) % 7 + 7 * (np.clip(number, 0, 54).astype(np.int64) - 1)
    return Times.at(np.where((number >= 1) & (number <= 53), mondays.astype(INSTANT), NO_TIME))


def numbered_periods(
    year: Array, number: Array, mark: str, frequency: str | None, padded: bool = True
) -> Times:
    """Read 2000:2 and its like, where only the range of the numbers tells months from quarters.

    `mark` stands between the two. With a dash and two digits, as in ISO 8601, months are the rule.
    """
    numbers, n_years = set(np.unique(number).tolist()), len(np.unique(year))
    if (
        mark in ("-", "/") and n_years > 2 and (number == (year + 1) % 100).all()
    ):  # fiscal years: 2000-01, 2001-02
        return within_years(year, np.ones_like(year), "annual")
    low = numbers <= {1, 2, 3, 4}
    if frequency == "weekly" or (frequency in ("quarterly", "half-yearly") and low and len(numbers) > 1):
        return within_years(year, number, frequency)
    wraps = low and n_years > 1 and len(numbers) > 1
    if frequency is None and mark in (":", ".") and wraps and len(numbers) == 4:
        return within_years(year, number, "quarterly")
    if frequency is None and (wraps or (low and (mark in (":", ".") or not padded))):
        raise ValueError(
            f"the periods from {year[0]:.0f}{mark}{number[0]:02.0f} on may be months or longer. "
            'Say which with frequency="monthly", "quarterly" or "half-yearly".'
        )
    if frequency is None and len(numbers) > 24 and max(numbers) <= 53:
        raise ValueError(
            f'the periods of a year run up to {max(numbers):.0f}. If they are weeks, pass frequency="weekly".'
        )
    return within_years(year, number, "monthly")


def numbers_as_times(values: Array, named: bool, frequency: str | None) -> Times | None:
    """Read numbers as periods; and, in a column named like a date, as Excel's and Unix's counts.

    Without such a name the periods must also be in order and about evenly spaced, as data seldom are.
    """
    if len(values) == 0 or not np.isfinite(values).all():
        return None
    low, high, steps = values.min(), values.max(), np.diff(values)
    whole = bool((values == np.floor(values)).all())
    if whole and low >= 16780101 and high < 22000000:
        dates = from_fields(values // 10_000, values // 100 % 100, values % 100)
        return None if np.isnat(dates).any() else Times.at(dates)
    if whole and named and low >= 1678e6 and high < 22e12 and (clocked := _with_clock(values)):
        return clocked
    if named or (steps >= 0).all() or (steps <= 0).all():
        times = _whole_codes(values, named, frequency) if whole else _fractions(values, named, frequency)
        if times is not None and not times.unknown().any():
            return times
    if named and low > 10_000 and high < 80_000:
        seconds = np.round(values * 86_400).astype(np.int64).astype("timedelta64[s]")
        return Times.at((np.datetime64("1899-12-30") + seconds).astype(INSTANT))
    if named and low > 1e8 and high < 4e12:
        return Times.at(np.round(values * (1e6 if high < 4e9 else 1e3)).astype(np.int64).view(INSTANT))
    return None


def _with_clock(values: Array) -> Times | None:
    """Read 2020013114, 202001311430 or 20200131143000, unless they are likelier to count seconds."""
    digits = len(f"{values.max():.0f}")
    full = values.astype(np.int64) * 10 ** (14 - digits)
    day, hour, minute, second = full // 10**6, full // 10**4 % 100, full // 100 % 100, full % 100
    dates = from_fields(day // 10_000, day // 100 % 100, day % 100)
    if digits % 2 or day.min() < 19000101 or np.isnat(dates).any() or hour.max() > 24 or minute.max() > 59:
        return None
    return Times.at(dates + (3600 * hour + 60 * minute + second).astype("timedelta64[s]"))


def _whole_codes(values: Array, named: bool, frequency: str | None) -> Times | None:
    for scale in (1, 10, 100):
        year, number = values // scale, values % scale
        if year.min() < 1678 or year.max() >= 2200:
            continue
        if scale == 1:
            times = within_years(year, number + 1, "annual")
            return times if named or unevenness(times.values) < 1.5 else None
        if scale == 10:
            times = within_years(year, number, "half-yearly" if frequency == "half-yearly" else "quarterly")
            if times.unknown().any() or not (named or _run_on(times)):
                return None
            if frequency is None and number.max() == 2 and len(np.unique(values)) > 3:
                raise ValueError(
                    f"the periods from {values[0]:.0f} on may be quarters or halves. Say which with "
                    'frequency="quarterly" or "half-yearly".'
                )
            return times
        months = within_years(year, number, "monthly")
        weeks = number.min() >= 1 and number.max() <= 53 and _run_on(within_years(year, number, "weekly"))
        if (
            named
            or weeks
            or (number.max() <= 4 and _run_on(within_years(year, number, "quarterly")))
            or (not months.unknown().any() and unevenness(months.values) < 13)
        ):
            return numbered_periods(year, number, "", frequency)
    return None


def _fractions(values: Array, named: bool, frequency: str | None) -> Times | None:
    """Read 2010.01 to 2010.12, where 2010.1 is October; 2010.1 to 2010.4; and 2010.25 for April."""
    if values.min() < 1678 or values.max() >= 2200:
        return None
    year = np.floor(values + 1e-4)
    hundredths = np.round(100 * (values - year))
    exact = np.abs(100 * (values - year) - hundredths).max() < 0.02  # single precision is enough
    seen, readings = set(np.unique(hundredths).tolist()), []
    if exact and seen <= set(range(1, 13)):
        readings.append(within_years(year, hundredths, "monthly"))
        if seen <= {1, 2, 3, 4} and (named or len(values) > 4):
            return numbered_periods(year, hundredths, ".", frequency)
    elif exact and seen <= {10, 20, 30, 40} and (named or len(seen) == 4):
        readings.append(numbered_periods(year, hundredths // 10, ".", frequency))
    for middle in (0, 0.5):
        twelfths = 12 * (values - year) - middle
        if np.abs(twelfths - np.round(twelfths)).max() < 0.07:
            readings.append(within_years(year, np.round(twelfths) + 1, "monthly"))
    return next((times for times in readings if named or _run_on(times)), None)


def _run_on(times: Times) -> bool:
    """Tell whether nearly every period is followed by the next, over more than a year's end."""
    if times.unknown().any():
        return False
    distinct = np.unique(times.values)
    weekly = not times.spans.any()
    steps = np.diff(distinct.astype("datetime64[W]").view(np.int64) if weekly else month_numbers(distinct))
    years = np.unique(distinct.astype("datetime64[Y]"))
    return len(years) > 1 and len(steps) > 2 and steps.min() <= 6 and np.mean(steps == steps.min()) >= 0.9
