"""From the user's monthly and quarterly tables to a vintage."""

from typing import Any

import numpy as np
import pandas as pd

from ..data.calendar import local_times, row_label
from ..data.panel import as_panel
from ..runtime.limits import check_memory
from ..runtime.notes import DataWarning, Note, name_some
from .vintage import Vintage


def dated(table: Any, role: str) -> pd.DataFrame:
    """Return a table of floats, indexed by its months, or by its quarters if it has such labels."""
    panel = as_panel(table.to_frame() if isinstance(table, pd.Series) else table)
    index, times = panel.index, local_times(panel.index)
    if not len(panel.values) or np.isnan(panel.values).all():
        raise ValueError(f"The {role} table has no values. Pass one that has, or only the monthly table.")
    if index is None or times is None or times.hasnans:
        raise ValueError(
            f"The {role} table needs a date for every row. Pass a DataFrame with a DatetimeIndex or "
            "a PeriodIndex."
        )
    if np.isinf(panel.values).any():
        row, column = np.argwhere(np.isinf(panel.values))[0]
        raise ValueError(
            f"Series {panel.column_name(column)} has an infinity at {row_label(index[row])}. "
            "Replace it with NaN."
        )
    is_periods = isinstance(index, pd.PeriodIndex) and index.freqstr[0] in "QYA"
    if is_periods and index.freqstr[0] != "Q":
        raise ValueError(f"The {role} table is annual. Pass monthly and quarterly series.")
    periods = index if is_periods else times.to_period("M")
    frame = pd.DataFrame(np.array(panel.values, dtype=float), periods, panel.columns)
    frame.columns = frame.columns.to_flat_index()
    _refuse_repeats(frame.index, role, "month" if not is_periods else "quarter")
    return frame


def by_quarter(frame: pd.DataFrame, quarters: str = "Q-DEC") -> pd.DataFrame:
    """Label a dated table by quarters. Each series may be dated in any one month of its quarters."""
    if frame.index.freqstr != "M":
        return frame
    periods = frame.index.asfreq(quarters)
    for name, seen in zip(frame.columns, frame.notna().to_numpy().T, strict=True):
        months = frame.index[seen]
        if len(off := np.flatnonzero(np.diff(months.asi8) % 3)):
            raise ValueError(
                f"The dates of the quarterly series {name!r} do not line up: {months[off[0]]} and "
                f"{months[off[0] + 1]} are not whole quarters apart. Date every value in the same month of "
                "its quarter, or pass the series as monthly."
            )
    return frame.groupby(periods).first()


def slower_columns(frame: pd.DataFrame) -> np.ndarray:
    """Tell which series of a dated table have values in only one month of each quarter."""
    if frame.index.freqstr != "M":
        return np.ones(frame.shape[1], dtype=bool)
    seen = frame.notna().to_numpy()
    counts = np.array([seen[frame.index.asi8 % 3 == phase].sum(axis=0) for phase in range(3)])
    return ((counts > 0).sum(axis=0) == 1) & (counts.sum(axis=0) > 2)


def repeated_in_quarters(vintage: Vintage) -> np.ndarray:
    """Tell which monthly series change often, and only ever in one month of the quarter."""
    values = vintage.values[:, : vintage.n_monthly]
    changes = (values[1:] > values[:-1]) | (values[1:] < values[:-1])
    counts = np.array([changes[phase::3].sum(axis=0) for phase in range(3)])
    return (counts.max(axis=0) == counts.sum(axis=0)) & (counts.max(axis=0) >= 8)


