"""The panel as every diagnostic sees it."""

from typing import Any

import numpy as np

from .. import _core
from ..data.panel import Array, as_panel, check_finite
from ..runtime.limits import check_memory

_NO_GAPS = 'Drop those rows, or pass the filled_ panel of a fit with missing="em".'


def standardized(data: Any, least_rows: int, keep_constant: bool = False) -> Array:
    """Return a checked copy with unit variances. Constant series are left out, or kept as zeros."""
    panel = as_panel(data)
    n, p = panel.values.shape
    if n < least_rows or p < 1:
        raise ValueError(f"The panel is {n} x {p}, and this needs at least {least_rows} rows and one series.")
    check_memory(
        8 * (3 * n * p + min(n, p) ** 2), f"Diagnostics of a {n} x {p} panel", "Pass a stretch of it."
    )
    check_finite(panel, _NO_GAPS)
    scaling = _core.Scaling(panel.values, True, 0)
    varies = scaling.deviation > 0
    if not (varies.any() or keep_constant):
        raise ValueError("Every series is constant, so there is nothing to test. Pass series that vary.")
    z = (panel.values - scaling.mean) / np.where(varies, scaling.deviation, np.inf)
    return z if keep_constant or varies.all() else z[:, varies]
