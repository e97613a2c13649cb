"""The labels along each axis of an xarray array. An index is named after its dimension."""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import pandas as pd

from .calendar import local_times
from .calendar.labels import is_time_name
from .calendar.stamps import Array


def is_data_array(data: Any) -> bool:
    """Tell whether data is a DataArray, without importing xarray."""
    return isinstance(data, getattr(sys.modules.get("xarray"), "DataArray", ()))


def axis_labels(array: Any) -> list[pd.Index]:
    """Return the labels of each dimension; for one without a coordinate, a range."""
    labels = [array.get_index(dim) for dim in array.dims]
    return [
        index if isinstance(index, pd.MultiIndex) else index.rename(dim)
        for index, dim in zip(labels, array.dims, strict=True)
    ]


def time_first(array: Any) -> Any:
    """Move time to the front, if one dimension is more plainly time than the first."""

    def evidence(index: pd.Index) -> int:
        # Numbers such as 2014 may as well be the codes of stations.
        return is_time_name(index.name) + 2 * (
            index.dtype.kind not in "iuf" and local_times(index) is not None
        )

    scores = [evidence(index) for index in axis_labels(array)]
    return array.transpose(array.dims[scores.index(max(scores))], ...) if scores else array


def split_labels(data: Any) -> tuple[Any, Any, list[pd.Index] | None]:
    """Return a tensor series with time first, its time labels if any, and a DataArray's other labels."""
    if not is_data_array(data) or not data.ndim:
        return data, data.index if isinstance(data, pd.DataFrame) else None, None
    data = time_first(data)
    index, *labels = axis_labels(data)
    return data.to_numpy(), index, labels


def data_array(values: Array, labels: Sequence[pd.Index]) -> Any:
    """Invert `axis_labels`."""
    xarray = import_module("xarray")
    dims = [f"dim_{axis}" if index.name is None else index.name for axis, index in enumerate(labels)]
    array = xarray.DataArray(values, dims=dims)
    for dim, index in zip(dims, labels, strict=True):
        stacked = isinstance(index, pd.MultiIndex)
        array = array.assign_coords(
            xarray.Coordinates.from_pandas_multiindex(index, dim) if stacked else {dim: index}
        )
    return array


def check_same_modes(given: Sequence[pd.Index], seen: Sequence[pd.Index]) -> None:
    """Refuse a tensor series whose dimensions, or the labels along them, are not those of the fit."""
    names, fitted = ([index.name for index in labels] for labels in (given, seen))
    if names != fitted and set(names) == set(fitted):
        raise ValueError(
            f"The dimensions are {names}, and were {fitted} in the fit. Reorder them with transpose()."
        )
    for new, old in zip(given, seen, strict=True):
        if not (isinstance(new, pd.RangeIndex) or isinstance(old, pd.RangeIndex) or new.equals(old)):
            position = next((k for k in range(len(new)) if new[k] != old[k]), 0)
            raise ValueError(
                f"The labels of {new.name!r} differ from those of the fit: label {position} is "
                f"{new[position]!r}, and was {old[position]!r}. Pass the same labels in the same order."
            )
