"""Out-of-sample evaluation from a moving origin."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from ..data.calendar import hole_notes
from ..data.panel import Array, Panel, as_panel, check_finite
from ..estimation.matching import calendar_span, matched_rows
from ..estimation.options import Options
from ..runtime.checks import check_integer, check_level
from ..runtime.limits import check_memory
from ..runtime.notes import DataWarning, Note, merge_notes, warn
from .benchmarks import BENCHMARKS, Benchmarks, best_season
from .fitting import fit_each, model_of
from .forecaster import FactorForecaster
from .record import ForecastRecord, wall_times
from .regressed import fit_each_regressed
from .scores import BacktestResult


def backtest(
    forecaster: FactorForecaster,
    Y: Any,
    initial: int | None = None,
    horizons: int | Sequence[int] = (1,),
    *,
    window: int | None = None,
    step: int = 1,
    refit_every: int = 1,
    level: float | None = None,
    progress: bool = False,
    season: int | None = None,
    regressors: Any = None,
) -> BacktestResult:
    """Forecast from each origin with only the rows before it, scaling and filling included.

    Four benchmarks are scored on the same forecasts: the training mean; an AR(6) for each series on clipped
    data, fitted whenever the forecaster is; the last value (naive); and the value one season back.

    Parameters
    ----------
    forecaster : FactorForecaster or TensorForecaster
        Supplies the options, and is not changed.
    Y : array or DataFrame of shape (n, p)
    initial : int, optional
        Rows before the first origin. By default the last 50 rows, or the last fifth, are forecast.
    horizons : int or sequence of int, default (1,)
        The steps ahead to score. An integer is that one horizon.
    window : int, optional
        Fit on only this many of the latest rows. By default the window expands.
    step : int, default 1
        Rows from one origin to the next.
    refit_every : int, default 1
        Fit at every so many origins, and only `update` between them.
    level : float, optional
        Also score the coverage of prediction intervals at this level.
    progress : bool, default False
        Show a progress bar.
    season : int, optional
        The period of the seasonal naive benchmark, in rows. By default, of the forecaster's seasons or else
        the calendar's, the one that did best before the first origin.
    regressors : array, Series or DataFrame of shape (n, m), optional
        Each forecast is given their values in the rows that it forecasts, and the benchmarks are not. For a
        true forecast, pass only what is known ahead, such as a calendar or lags.

    Returns
    -------
    BacktestResult
    """
    if hasattr(forecaster, "backtest"):  # a TensorForecaster, which comes back here with its cells as a panel
        if regressors is not None:
            raise ValueError("A TensorForecaster takes no regressors: leave them out.")
        walk_options = dict(window=window, step=step, refit_every=refit_every, progress=progress)
        return forecaster.backtest(Y, initial, horizons, level=level, season=season, **walk_options)
    if not isinstance(forecaster, FactorForecaster):
        raise TypeError(
            f"forecaster must be a FactorForecaster, not {type(forecaster).__name__}: wrap the model in one."
        )
    options, panel = Options.of(model_of(forecaster)), as_panel(Y)
    n, p = panel.values.shape
    listed: Any = [horizons] if np.ndim(horizons) == 0 else horizons
    steps = tuple(sorted({check_integer("horizons", h, 1) for h in listed})) or (
        check_integer("horizons", horizons, 1),
    )
    initial = check_integer(
        "initial", n - max(steps[-1], min(50, n // 5)) if initial is None else initial, options.reach + 2
    )
    if initial + steps[-1] > n:
        raise ValueError(
            f"initial={initial} leaves nothing to forecast {steps[-1]} ahead in {n} rows: "
            f"use at most {n - steps[-1]}."
        )
    if window is not None and check_integer("window", window, options.reach + 2) > initial:
        raise ValueError(
            f"window={window} is longer than the rows before the first origin: use at most {initial}."
        )
    if level is not None:
        check_level("level", level)
    if season is not None:
        season = check_integer("season", season, 1)
    refit_every = check_integer("refit_every", refit_every, 1)
    check_finite(
        panel.with_values(np.where(np.isnan(panel.values), 0, panel.values))
        if options.missing == "em"
        else panel
    )
    known = (
        None if regressors is None else matched_rows(regressors, panel.index, n, calendar_span(panel.index))
    )
    origins = range(initial, n - steps[0] + 1, check_integer("step", step, 1))
    check_memory(
        8 * p * (12 * len(origins) * len(steps) + 24 * n + 4 * steps[-1]),
        "This backtest",
        "Raise initial or step, or pass fewer series.",
    )

    labels = (pd.RangeIndex(n) if panel.index is None else panel.index)[np.array(origins) - 1]
    series = pd.RangeIndex(p) if panel.columns is None else panel.columns
    shape, times = (len(origins), len(steps), p), wall_times(panel.index, n)
    result = BacktestResult(
        steps,
        labels,
        series,
        {name: np.full(shape, np.nan) for name in ("forecaster", *BENCHMARKS)},
        None,
        {},
    )
    if level is not None:
        result = replace(result, half_widths=np.full(shape, np.nan), covered=np.zeros(shape, bool))
    notes: list[list[Note]] = [[] for _ in origins]
    benchmarks = Benchmarks(panel.values, steps, window)
    walk = _walk(
        forecaster, Panel(panel.values, panel.columns), known, times, origins, window, refit_every, notes
    )
    for position, record in enumerate(tqdm(walk, total=len(origins), unit="origin", disable=not progress)):
        origin = origins[position]
        if isinstance(record, Exception):
            result.failures[labels[position]] = record
            continue
        if position % refit_every:
            benchmarks.advance(record, origin)
        else:
            benchmarks.refit(record, origin)
        season = season or best_season(record, _between(times, 0, origin))
        future = panel.values[origin : origin + steps[-1]]
        ahead = _between(times, origin, origin + steps[-1])
        _score(result, position, record, benchmarks.forecasts(season), future, ahead, level)
    if np.isnan(result.errors["forecaster"]).all() and result.failures:
        raise next(iter(result.failures.values()))
    warn([*hole_notes(panel.index), *merge_notes(notes, "origin")])
    for label, error in list(result.failures.items())[:1]:
        count = f"{len(result.failures)} of {len(origins)} origins"
        warn([Note(DataWarning, f"The fit failed at {count}, which are not scored; first {label}: {error}")])
    return replace(result, season=season or 1)


def _walk(
    forecaster: FactorForecaster,
    panel: Panel,
    known: Panel | None,
    times: Array | None,
    origins: range,
    window: int | None,
    refit_every: int,
    notes: list[list[Note]],
) -> Iterator[ForecastRecord | Exception]:
    """Yield the forecaster at each origin. ARMA models are fitted in groups, to share the threads."""
    group = max(1, min(25, 5_000_000 // panel.values.size)) if forecaster.dynamics == "arma" else 1
    refits = range(0, len(origins), refit_every)
    for first in range(0, len(refits), group):
        positions = refits[first : first + group]
        spans = [(origins[i] - window if window else 0, origins[i]) for i in positions]
        job = forecaster, [panel.rows(*span) for span in spans], [_between(times, *span) for span in spans]
        outcomes = (
            fit_each(*job)
            if known is None
            else fit_each_regressed(*job, [known.rows(*span) for span in spans])
        )
        for position, outcome in zip(positions, outcomes, strict=True):
            for i in range(position, min(position + refit_every, len(origins))):
                if isinstance(outcome, Exception):
                    yield outcome
                elif i == position:
                    notes[i] += outcome.notes
                    later = None if known is None else known.values[origins[i] :]
                    yield (record := outcome.record.expecting(later, len(panel.values) - origins[i]))
                else:
                    span = origins[i - 1], origins[i]
                    yield (record := record.updated(panel.rows(*span), _between(times, *span)))


def _between(times: Array | None, start: int, stop: int) -> Array | None:
    return None if times is None else times[start:stop]


def _score(
    result: BacktestResult,
    position: int,
    record: ForecastRecord,
    benchmarks: dict[str, Array],
    future: Array,
    times: Array | None,
    level: float | None,
) -> None:
    rows = np.array([h - 1 for h in result.horizons if h <= len(future)])
    actual, cells = future[rows], (position, slice(len(rows)))
    for name, forecast in {"forecaster": record.forecast(len(future), times)[rows], **benchmarks}.items():
        result.errors[name][cells] = actual - forecast[: len(rows)]
    if level is not None and result.half_widths is not None and result.covered is not None:
        lower, upper = (bound[rows] for bound in record.interval(len(future), level, times))
        result.half_widths[cells], result.covered[cells] = (
            (upper - lower) / 2,
            (lower <= actual) & (actual <= upper),
        )
