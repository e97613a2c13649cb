"""The cells of a matrix or tensor series: their checks, outliers and scales."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from ..data.named_axes import split_labels
from ..data.panel import Array, Panel, as_panel, check_time_order, is_sparse
from ..runtime.checks import check_threads
from ..runtime.limits import check_memory
from ..runtime.notes import DataWarning, Note, name_some
from .outliers import Outliers, find_outliers


@dataclass(frozen=True, eq=False, repr=False)
class Cells:
    """A series as a fit sees it: `series` is (y - origin) / scale * unit."""

    series: _core.TensorSeries
    values: Array  # y as rows of cells, with any outliers treated
    energy: float  # the squares of the series
    mean: Array
    origin: Array  # the mean, or 0
    deviation: Array
    scale: Array
    unit: float  # a power of two that keeps squares in range
    outliers: Outliers | None
    notes: list[Note]


def prepare_cells(
    series: Array,
    index: pd.Index | None,
    labels: list[pd.Index] | None,
    options: Any,
    reach: int,
    center: bool,
) -> Cells:
    """Follow the `outliers`, `standardize` and `n_threads` of a model whose largest lag is `reach`."""
    (n, *sizes), threads = series.shape, check_threads(options.n_threads)
    if n < reach + 2:
        raise ValueError(
            f"The series has {n} observations (n_samples={n}), and lags up to {reach} need at least "
            f"{reach + 2}. Pass more observations, or lower lags."
        )
    values, outliers = series.reshape(n, -1), None
    if options.outliers == "clip":
        check_finite_cells(series)
        outliers = find_outliers(Panel(values, cell_labels(sizes, labels), index), threads)
        values = outliers.treated(values)
    try:
        scaling = _core.Scaling(values, options.standardize, threads)
    except ValueError:
        check_finite_cells(series)  # only now, which spares a pass
        raise
    mean, deviation, unit = scaling.mean.reshape(sizes), scaling.deviation.reshape(sizes), scaling.unit
    if not deviation.any():
        raise ValueError("Every cell is constant, so there are no factors to find. Pass series that vary.")
    scale = np.where(deviation > 0, deviation, 1.0) if options.standardize else np.ones_like(mean)
    origin, notes = mean if center else np.zeros_like(mean), []
    if not center:
        unit = math.ldexp(1.0, -math.frexp((np.maximum(np.abs(mean), deviation) / scale).max())[1])
    if not deviation.all():
        cells = [tuple(cell) for cell in np.argwhere(deviation == 0).tolist()]
        verdict = "add nothing to the fit" if center else "count only by their level"
        notes.append(Note(DataWarning, f"Constant cells {verdict}: {name_some(cells)}."))
    stored = _core.TensorSeries(values, sizes, origin.ravel(), unit / scale.ravel(), reach, threads)
    spread = np.hypot(deviation, mean - origin) / scale * unit
    return Cells(
        stored,
        values,
        n * float(np.vdot(spread, spread)),
        mean,
        origin,
        deviation,
        scale,
        unit,
        outliers,
        notes,
    )


def cell_labels(sizes: Sequence[int], labels: Sequence[pd.Index] | None) -> pd.MultiIndex:
    """Label the cells in NumPy's order, with a level for each mode."""
    modes = [mode.to_flat_index() for mode in labels or map(pd.RangeIndex, sizes)]
    if labels:
        return pd.MultiIndex.from_product(modes)
    return pd.MultiIndex(modes, np.indices(sizes).reshape(len(sizes), -1), verify_integrity=False)  # quicker


def contract(series: Array, matrices: Sequence[Array]) -> Array:
    """Multiply each mode by its matrix."""
    for mode, matrix in enumerate(matrices):
        series = np.moveaxis(np.tensordot(series, matrix, (mode + 1, 0)), -1, mode + 1)
    return series


def read_series(data: Any) -> tuple[Array, Any, list[pd.Index] | None]:
    """Return a series to fit with time first, its time labels, and a DataArray's other labels.

    It may still hold values that are not finite.
    """
    values, index, labels = split_labels(data)
    check_time_order(index, "pandas" if labels is None else "xarray")
    return as_numbers(values), index, labels


def as_series(data: Any, cell_shape: tuple[int, ...], owner: str) -> Array:
    """Check a tensor series whose observations must have this shape."""
    return check_finite_cells(as_numbers(data, cell_shape, owner))


def as_numbers(data: Any, cell_shape: tuple[int, ...] | None = None, owner: str = "") -> Array:
    """Do the same but for the check that the values are finite."""
    values = as_panel(data).values if is_sparse(data) else np.asanyarray(data)
    shape = values.shape
    if len(shape) < 2 or 0 in shape[1:] or cell_shape not in (None, shape[1:]):
        expected = ", ".join(map(str, cell_shape or ("p_1", "...", "p_K")))
        problem = "Reshape your data."
        if len(shape) > 1 and cell_shape is None:
            problem = f"Found 0 feature(s) (shape={shape}) while a minimum of 1 is required."
        elif len(shape) > 1 and cell_shape and shape[1] != cell_shape[0]:
            problem = (
                f"X has {shape[1]} features, but {owner} is expecting {cell_shape[0]} features as input."
            )
        raise ValueError(
            f"Expected an array of shape (n, {expected}) with time first, got shape {shape}. {problem}"
        )
    needed = 8 * (5 * math.prod(shape) + 8 * max(shape[1:]) ** 2)
    check_memory(needed, f"A tensor series of shape {shape}", "Pass fewer observations or smaller modes.")
    return as_panel(values.reshape(shape[0], math.prod(shape[1:]))).values.reshape(shape)


def check_finite_cells(series: Array) -> Array:
    """Return the series, or name its first cell that is NaN or infinite."""
    if not (finite := np.isfinite(series)).all():
        time, *cell = (int(i) for i in np.unravel_index(finite.argmin(), series.shape))
        raise ValueError(
            f"Cell {tuple(cell)} is NaN or infinite, first at row {time}. Drop those rows, or fill them with "
            'FactorModel(missing="em").fit(X.reshape(len(X), -1)).filled_.'
        )
    return series
