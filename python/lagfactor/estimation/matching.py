"""Finding, in a table of regressors, the rows that belong to a panel's."""

from typing import Any

import numpy as np
import pandas as pd

from ..data.calendar import local_times, row_label
from ..data.calendar.labels import is_time
from ..data.panel import Array, Panel, as_unordered_panel, check_finite


def matched_rows(regressors: Any, index: pd.Index | None, n: int, span: str) -> Panel:
    """Return finite regressors for n rows with these labels, of a panel whose `calendar_span` is given."""
    try:
        table = as_unordered_panel(_as_table(regressors, n))
    except ValueError as error:
        raise ValueError(
            f"regressors must be a table, array or Series of numbers, with time down the rows ({error})"
        ) from None
    values, own = table.values, table.index
    if own is not None and index is not None and not own.equals(index):
        if is_time(own) and is_time(index):
            values = values[_rows_by_date(own, index, span)]
        elif len(own) == n and own.is_unique and index.is_unique and index.isin(own).all():
            values = values[own.get_indexer(index)]
    if len(values) != n:
        raise ValueError(
            f"The regressors have {len(values)} rows, and {n} are needed. "
            "Pass one for each, or give both tables dates, by which they are then matched."
        )
    if values.shape[1] == 0:
        raise ValueError("The regressors have no columns: pass at least one, or None.")
    matched = Panel(np.array(values, dtype=float, order="C"), table.columns, index)
    try:
        check_finite(matched, "Regressors can have no gaps: fill them, or drop those rows of the panel.")
    except ValueError as error:
        raise ValueError(f"In the regressors: {error}") from None
    return matched


def calendar_span(index: pd.Index | None) -> str:
    """Name the month, quarter or year if each row stands for one, whatever its day. Otherwise ""."""
    times = local_times(index)
    if times is None or len(times) < 2 or times.hasnans:
        return ""
    days = np.median(np.diff(times.to_numpy()) / np.timedelta64(1, "D"))
    spans = {"M": 30.4, "Q": 91.3, "Y": 365.2}
    return next((span for span, length in spans.items() if abs(days - length) < 0.15 * length), "")


def _as_table(data: Any, n: int) -> Any:
    """Read a vector as one regressor, or as the regressors of a single row."""
    if hasattr(data, "dims") and getattr(data, "ndim", 2) == 1:  # xarray
        data = data.to_series()
    if isinstance(data, pd.Series):
        if n == 1 and data.index.inferred_type == "string" and not is_time(data.index):
            return data.to_frame().T
        return Panel(as_unordered_panel(data.to_frame()).values, _name_of(data), data.index)
    if isinstance(data, (list, tuple)) or np.isscalar(data) or len(getattr(data, "shape", "..")) < 2:
        values = np.asanyarray(data)
        return values if values.ndim > 1 else values.reshape((1, -1) if n == 1 else (-1, 1))
    return data


def _name_of(series: pd.Series) -> pd.Index | None:
    return None if series.name is None else pd.Index([series.name])


def _rows_by_date(own: pd.Index, wanted: pd.Index, span: str) -> Array:
    zones = [getattr(index, "tz", None) is not None for index in (own, wanted)]
    if zones[0] != zones[1]:
        raise ValueError(
            "Of the panel and the regressors, only one has a time zone. Give both one with tz_localize()."
        )
    keys, sought = own, wanted
    if not zones[0] and (times := local_times(own)) is not None and (due := local_times(wanted)) is not None:
        keys, sought = times, due
        # Publishers date a month by its first day, its last, or its last working day.
        if (
            span
            and not due.isin(times).all()
            and (len(own) == 1 or calendar_span(times.sort_values()) == span)
        ):
            keys, sought = times.to_period(span), due.to_period(span)
    needed = np.flatnonzero(keys.isin(sought))
    if (repeated := keys[needed].duplicated()).any():
        label = row_label(own[needed[repeated.argmax()]])
        raise ValueError(f"The regressors have several rows for {label}. Keep one of them.")
    rows = keys[needed].get_indexer(sought)
    if (absent := rows < 0).any():
        raise ValueError(
            f"The regressors have no row for {row_label(wanted[absent.argmax()])} "
            f"(they lack {absent.sum()} of the {len(wanted)} dates). Add those rows; or, to match by "
            "position, pass the regressors as an array."
        )
    return needed[rows]
