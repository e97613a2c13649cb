"""The rhythm of rows that come several times a day: round the clock, or in sessions."""

from collections import Counter

import numpy as np
import pandas as pd

from .days import beyond_holidays, open_weekdays
from .stamps import (
    DAY,
    HOUR,
    NO_TIME,
    Array,
    Rhythm,
    Stamps,
    clocks_may_change,
    day_and_clock,
    middle,
    weekday,
)

_UNITS = {"hour": "h", "minute": "m", "second": "s", "millisecond": "ms", "microsecond": "us"}


def clock_rhythm(stamps: Stamps) -> Rhythm | None:
    """Return the rhythm of rows with a usual step, if they have one."""
    gaps = np.diff(stamps.instants)
    step = _usual_step(gaps[gaps > NO_TIME][-5000:])
    if step is None:
        return None
    breaks = np.flatnonzero(2 * gaps > 3 * step)
    if len(breaks) and _has_sessions(stamps.wall, breaks):
        return _sessions(stamps, step, breaks)
    if stamps.zone is None:
        breaks = breaks[~_skipped_hour(stamps.wall[breaks], gaps[breaks], step)]
    by_wall = (np.diff(stamps.wall) == step).sum() > (gaps == step).sum()  # as at 0, 6, 12 and 18 all year

    def following(steps: int) -> pd.DatetimeIndex:
        ahead = step * np.arange(1, steps + 1)
        if by_wall:
            return stamps.from_wall(stamps.wall[-1] + ahead)
        return stamps.from_instants(stamps.instants[-1] + ahead)

    return Rhythm(step_name(step), step, following, breaks)


def step_name(step: np.timedelta64) -> str:
    """Say a step in its largest whole unit."""
    for word, unit in _UNITS.items():
        count, rest = divmod(step, np.timedelta64(1, unit))  # type: ignore[call-overload]
        if not rest:
            return "hourly" if step == HOUR else f"{count} {word}{'s' * int(count != 1)}"
    return f"{pd.Timedelta(step).value} nanoseconds"


def _usual_step(gaps: Array) -> np.timedelta64 | None:
    """Return the shortest of the frequent gaps, or the median of gaps that only jitter."""
    distinct, counts = np.unique(gaps, return_counts=True)
    usual = middle(gaps)
    if np.mean(4 * np.abs(gaps - usual) < usual) >= 0.8:
        return usual
    frequent = counts >= max(2, 0.2 * len(gaps))
    return distinct[frequent][0] if counts[frequent].sum() >= 0.5 * len(gaps) else None


def _skipped_hour(before: Array, gaps: Array, step: np.timedelta64) -> Array:
    """Tell which breaks in naive stamps are clocks going forward, on a Sunday or, in places, a Friday."""
    after = before + gaps
    return (gaps == step + HOUR) & clocks_may_change(after) & np.isin(weekday(after.astype("M8[D]")), (4, 6))


def _has_sessions(wall: Array, breaks: Array) -> bool:
    """Tell whether the breaks come back each day, or each weekend."""
    days = np.unique(wall.astype("M8[D]"))
    (closed, closes), (opened, opens) = day_and_clock(wall[breaks]), day_and_clock(wall[breaks + 1])
    alike = max(
        Counter(zip(closes.view(np.int64).tolist(), opens.view(np.int64).tolist(), strict=True)).values()
    )
    nights = (opened > closed) & (wall[breaks + 1] - wall[breaks] >= 6 * HOUR)
    if len(days) == 2 and nights.any():  # one night shows little, unless the days open or close alike
        return bool(opens[nights][0] == wall[0] - days[0] or closes[nights][0] == wall[-1] - days[1])
    if alike >= max(2, 0.4 * (len(days) - 1)) or nights.sum() >= max(2, 0.7 * (len(days) - 1)):
        return True
    is_open = open_weekdays(days)
    return not is_open.all() and (days[-1] - days[0] >= 14 * DAY or not is_open[5])


def _sessions(stamps: Stamps, step: np.timedelta64, breaks: Array) -> Rhythm:
    days, clocks = day_and_clock(stamps.wall)
    distinct = np.unique(days)
    is_open = open_weekdays(distinct[-120:])
    if (weekday(distinct) < 5).all():
        is_open[5:] = False
    week, timetable = is_open.tolist(), _timetable(days, clocks, distinct)

    def following(steps: int) -> pd.DatetimeIndex:
        day = days[-1]
        today = day + timetable[weekday(day)]
        times = [today[today > stamps.wall[-1]]]
        count = len(times[0])
        while count < steps:
            day = np.busday_offset(day, 1, "backward", week)
            times.append(day + timetable[weekday(day)])
            count += len(times[-1])
        return stamps.from_wall(np.concatenate(times)[:steps])

    closed, opened = days[breaks], days[breaks + 1]
    _, kind, counts = np.unique(clocks[breaks + 1], return_inverse=True, return_counts=True)
    usual_opening = counts[kind] >= max(2, 0.05 * len(breaks))
    shuts_at_night = all(times[-1] - times[0] + step < DAY for times in timetable)
    missing = np.maximum(np.busday_count(closed + DAY, opened, week), 0)
    weekend = opened - closed > (missing + 1) * DAY
    ordinary = usual_opening | weekend | ((opened > closed) & shuts_at_night)
    ordinary |= clocks[breaks + 1] == np.array([times[0] for times in timetable])[weekday(opened)]
    too_long = missing > 0 if is_open.all() else beyond_holidays(missing)
    return Rhythm(step_name(step), step, following, breaks[too_long | ~ordinary])


def _timetable(days: Array, clocks: Array, distinct: Array) -> list[Array]:
    """Return the times of day at which rows are due, for each day of the week."""

    def rows_of(chosen: Array) -> list[Array]:
        starts, stops = np.searchsorted(days, chosen), np.searchsorted(days, chosen, "right")
        return [np.unique(clocks[start:stop]) for start, stop in zip(starts, stops, strict=True)]

    def on_most(sessions: list[Array]) -> Array:
        times, counts = np.unique(np.concatenate(sessions), return_counts=True)
        return times[2 * counts >= len(sessions)] if 2 * counts.max() >= len(sessions) else sessions[-1]

    whole = distinct[1:-1]  # the first and last days may be cut short
    usual = on_most(rows_of(whole[-5:])) if len(distinct) > 3 else np.unique(clocks)
    timetable = []
    for day in range(7):
        own = rows_of(whole[weekday(whole) == day][-3:])
        differs = len(own) > 1 and all(len(times) != len(usual) for times in own)  # a short Friday, say
        timetable.append(on_most(own) if differs else usual)
    return timetable
