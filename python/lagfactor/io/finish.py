"""From a draft to the panel: coded gaps, unique names, and rows in order."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array
from ..runtime.notes import name_some
from .cells import number_reader
from .draft import Draft
from .options import Options
from .table import Account
from .times import Times
from .turns import in_turn

_GAP_CODES = (-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)


def to_frame(draft: Draft, options: Options, account: Account) -> pd.DataFrame:
    """Return the panel, oldest row first."""
    values, index, names = draft.values, None, _unique(draft.names, account)
    if draft.times is not None:
        values, times = _oldest_first(draft, draft.times, options.duplicates, account)
        index = _as_index(times)
    return pd.DataFrame(values, index, names, copy=False)


def blank_codes(values: Array, na_values: list[Any] | None, prose: str) -> None:
    """Replace the numbers that stand for a gap, if the user or the file says that they do."""
    if na_values is not None:
        for code in map(number_reader("."), (str(value).strip() for value in na_values)):
            if code is not None:
                values[values == code] = np.nan
        return
    if not np.fmin.reduce(values, axis=None, initial=0) <= max(_GAP_CODES):
        return
    for code in _GAP_CODES:
        mention = re.escape(f"{code:g}").replace(r"\.", "[.,]")
        if re.search(rf"(?<!\d){mention}(?![.,]?\d)", prose):
            values[values == code] = np.nan
    low = values[values < 0.99 * max(_GAP_CODES)]
    coded = np.isin(low, _GAP_CODES)
    # Where real values reach as low, the code is most likely one of them.
    if coded.any() and not (low[~coded] < 0.99 * low[coded].max()).any():
        code = low[coded][0]
        raise ValueError(
            f"{code:g} stands in {coded.sum()} cells and looks like a code for a missing value. "
            f"If it is, pass na_values=[{code:g}]; if it is real, na_values=[]."
        )


def _unique(names: list[str], account: Account) -> list[str]:
    counts, taken, unique = Counter(names), set(names), []
    seen: Counter[str] = Counter()
    for position, name in enumerate(names):
        seen[name] += 1
        new = name if name and seen[name] == 1 else f"{name}.{seen[name]}" if name else f"V{position + 1}"
        while new != name and new in taken:
            new += "'"
        taken.add(new)
        unique.append(new)
    if repeated := [repr(name) for name, count in counts.items() if name and count > 1]:
        account.warn(f"Numbered the repeated names {name_some(repeated)}.")
    return unique


def _oldest_first(draft: Draft, times: Times, duplicates: str, account: Account) -> tuple[Array, Times]:
    values, later, earlier = draft.values, times.values[1:], times.values[:-1]
    if (later > earlier).all():
        return values, times
    if np.sum(later < earlier) > np.sum(later > earlier) and (not draft.gathered or duplicates == "keep"):
        values, times = values[::-1], times[::-1]
    order = np.argsort(times.values, kind="stable")
    is_new = np.append(True, times.values[order][1:] != times.values[order][:-1])
    if not is_new.all() and duplicates == "keep":
        return values, times
    values, times, firsts = values[order], times[order], np.flatnonzero(is_new)
    if is_new.all():
        return values, times

    seen = ~np.isnan(values)
    account.warn(f"Merged {np.sum(~is_new)} rows into others with the same time stamp.")
    account.dropped.append(f"{np.sum(~is_new)} rows with a repeated time")
    if duplicates == "mean":
        with np.errstate(invalid="ignore", over="ignore"):
            total = np.add.reduceat(np.where(seen, values, 0), firsts)
            return total / np.add.reduceat(seen, firsts, dtype=int), times[firsts]
    if duplicates == "last":
        # A further row of a gathered panel holds only the series that repeat.
        position = np.arange(len(values))[:, None] * (seen | is_new[:, None] | (not draft.gathered))
        return np.take_along_axis(values, np.maximum.reduceat(position, firsts), axis=0), times[firsts]
    first = values[firsts[np.cumsum(is_new) - 1]]
    differ = ((values != first) & (seen | (~np.isnan(first) & (not draft.gathered)))).any(axis=1)
    if duplicates == "raise" and differ.any():
        raise ValueError(
            f"{differ.sum()} time stamps are repeated with other values, first "
            f'{_as_index(times[differ][:1])[0]}. Settle them with duplicates="first", "last" or "mean"; '
            f'or "keep", as when clocks were put back.{draft.advice}'
        )
    return values[firsts], times[firsts]


def _as_index(times: Times) -> pd.Index:
    if not times.are_dates:
        return pd.Index(times.values)
    with in_turn():
        index = pd.DatetimeIndex(times.values, name="date")
        if times.zone is not None:
            index = index.tz_localize("UTC").tz_convert(times.zone)
        return pd.DatetimeIndex(index, freq="infer") if (np.diff(index.asi8) > 0).all() else index
