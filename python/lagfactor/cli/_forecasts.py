"""`lagfactor forecast`, `lagfactor backtest`, and the report's forecasts."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import DataWarning, FactorForecaster, FactorModel, backtest, diebold_mariano, fred_levels
from ..data.calendar import future_index
from ..estimation.options import Options
from ..forecast.arguments import ForecastArguments, default_rule
from ..forecast.fitting import model_of
from ..io.fred import CODES
from ..runtime.checks import check_integer
from ..runtime.notes import Note, name_some, warn
from ._fit import describe, extent
from ._flags import given
from ._html import folded, paragraph, picture
from ._output import Result
from ._prepare import Prepared, row_label, warn_if_unsuitable
from ._reading import read

_DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 2}  # by FRED code; 7 is the change of a growth rate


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
    forecaster = forecaster_for(arguments, data).fit(data.panel, regressors=data.known())
    ahead = _regressors_ahead(forecaster, data, arguments.steps)
    if arguments.levels:
        tables = _in_levels(forecaster, arguments, data, ahead)
    else:
        tables = {"forecast": forecaster.predict(arguments.steps, regressors=ahead)}
        tables["lower"], tables["upper"] = forecaster.predict_interval(
            arguments.steps, arguments.level, regressors=ahead
        )

    shown = tables["forecast"].rename(index=row_label).rename_axis(None).T
    text = shown.to_string(
        max_rows=40, max_cols=6, float_format="{:.6g}".format if arguments.levels else "{:.4g}".format
    )
    heading = (
        f"{forecaster.dynamics} forecasts from {forecaster.model_.n_factors_} factors, {len(shown)} series"
    )
    ending = "" if arguments.out else "\n\n--out FOLDER writes every forecast, with intervals."
    if forecaster.dynamics == "augmented":
        heading, tables["choices"] = f"{heading}\n{_choices_in_words(forecaster)}", _choices(forecaster)
    if regression := forecaster.model_.regression_:
        heading, tables["coefficients"] = (
            f"{heading}\nGiven: {name_some(list(regression.names))}.",
            regression.table,
        )
    facts = {
        **describe(forecaster.model_.record_, data, check=forecaster.dynamics != "augmented"),
        "dynamics": forecaster.dynamics,
        "level": arguments.level,
        "seasons": list(forecaster.seasons_),
        **{name: table for name, table in tables.items() if name != "coefficients"},
    }
    return Result(f"{heading[0].upper()}{heading[1:]}\n\n{text}{ending}", facts, tables, forecaster)


def _regressors_ahead(forecaster: FactorForecaster, data: Prepared, steps: int) -> Any:
    """Return the values of any regressors in the rows to forecast."""
    if (regression := forecaster.model_.regression_) is None:
        return None
    index = future_index(data.panel.index, check_integer("steps", steps, 1))
    try:
        return regression.rows(data.known(index), index, steps)
    except ValueError as error:
        raise ValueError(
            f"Forecasts need the regressors from {row_label(index[0])} to {row_label(index[-1])}. Add those "
            "rows, leaving any series in them empty; or lower --steps or --end."
        ) from error


def _in_levels(
    forecaster: FactorForecaster, arguments: Namespace, data: Prepared, ahead: Any
) -> dict[str, pd.DataFrame]:
    """Return the forecast and its bounds with a FRED file's codes undone."""
    levels, changes = read(arguments, transform=False), forecaster.predict(arguments.steps, regressors=ahead)
    differences = [_DIFFERENCES[levels.attrs[CODES][name]] for name in changes.columns]
    bounds = forecaster.predict_interval(
        arguments.steps, arguments.level, differences=differences, regressors=ahead
    )
    filled = forecaster.model_.filled_ if data.has_gaps else None
    centre, low, high = (fred_levels(path, levels, filled=filled) for path in (changes, *bounds))
    # A growth rate turns the bounds round if its level is negative.
    return {
        "forecast": centre,
        "lower": low.clip(upper=high).clip(upper=centre),
        "upper": high.clip(lower=low).clip(lower=centre),
    }


def _choices(forecaster: FactorForecaster) -> pd.DataFrame:
    choices = forecaster.choices_
    return choices.assign(
        seasons=[_periods(periods) for periods in choices["seasons"]],
        last_shift=["" if row is None else row_label(row) for row in choices["last_shift"]],
    )


def _choices_in_words(forecaster: FactorForecaster) -> str:
    choices = forecaster.choices_
    forms = ", ".join(f"{form} {count}" for form, count in choices["form"].value_counts().items())
    seasons = f"{_periods(forecaster.seasons_)} rows, in {choices['seasons'].map(bool).sum()} series"
    return (
        f"Modelled: {forms}. Seasons: {seasons if forecaster.seasons_ else 'none'}. "
        f"Series with a shift of level: {choices['last_shift'].notna().sum()}."
    )


def _periods(periods: tuple[float, ...]) -> str:
    return " and ".join(f"{round(period, 2):g}" for period in periods)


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
        for name in ("initial", "horizons", "window", "step", "refit_every", "level", "season")
    }
    settings["regressors"] = data.known()
    result = backtest(forecaster, panel, progress=bool(sys.stderr and sys.stderr.isatty()), **settings)
    options = Options.of(model_of(forecaster))
    if forecaster.dynamics != "augmented":  # which sees to trends itself
        warn_if_unsuitable(panel.fillna(panel.mean()), options.method, options.lags)

    scores, by_series = result.scores, result.scores_by_series
    for name in ("ar", "naive", "seasonal_naive"):
        scores[f"p_value_vs_{name}"] = diebold_mariano(result, name)["p_value"]
    relative = (by_series["msfe"] / by_series["ar_msfe"]).groupby("horizon").median()
    scores.insert(6, "median_msfe_over_ar", relative)
    shown = scores if result.season > 1 else scores.drop(columns=scores.filter(like="seasonal").columns)
    season = f" The seasonal naive forecast looks {result.season} rows back." if result.season > 1 else ""
    if data.regressors is not None:
        season += " Each forecast was given the regressors of its own row, and the benchmarks were not."
    text = (
        f"{forecaster.dynamics.capitalize()} forecasts of {panel.shape[1]} series from "
        f"{len(result.origins)} origins, "
        f"{row_label(result.origins[0])} to {row_label(result.origins[-1])}\n\n"
        f"{shown.T.to_string(float_format='{:.4g}'.format)}\n\n"
        f"Errors are in the data's units, so large series dominate all but the median ratio.{season}"
    )
    return Result(
        text,
        {**extent(panel), "dynamics": forecaster.dynamics, "season": result.season, "scores": scores},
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
    if forecaster.dynamics == "augmented":
        yield paragraph(_choices_in_words(forecaster))
    for pair in filter(None, (best[:2], best[2:])):
        fans = [
            partial(plot.forecast, forecaster, series, steps, levels=sorted({0.5, level})) for series in pair
        ]
        yield picture("Forecast fans", 2.8, *fans)
    table = point.rename(index=row_label).T
    table.insert(1, f"{level:.0%} low", lower.iloc[0])
    table.insert(2, f"{level:.0%} high", upper.iloc[0])
    yield folded("Forecasts of every series, with the first one's interval", table, "{:.4g}")
    if forecaster.dynamics == "augmented":
        yield folded("How each series is modelled", _choices(forecaster), "{:.3g}")
