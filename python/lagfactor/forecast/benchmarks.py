"""The simple forecasts that a backtest sets beside the forecaster's."""

from collections.abc import Sequence

import numpy as np

from ..data.panel import Array
from .clock import clock_of
from .dynamics import clipping_bounds, lagged
from .record import ForecastRecord

# Each benchmark's key among a backtest's errors, and its name in print.
BENCHMARKS = {"mean": "mean", "ar": "AR(6)", "naive": "naive", "seasonal_naive": "seasonal naive"}
AR_ORDER = 6
_CONTEXT = 100  # rows from which the gaps in new rows are filled
_CYCLES = 4  # how far back the seasonal naive forecast looks for a value


class Autoregression:
    """A direct AR(6) for each series and horizon, on data clipped to median +- 4 IQR."""

    def __init__(self, past: Array, horizons: Sequence[int]) -> None:
        self.bounds = clipping_bounds(past)
        clipped = np.clip(past, *self.bounds)
        self.mean = clipped.mean(axis=0)
        self.scale = np.maximum(np.abs(clipped - self.mean).max(axis=0), 1e-300)
        u, order = (clipped - self.mean) / self.scale, max(1, min(AR_ORDER, len(past) // 4))
        design = np.ones((u.shape[1], order + 1, len(u) - order + 1))
        design[:, 1:] = lagged(u, order).transpose(1, 2, 0)
        self.coefficients = np.zeros((len(horizons), *design.shape[:2]))
        for position, h in enumerate(horizons):
            if design.shape[2] - h > order + 1:  # otherwise the mean stands
                known, target = design[:, :, :-h], u.T[:, order + h - 1 :, None]
                gram = known @ known.transpose(0, 2, 1) + 1e-10 * np.eye(order + 1)
                self.coefficients[position] = np.linalg.solve(gram, known @ target)[:, :, 0]

    def forecast(self, past: Array) -> Array:
        """Return a row for each horizon."""
        intercept, slopes = self.coefficients[:, :, 0], self.coefficients[:, :, 1:]
        u = (np.clip(past[::-1][: slopes.shape[2]], *self.bounds) - self.mean) / self.scale
        return (intercept + np.sum(slopes * u.T, axis=2)) * self.scale + self.mean


class Benchmarks:
    """Follows a forecaster through a panel. Between its fits, an origin costs the same however late it is."""

    def __init__(self, values: Array, horizons: Sequence[int], window: int | None) -> None:
        self.values, self.horizons, self.window = values, np.array(horizons), window
        rows = np.where(np.isnan(values), 0, np.arange(len(values))[:, None])
        self.latest = np.take_along_axis(values, np.maximum.accumulate(rows), axis=0)
        self.filled = np.empty(values.shape)

    def refit(self, record: ForecastRecord, origin: int) -> None:
        """Start again from a forecaster that was fitted on the rows before `origin`."""
        past = record.filled
        self.filled[origin - len(past) : origin] = past
        self.origin, self.total = origin, past.sum(axis=0)
        self.autoregression = Autoregression(past, self.horizons.tolist())

    def advance(self, record: ForecastRecord, origin: int) -> None:
        """Take in the rows up to a later origin, which the forecaster has seen."""
        rows = self.values[max(0, self.origin - _CONTEXT) : origin]
        added = record.fill_latest(rows)[self.origin - origin :]
        self.filled[self.origin : origin] = added
        self.origin, self.total = origin, self.total + added.sum(axis=0, dtype=float)

    def forecasts(self, season: int) -> dict[str, Array]:
        """Return each benchmark's forecasts, with a row for each horizon."""
        origin, shape = self.origin, (len(self.horizons), self.values.shape[1])
        past = self.filled[origin - self.window if self.window else 0 : origin]
        seasonal = naive = np.broadcast_to(self.latest[origin - 1], shape)
        for cycle in range(_CYCLES, 0, -1):
            rows = origin - cycle * season + (self.horizons - 1) % season
            earlier = self.values[np.maximum(rows, 0)]
            seasonal = np.where((rows >= 0)[:, None] & ~np.isnan(earlier), earlier, seasonal)
        return {
            "mean": np.broadcast_to(past.mean(axis=0) if self.window else self.total / origin, shape),
            "ar": self.autoregression.forecast(past),
            "naive": naive,
            "seasonal_naive": seasonal,
        }


def best_season(record: ForecastRecord, times: Array | None) -> int:
    """Return the period, of the forecaster's or else the calendar's, whose naive forecast has done best."""
    past, clock = record.filled, clock_of(times)
    periods = record.seasons or (() if clock is None else clock.periods)
    lags = [round(period) for period in periods if 1.2 * period < len(past)]
    if not lags:
        return 1
    errors = np.array([np.abs(past[lags[-1] :] - past[lags[-1] - lag : -lag]).mean(axis=0) for lag in lags])
    return lags[np.argmin(np.sum(errors / np.maximum(errors.max(axis=0), 1e-300), axis=1))]
