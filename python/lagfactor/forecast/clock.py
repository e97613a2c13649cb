"""Where each row stands on the local clock, counted in rows, and the seasons that its calendar suggests."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data.calendar import calendar_of
from ..data.panel import Array

_DAY, _YEAR = 86400.0, 365.2425 * 86400
_MONDAY = np.datetime64("1970-01-05")
_ALWAYS = np.zeros(0)


@dataclass(frozen=True)
class Clock:
    """Counts the rows that are due up to a wall-clock time.

    Nights and weekends with no rows do not count. Holidays and other holes do, and so does the hour that is
    skipped when clocks go forward, so a season keeps its place in the day, the week and the year.
    """

    step: float  # in seconds, as the next
    origin: float
    slots: Array  # the steps after midnight at which rows are due, and
    days: Array  # the days of the week; both are empty if rows are always due

    @property
    def periods(self) -> tuple[float, ...]:
        """The day, the week and the year in rows, as far as the rows can show them."""
        day, week, year = (length / self.step for length in (_DAY, 7 * _DAY, _YEAR))
        if len(self.days):
            day, week = len(self.slots), len(self.slots) * len(self.days)
            year = week * _YEAR / (7 * _DAY)
        lengths = (day, week, year) if self.step <= _DAY else (year,)
        return tuple(sorted({round(float(length), 6) for length in lengths if length > 1.999}))

    def positions(self, times: Array) -> Array:
        """Return each time's place, or NaN where it is missing."""
        count = np.round((_seconds(times) - self.origin) / self.step)
        if not len(self.days):
            return count
        day, slot = np.divmod(count, round(_DAY / self.step))
        week, weekday = np.divmod(day, 7)
        open_days = week * len(self.days) + np.searchsorted(self.days, weekday)
        return open_days * len(self.slots) + np.searchsorted(self.slots, slot)


def clock_of(times: Array | None) -> Clock | None:
    """Return the clock that rows at these wall-clock times keep, if they keep one."""
    if times is None or np.isnat(times).mean() > 0.1:
        return None
    times = times[~np.isnat(times)]
    calendar = calendar_of(pd.DatetimeIndex(times))
    if calendar.step is None or calendar.name == "irregular" or not calendar.step.value:
        return None
    seconds, step = _seconds(times), calendar.step.value / 1e9
    clock = Clock(step, float(seconds[-1]), _ALWAYS, _ALWAYS)
    if step <= _DAY and _DAY % step == 0 and np.ptp(seconds) >= 2 * _DAY:
        origin = float(seconds[-1] % step)
        day, slot = np.divmod(np.round((seconds - origin) / step), _DAY // step)
        days = _usual(day % 7) if np.ptp(day) >= 7 else np.arange(7.0)
        clock = Clock(step, origin, _usual(slot), days)
    return clock if np.mean(np.diff(clock.positions(times)) == 1) > 0.75 else None


def positions_after(last: float, count: int, clock: Clock | None, times: Array | None) -> Array:
    """Return the places of rows that follow one at `last`. A row with no time is one after the row before."""
    placed = np.append(
        last, np.full(count, np.nan) if clock is None or times is None else clock.positions(times)
    )
    rows = np.arange(count + 1)
    known = np.maximum.accumulate(np.where(np.isnan(placed), 0, rows))
    return (placed[known] + rows - known)[1:]


def _seconds(times: Array) -> Array:
    return (times - _MONDAY) / np.timedelta64(1, "s")


def _usual(values: Array) -> Array:
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[4 * counts >= counts.max()]
