"""Noticing that a few rows carry a large share of a fit. See docs/outliers.md."""

import math
from dataclasses import replace

import numpy as np

from ..data.calendar import row_label
from ..data.panel import Array, Panel
from ..runtime.notes import name_some
from .record import FitRecord


def with_heavy_rows(fit: FitRecord, panel: Panel, peaks: Array) -> FitRecord:
    """Name the rows that decide a factor, if there are any. `peaks` is each series' largest |z|."""
    n = fit.n_samples
    # Normal values reach about 2 log n. Without higher peaks no row can matter, and the panel is not read.
    if np.einsum("i,ij->j", peaks**2, fit.all_loadings**2).max(initial=0.0) < max(3 * math.log(n), 0.015 * n):
        return fit
    factors = fit.project(panel.values)
    squares = (factors / np.maximum(np.abs(factors).max(axis=0), 1e-300)) ** 2
    shares = squares / np.maximum(squares.sum(axis=0), 1e-300)
    rows = np.flatnonzero(shares.max(axis=1) > max(0.05, 20 / n))
    carried = shares[rows].sum(axis=0)
    if carried.max() < 0.2:
        return fit
    rows = rows[np.argsort(-shares[rows] @ fit.explained_variance_ratio, kind="stable")]
    names = [str(row) if panel.index is None else row_label(panel.index[row]) for row in rows]
    subject = f"Row {names[0]} carries" if len(rows) == 1 else f"Rows {name_some(names, 5)} carry"
    overall = carried @ fit.explained_variance_ratio / fit.explained_variance_ratio.sum()
    most = f", and {carried.max():.0%} of {fit.factor_names[carried.argmax()]}'s" * (len(carried) > 1)
    advice = f"{subject} {overall:.0%} of the factors' variance{most}. "
    return replace(
        fit, heavy_rows=rows, advice=advice + 'outliers="clip" keeps wild rows from deciding a fit.'
    )
