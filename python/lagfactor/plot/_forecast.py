"""Pictures of forecasts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..data.calendar import future_index
from ..forecast.benchmarks import BENCHMARKS
from ..forecast.forecaster import FactorForecaster
from ..forecast.scores import BacktestResult
from ..runtime.checks import check_choice, check_integer, check_level, is_integer
from ..runtime.notes import name_some
from ._spikes import legible_range, mark_spikes
from ._style import BLUE, GREY, plain, prepare, time_axis, whole_ticks

_STYLES = {"ar": "s--", "mean": "^:", "naive": "x-.", "seasonal_naive": "d:"}


def forecast(
    forecaster: FactorForecaster,
    series: Any = 0,
    steps: int = 12,
    ax: Axes | None = None,
    *,
    levels: Sequence[float] = (0.5, 0.9),
    history: int = 60,
    regressors: Any = None,
) -> Axes:
    """Plot one series' recent past and a fan of its forecast.

    Parameters
    ----------
    forecaster : FactorForecaster
        Fitted.
    series : name or int, default 0
        A column's name, or else its position.
    steps : int, default 12
    ax : Axes, optional
    levels : sequence of float, default (0.5, 0.9)
        One band each.
    history : int, default 60
        Past rows to show.
    regressors : array, Series or DataFrame, optional
        Their future values, if the fit had any.

    Returns
    -------
    Axes
    """
    record = forecaster.record_.expecting(regressors, steps)
    path, (n, p) = record.forecast(steps), record.values.shape
    columns, index = record.model.record_.columns, record.index
    names = list(range(p) if columns is None else columns)
    if series not in names and not (is_integer(series) and 0 <= series < p):
        raise ValueError(
            f"series={series!r} is not in the panel: use a position below {p}, or one of {name_some(names)}."
        )
    column = names.index(series) if series in names else series
    start = max(0, n - check_integer("history", history, 1))

    ax = prepare(ax, plain(names[column], 40))
    time = time_axis(ax, None if index is None else index.append(future_index(index, steps)), n + steps)
    past = shown = record.values[start:, column]
    if not np.isnan(past).all():
        low, high = legible_range(np.append(past, path[:, column]))
        shown = np.clip(past, min(low, path[:, column].min()), max(high, path[:, column].max()))
    ax.plot(time[start:n], shown, color="black", linewidth=0.9)
    last = shown[-1]
    for shade, level in enumerate(sorted(levels, reverse=True)):
        lower, upper = record.interval(steps, check_level("levels", level))
        ax.fill_between(
            time[n - 1 :],
            np.append(last, lower[:, column]),
            np.append(last, upper[:, column]),
            color=BLUE,
            alpha=min(0.6, 0.15 + 0.15 * shade),
            linewidth=0,
            label=f"{level:.0%}",
        )
    ax.plot(time[n - 1 :], np.append(last, path[:, column]), color=BLUE, label="forecast")
    if not np.isnan(past).all():
        mark_spikes(ax, time[start:n], past, shown, np.nanmin(shown), np.nanmax(shown))
    ax.legend(frameon=False, ncols=3, fontsize=8, loc="best")
    return ax


def backtest(
    results: BacktestResult | Mapping[str, BacktestResult], ax: Axes | None = None, *, score: str = "msfe"
) -> Axes:
    """Plot forecasters' errors by horizon, beside the first one's benchmarks.

    Parameters
    ----------
    results : BacktestResult, or mapping from a name to one
    ax : Axes, optional
    score : {"msfe", "mafe"}, default "msfe"

    Returns
    -------
    Axes
    """
    check_choice("score", score, ("msfe", "mafe"))
    named = results if isinstance(results, Mapping) else {"forecaster": results}
    tables = {name: result.scores for name, result in named.items()}
    ax = prepare(ax, "Backtest", "horizon", score.upper())
    for name, table in tables.items():
        ax.plot(table.index, table[score], "o-", markersize=5, label=plain(name))
    for name, result in list(named.items())[:1]:
        for key, style in _STYLES.items():
            if key in result.errors and (key != "seasonal_naive" or result.season > 1):
                line = tables[name][f"{key}_{score}"]
                ax.plot(line.index, line, style, color=GREY, markersize=4, label=BENCHMARKS[key])
    heights = np.concatenate([line.get_ydata() for line in ax.lines])
    if np.nanmax(heights) > 30 * np.nanmin(heights) > 0:  # as the mean does on a trend
        ax.set_yscale("log")
    whole_ticks(ax.xaxis)
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax
