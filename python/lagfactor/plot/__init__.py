"""Pictures of fits and forecasts. Each function draws on `ax`, or on a new figure, and returns the axes."""

from ..runtime.checks import import_extra

import_extra("matplotlib", "plot")

from ._fit import bic, factors, loadings, rank_through_time, ratios  # noqa: E402
from ._forecast import backtest, forecast  # noqa: E402
from ._nowcast import news, nowcast  # noqa: E402

__all__ = [
    "backtest",
    "bic",
    "factors",
    "forecast",
    "loadings",
    "news",
    "nowcast",
    "rank_through_time",
    "ratios",
]
