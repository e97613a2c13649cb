"""Tables of other libraries: taking them apart into numbers and labels, and putting results back.

A library is never imported to look at input: whoever holds one of its tables has imported it.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from .calendar import local_times
from .calendar.stamps import Array
from .named_axes import axis_labels, data_array, time_first


@dataclass(slots=True)
class Parts:
    """A table's numbers and labels."""

    values: Array
    columns: pd.Index
    index: pd.Index | None
    library: str


def take_apart(data: Any) -> Parts | None:
    """Return the parts of a table, or None for anything else."""
    if isinstance(data, pd.DataFrame):
        return _from_pandas(data)
    for module, kinds, read in _READERS:
        if isinstance(data, tuple(getattr(sys.modules.get(module), kind, ()) for kind in kinds)):
            return read(data)
    return None


def put_together(library: str, values: Array, columns: Any, index: pd.Index | None) -> Any:
    """Return a table of the library. Where that has no index, dates are the first column."""
    if library == "pandas":
        return pd.DataFrame(values, index=index, columns=columns, copy=False)
    if library not in _WRITERS:
        return values
    package = library.partition(".")[0]
    try:
        module = import_module(package)
    except ImportError as error:
        raise ImportError(
            f"This model was fitted on {package} data, and gives its results so: pip install {package}"
        ) from error
    return _WRITERS[library](module, values, columns, index)


def _refuse_column(name: Any, dtype: Any, remedy: str) -> ValueError:
    return ValueError(f"Column {name!r} has dtype {dtype}, which is not numeric. {remedy}")


def _date_column(others: dict[str, Any], read: Callable[[str], pd.Index], drop: str) -> pd.Index | None:
    """Return the one column of dates among those that are not numbers, and refuse the rest."""
    index = None
    for name, dtype in others.items():
        labels = read(name).rename(name) if index is None else None
        if labels is None or (len(labels) and local_times(labels) is None):
            raise _refuse_column(name, dtype, f"Leave it out with Y.{drop.format(repr(name))}.")
        index = labels
    return index


def _from_pandas(frame: pd.DataFrame) -> Parts:
    values = frame.to_numpy()
    if values.dtype.kind not in "fiub":
        for position, (name, dtype) in enumerate(frame.dtypes.items()):
            kind = pd.api.types.infer_dtype(frame.iloc[:, position]) if dtype.kind == "O" else None
            numbers = kind in ("floating", "integer", "mixed-integer-float", "decimal")
            if dtype.kind not in "fiub" and not numbers:
                remedy = "Drop it, or move dates to the index with Y.set_index(...)."
                raise _refuse_column(name, dtype, remedy)
        values = frame.astype("Float64").to_numpy(float, na_value=np.nan)
    return Parts(values, frame.columns, frame.index, "pandas")


def _from_dask(lazy: Any) -> Parts:
    """Compute a Dask frame. Setting its index is costly there, so a column of dates will do."""
    frame = lazy.compute()
    dates = [name for name, dtype in frame.dtypes.items() if dtype.kind == "M"]
    return _from_pandas(frame.set_index(dates[0]) if len(dates) == 1 else frame)


def _from_polars(frame: Any) -> Parts:
    polars = sys.modules["polars"]

    def labels(name: str) -> pd.Index:
        column = frame[name]
        if column.dtype != polars.Datetime:
            return pd.Index(column.to_list(), dtype=object, tupleize_cols=False)
        times, zone = pd.DatetimeIndex(column.to_numpy()), column.dtype.time_zone
        return times.tz_localize("UTC").tz_convert(zone) if zone else times

    others = {
        name: kind for name, kind in frame.schema.items() if not (kind.is_numeric() or kind == polars.Boolean)
    }
    index, numbers = _date_column(others, labels, "drop({})"), frame.drop(list(others))
    if set(numbers.dtypes) != {polars.Float32}:
        numbers = numbers.cast(polars.Float64)
    return Parts(numbers.to_numpy(), pd.Index(numbers.columns), index, "polars")


