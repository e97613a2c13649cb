"""What time labels are read into, and what is then learnt from them."""

import datetime
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]
HOUR, DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")
NO_TIME = np.timedelta64(0, "s")


class Stamps(NamedTuple):
    """Labels as datetime64, NaT where a row has none, and the way back to labels."""

    wall: Array  # as the local clock shows them
    spell: Callable[[pd.DatetimeIndex], Any] | None  # None: the labels go on as plain numbers
    zone: datetime.tzinfo | None = None
    utc: Array | None = None  # only with a zone
    grain: pd.DateOffset | None = None  # the period that one label names

    @property
    def instants(self) -> Array:
        """The times by which rows are ordered."""
        return self.wall if self.utc is None else self.utc

    def take(self, rows: Any) -> "Stamps":
        """Return the stamps of some rows."""
        return self._replace(wall=self.wall[rows], utc=None if self.utc is None else self.utc[rows])

    def from_wall(self, wall: Any) -> pd.DatetimeIndex:
        """Place clock times in the zone: a skipped one an hour later, a repeated one at its first turn."""
        times = pd.DatetimeIndex(wall)
        if self.zone is None:
            return times
        first = np.ones(len(times), bool)
        skipped = times.tz_localize(self.zone, ambiguous=first, nonexistent="NaT").isna()
        return (times + skipped * HOUR).tz_localize(self.zone, ambiguous=first, nonexistent="shift_forward")

    def from_instants(self, instants: Array) -> pd.DatetimeIndex:
        """Invert `instants`."""
        times = pd.DatetimeIndex(instants)
        return times if self.zone is None else times.tz_localize("UTC").tz_convert(self.zone)


class Rhythm(NamedTuple):
    """How rows follow one another."""

    name: str
    step: Any
    following: Callable[[int], Any]
    holes: Array  # the rows after which some are missing


def middle(values: Array) -> Any:
    """Return the lower median, which is one of the values."""
    return np.sort(values)[(len(values) - 1) // 2]


def commonest(values: Array) -> Any:
    """Return the most frequent value; of several, the smallest."""
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts.argmax()]


def day_and_clock(times: Array) -> tuple[Array, Array]:
    """Split times into the date and the time of day."""
    days = times.astype("M8[D]")
    return days, times - days


def weekday(days: Any) -> Any:
    """Return the day of the week; Monday is 0."""
    return (days.astype(np.int64) + 3) % 7


def clocks_may_change(wall: Array) -> Array:
    """Tell which times lie in the small hours of spring or autumn, when clocks are changed."""
    months, hours = wall.astype("M8[M]").astype(np.int64) % 12 + 1, day_and_clock(wall)[1] // HOUR
    return np.isin(months, (2, 3, 4, 9, 10, 11)) & ((hours <= 4) | (hours == 23))
