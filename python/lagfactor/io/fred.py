"""The transformation codes of FRED-MD and FRED-QD, and their inverses."""

import re

import numpy as np
import pandas as pd

from ..runtime.notes import DataWarning, Note, name_some
from .table import CodeRow

CODES = "fred_codes"
_LABEL = re.compile("transform|tcode", re.I)
_DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 1}
_LOGGED = (4, 5, 6)
_GROWTH = 7


def find_code_row(rows: list[CodeRow], label: str | None) -> CodeRow | None:
    """Return the row that the user named, or else one that stands where FRED's does, under such a label."""
    if label is None:
        return next((row for row in rows if row.below_header and _LABEL.match(row.label)), None)
    for row in rows:
        if row.label.lower().rstrip(":") == str(label).lower().rstrip(":"):
            return row
    found = (
        f"Its rows of codes are {name_some([repr(row.label) for row in rows])}." if rows else "Leave it out."
    )
    raise ValueError(f"it has no row codes={label!r}. {found}")


def check_codes(cells: dict[str, str]) -> dict[str, int]:
    """Return each series' code."""
    for name, text in cells.items():
        if not re.fullmatch(r"[1-7]([.,]0*)?([eE]\+?0+)?", text):
            raise ValueError(
                f"series {name!r} has the transformation code {text!r}. Use a code from 1 to 7, "
                "or pass transform=False."
            )
    return {name: int(text[0]) for name, text in cells.items()}


@np.errstate(invalid="ignore", over="ignore")
def apply_codes(levels: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """Transform each series by its code."""
    codes, transformed, undefined = levels.attrs[CODES], [], []
    for name, column in zip(levels.columns, levels.to_numpy().T, strict=True):
        code, rows = codes[name], _own_rows(column)
        values = column[rows]
        bad = values <= 0 if code in _LOGGED else (values == 0) & (code == _GROWTH)
        if bad.any():
            undefined.append(repr(name))
        series = np.where(bad, np.nan, values)
        if code in _LOGGED:
            series = np.log(series)
        elif code == _GROWTH:
            series = values / np.append(np.nan, series[:-1]) - 1
        for _ in range(_DIFFERENCES[code]):
            series = np.diff(series, prepend=np.nan)
        transformed.append(np.full(len(column), np.nan))
        transformed[-1][rows] = series
    panel = pd.DataFrame(np.array(transformed).T, levels.index, levels.columns, copy=False)
    panel.attrs.update(levels.attrs)
    message = f"Values with no logarithm or growth rate became gaps in {name_some(undefined)}."
    return panel, [Note(DataWarning, message)] if undefined else []


def _own_rows(column: np.ndarray) -> slice:
    """Return the rows of a series' own periods: every third, for a quarterly series among monthly ones."""
    seen = np.flatnonzero(~np.isnan(column))
    step = int(np.gcd.reduce(np.diff(seen))) if len(seen) > 2 else 1
    return slice(seen[0], None, step) if step in (3, 4, 6, 12) else slice(None)


def fred_levels(
    forecast: pd.DataFrame, levels: pd.DataFrame, *, filled: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Turn forecasts of transformed FRED series back into levels.

    A logged series gets the exponential of its forecast: a median rather than a mean.

    Parameters
    ----------
    forecast : DataFrame
        As `FactorForecaster.predict` gives it, for any of the file's series.
    levels : DataFrame
        `read_fred(path, transform=False)`. Only its rows before the forecast are used.
    filled : DataFrame, optional
        The transformed panel with its gaps filled, such as `forecaster.model_.filled_`. Without it, a
        series whose last levels are missing gets NaN.

    Returns
    -------
    DataFrame
        Labelled as `forecast`.
    """
    codes = levels.attrs.get(CODES)
    if codes is None:
        raise ValueError("levels has no transformation codes: pass read_fred(path, transform=False).")
    if not isinstance(getattr(forecast, "index", None), pd.DatetimeIndex):
        raise ValueError(
            "forecast must be a DataFrame with dates: fit the forecaster on the frame from read_fred."
        )
    if unknown := [name for name in forecast.columns if name not in levels.columns]:
        raise ValueError(
            f"levels lacks the series {name_some(unknown)}: pass the file the forecast came from."
        )
    past = levels.loc[levels.index < forecast.index[0], forecast.columns]
    if len(past) < 3 or forecast.index[0] - past.index[-1] > 1.5 * (past.index[-1] - past.index[-2]):
        raise ValueError(f"levels does not reach up to the forecast's start, {forecast.index[0]:%Y-%m-%d}.")
    bridge = (past * np.nan if filled is None else filled).reindex(index=past.index, columns=past.columns)

    result = {}
    for name in forecast.columns:
        path = np.append(past[name].to_numpy(), np.full(len(forecast), np.nan))
        changes = np.append(bridge[name].to_numpy(), forecast[name].to_numpy())
        with np.errstate(all="ignore"):
            for t in np.flatnonzero(np.isnan(path[2:])) + 2:
                path[t] = _next_level(codes[name], changes[t], path[t - 1], path[t - 2])
        result[name] = path[len(past) :]
    return pd.DataFrame(result, forecast.index)


def _next_level(code: int, change: float, last: float, before: float) -> float:
    if code == _GROWTH:
        return last * (change + last / before)
    if code in _LOGGED:
        return float(np.exp(_next_level(code - 3, change, np.log(last), np.log(before))))
    return change + (0.0, last, 2 * last - before)[_DIFFERENCES[code]]
