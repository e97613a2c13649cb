"""The rhythm of rows that are a day or more apart.

A grid numbers the dates on which a row is due. Each kind of grid is fitted to the latest rows, and the one
that explains them best gives the next dates and shows the holes.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .stamps import DAY, HOUR, Array, Rhythm, Stamps, commonest, day_and_clock, middle, weekday

_RECENT = 120
_MONTH = 30.436875  # days
_WORKING_WEEKS = ("1111100", "1111001")
_MONTHLY = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "yearly"}


class Grid(NamedTuple):
    """Dates to whole numbers and back. Rows are due `stride` slots apart."""

    name: str
    days: float  # the usual step
    slots: Callable[[Array], Array]
    dates: Callable[[Array], Array]
    stride: int = 1
    has_holidays: bool = False


def dated_rhythm(stamps: Stamps) -> Rhythm | None:
    """Return the rhythm of the best grid, if any fits."""
    clocks = day_and_clock(stamps.wall[-3:])[1]
    clock = middle(clocks)
    # Local midnights stated in UTC drift by an hour, over the date line too.
    days = (stamps.wall - clock + 2 * HOUR).astype("M8[D]")
    if np.abs(stamps.wall - days - clock).max() > 2 * HOUR:
        days = stamps.wall.astype("M8[D]")
    recent = np.unique(days[-_RECENT:])
    if len(recent) < 2:
        return None
    fit, grid = max(((_fit(grid, recent), grid) for grid in _grids(recent)), key=lambda pair: pair[0])
    if not fit:
        return None
    slots = grid.slots(days)
    missing = np.diff(slots) - grid.stride

    def following(steps: int) -> Array:
        return stamps.from_wall(grid.dates(slots[-1] + grid.stride * np.arange(1, steps + 1)) + clock)

    holes = beyond_holidays(missing) if grid.has_holidays else missing > 0
    return Rhythm(grid.name, np.timedelta64(round(86400 * grid.days), "s"), following, np.flatnonzero(holes))


def open_weekdays(days: Array) -> Array:
    """Tell on which days of the week rows come. A day counts as open until it has been passed over."""
    seen = np.bincount(weekday(days), minlength=7)
    chances = np.bincount(weekday(np.arange(days[0], days[-1] + DAY)), minlength=7)
    rates = seen / np.maximum(chances, 1)
    return (rates > 0.35 * rates.max()) | (chances < np.array([3, 3, 3, 3, 1, 1, 1]))


def beyond_holidays(missing: Array) -> Array:
    """Tell which runs of missing working days are holes.

    Up to four are a holiday. So are up to eight, as at the lunar new year, where holidays are kept at all.
    """
    keeps_holidays = ((missing > 0) & (missing <= 4)).any()
    return missing > (8 if keeps_holidays else 4)


def _fit(grid: Grid, days: Array) -> float:
    """Add the share of rows that come in turn to the share that are on the very day; 0 if that is poor."""
    slots = grid.slots(days)
    steady, exact = np.mean(np.diff(slots) == grid.stride), np.mean(grid.dates(slots) == days)
    return float(steady + exact) if steady + exact >= 1.4 or steady >= 0.9 else 0.0


def _grids(days: Array) -> Iterator[Grid]:
    """Offer the grids that could suit, in the order that settles a tie."""
    gaps = np.diff(days).astype(np.int64)
    gap = int(middle(gaps))
    if gap > 24:
        yield _months(days, 1)
    if gap > 1:
        yield _every(days, int(commonest(gaps)))
    if 9 <= gap <= 18:
        yield _months(days, 2 if gap > 12 else 3)
    if gap < 7:
        yield _week(open_weekdays(days), gap)


def _every(days: Array, step: int) -> Grid:
    origin = np.datetime64(int(commonest(days.astype(np.int64) % step)), "D")
    name = f"{step} days" if step % 7 else f"{step // 7} weeks"
    return Grid(
        {1: "daily", 7: "weekly"}.get(step, name),
        step,
        lambda dates: ((dates - origin).astype(np.int64) + step // 2) // step,
        lambda slots: origin + slots * step * DAY,
    )


def _week(is_open: Array, gap: int) -> Grid:
    origin, count = np.datetime64("1970-01-01"), int(is_open.sum())
    week = np.busdaycalendar(is_open.tolist())
    first = np.busday_offset(origin, 0, "backward", busdaycal=week) - 7 * 10**6 * DAY  # before any date
    return Grid(
        "daily" if count == 7 else "weekdays" if count >= 4 else f"{count} days a week",
        1 if count >= 4 else gap,
        lambda dates: np.busday_count(first, dates + DAY, busdaycal=week) - 1,
        lambda slots: np.busday_offset(first, slots, busdaycal=week),
        has_holidays=count < 7,
    )


def _months(days: Array, per_month: int) -> Grid:
    """Fit rows that come once in some months, or two or three times in each."""
    usual = days[_day_of_month(days) == commonest(_day_of_month(days))][-1:]
    origin = _in_months(usual)[0]

    def slots(dates: Array) -> Array:
        return np.rint((_in_months(dates) - origin) * per_month).astype(np.int64)

    rounds, turns = np.divmod(slots(days), per_month)
    rules = []
    for turn in range(per_month):
        own, own_rounds = (days[turns == turn], rounds[turns == turn]) if turn in turns else (days, rounds)
        first_month = commonest(own.astype("M8[M]") - own_rounds.astype("m8[M]"))
        months = first_month + own_rounds.astype("m8[M]")
        rules.append((first_month, _best_rule(own, months)))

    def dates(slots: Array) -> Array:
        rounds, turns = np.divmod(slots, per_month)
        return np.choose(turns, [rule(first + rounds.astype("m8[M]")) for first, rule in rules])

    if per_month > 1:
        return Grid("half-monthly" if per_month == 2 else "thrice monthly", _MONTH / per_month, slots, dates)
    stride = max(1, int(middle(np.diff(rounds))))
    name = f"{stride} months" if stride % 12 else f"{stride // 12} years"
    return Grid(_MONTHLY.get(stride, name), stride * _MONTH, slots, dates, stride)


def _best_rule(days: Array, months: Array) -> Callable[[Array], Array]:
    """Return the rule from a month to its day that is right most often."""
    best, most = None, -1
    for rule in _day_rules(days, months):
        if (hits := int((rule(months) == days).sum())) > most:
            best, most = rule, hits
        if hits == len(days):
            break
    assert best is not None
    return best


def _day_rules(days: Array, months: Array) -> Iterator[Callable[[Array], Array]]:
    numbers = _day_of_month(days)
    fixed = dict.fromkeys([31, int(commonest(numbers)), int(numbers.max()), 1])
    yield from (partial(_fixed_day, day) for day in fixed)
    for week in _WORKING_WEEKS:
        for roll in ("backward", "forward", "modifiedfollowing"):
            yield from (partial(_working_day, day, roll, week) for day in fixed)
    one_weekday = "".join(str(int(day == commonest(weekday(days)))) for day in range(7))
    for week in (one_weekday, _WORKING_WEEKS[0], "1111111"):  # third Friday, fifth working day, last but one
        for edge in (0, 1):
            count = np.busday_count((months + np.timedelta64(edge, "M")).astype("M8[D]"), days, week)
            for nth in (0, -1)[: edge + 1]:  # NumPy's versions count backwards differently
                yield partial(_nth_day, int(commonest(count)) + nth, edge, week)


def _fixed_day(day: int, months: Array) -> Array:
    last = (months + np.timedelta64(1, "M")).astype("M8[D]") - DAY
    return np.minimum(months.astype("M8[D]") + (day - 1) * DAY, last)


def _working_day(day: int, roll: str, week: str, months: Array) -> Array:
    return np.busday_offset(_fixed_day(day, months), 0, roll, week)  # type: ignore[call-overload]


def _nth_day(count: int, edge: int, week: str, months: Array) -> Array:
    return np.busday_offset((months + np.timedelta64(edge, "M")).astype("M8[D]"), count, "forward", week)


def _day_of_month(days: Array) -> Array:
    return (days - days.astype("M8[M]")).astype(np.int64) + 1


def _in_months(days: Array) -> Array:
    return days.astype("M8[M]").astype(np.int64) + (_day_of_month(days) - 1) / _MONTH
