"""`lagfactor forecast`, `lagfactor backtest`, and the report's forecasts."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import DataWarning, FactorForecaster, FactorModel, backtest, diebold_mariano, fred_levels
from ..estimation.options import Options
from ..forecast.arguments import ForecastArguments, default_rule
from ..forecast.fitting import model_of
from ..runtime.notes import Note, name_some, warn
from ._fit import describe, extent
from ._flags import given
from ._html import folded, paragraph, picture
from ._output import Result
from ._prepare import Prepared, row_label, warn_if_unsuitable
from ._reading import read


def forecaster_for(arguments: Namespace, data: Prepared, **fixed: Any) -> FactorForecaster:
    """Return the forecaster that the flags ask for, with some of its model's arguments fixed."""
    forecaster = FactorForecaster(**given(arguments, ForecastArguments))
    chosen: dict[str, Any] = (
        {"n_factors": default_rule(forecaster.dynamics)} | data.model_arguments(arguments) | fixed
    )
    return forecaster.set_params(model=FactorModel(**chosen))


def run_forecast(arguments: Namespace, data: Prepared) -> Result:
    """Forecast every series."""
    if arguments.levels and (not data.is_fred or arguments.change):
        raise ValueError(
            "--levels undoes a FRED file's own codes, so it needs such a file and no other transformation."
        )
    forecaster = forecaster_for(arguments, data).fit(data.panel)
    tables = {"forecast": forecaster.predict(arguments.steps)}
    if arguments.levels:
        filled = forecaster.model_.filled_ if data.has_gaps else None
        tables["forecast"] = fred_levels(tables["forecast"], read(arguments, transform=False), filled=filled)
    else:  # bounds on each change do not add up to bounds on a level
        tables["lower"], tables["upper"] = forecaster.predict_interval(arguments.steps, arguments.level)

    shown = tables["forecast"].rename(index=row_label).rename_axis(None).T
    text = shown.to_string(
        max_rows=40, max_cols=6, float_format="{:.6g}".format if arguments.levels else "{:.4g}".format
    )
    heading = (
        f"{forecaster.dynamics} forecasts from {forecaster.model_.n_factors_} factors, {len(shown)} series"
    )
    ending = (
        ""
        if arguments.out
        else "\n\n--out FOLDER writes every forecast" + ("." if arguments.levels else ", with intervals.")
    )
    facts = {
        **describe(forecaster.model_.record_, data),
        "dynamics": forecaster.dynamics,
        "level": arguments.level,
        **tables,
    }
    return Result(f"{heading.capitalize()}\n\n{text}{ending}", facts, tables, forecaster)


def run_backtest(arguments: Namespace, data: Prepared) -> Result:
    """Score forecasts from past origins."""
    forecaster, panel = forecaster_for(arguments, data), data.panel
    if data.has_gaps:  # a series must have begun before the first origin
        begun = panel.iloc[: arguments.initial or len(panel) - min(50, len(panel) // 5)].notna().any()
        if not begun.all():
            warn(
                [
                    Note(
                        DataWarning,
                        "Dropped series that start after the first origin: "
                        f"{name_some(list(panel.columns[~begun]))}.",
                    )
                ]
            )
            panel = panel.loc[:, begun]
    settings = {
        name: getattr(arguments, name)
        for name in ("initial", "horizons", "window", "step", "refit_every", "level")
    }
    result = backtest(forecaster, panel, progress=bool(sys.stderr and sys.stderr.isatty()), **settings)
    options = Options.of(model_of(forecaster))
    warn_if_unsuitable(panel.fillna(panel.mean()), options.method, options.lags)

    scores, by_series = (
        result.scores.assign(p_value_vs_ar=diebold_mariano(result)["p_value"]),
        result.scores_by_series,
    )
    relative = (by_series["msfe"] / by_series["ar_msfe"]).groupby("horizon").median()
    scores.insert(6, "median_msfe_over_ar", relative)
    text = (
        f"{forecaster.dynamics.capitalize()} forecasts of {panel.shape[1]} series from "
        f"{len(result.origins)} origins, "
        f"{row_label(result.origins[0])} to {row_label(result.origins[-1])}\n\n"
        f"{scores.T.to_string(float_format='{:.4g}'.format)}\n\n"
        "Errors are in the data's units, so large series dominate all but the median ratio."
    )
    return Result(
        text,
        {**extent(panel), "dynamics": forecaster.dynamics, "scores": scores},
        {"scores": scores, "scores_by_series": by_series},
    )


def forecast_section(
    forecaster: FactorForecaster, explained: pd.Series, steps: int, level: float
) -> Iterator[str]:
    """Yield the report's forecasts."""
    from .. import plot  # needs matplotlib

    point, (lower, upper) = forecaster.predict(steps), forecaster.predict_interval(1, level)
    best = list(explained.index[np.argsort(-explained.to_numpy(), kind="stable")[:4]])
    yield "<h2>Forecasts</h2>"
    yield paragraph(
        f"{forecaster.dynamics.capitalize()} dynamics, with factors: {forecaster.model_.n_factors_}. "
        "Shown are the series that "
        "the factors explain best, in the units fitted. "
        "Run lagfactor backtest to see how such forecasts have done."
    )
    for pair in filter(None, (best[:2], best[2:])):
        fans = [
            partial(plot.forecast, forecaster, series, steps, levels=sorted({0.5, level})) for series in pair
        ]
        yield picture("Forecast fans", 2.8, *fans)
    table = point.rename(index=row_label).T
    table.insert(1, f"{level:.0%} low", lower.iloc[0])
    table.insert(2, f"{level:.0%} high", upper.iloc[0])
    yield folded("Forecasts of every series, with the first one's interval", table, "{:.4g}")