def read_vintage(monthly: Any, quarterly: Any, like: Vintage | None = None) -> tuple[Vintage, list[Note]]:
    """Put the tables on one grid. With `like`, they must hold its series, and are put in its order."""
    fast, notes = dated(monthly, "monthly"), []
    slow = None if quarterly is None or np.shape(quarterly)[1:] == (0,) else dated(quarterly, "quarterly")
    refuse_twins([*fast.columns, *(() if slow is None else slow.columns)])
    quarters = "Q-DEC" if like is None else like.quarters
    if slow is not None and slow.index.freqstr != "M":
        if like is not None and slow.index.freqstr != quarters:
            raise ValueError(
                f"The quarters are {slow.index.freqstr}, and were {quarters} in the fit. Label them as then."
            )
        quarters = slow.index.freqstr

    mixed = slower_columns(fast) if like is None else fast.columns.isin(like.columns[like.n_monthly :])
    if mixed.all() or fast.index.freqstr != "M":
        raise ValueError(
            "The monthly table has at most one value a quarter. Pass the monthly series first, and then "
            "the quarterly ones."
        )
    parts = [fast.loc[:, ~mixed]]
    if mixed.any():
        parts.append(by_quarter(fast.loc[:, mixed], quarters))
        if like is None:
            names = name_some(list(fast.columns[mixed]))
            notes.append(Note(DataWarning, f"Took as quarterly, having one value a quarter: {names}."))
    if slow is not None:
        parts.append(by_quarter(slow, quarters))
    vintage = _on_one_grid([part.dropna(how="all") for part in parts], quarters, like is None)
    return vintage if like is None else _in_order_of(like, vintage), notes


def _on_one_grid(parts: list[pd.DataFrame], quarters: str, must_overlap: bool) -> Vintage:
    months = [part.index.asfreq("M").asi8 for part in parts]
    if not len(months[0]):
        raise ValueError("The monthly series have no values. Pass at least one that has.")
    for part, own in zip(parts[1:], months[1:], strict=True):
        if must_overlap and len(own) and (own[0] - 2 > months[0][-1] or own[-1] < months[0][0]):
            raise ValueError(
                f"The dates do not line up: the months run from {parts[0].index[0]} to {parts[0].index[-1]}, "
                f"and the quarters from {part.index[0]} to {part.index[-1]}. Pass tables that overlap."
            )
    first, last = min(own[0] for own in months if len(own)), max(own[-1] for own in months if len(own))
    columns = parts[0].columns.append([part.columns for part in parts[1:]])
    check_memory(64.0 * (last - first) * len(columns), "A nowcast of these months", "Check the dates.")
    values, column = np.full((last - first + 1, len(columns)), np.nan, order="F"), 0
    for part, own in zip(parts, months, strict=True):
        values[own - first, column : column + part.shape[1]] = part.to_numpy()
        column += part.shape[1]
    return Vintage(values, columns, parts[0].shape[1], int(first), quarters)


def _in_order_of(like: Vintage, vintage: Vintage) -> Vintage:
    def kinds(of: Vintage) -> list[tuple[Any, str]]:
        return [(name, "monthly" if j < of.n_monthly else "quarterly") for j, name in enumerate(of.columns)]

    def beyond(these: Vintage, those: Vintage) -> str:
        known = set(kinds(those))
        return name_some([f"{name!r} ({kind})" for name, kind in kinds(these) if (name, kind) not in known])

    faults = {"lacks": beyond(like, vintage), "adds": beyond(vintage, like)}
    if any(faults.values()):
        found = ", and ".join(f"{verb} {names}" for verb, names in faults.items() if names)
        raise ValueError(
            f"This vintage has other columns than the fit: it {found}. Pass the same series, with NaN for "
            "one that has no values, or fit again."
        )
    values = vintage.values[:, vintage.columns.get_indexer(like.columns)]
    return Vintage(values, like.columns, like.n_monthly, vintage.first, like.quarters)


def _refuse_repeats(periods: pd.Index, role: str, unit: str) -> None:
    if periods.has_duplicates:
        raise ValueError(
            f"The dates of the {role} table do not line up with {unit}s: it has several rows in "
            f"{periods[periods.duplicated()][0]}. Reduce it to one row a {unit}."
        )


def refuse_twins(names: list[Any]) -> None:
    """Refuse series of the same name."""
    index = pd.Index(names, tupleize_cols=False)
    if index.has_duplicates:
        raise ValueError(
            f"Some series appear twice: {name_some(list(index[index.duplicated()].unique()))}. "
            "Keep one of each, the monthly one if there is a choice, or rename them."
        )
