"""Finding the time of each row, and putting the rows in order."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..runtime.notes import DataWarning, Note, name_some
from .cells import CLOCK, DATE
from .dates import TIME_NAME, numbers_as_dates, text_as_dates

_COUNTER_NAME = re.compile(r"|t|n|#|id|obs\w*|index|row\w*|unnamed: 0|step", re.I)


def split_time(
    frame: pd.DataFrame, date_column: Hashable, dayfirst: bool | None, date_format: str | None
) -> tuple[pd.Index | None, pd.DataFrame]:
    """Return the time of each row, if the table has one, and the columns that are not about time."""
    names = [str(name) for name in frame.columns]
    if date_column is False:
        return None, frame
    chosen = None if date_column is None else _position(names, date_column)
    suspects = {
        j
        for j, (name, dtype) in enumerate(zip(names, frame.dtypes, strict=True))
        if j < 2 or dtype.kind not in "fiub" or TIME_NAME.fullmatch(name)
    }
    stamps: dict[int, pd.Index] = {}
    counters: dict[int, pd.Index] = {}
    clocks: dict[int, pd.Index] = {}
    for j in sorted(suspects | {chosen} if chosen is not None else suspects):
        column, named = frame.iloc[:, j], j == chosen or bool(TIME_NAME.fullmatch(names[j]))
        if column.isna().all():
            continue
        if isinstance(column.dtype, pd.PeriodDtype):
            stamps[j] = pd.PeriodIndex(column).to_timestamp()
        elif column.dtype.kind == "M":
            stamps[j] = pd.DatetimeIndex(column)
        elif column.dtype.kind in "fiu" and not (
            date_format and (j == chosen or (j == 0 and chosen is None))
        ):
            values = column.to_numpy(float, na_value=np.nan)
            first = j == 0 or (j == 1 and 0 in counters and not stamps)
            if (named or first) and (dates := numbers_as_dates(values, named)) is not None:
                stamps[j] = dates
            elif named or (j == 0 and _counts(values, bool(_COUNTER_NAME.fullmatch(names[j])))):
                counters[j] = pd.Index(values.astype(np.int64) if (values % 1 == 0).all() else values)
        else:
            texts = _as_text(column)
            sample = texts.iloc[:: max(1, len(texts) // 50)].dropna()
            if sum(bool(CLOCK.fullmatch(cell)) for cell in sample) > len(sample) / 2:
                clocks[j] = pd.TimedeltaIndex(
                    pd.to_timedelta(texts.where(texts.str.count(":") > 1, texts + ":00"), errors="coerce")
                )
            elif _holds_dates(sample, j == chosen or (j == 0 and (named or bool(date_format)))):
                stamps[j] = text_as_dates(texts, dayfirst, date_format if chosen in (None, j) else None)

    rest = frame.iloc[
        :, [j for j in range(len(names)) if j not in stamps and j not in counters and j not in clocks]
    ]
    time = _pick(names, stamps, counters, clocks, chosen)
    if time is not None and time.hasnans:
        raise ValueError(
            f"line {frame.index[time.isna().argmax()]} has no valid date or time. Fill it in, "
            "or delete the line."
        )
    return time, rest


def _as_text(column: pd.Series) -> pd.Series:
    if column.dtype.kind == "f" and (column.dropna() % 1 == 0).all():
        column = column.astype("Int64")
    return column.astype(object).map(lambda cell: str(cell).strip(), na_action="ignore").astype(object)


def _position(names: list[str], date_column: Hashable) -> int:
    if str(date_column) in names:
        return names.index(str(date_column))
    if isinstance(date_column, int) and 0 <= date_column < len(names):
        return date_column
    raise ValueError(f"it has no date_column={date_column!r}. Its columns are {name_some(names)}.")


def _counts(values: np.ndarray, named: bool) -> bool:
    """Tell whether a first column only numbers the rows."""
    steps = np.diff(values)
    if len(steps) < 2 or (values % 1 != 0).any():
        return False
    return bool(
        (np.abs(steps) == 1).all() and abs(steps.sum()) == len(steps) and (named or values.min() in (0, 1))
    )


def _holds_dates(sample: pd.Series, expected: bool) -> bool:
    """Tell whether text is dates. Where they are expected digits suffice, so an odd layout is reported."""
    pattern = re.compile(r".*\d.*") if expected else DATE
    return sum(bool(pattern.fullmatch(cell)) for cell in sample) > len(sample) / 2


def _pick(
    names: list[str],
    stamps: dict[int, pd.Index],
    counters: dict[int, pd.Index],
    clocks: dict[int, pd.Index],
    chosen: int | None,
) -> pd.Index | None:
    """Return the finest time that the columns give, alone or together."""
    if chosen is not None:
        if chosen not in stamps and chosen not in counters:
            raise ValueError(
                f"date_column={names[chosen]!r} holds no dates. Name another, or pass date_column=False."
            )
        stamps, counters = (
            {j: time for j, time in found.items() if j == chosen} for found in (stamps, counters)
        )
    if not stamps:
        return max(counters.values(), key=lambda counter: counter.nunique()) if counters else None
    dates = pd.DatetimeIndex(max(stamps.values(), key=lambda time: time.nunique()))
    parts = {names[j].lower(): counter for j, counter in counters.items()}
    if (dates.day_of_year == 1).all() and ("month" in parts or "quarter" in parts):
        month = parts["month"] if "month" in parts else 3 * parts["quarter"] - 2
        calendar = pd.DataFrame({"year": dates.year, "month": month, "day": parts.get("day", 1)})
        dates = pd.DatetimeIndex(pd.to_datetime(calendar, errors="coerce"))
    if clocks and dates.equals(dates.normalize()):
        return pd.DatetimeIndex(dates + next(iter(clocks.values())))
    return dates


def oldest_first(panel: pd.DataFrame, duplicates: str) -> tuple[pd.DataFrame, list[Note]]:
    """Order the rows by their index, and settle repeated time stamps."""
    notes: list[Note] = []
    later, earlier = panel.index[1:], panel.index[:-1]
    if np.sum(later < earlier) > np.sum(later > earlier):
        panel = panel.iloc[::-1]
    if panel.index.has_duplicates and duplicates == "keep":
        return panel, notes
    if panel.index.has_duplicates:
        repeats = panel.index.duplicated()
        differ = (
            repeats
            & ~panel.set_axis(range(panel.shape[1]), axis=1).assign(time=panel.index).duplicated().to_numpy()
        )
        if duplicates == "raise" and differ.any():
            raise ValueError(
                f"{differ.sum()} time stamps are repeated with other values, "
                f"first {panel.index[differ.argmax()]}. Settle "
                'them with duplicates="first", "last" or "mean"; or "keep", as when clocks were put back.'
            )
        groups = panel.groupby(level=0, sort=False)
        panel = groups.mean() if duplicates == "mean" else groups.nth(-1 if duplicates == "last" else 0)
        notes.append(Note(DataWarning, f"Merged {repeats.sum()} rows into others with the same time stamp."))
    panel = panel.sort_index()
    if isinstance(panel.index, pd.DatetimeIndex):
        panel.index = pd.DatetimeIndex(panel.index.as_unit("us"), freq="infer")
    return panel, notes
