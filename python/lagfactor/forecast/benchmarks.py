"""The simple forecasts that a backtest sets beside the forecaster's."""

from collections.abc import Sequence

import numpy as np

from ..data.panel import Array
from .dynamics import clipping_bounds, lagged

AR_ORDER = 6


def autoregression(past: Array, horizons: Sequence[int]) -> Array:
    """Forecast each series by a direct AR(6) for each horizon, on data clipped to median +- 4 IQR."""
    clipped = np.clip(past, *clipping_bounds(past))
    mean = clipped.mean(axis=0)
    scale = np.maximum(np.abs(clipped - mean).max(axis=0), 1e-300)
    u, order = (clipped - mean) / scale, max(1, min(AR_ORDER, len(past) // 4))
    design = np.ones((u.shape[1], order + 1, len(u) - order + 1))
    design[:, 1:] = lagged(u, order).transpose(1, 2, 0)
    forecasts = np.zeros((len(horizons), u.shape[1]))
    for position, h in enumerate(horizons):
        if design.shape[2] - h > order + 1:  # otherwise the mean stands
            known, target = design[:, :, :-h], u.T[:, order + h - 1 :, None]
            solution = np.linalg.solve(
                known @ known.transpose(0, 2, 1) + 1e-10 * np.eye(order + 1), known @ target
            )
            forecasts[position] = np.sum(design[:, :, -1] * solution[:, :, 0], axis=1)
    return forecasts * scale + mean
