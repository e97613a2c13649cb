"""A screen for series in levels."""

from typing import Any

import numpy as np

from ..data.panel import as_panel
from ._input import standardized


def nonstationary_series(Y: Any) -> list[Any]:
    """List the series that look like levels rather than changes.

    These are the series with a lag-1 autocorrelation above 0.8 for which a Dickey-Fuller regression with a
    constant does not reject a unit root at 5%. It is a rough screen, not a test to quote.

    Parameters
    ----------
    Y : array or DataFrame of shape (n, p)

    Returns
    -------
    list
        Their names, or positions.
    """
    z, columns = standardized(Y, 5, keep_constant=True), as_panel(Y).columns
    past, change = z[:-1] - z[:-1].mean(axis=0), np.diff(z, axis=0)
    power = np.maximum(np.sum(past**2, axis=0), 1e-300)
    slope = np.sum(past * change, axis=0) / power
    error = np.sqrt(np.var(change - slope * past, axis=0) / power)
    found = np.flatnonzero((slope > -0.2) & (slope >= -2.86 * error - 1e-12) & z.any(axis=0))
    return (found if columns is None else columns[found]).tolist()
