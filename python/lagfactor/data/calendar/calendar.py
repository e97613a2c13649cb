"""What an index says about time: its frequency, the labels to come, and its holes."""

from typing import Any

import numpy as np
import pandas as pd

from ...runtime.notes import DataWarning, Note, name_some
from .labels import counts_time, labels_like, read_counts, read_labels, show
from .memory import remembered
from .rhythm import counted_rhythm, rhythm_of
from .stamps import DAY, Array, weekday


class Calendar:
    """The calendar of an index whose rows run oldest first.

    Attributes
    ----------
    name : str
        "yearly", "quarterly", "monthly", "weekly", "weekdays", "daily", "hourly", "15 minutes" and so on;
        "irregular"; or "undated".
    step : Timedelta or None
        The usual distance between rows, nights and weekends aside. A month is a twelfth of a mean year.
    """

    def __init__(self, index: pd.Index) -> None:
        self._index, self._stamps = index, read_labels(index)
        self._rows = np.arange(0) if self._stamps is None else np.flatnonzero(~np.isnat(self._stamps.wall))
        if self._stamps is None or not len(self._rows):
            self._stamps, self._rows, self._rhythm = None, np.arange(len(index)), counted_rhythm(index)
        else:
            self._rhythm = rhythm_of(index, self._stamps.take(self._rows))
        self.name: str = self._rhythm.name
        self.step: pd.Timedelta | None = (
            None if self._rhythm.step is None else pd.Timedelta(self._rhythm.step)
        )

    def __repr__(self) -> str:
        return f"<Calendar: {self.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Calendar, (self._index,)

    def following(self, steps: int) -> pd.Index:
        """Return the next labels, of the index's own type. Only a frequency can know future holidays."""
        index, stamps = self._index, self._stamps
        if stamps is None or stamps.spell is None:
            return counted_rhythm(index).following(steps)
        undated = len(index) - 1 - self._rows[-1]  # last rows without a date have had their turn
        enough = 3 if self._rhythm.step > 20 * DAY else 24  # labels from which pandas can name the frequency
        times = self._rhythm.following(max(undated + steps, enough))
        if isinstance(index, pd.DatetimeIndex) and times.freq is None and index.freq is None:
            times = pd.DatetimeIndex(times, freq="infer")
        return labels_like(index, stamps.spell(times[undated : undated + steps]))

    def holes(self) -> list[tuple[Any, Any]]:
        """Return the labels before and after each break. Nights, weekends and holidays are not breaks."""
        before, after = self._rows[self._rhythm.holes], self._rows[self._rhythm.holes + 1]
        adjacent = after - before == 1  # a row without a date may be the missing one
        return list(zip(self._index[before[adjacent]], self._index[after[adjacent]], strict=True))


def calendar_of(index: pd.Index) -> Calendar:
    """Work out the calendar of an index."""
    return Calendar(index)


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """Continue an index."""
    return Calendar(index).following(steps)


def local_times(index: pd.Index | None) -> pd.DatetimeIndex | None:
    """Return what the local clock showed at each row, or at the start of its period; None without dates."""
    stamps = None if index is None else read_labels(index)
    return None if index is None or stamps is None else pd.DatetimeIndex(stamps.wall, name=index.name)


def hole_notes(index: pd.Index | None) -> list[Note]:
    """Say where neighbouring rows may not be neighbours in time, as lags take them to be."""
    if index is None or len(index) < 3 or _has_frequency(index):
        return []
    if isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)) and _is_even(index.asi8):
        return []
    return list(_hole_notes(index))


@remembered
def _hole_notes(index: pd.Index) -> list[Note]:
    stamps = read_labels(index)
    if stamps is None and (counts := read_counts(index)) is not None and not counts_time(index, counts):
        return _row_number_notes(counts)
    notes = []
    if stamps is not None and (undated := np.isnat(stamps.wall)).any():
        rows = name_some(np.flatnonzero(undated).tolist(), 3)
        notes.append(Note(DataWarning, f"Some rows have no date, and are taken to be in place: row {rows}."))
    elif stamps is not None and _plainly_unbroken(stamps.wall):
        return []
    calendar = Calendar(index)
    if holes := calendar.holes():
        places = name_some([f"between {show(before)} and {show(after)}" for before, after in holes], 3)
        count = "a hole" if len(holes) == 1 else f"{len(holes)} holes"
        message = (
            f"The calendar ({calendar.name}) has {count}: rows are missing {places}. The rows on either side "
            'are treated as consecutive. Add rows of NaN and use missing="em", or fit one stretch.'
        )
        notes.append(Note(DataWarning, message))
    return notes


def _has_frequency(index: pd.Index) -> bool:
    if isinstance(index, pd.RangeIndex):
        return index.step > 0
    return isinstance(index, (pd.DatetimeIndex, pd.TimedeltaIndex)) and index.freq is not None


def _is_even(ticks: Array) -> bool:
    """Tell whether no step is half as long again as another. NaT, the least integer, fails this."""
    gaps = ticks[1:] - ticks[:-1]
    return 0 < 2 * int(gaps.max()) < 3 * int(gaps.min())


def _plainly_unbroken(wall: Array) -> bool:
    """Settle the common cases, even steps and working days, without working out the calendar."""
    if _is_even(wall.view(np.int64)):
        return True
    days = wall.astype("M8[D]")
    gaps = np.diff(days.view(np.int64))
    return bool(gaps.min() == 1 and gaps.max() <= 5 and weekday(days).max() < 5)


def _row_number_notes(numbers: Array) -> list[Note]:
    """Row numbers out of order may mean shuffled rows, or rows that were sorted by a date since dropped."""
    back = np.flatnonzero(numbers[1:] < numbers[:-1])
    if (numbers[back + 1] <= min(numbers[0], 1)).all() and len(back) <= len(numbers) // 3:
        return []  # tables joined end to end count from the start again
    message = (
        f"The row numbers in the index are out of order ({numbers[back[0] + 1]} follows {numbers[back[0]]}), "
        "and the rows are taken as they stand. If they were shuffled, call Y.sort_index(); if they do run "
        "oldest first, Y.reset_index(drop=True)."
    )
    return [Note(DataWarning, message)]


def row_label(label: Any) -> str:
    """Write a date without its time of day if it has none."""
    return str(label.date() if isinstance(label, pd.Timestamp) and label == label.normalize() else label)
