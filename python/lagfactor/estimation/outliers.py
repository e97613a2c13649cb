"""Clipping wild cells, and giving wild rows less weight. See docs/outliers.md."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from ..data.panel import Array, Panel

_REACH = 4.0  # interquartile ranges from the median: 5.4 standard deviations of a normal series
_MOST_CLIPPED = 1 / 8  # of a series. More than that is a regime, not outliers


@dataclass(frozen=True, eq=False, repr=False)
class Outliers:
    """What a fit with outliers="clip" treated.

    Attributes
    ----------
    low, high : ndarray of shape (p,)
        The bounds of each series; infinite for one that is left alone.
    """

    low: Array
    high: Array
    columns: pd.Index
    row_positions: Array
    row_labels: pd.Index
    row_weights: Array
    cell_labels: pd.Index  # of their rows
    cell_series: Array
    cell_values: Array

    @property
    def bounds(self) -> pd.DataFrame:
        """The `low` and `high` bound of each series."""
        return pd.DataFrame({"low": self.low, "high": self.high}, self.columns)

    @property
    def rows(self) -> pd.Series:
        """The weight of each row that has less than 1, by label."""
        return pd.Series(self.row_weights, self.row_labels, name="weight")

    @property
    def cells(self) -> pd.DataFrame:
        """The clipped cells by the label of their row: `series`, `value` and `clipped`."""
        series = self.cell_series
        clipped = np.clip(self.cell_values, self.low[series], self.high[series])
        names = self.columns.to_flat_index()[series].to_numpy()
        return pd.DataFrame(
            {"series": names, "value": self.cell_values, "clipped": clipped}, self.cell_labels
        )

    def __repr__(self) -> str:
        return (
            f"Outliers({len(self.cell_values)} cells clipped, {len(self.row_weights)} rows with less weight)"
        )

    def clip(self, values: Array) -> Array:
        """Return a copy of some rows within the bounds."""
        return np.clip(values, self.low, self.high)

    def clipped_view(self, values: Array) -> Any:
        """Return the same as the core takes it, without a copy."""
        return values, self.low, self.high, None

    def weights(self, n: int) -> Array:
        """Return the weight of each fitted row."""
        weights = np.ones(n)
        weights[self.row_positions] = self.row_weights
        return weights

    def treated(self, values: Array) -> Array:
        """Return the fitted panel as the fit saw it, but for its mean. Gaps stay."""
        clipped, weights = self.clip(values), self.weights(len(values))[:, None]
        seen = ~np.isnan(clipped)
        mean = np.sum(clipped * (weights / np.maximum(weights.T @ seen, 1e-300)), axis=0, where=seen)
        return np.where(weights < 1, mean + weights * (clipped - mean), clipped)

    def view(self, values: Array) -> Any:
        """Return the same as the core takes it, without a copy."""
        if not len(self.cell_values) + len(self.row_weights):
            return values
        return values, self.low, self.high, self.weights(len(values))


def find_outliers(panel: Panel, threads: int) -> Outliers:
    """Bound each series by its quartiles, and weigh each row by how wild it still is."""
    values, (n, p) = panel.values, panel.values.shape
    median, spread, share_beyond = _core.series_quartiles(values, _REACH, threads)
    # Equal quartiles, as in a series that is mostly zeros, say nothing of how far its other values go.
    radius = np.where((spread > 1e-300) & (share_beyond <= _MOST_CLIPPED), _REACH * spread, np.inf)
    sizes, cells = _core.find_excess(values, median, radius, threads)
    low, high, (times, series) = median - radius, median + radius, np.divmod(cells, p)
    wild = np.asarray(values[times, series], dtype=float)
    beyond = (wild < low[series]) | (wild > high[series])  # not by round-off alone
    times, series = times[beyond], series[beyond]

    weights = np.minimum(_weight_by_size(sizes), _weight_by_count(np.bincount(times, minlength=n), p))
    rows = np.flatnonzero(weights < 1)
    index = pd.RangeIndex(n) if panel.index is None else panel.index
    columns = pd.RangeIndex(p) if panel.columns is None else panel.columns
    return Outliers(low, high, columns, rows, index[rows], weights[rows], index[times], series, wild[beyond])


def _weight_by_size(sizes: Array) -> Array:
    """Weigh down the rows that are far larger than most, so steeply that the wildest end up small."""
    known = np.sort(sizes[sizes > 0])
    if not len(known):
        return np.ones(len(sizes))
    low, median, high = known[(len(known) - 1) * np.arange(1, 4) // 4]
    limit = max(median + 3 * (high - low), 1.5 * median)
    return (limit / np.fmax(sizes, limit)) ** 4


def _weight_by_count(counts: Array, p: int) -> Array:
    """Weigh down the rows with more clipped cells than scattered outliers would give, and over 5% of them."""
    usual = np.minimum(counts, np.sort(counts)[len(counts) * 9 // 10] + 1).mean()
    limit = max(usual + 4 * usual**0.5 + 2, 0.05 * p)
    return (limit / np.maximum(counts, limit)) ** 2
