"""From the columns that are not about time to named series of floats."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..runtime.notes import DataWarning, Note, name_some
from .cells import to_numbers
from .containers import MAX_CELLS, check_size

_CODES = (-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)
_ID_NAME = re.compile(r"(?:\w*_)?(?:id|code|permno|gvkey|series|ticker|station)", re.I)


def to_series(
    frame: pd.DataFrame,
    time: pd.Index | None,
    decimal: str,
    na_values: Sequence[str | float] | None,
    prose: str,
) -> tuple[pd.DataFrame, list[Note]]:
    """Return a float frame indexed by time, made wide if it was long."""
    names, missing = [str(name).strip() for name in frame.columns], {str(value) for value in na_values or ()}
    numeric = np.array([dtype.kind in "fiub" for dtype in frame.dtypes], dtype=bool)
    values = np.full(frame.shape, np.nan, order="F")
    values[:, numeric] = frame.iloc[:, np.flatnonzero(numeric)].to_numpy(float, na_value=np.nan)
    is_long = time is not None and time.duplicated().mean() > 0.3
    labels = [j for j, name in enumerate(names) if is_long and _ID_NAME.fullmatch(name)]
    for j in sorted(set(np.flatnonzero(~numeric).tolist()) - set(labels)):
        column = frame.iloc[:, j]
        values[:, j], bad = to_numbers(column, decimal, missing)
        if bad.any() and (np.isnan(values[:, j]).all() or (is_long and bad.mean() > 0.5)):
            labels.append(j)
        elif bad.any():
            raise ValueError(
                f"{column.iloc[bad.argmax()]!r:.60} on line {frame.index[bad.argmax()]}, "
                f"column {names[j] or j!r}, is not a "
                "number. Mend it, list it in na_values=, or set decimal=."
            )
    kept = [
        j for j, name in enumerate(names) if j not in labels and (name or not np.isnan(values[:, j]).all())
    ]
    if not kept:
        raise ValueError("it has no column of numbers besides its dates. Check sep= and decimal=.")
    values = values[:, kept] if len(kept) < len(names) else values
    _blank_codes(values, na_values, prose)

    unique, notes = _unique([names[j] for j in kept])
    panel = pd.DataFrame(values, time, unique, copy=False)
    if is_long and labels:
        return _widen(panel, frame.iloc[:, sorted(labels)]), notes
    if labels:
        notes.append(
            Note(DataWarning, f"Left out columns of text: {name_some([repr(names[j]) for j in labels])}.")
        )
    return panel, notes


def _blank_codes(values: np.ndarray, na_values: Sequence[str | float] | None, prose: str) -> None:
    """Replace the numbers that stand for a gap, if the user or the file says that they do."""
    if na_values is not None:
        given, _ = to_numbers(pd.Series([str(value) for value in na_values], dtype=object), ".", ())
        values[np.isin(values, given)] = np.nan
        return
    for code in _CODES:
        mention = re.escape(f"{code:g}").replace(r"\.", "[.,]")
        if re.search(rf"(?<!\d){mention}(?![.,]?\d)", prose):
            values[values == code] = np.nan
    coded = np.isin(values, _CODES)
    # Where real values reach as low, the code is most likely one of them.
    if coded.any() and not (values[~coded] < 0.99 * values[coded].max()).any():
        code = values[coded][0]
        raise ValueError(
            f"{code:g} stands in {coded.sum()} cells and looks like a code for a missing value. "
            f"If it is, pass na_values=[{code:g}]; if it is real, na_values=[]."
        )


def _unique(names: list[str]) -> tuple[list[str], list[Note]]:
    counts, taken, unique = Counter(names), set(names), []
    seen: Counter[str] = Counter()
    for position, name in enumerate(names):
        seen[name] += 1
        new = name if name and seen[name] == 1 else f"{name}.{seen[name]}" if name else f"V{position + 1}"
        while new != name and new in taken:
            new += "'"
        taken.add(new)
        unique.append(new)
    repeated = [repr(name) for name, count in counts.items() if name and count > 1]
    return unique, [
        Note(DataWarning, f"Numbered the repeated names {name_some(repeated)}.")
    ] if repeated else []


def _widen(panel: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    """Give each series of a long table its own column. A repeated time stamp gets a further row."""
    texts = (
        labels.astype(object)
        .fillna("")
        .map(lambda cell: str(cell).strip().removesuffix(".0" * isinstance(cell, float)))
    )
    keys = [texts.iloc[:, j].to_numpy(object) for j in range(texts.shape[1])]

    def clashes(key: np.ndarray) -> int:
        return int(pd.MultiIndex.from_arrays([panel.index, key]).duplicated().sum())

    varying = [key for key in keys if len(set(key)) > 1] or keys[:1]
    joined = np.array(["_".join(parts) for parts in zip(*varying, strict=True)], dtype=object)
    key = min([*varying, joined], key=lambda key: (clashes(key), len(set(key))))
    series, names = pd.factorize(key)
    repeat = pd.Series(0, pd.MultiIndex.from_arrays([panel.index, series])).groupby(level=[0, 1]).cumcount()
    rows, stamps = pd.MultiIndex.from_arrays([panel.index, repeat.to_numpy()]).factorize()
    check_size(len(stamps) * len(names) * panel.shape[1], MAX_CELLS, "cells once it is made wide")
    wide = np.full((len(stamps), panel.shape[1], len(names)), np.nan)
    wide[rows, :, series] = panel.to_numpy()
    columns = [f"{value}_{name}" if panel.shape[1] > 1 else name for value in panel.columns for name in names]
    return pd.DataFrame(wide.reshape(len(stamps), -1), stamps.get_level_values(0), columns)
