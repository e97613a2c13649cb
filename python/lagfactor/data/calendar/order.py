"""Rows, and chunks of rows, must run oldest first."""

import numpy as np
import pandas as pd

from .calendar import future_index
from .labels import counts_time, is_time, labels_like, read_counts, read_labels, show
from .memory import remembered
from .stamps import HOUR, Array, Stamps, clocks_may_change


def check_order(index: pd.Index | None, remedy: str = "Call Y.sort_index() before this.") -> None:
    """Refuse time labels that step back, unless clocks were put back. Row numbers are not time labels."""
    if index is None or len(index) < 2:
        return
    sorts_by_time = index.dtype.kind != "O" or isinstance(index, pd.PeriodIndex)
    if (sorts_by_time and index.is_monotonic_increasing) or (rows := _first_step_back(index)) is None:
        return
    if index.inferred_type in ("string", "categorical") and _first_step_back(index.sort_values()):
        remedy = "These labels do not sort by date: convert them, as with pd.to_datetime(). " + remedy
    before, after = rows
    raise ValueError(
        f"The dates do not run oldest first: {show(index[after])}, in row {after}, "
        f"follows {show(index[before])}. {remedy}"
    )


@remembered
def _first_step_back(index: pd.Index) -> tuple[int, int] | None:
    """Return the first two rows that are out of order."""
    if isinstance(index, pd.IntervalIndex):
        return _first_step_back(index.left.rename(index.name))
    if (stamps := read_labels(index)) is not None:
        rows = np.flatnonzero(~np.isnat(stamps.wall))
        back = _steps_back(stamps.take(rows))
    elif isinstance(index, pd.MultiIndex):
        levels = (index.get_level_values(level) for level in range(index.nlevels))
        return next((_first_step_back(level) for level in levels if is_time(level)), None)
    elif (counts := read_counts(index)) is not None and counts_time(index, counts):
        rows, back = np.arange(len(index)), np.flatnonzero(counts[1:] < counts[:-1])
    else:
        return None
    return (rows[back[0]], rows[back[0] + 1]) if len(back) else None


def check_follows(old: pd.Index | None, new: pd.Index | None, remedy: str) -> None:
    """Refuse new rows that do not start after the old ones, if both are dated."""
    if old is None or new is None or not len(old) or not len(new):
        return
    if type(old) is type(new) is pd.DatetimeIndex and old.dtype == new.dtype and new.asi8[0] > old.asi8[-1]:
        return
    if (pair := _read_both(old, new)) is not None:
        before, after = (stamps.take(~np.isnat(stamps.wall)) for stamps in pair)
        if (before.zone is None) != (after.zone is None):
            raise ValueError(
                "Of the old and the new rows, only one has a time zone. Give both one with tz_localize()."
            )
        if not len(before.wall) or not len(after.wall) or after.instants[0] > before.instants[-1]:
            return
        if before.zone is None and _repeats_an_hour(before.wall, after.wall[:1]):
            return
    elif not (_both_count_time(old, new) and new[0] <= old[-1]):
        return
    raise ValueError(f"The new rows start at {show(new[0])}, which is not after {show(old[-1])}. {remedy}")


def join_index(old: pd.Index, new: pd.Index | None, n_rows: int) -> pd.Index:
    """Return the labels of old rows and of `n_rows` new ones, in the type of the old.

    New rows that are dated must follow the old. Others take the next labels of the calendar.
    """
    if n_rows == 0:
        return old
    check_follows(old, new, "To revise old rows, call fit().")
    added = None if new is None else _relabelled(old, new)
    if added is None or getattr(old, "freq", None) is not None:
        due = future_index(old, n_rows)
        added = due if added is None or added.equals(due) else added  # `due` carries the frequency on
    if isinstance(old, pd.CategoricalIndex) and isinstance(added, pd.CategoricalIndex):
        old = old.set_categories(added.categories)
    if old.dtype == object and not isinstance(old, pd.MultiIndex):  # append() would infer another type
        return pd.Index([*old, *added], dtype=object, name=old.name, tupleize_cols=False)
    return old.append(added).set_names(old.names)


def _relabelled(old: pd.Index, new: pd.Index) -> pd.Index | None:
    """Return the new rows' own time labels in the type of the old, if they have any."""
    if (pair := _read_both(old, new)) is None:
        return new if _both_count_time(old, new) else None
    before, after = pair
    if old.dtype == new.dtype and (old.dtype.kind != "O" or isinstance(old, pd.PeriodIndex)):
        return new
    if before.spell is None or np.isnat(after.wall).any():
        return None
    return labels_like(old, before.spell(before.from_instants(after.instants)))


def _both_count_time(old: pd.Index, new: pd.Index) -> bool:
    return old.dtype.kind == new.dtype.kind and old.dtype.kind in "iufm" and is_time(old) and is_time(new)


def _read_both(old: pd.Index, new: pd.Index) -> tuple[Stamps, Stamps] | None:
    """Read labels of one type together, since a few alone can be ambiguous: 01/02/2014, or 201401."""
    if old.dtype == new.dtype and (both := read_labels(old.append(new))) is not None:
        return both.take(slice(len(old))), both.take(slice(len(old), None))
    before, after = read_labels(old), read_labels(new)
    return None if before is None or after is None else (before, after)


def _steps_back(stamps: Stamps) -> Array:
    times = stamps.instants
    back = np.flatnonzero(times[1:] < times[:-1])
    if stamps.zone is not None or not len(back):
        return back
    fall = times[back] - times[back + 1]
    repeated = pd.Index(times).duplicated(keep=False)
    put_back = (fall < HOUR) & (repeated[back] | repeated[back + 1] | (fall >= np.timedelta64(45, "m")))
    return back[~(put_back & clocks_may_change(times[back]))]


def _repeats_an_hour(old: Array, first: Array) -> bool:
    """Tell whether a new row is one step after the old ones on a clock that was put back."""
    step = old[-1] - old[-2] if len(old) > 1 else HOUR
    is_due = first[0] + HOUR - old[-1] == step or (len(old) == 1 and first[0] + HOUR > old[-1])
    return bool(is_due and clocks_may_change(first)[0])
