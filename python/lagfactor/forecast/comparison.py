"""Whether one forecaster beats another by more than luck."""

import numpy as np
import pandas as pd
from scipy.special import stdtr

from ..data.panel import Array
from ..runtime.checks import check_choice
from .benchmarks import BENCHMARKS
from .scores import BacktestResult


def diebold_mariano(
    first: BacktestResult, second: BacktestResult | str = "ar", *, loss: str = "squared"
) -> pd.DataFrame:
    """Test whether two forecasters have the same mean loss over the panel.

    This is the test of Diebold and Mariano (1995), with the small-sample correction of Harvey, Leybourne and
    Newbold (1997), on the loss averaged over series at each origin.

    Parameters
    ----------
    first : BacktestResult
    second : BacktestResult or {"ar", "mean", "naive", "seasonal_naive"}, default "ar"
        A backtest on the same origins, horizons and series, or one of the first's benchmarks.
    loss : {"squared", "absolute"}, default "squared"

    Returns
    -------
    DataFrame
        By horizon: `difference` in mean loss (negative favours the first), `statistic`, and the two-sided
        `p_value`, which is NaN with too few origins.
    """
    power = 2 if check_choice("loss", loss, ("squared", "absolute")) == "squared" else 1
    if not isinstance(second, BacktestResult):
        theirs = first.errors[
            check_choice("second", second, tuple(name for name in BENCHMARKS if name in first.errors))
        ]
    elif (
        first.horizons == second.horizons
        and first.origins.equals(second.origins)
        and first.series.equals(second.series)
    ):
        theirs = second.errors["forecaster"]
    else:
        raise ValueError(
            "The backtests differ in origins, horizons or series: run both with the same panel and options."
        )
    gaps = np.abs(first.errors["forecaster"]) ** power - np.abs(theirs) ** power
    rows = []
    for position, horizon in enumerate(first.horizons):
        scored = gaps[np.isfinite(gaps[:, position]).any(axis=1), position]
        rows.append(_test(np.nanmean(scored, axis=1), horizon))
    return pd.DataFrame(
        rows, pd.Index(first.horizons, name="horizon"), ["difference", "statistic", "p_value"]
    )


def _test(gaps: Array, horizon: int) -> tuple[float, float, float]:
    n = len(gaps)
    if n <= horizon + 1:
        return gaps.mean() if n else np.nan, np.nan, np.nan
    if np.ptp(gaps) == 0:
        return (0.0, 0.0, 1.0) if gaps[0] == 0 else (gaps[0], np.copysign(np.inf, gaps[0]), 0.0)
    scaled = gaps / np.abs(gaps).max()
    centred = scaled - scaled.mean()
    covariances = np.array([centred[k:] @ centred[: n - k] / n for k in range(horizon)])
    variance = 2 * covariances.sum() - covariances[0]
    if variance <= 0:  # Bartlett's weights keep it positive
        variance = 2 * covariances @ (1 - np.arange(horizon) / horizon) - covariances[0]
    statistic = scaled.mean() * np.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / variance)
    return gaps.mean(), statistic, 2 * stdtr(n - 1, -abs(statistic))
