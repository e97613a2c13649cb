"""Keeping wild cells and months out of the parameters."""

from dataclasses import replace

import numpy as np

from ..data.panel import Array, Panel
from ..estimation.outliers import Outliers, find_outliers
from .vintage import Vintage

# A month is left out if the other estimators would give it less weight than this: it is twice as large as
# they allow, or has four times the wild cells. A deep recession stays, clipped; the spring of 2020 goes.
_WILD = 1 / 16


def wild_values(vintage: Vintage) -> Outliers:
    """Bound every series, and give wild months a weight of 0. Those are judged by the monthly series."""
    cells = find_outliers(Panel(vintage.values, vintage.columns, vintage.months), 1)
    months = find_outliers(Panel(vintage.values[:, : vintage.n_monthly]), 1)
    rows = months.row_positions[months.row_weights < _WILD]
    return replace(
        cells, row_positions=rows, row_labels=vintage.months[rows], row_weights=np.zeros(len(rows))
    )


def treated(vintage: Vintage, outliers: Outliers, weights: Array) -> Array:
    """Clip wild cells, and leave out wild months with the quarterly values that rest on them."""
    values, wild = outliers.clip(vintage.values), outliers.weights(len(vintage.values)) == 0
    values[wild, : vintage.n_monthly] = np.nan
    for i, own in enumerate(weights.T, start=vintage.n_monthly):
        values[np.convolve(wild, own)[: len(wild)] > 0, i] = np.nan
    return values
