"""A checked panel: the user's numbers, without a copy where possible, and their labels."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..runtime.limits import check_memory
from .calendar import check_order
from .containers import put_together, take_apart

Array = NDArray[Any]
FILL_GAPS = 'Pass missing="em" to fill gaps, or drop them.'
_BLOCK_CELLS = 1 << 20
_SORTS = {
    "polars": "sort({})",
    "pyarrow": "sort_by({})",
    "xarray": "sortby({})",
    "xarray.Dataset": "sortby({})",
}


@dataclass(slots=True)
class Panel:
    """Time down the rows. `values` is native float32 or float64 and may be the user's own memory."""

    values: Array
    columns: pd.Index | None = None
    index: pd.Index | None = None
    library: str = "numpy"  # or "pandas", "polars", "pyarrow", "xarray", "xarray.Dataset"

    def column_name(self, position: int) -> str:
        """Name a column for a message."""
        return str(position) if self.columns is None else repr(self.columns.tolist()[position])

    def rows(self, start: int, stop: int) -> "Panel":
        """Return a stretch of time."""
        index = None if self.index is None else self.index[start:stop]
        return Panel(self.values[start:stop], self.columns, index, self.library)

    def with_values(self, values: Array) -> "Panel":
        """Return other numbers under the same labels."""
        return Panel(values, self.columns, self.index, self.library)

    def wrap(self, values: Array, columns: Any = None, index: Any = None) -> Any:
        """Return values as the kind of table this panel came from."""
        return put_together(self.library, values, columns, index)


def as_panel(data: Any) -> Panel:
    """Convert an array or a table whose rows run oldest first. Missing cells become NaN, unchecked."""
    if isinstance(data, Panel):
        return data
    panel = as_unordered_panel(data)
    check_time_order(panel.index, panel.library)
    return panel


def check_time_order(index: pd.Index | None, library: str) -> None:
    """Refuse rows out of order, and say how their library sorts them."""
    if index is not None:
        sort = _SORTS.get(library, "sort_index()").format(repr(index.name))
        check_order(index, f"Call Y.{sort} before this.")


def as_unordered_panel(data: Any) -> Panel:
    """Convert an array or a table, for work on each row by itself."""
    if isinstance(data, Panel):
        return data
    if type(data) is np.ndarray:
        return Panel(_as_matrix(data))
    if (parts := take_apart(data)) is not None:
        return Panel(_as_matrix(parts.values), parts.columns, parts.index, parts.library)
    if is_dask(data):
        raise TypeError("This call takes a panel in memory, not a Dask array: pass Y.compute().")
    if is_sparse(data):
        raise TypeError("Sparse input is not supported, since centring fills it in: pass Y.toarray().")
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    return Panel(_as_matrix(np.asarray(data)))


def check_finite(panel: Panel, remedy: str = FILL_GAPS, origin: tuple[int, int] = (0, 0)) -> None:
    """Raise a ValueError that names the first cell that is NaN or infinite, if there is one.

    `origin` is where the panel starts, if it is a block of a larger one.
    """
    values = panel.values
    for rows in row_blocks(values):
        finite = np.isfinite(values[rows])
        if finite.all():
            continue
        row, column = (int(i) for i in np.unravel_index(np.argmin(finite), finite.shape))
        row += rows.start
        name = panel.column_name(column + origin[1])
        where = f"row {row + origin[0]}"
        if panel.index is not None and not panel.index.equals(pd.RangeIndex(len(values))):
            where += f" ({panel.index[row]})"
        if np.isinf(values[row, column]):
            raise ValueError(f"Column {name} has an infinity at {where}. Replace it with NaN. {remedy}")
        if len(values) > 1 and np.isnan(values[:, column]).all():
            raise ValueError(f"Column {name} is all NaN, from {where} on. Drop the column. {remedy}")
        raise ValueError(f"Column {name} has a NaN (missing value), first at {where}. {remedy}")


def row_blocks(values: Array) -> Iterator[slice]:
    """Cut the rows into blocks small enough to copy."""
    step = max(1, _BLOCK_CELLS // max(1, values.shape[1]))
    return (slice(start, start + step) for start in range(0, len(values), step))


def is_dask(data: Any) -> bool:
    """Tell whether data is a Dask array, without importing Dask."""
    return "dask.array" in sys.modules and isinstance(data, sys.modules["dask.array"].Array)


def is_sparse(data: Any) -> bool:
    """Tell whether data is a SciPy sparse matrix, without importing SciPy."""
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(data)


def check_same_columns(panel: Panel, columns: pd.Index | None, n_series: int, owner: str) -> None:
    """Refuse a panel whose series are not those that `owner` has seen, in the same order."""
    width = panel.values.shape[1]
    if width != n_series:
        raise ValueError(f"X has {width} features, but {owner} is expecting {n_series} features as input.")
    if columns is None or panel.columns is None or panel.columns.equals(columns):
        return
    if panel.library == "xarray" and isinstance(panel.columns, pd.RangeIndex):  # it has no coordinate
        return
    for position, (seen, given) in enumerate(zip(columns, panel.columns, strict=True)):
        if seen != given:
            raise ValueError(
                f"The columns differ from those {owner} has seen: column {position} is {given!r}, "
                f"and was {seen!r}. Pass the same series in the same order."
            )


def _as_matrix(values: Array) -> Array:
    if values.ndim != 2:
        raise ValueError(
            f"Expected a 2-D panel with time down the rows, got shape {values.shape}. Reshape your data: "
            "Y.reshape(1, -1) is one time point; for matrix series use TensorFactorModel or "
            "TensorForecaster."
        )
    if values.dtype.char in "df" and values.dtype.isnative and values.flags.aligned:
        return values
    if values.dtype.kind == "c":
        raise ValueError("Complex data not supported: pass the real and imaginary parts as separate series.")
    if values.dtype.kind not in "fiubO":
        raise ValueError(f"The panel has dtype {values.dtype}, which is not numeric. Convert it to float.")
    check_memory(8 * values.size, f"Converting {values.dtype} to float64", "Store it as float32 or float64.")
    return values.astype(np.float64)