def _to_polars(polars: Any, values: Array, columns: Any, index: pd.Index | None) -> Any:
    names = None if columns is None else [str(name) for name in columns]
    frame = polars.DataFrame(values, schema=names, orient="row") if values.shape[1] else polars.DataFrame()
    if index is None:
        return frame
    if not isinstance(index, pd.DatetimeIndex):
        dates = polars.Series(index.name, index.tolist())
    elif index.tz is None:
        dates = polars.Series(index.name, index.to_numpy())
    else:
        utc = polars.Series(index.name, index.tz_convert(None).to_numpy()).dt.replace_time_zone("UTC")
        dates = utc.dt.convert_time_zone(str(index.tz))
    return dates.to_frame().hstack(frame.get_columns())


def _from_arrow(table: Any) -> Parts:
    arrow = sys.modules["pyarrow"]
    table = arrow.table(table)

    def labels(name: str) -> pd.Index:
        column = table[name]
        if arrow.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        return pd.Index(pd.arrays.ArrowExtensionArray(column))

    tests = (arrow.types.is_floating, arrow.types.is_integer, arrow.types.is_boolean, arrow.types.is_decimal)
    others = {field.name: field.type for field in table.schema if not any(test(field.type) for test in tests)}
    index = _date_column(others, labels, "drop_columns({})")
    stored = (table.schema.pandas_metadata or {}).get("index_columns", [])  # what pandas had as its index
    stored = [name for name in stored if name in table.column_names]
    if index is None and len(stored) == 1:
        index = labels(stored[0]).rename(stored[0])
    numbers = table.drop_columns(list({*others, *stored}))
    single = set(numbers.schema.types) == {arrow.float32()}
    values = np.empty((table.num_rows, numbers.num_columns), np.float32 if single else float, order="F")
    for position, column in enumerate(numbers.columns):
        values[:, position] = column.cast(arrow.from_numpy_dtype(values.dtype), safe=False).to_numpy()
    return Parts(values, pd.Index(numbers.column_names), index, "pyarrow")


def _to_arrow(arrow: Any, values: Array, columns: Any, index: pd.Index | None) -> Any:
    names = [str(name) for name in (range(values.shape[1]) if columns is None else columns)]
    if index is None:
        return arrow.table(list(values.T), names=names)
    return arrow.table([arrow.array(index.array), *values.T], names=[index.name or "row", *names])


def _from_data_array(array: Any) -> Parts | None:
    if array.ndim != 2:
        return None
    array = time_first(array)
    index, columns = axis_labels(array)
    return Parts(array.to_numpy(), columns, index, "xarray")


def _to_data_array(_: Any, values: Array, columns: Any, index: pd.Index | None) -> Any:
    if not isinstance(columns, pd.Index):  # a list of names is one of factors
        columns = pd.RangeIndex(values.shape[1]) if columns is None else pd.Index(columns, name="factor")
    return data_array(values, [pd.RangeIndex(len(values)) if index is None else index, columns])


def _from_dataset(dataset: Any) -> Parts:
    shapes = {variable.dims for variable in dataset.data_vars.values()}
    if len(shapes) != 1 or len(min(shapes)) != 1:
        raise ValueError(
            "Each variable of a Dataset must be one series along the same dimension. "
            'Pass one variable, as Y["name"], or Y.to_dataarray() for a tensor series.'
        )
    index = axis_labels(next(iter(dataset.data_vars.values())))[0]
    frame = pd.DataFrame({name: each.to_numpy() for name, each in dataset.data_vars.items()}, index=index)
    return replace(_from_pandas(frame), library="xarray.Dataset")


def _to_dataset(xarray: Any, values: Array, columns: Any, index: pd.Index | None) -> Any:
    array = _to_data_array(xarray, values, columns, index)
    return array.to_dataset(array.dims[1])


_READERS: list[tuple[str, tuple[str, ...], Callable[[Any], Parts | None]]] = [
    ("polars", ("DataFrame",), _from_polars),
    ("polars", ("LazyFrame",), lambda lazy: _from_polars(lazy.collect())),
    ("pyarrow", ("Table", "RecordBatch"), _from_arrow),
    ("xarray", ("DataArray",), _from_data_array),
    ("xarray", ("Dataset",), _from_dataset),
    ("dask.dataframe", ("DataFrame",), _from_dask),
]
_WRITERS = {
    "polars": _to_polars,
    "pyarrow": _to_arrow,
    "xarray": _to_data_array,
    "xarray.Dataset": _to_dataset,
}
