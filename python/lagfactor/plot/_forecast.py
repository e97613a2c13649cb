"""Pictures of forecasts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..data.calendar import future_index
from ..forecast.backtest import BacktestResult
from ..forecast.forecaster import FactorForecaster
from ..runtime.checks import check_choice, check_integer, check_level, is_integer
from ..runtime.notes import name_some
from ._style import BLUE, GREY, plain, prepare, time_axis, whole_ticks


def forecast(
    forecaster: FactorForecaster,
    series: Any = 0,
    steps: int = 12,
    ax: Axes | None = None,
    *,
    levels: Sequence[float] = (0.5, 0.9),
    history: int = 60,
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

    Returns
    -------
    Axes
    """
    record = forecaster.record_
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
    ax.plot(time[start:n], record.values[start:, column], color="black", linewidth=0.9)
    centre = np.append(record.values[-1, column], path[:, column])
    for shade, level in enumerate(sorted(levels, reverse=True)):
        reach = np.append(0, record.half_widths(steps, check_level("levels", level))[:, column])
        ax.fill_between(
            time[n - 1 :],
            centre - reach,
            centre + reach,
            color=BLUE,
            alpha=min(0.6, 0.15 + 0.15 * shade),
            linewidth=0,
            label=f"{level:.0%}",
        )
    ax.plot(time[n - 1 :], centre, color=BLUE, label="forecast")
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
    for table in list(tables.values())[:1]:
        ax.plot(table.index, table[f"ar_{score}"], "s--", color=GREY, markersize=4, label="AR(6)")
        ax.plot(table.index, table[f"mean_{score}"], "^:", color=GREY, markersize=4, label="mean")
    whole_ticks(ax.xaxis)
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax
