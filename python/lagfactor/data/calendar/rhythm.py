"""Choosing how an index goes on: by the frequency that it states, by the one it shows, or by counting."""

import numpy as np
import pandas as pd

from .clock import clock_rhythm, step_name
from .days import dated_rhythm
from .labels import counts_time, labels_like, read_counts, read_labels
from .stamps import DAY, HOUR, NO_TIME, Rhythm, Stamps, middle

_ENOUGH = 10  # rows from which a frequency can be told
_NO_ROWS = np.zeros(0, np.int64)


def rhythm_of(index: pd.Index, stamps: Stamps) -> Rhythm:
    """Return the rhythm of an index, given the stamps of its dated rows."""
    if isinstance(index, pd.DatetimeIndex) and index.freq is not None and index.freq.n > 0:
        return _stated(stamps, index.freq)
    if (stamps.instants != stamps.instants[0]).any():
        return _observed(stamps)
    if isinstance(index, pd.PeriodIndex):  # a single period: those before it show the rhythm
        past = read_labels(pd.period_range(end=index.dropna()[-1], periods=_ENOUGH))
        assert past is not None
        return _observed(past)._replace(holes=_NO_ROWS)
    rhythm = _stated(stamps, stamps.grain or pd.offsets.Day())
    return rhythm if stamps.grain else rhythm._replace(name="irregular")


def _stated(stamps: Stamps, frequency: pd.DateOffset) -> Rhythm:
    """Follow a frequency that the index carries. Steps of a day or more keep the time on the clock."""
    elapsed = isinstance(frequency, pd.offsets.Tick) and not isinstance(frequency, pd.offsets.Day)
    last = stamps.from_instants(stamps.instants[-1:])[0]

    def following(steps: int) -> pd.DatetimeIndex:
        if not elapsed and stamps.zone is not None:
            wall = pd.date_range(last.tz_localize(None) + frequency, periods=steps, freq=frequency)
            if wall.tz_localize(stamps.zone, ambiguous="NaT", nonexistent="NaT").hasnans:
                return stamps.from_wall(wall)
        return pd.date_range(last + frequency, periods=steps, freq=frequency)

    sample = (
        stamps.take(slice(-5000, None)) if len(stamps.wall) >= _ENOUGH else read_labels(following(_ENOUGH))
    )
    assert sample is not None
    return _observed(sample)._replace(following=following, holes=_NO_ROWS)


def _observed(stamps: Stamps) -> Rhythm:
    gaps = np.diff(stamps.instants)
    forward = np.sort(np.abs(gaps[gaps != NO_TIME]))
    usual = middle(forward)
    within_day = forward[len(forward) // 3] < 20 * HOUR
    by_clock = within_day or (HOUR < usual % DAY < 23 * HOUR and np.mean(forward == usual) > 0.8)
    in_order = (gaps > NO_TIME).sum() > (gaps < NO_TIME).sum()
    if in_order and (rhythm := clock_rhythm(stamps) if by_clock else dated_rhythm(stamps)):
        return rhythm

    def following(steps: int) -> pd.DatetimeIndex:
        ahead = np.arange(1, steps + 1)
        if within_day:
            return stamps.from_instants(stamps.instants[-1] + usual * ahead)
        return stamps.from_wall(stamps.wall[-1] + round(usual / DAY) * DAY * ahead)

    long = max(5 * forward[int(0.95 * (len(forward) - 1))], 5 * DAY)
    return Rhythm("irregular", usual, following, np.flatnonzero(gaps > long))


def counted_rhythm(index: pd.Index) -> Rhythm:
    """Continue numbers and durations by their usual step, and anything else by the row's position."""
    if isinstance(index, pd.RangeIndex) and index.step > 0 and len(index):
        start, by = index[-1] + index.step, index.step
        return Rhythm(
            "undated", None, lambda n: pd.RangeIndex(start, start + n * by, by, name=index.name), _NO_ROWS
        )
    counts = read_counts(index)
    if counts is None or len(counts) < 2 or not (counts[1:] > counts[:-1]).all():
        return Rhythm("undated", None, lambda n: pd.RangeIndex(len(index), len(index) + n), _NO_ROWS)
    gaps = np.diff(counts)
    step = middle(gaps)
    steady = 4 * np.abs(gaps - step) < step
    if counts.dtype.kind == "f":
        step = gaps[steady].mean()  # labels may be rounded
    has_holes = steady.mean() > 0.8 and counts_time(index, counts)
    return Rhythm(
        step_name(step) if counts.dtype.kind == "m" else "undated",
        step if counts.dtype.kind == "m" else None,
        lambda steps: labels_like(index, counts[-1] + step * np.arange(1, steps + 1)),
        np.flatnonzero(2 * gaps > 3 * step) if has_holes else _NO_ROWS,
    )
