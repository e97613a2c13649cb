"""Numbers that stand for dates: 2014, 20144, 201412, 20141231, 2014.12, 2014.917 and Unix time."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .stamps import DAY, Array, Stamps, middle, weekday

FIRST_YEAR, LAST_YEAR = 1600, 2200
WEEKS = 53
_LAYOUTS = {7: "%Y%j", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def read_numbers(values: Array) -> Stamps | None:
    """Read finite numbers as dates, if all of them are dates in one code."""
    low, high = values.min(), values.max()
    if low < FIRST_YEAR:
        return None
    if values.dtype.kind == "f" and (values % 1).any():
        return _fractional_years(values.astype(float)) if high < LAST_YEAR else None
    codes, digits = values.astype(np.int64), len(str(int(high)))
    scale = 10 ** (digits - 4)
    stamps = None
    if low >= FIRST_YEAR * scale and high < LAST_YEAR * scale:
        if digits in _LAYOUTS:
            stamps = _compact_dates(codes, _LAYOUTS[digits])
        elif digits == 4:
            stamps = read_periods(codes, np.ones_like(codes), 1, lambda year, _: year)
        elif digits <= 6:
            years, parts = np.divmod(codes, scale)
            per_year = parts_per_year(years, parts, 4 if digits == 5 else 12)
            stamps = read_periods(years, parts, per_year, lambda year, part: year * scale + part)
    return stamps or _unix_times(codes)


def parts_per_year(years: Array, parts: Array, usual: int) -> int:
    """Tell halves, quarters, months and weeks apart by where the count starts again."""
    most = int(parts.max())
    if years.min() == years.max():
        return usual
    if most in (2, 4) and len(np.unique(parts)) == most:
        return most
    return WEEKS if usual == 12 and most >= 52 else usual


def read_periods(
    years: Array, parts: Array, per_year: int, write: Callable[[int, int], Any]
) -> Stamps | None:
    """Read numbered parts of years. `write` makes the label of a year and a part."""
    if parts.min() < 1 or parts.max() > per_year:
        return None
    if per_year == WEEKS:
        fourth = (years - 1970).astype("M8[Y]") + 3 * DAY  # 4 January is always in week 1
        mondays = fourth + (7 * (parts - 1) - weekday(fourth)) * DAY
        return Stamps(
            mondays.astype("M8[s]"),
            lambda times: [write(*time.isocalendar()[:2]) for time in times],
            grain=pd.DateOffset(weeks=1),
        )
    months = 12 // per_year
    return Stamps(
        (12 * (years - 1970) + months * (parts - 1)).astype("M8[M]").astype("M8[s]"),
        lambda times: [write(time.year, (time.month - 1) // months + 1) for time in times],
        grain=pd.DateOffset(months=months),
    )


def _compact_dates(codes: Array, layout: str) -> Stamps | None:
    if layout == "%Y%m%d":  # by arithmetic, which is many times quicker than through text
        month, day = codes // 100 % 100, codes % 100
        months = (12 * (codes // 10_000 - 1970) + month - 1).astype("M8[M]")
        times = (months + (day - 1) * DAY).astype("M8[s]")
        valid = (month >= 1) & (month <= 12) & (times.astype("M8[M]") == months)
    else:
        times = pd.to_datetime(codes.astype(str), format=layout, errors="coerce").to_numpy()
        valid = ~np.isnat(times)
    return Stamps(times, lambda new: new.strftime(layout).astype(int)) if valid.all() else None


def _unix_times(codes: Array) -> Stamps | None:
    """Read counts since 1970 if they are whole minutes, as other large numbers seldom all are."""
    for unit, per_second in (("s", 1), ("ms", 10**3), ("us", 10**6), ("ns", 10**9)):
        if 1e8 < codes.min() / per_second <= codes.max() / per_second < 5e9:
            if len(codes) < 2 or (codes % (60 * per_second)).any():
                break
            return Stamps(codes.astype(f"M8[{unit}]"), lambda new: new.as_unit(unit).asi8)  # noqa: B023
    return None


def _fractional_years(values: Array) -> Stamps | None:
    years = values.astype(np.int64)
    for scale, per_year in ((100, 12), (10, 4)):  # 2014.12 is December, and 2014.4 the fourth quarter
        parts = np.rint((values - years) * scale).astype(np.int64)
        exact = np.abs(years + parts / scale - values).max() < 2e-4
        if exact and parts.min() >= 1 and parts.max() <= per_year and parts.min() < parts.max():
            count = parts_per_year(years, parts, per_year)
            return read_periods(years, parts, count, lambda year, part: round(year + part / scale, 2))  # noqa: B023
    gaps = np.diff(np.unique(values))
    for per_year in (1, 2, 4, 12):
        if len(gaps) and abs(middle(gaps) * per_year - 1) < 0.1 and (found := _even_parts(values, per_year)):
            return found
    start, end = ((years + k - 1970).astype("M8[Y]").astype("M8[s]") for k in (0, 1))
    return Stamps(start + (end - start) * (values - years), None)


def _even_parts(values: Array, per_year: int) -> Stamps | None:
    """Read 2014.917 as December. Labels may be rounded, and may mark the middle of their period."""
    counts = np.floor(values * per_year + 0.1).astype(np.int64)
    within = values * per_year - counts
    if np.ptp(within) > 0.15:
        return None
    phase = round(2 * within.mean()) / 2 if np.ptp(within) > 1e-6 else within.mean()
    decimals = next((d for d in range(2, 9) if (values.round(d) == values).all()), 13)
    return read_periods(
        counts // per_year,
        counts % per_year + 1,
        per_year,
        lambda year, part: round(year + (part - 1 + phase) / per_year, decimals),
    )
