"""Out-of-sample evaluation from a moving origin."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from ..data.panel import Array, Panel, as_panel, check_finite
from ..estimation.options import Options
from ..runtime.checks import check_integer, check_level
from ..runtime.limits import check_memory
from ..runtime.notes import DataWarning, Note, merge_notes, warn
from .benchmarks import autoregression
from .fitting import fit_each, model_of
from .forecaster import FactorForecaster
from .record import ForecastRecord

_PREFIXES = {"forecaster": "", "mean": "mean_", "ar": "ar_"}


@dataclass(frozen=True, repr=False)
class BacktestResult:
    """The result of `backtest`. Errors are in the panel's units.

    Attributes
    ----------
    horizons : tuple of int
    origins : Index
        The label of the last row that each forecast saw.
    series : Index
    errors : dict of ndarray
        Actual less forecast, origins x horizons x series, for "forecaster", "mean" and "ar". NaN where there
        is no actual value or the fit failed.
    half_widths : ndarray or None
        Of the prediction intervals, likewise, if a level was given.
    failures : dict
        The error of each origin whose fit failed.
    """

    horizons: tuple[int, ...]
    origins: pd.Index
    series: pd.Index
    errors: dict[str, Array]
    half_widths: Array | None
    failures: dict[Any, Exception]

    @property
    def scores(self) -> pd.DataFrame:
        """By horizon: `mafe` and `msfe`, the same for the benchmarks, any `coverage`, and `n_origins`."""
        table = pd.DataFrame(self._average((0, 2)), pd.Index(self.horizons, name="horizon"))
        return table.assign(n_origins=np.isfinite(self.errors["forecaster"]).any(axis=2).sum(axis=0))

    @property
    def scores_by_series(self) -> pd.DataFrame:
        """The same scores by horizon and series."""
        index = pd.MultiIndex.from_product(
            [self.horizons, self.series.to_flat_index()], names=["horizon", "series"]
        )
        return pd.DataFrame({name: values.ravel() for name, values in self._average((0,)).items()}, index)

    def __repr__(self) -> str:
        return (
            f"Backtest of {len(self.series)} series from {len(self.origins)} "
            f"origins\n{self.scores.to_string()}"
        )

    def _average(self, axes: tuple[int, ...]) -> dict[str, Array]:
        losses = {}
        for name, prefix in _PREFIXES.items():
            losses[f"{prefix}mafe"], losses[f"{prefix}msfe"] = (
                np.abs(self.errors[name]),
                self.errors[name] ** 2,
            )
        if self.half_widths is not None:
            losses["coverage"] = losses["mafe"] <= self.half_widths
        counts = np.isfinite(losses["mafe"]).sum(axis=axes)
        return {
            name: np.nansum(loss, axis=axes) / np.where(counts, counts, np.nan)
            for name, loss in losses.items()
        }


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
) -> BacktestResult:
    """Forecast from each origin with only the rows before it, scaling and filling included.

    The training mean and a per-series AR(6) on clipped data are scored on the same forecasts.

    Parameters
    ----------
    forecaster : FactorForecaster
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

    Returns
    -------
    BacktestResult
    """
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
    check_finite(
        panel.with_values(np.where(np.isnan(panel.values), 0, panel.values))
        if options.missing == "em"
        else panel
    )
    origins = range(initial, n - steps[0] + 1, check_integer("step", step, 1))
    check_memory(
        8 * p * (16 * len(origins) * len(steps) + 24 * n),
        "This backtest",
        "Raise initial or step, or pass fewer series.",
    )

    labels = (pd.RangeIndex(n) if panel.index is None else panel.index)[np.array(origins) - 1]
    blank = np.full((len(origins), len(steps), p), np.nan)
    series = pd.RangeIndex(p) if panel.columns is None else panel.columns
    errors = {name: blank.copy() for name in _PREFIXES}
    result = BacktestResult(steps, labels, series, errors, None if level is None else blank, {})
    notes: list[list[Note]] = [[] for _ in origins]
    walk = _walk(
        forecaster,
        Panel(panel.values, panel.columns),
        origins,
        window,
        check_integer("refit_every", refit_every, 1),
        notes,
    )
    for position, fitted in enumerate(tqdm(walk, total=len(origins), unit="origin", disable=not progress)):
        if isinstance(fitted, Exception):
            result.failures[labels[position]] = fitted
        else:
            _score(result, position, fitted, panel.values[origins[position] :], window, level)
    if np.isnan(errors["forecaster"]).all() and result.failures:
        raise next(iter(result.failures.values()))
    warn(merge_notes(notes, "origin"))
    for label, error in list(result.failures.items())[:1]:
        count = f"{len(result.failures)} of {len(origins)} origins"
        warn([Note(DataWarning, f"The fit failed at {count}, which are not scored; first {label}: {error}")])
    return result


def _walk(
    forecaster: FactorForecaster,
    panel: Panel,
    origins: range,
    window: int | None,
    refit_every: int,
    notes: list[list[Note]],
) -> Iterator[ForecastRecord | Exception]:
    """Yield the forecaster at each origin. Windows are fitted in groups, to share the threads."""
    refits, group = range(0, len(origins), refit_every), max(1, min(25, 5_000_000 // panel.values.size))
    for first in range(0, len(refits), group):
        positions = refits[first : first + group]
        windows = [panel.rows(origins[i] - window if window else 0, origins[i]) for i in positions]
        for position, outcome in zip(positions, fit_each(forecaster, windows), strict=True):
            for i in range(position, min(position + refit_every, len(origins))):
                if isinstance(outcome, Exception):
                    yield outcome
                elif i == position:
                    notes[i] += outcome.notes
                    yield (record := outcome.record)
                else:
                    yield (record := record.updated(panel.rows(origins[i - 1], origins[i])))


def _score(
    result: BacktestResult,
    position: int,
    fitted: ForecastRecord,
    future: Array,
    window: int | None,
    level: float | None,
) -> None:
    steps = [h for h in result.horizons if h <= len(future)]
    rows = np.array(steps) - 1
    past = fitted.filled[-window if window else 0 :]
    forecasts = {
        "forecaster": fitted.forecast(steps[-1])[rows],
        "mean": past.mean(axis=0),
        "ar": autoregression(past, steps),
    }
    for name, forecast in forecasts.items():
        result.errors[name][position, : len(steps)] = future[rows] - forecast
    if result.half_widths is not None and level is not None:
        result.half_widths[position, : len(steps)] = fitted.half_widths(steps[-1], level)[rows]
