"""Forecasters under one interface: fit on some rows, then forecast from the end of any longer stretch."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

import lagfactor as lf

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

Forecast = Callable[[pd.DataFrame], np.ndarray]
Method = Callable[[pd.DataFrame, int, Sequence[int]], Forecast]
RECENT = 700  # statsforecast sees so many rows: more make it slow


def forecaster_for(y: pd.DataFrame) -> lf.FactorForecaster:
    return lf.FactorForecaster(lf.FactorModel("ic2", missing="em") if y.isna().any(axis=None) else None)


def complete(y: pd.DataFrame) -> np.ndarray:
    return y.interpolate(limit_direction="both").to_numpy()


def ours(past: pd.DataFrame, steps: int, _: Sequence[int]) -> Forecast:
    """Find its own seasons. The others are told them."""
    forecaster, seen = forecaster_for(past).fit(past), [len(past)]

    def forecast(y: pd.DataFrame) -> np.ndarray:
        forecaster.update(y[seen[-1] :])
        seen.append(len(y))
        return forecaster.predict(steps).to_numpy()

    return forecast


def pooled_linear(past: pd.DataFrame, steps: int, seasons: Sequence[int]) -> Forecast:
    """One least-squares fit for all standardised series at each horizon, on the last season or 12 rows."""
    values, lags = complete(past), min(max([12, *seasons]), len(past) // 2)
    mean, scale = values.mean(axis=0), values.std(axis=0) + 1e-300
    windows = sliding_window_view((values - mean) / scale, min(lags + steps, len(past) - 1), axis=0)
    table = windows.reshape(-1, windows.shape[2])
    design, lags = np.insert(table[:, :-steps], 0, 1, axis=1), windows.shape[2] - steps
    weights = np.linalg.solve(design.T @ design + 1e-6 * np.eye(lags + 1), design.T @ table[:, -steps:])
    return lambda y: (
        (weights[:1].T + weights[1:].T @ ((complete(y[-2 * lags :])[-lags:] - mean) / scale)) * scale + mean
    )


def _each_series(past: pd.DataFrame, steps: int, make: Callable[[], object]) -> Forecast:
    models = [make().fit(np.ascontiguousarray(series)) for series in complete(past[-RECENT:]).T]
    return lambda y: np.transpose(
        [
            (
                model.predict(steps)
                if len(y) == len(past)
                else model.forward(np.ascontiguousarray(series), steps)
            )["mean"]
            for model, series in zip(models, complete(y[-RECENT:]).T, strict=True)
        ]
    )


def auto_ets(past: pd.DataFrame, steps: int, seasons: Sequence[int]) -> Forecast:
    """Take the longest season up to 24 rows, which is its limit."""
    from statsforecast.models import AutoETS

    return _each_series(past, steps, lambda: AutoETS(max((m for m in seasons if m <= 24), default=1)))


def mstl(past: pd.DataFrame, steps: int, seasons: Sequence[int]) -> Forecast:
    """Without a season it is AutoETS on the series itself."""
    from statsforecast.models import MSTL

    usable = [m for m in seasons if 2 * m < min(len(past), RECENT)]
    return _each_series(past, steps, lambda: MSTL(usable)) if usable else auto_ets(past, steps, ())


METHODS: dict[str, Method] = {
    "lagfactor": ours,
    "pooled linear": pooled_linear,
    "AutoETS": auto_ets,
    "MSTL": mstl,
}


def errors_of(
    method: Method,
    y: pd.DataFrame,
    origins: Sequence[int],
    steps: int,
    seasons: Sequence[int],
    refit_every: int = 1,
) -> np.ndarray:
    """Return origins x steps x series."""
    errors = []
    for position, origin in enumerate(origins):
        if position % refit_every == 0:
            forecast = method(y[:origin], steps, seasons)
        errors.append(y[origin : origin + steps].to_numpy() - forecast(y[:origin]))
    return np.array(errors)
