"""The default dynamics, and the steps of their fit.

A series y becomes w = y / unit, or its log, less its seasons and its shifts. The regression sees w or its
change, clipped and standardised. The constants were chosen on other data than they are judged on: see
docs/forecast-accuracy.md.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from ..data.panel import Array
from .decompose import choose_logs_and_seasons, logs_of
from .forms import SHIFT_WINDOW, ShiftTest, current_drift, current_level, outlier_bounds, wanders
from .regression import Regression, choose_lags, fit_regressions
from .seasons import Seasons

_ROUND_OFF = 1e-13  # of a series' largest value
_NOISY = 0.25  # changes that grow with a lower power of time are mostly noise around the level
_ESCAPE = 4  # a series that ends with so many rows beyond a bound, and no shift, has left its level
_FACTOR_GAIN = 0.08  # in log squared error: factors gain nearly as much just by being fitted to these rows
_TRIAL_CELLS = 50_000
_SAMPLE_ROWS, _SAMPLE_CELLS = (500, 3000), 2_500_000


class Blend(NamedTuple):
    """The fields of `Blend` in cpp/forecast/paths.hpp, which describes them."""

    gains: Array = np.array([[0.05, 0], [0.15, 0], [0.4, 0], [1, 0], [0.8, 0.3]])
    damping: float = 0.75
    memory: float = 0.95
    handicap: float = 2.5
    most_gain: float = 1.0
    volatility_memory: float = 0.9
    volatility_share: float = 0.7


BLEND = Blend()


@dataclass(frozen=True, eq=False, repr=False)
class SeriesDynamics:
    """What the default forecaster has learned of each series."""

    unit: Array
    logs: Array
    seasons: Seasons
    shifts: ShiftTest
    centre: Array  # of w or of its change, as is the scale
    scale: Array
    lasting: Array  # the share of a drift that lasts from one row to the next
    regression: Regression
    fitted_share: Array  # parameters over values
    sample: Array  # the last rows of w at the fit, on which intervals are measured

    @property
    def memory(self) -> int:
        """The rows on which a forecast depends."""
        return int(self.regression.lags[-1]) + 4 * SHIFT_WINDOW

    @property
    def drift(self) -> Array:
        """Each series' expected change in a row."""
        return np.where(self.regression.changes, self.centre, 0)

    @cached_property
    def measured(self) -> dict[Any, Array]:
        """Widths that intervals have already measured on the sample."""
        return {}

    def paths(self, w: Array, origins: Array, steps: int, threads: int) -> tuple[Array, Array, Array]:
        """Forecast w from some of its rows.

        Returns the forecasts, as origins x steps x series; then at each origin the recent size of errors, in
        scales, and the weight of the regression against the smoothers.
        """
        (n, p), changes = w.shape, self.regression.changes
        last = w[n - 1 - np.isnan(w[::-1]).argmin(axis=0), np.arange(p)]
        base, drift = np.where(changes, np.nan_to_num(last), self.centre), self.drift
        z = np.subtract(w, base + np.outer(np.arange(1 - n, 1), drift), order="C") / self.scale
        values, volatility, weight = _core.forecast_paths(
            z.T, self.regression, BLEND, origins.tolist(), steps, threads
        )
        values = values.T.reshape(len(origins), steps, p)
        values *= self.scale
        values += (base + np.outer(origins + 1 - n, drift))[:, None]
        values += drift * np.cumsum(self.lasting ** np.arange(steps)[:, None], axis=0)
        return values, volatility.T, weight.T


class Start(NamedTuple):
    """The state at the end of a fit: see `SeriesRecord`."""

    recent: Array
    position: float
    last_shift: Array
    lowest: Array


class _Cleaned(NamedTuple):
    settled: Array  # the last rows, with their latest jumps still in
    drift: Array
    deviation: Array
    last_shift: Array
    changes: Array
    jumps: Array
    low: Array
    high: Array
    persistent: Array


def fit_augmented(
    values: Array,
    times: Array | None,
    weigh: Callable[[Array, Array, Array], Array],
    *,
    seasons: Any,
    own_lags: int,
    factor_lags: int,
    threads: int,
) -> tuple[SeriesDynamics, Start]:
    """Fit a panel with gaps, whose rows stand at these wall-clock times.

    `weigh(u, altered, scale)` gives the weights that make factors of the standardised series u.
    """
    n, p = values.shape
    w, ranges = _core.scaled_series(np.ascontiguousarray(values, dtype=float), threads)
    unit = np.where(ranges[:, 0] > 0, ranges[:, 0], ranges[:, 0].max() or 1.0)
    logs, found, positions = choose_logs_and_seasons(w, ranges.T[1:], times, seasons, threads)
    seasonal = found.kept.any(axis=0)
    w[:, logs] = logs_of(w[:, logs])
    swing = np.zeros(p)
    if seasonal.any():
        w -= (patterns := found.at(positions))
        swing = np.ptp(patterns, axis=0)

    lags = choose_lags(n, own_lags, found.periods.tolist())
    rows = max(lags) + int(np.clip(_SAMPLE_CELLS // p, *_SAMPLE_ROWS))
    cleaned = _clean(w, rows, threads)
    # The forecast of a log is a median, which is a poor guess at a skewed series that keeps its level.
    if (undone := logs & ~cleaned.changes & ~seasonal).any():
        logs, again = logs & ~undone, np.asfortranarray(values[:, undone] / unit[undone])
        for whole, part in zip(cleaned, _clean(again, rows, threads), strict=True):
            whole[..., undone] = part
        w[:, undone] = again

    sample, changes = np.array(w[-rows:], order="F"), cleaned.changes
    low, high, persistent = cleaned.low, cleaned.high, cleaned.persistent
    centre, lasting = current_level(w, low, high, threads), np.ones(p)
    if changes.any():
        centre[changes], lasting[changes] = current_drift(part := w[:, changes], threads)
        w[:, changes] = part = _changes(part)
        low[changes], high[changes], persistent[changes] = outlier_bounds(part, threads)
    stepwise = changes & np.isinf(high)  # mostly unchanged: its few steps say nothing of the factors
    # A season may grow or fail, so a departure from it is no outlier until it is larger than the season.
    slack = np.where(persistent, np.inf, swing)
    low, high = low - slack, high + slack
    mean, scale, largest, counts = _core.standardize_series(w, low, high, _ROUND_OFF, threads).T
    varies = scale > _ROUND_OFF
    centre, low, high = (
        np.where(varies, centre, mean),
        np.where(varies, low, -np.inf),
        np.where(varies, high, np.inf),
    )

    weights = weigh(w, changes | seasonal, scale * unit) * (varies & ~stepwise)[:, None]
    groups = varies & changes, varies & ~changes
    fitted = fit_regressions(w, counts, weights, lags, factor_lags, groups, bool(seasonal.any()), threads)
    regression = Regression(
        lags=np.array(list(lags)),
        low=(low - centre) / scale,
        high=(high - centre) / scale,
        reach=3 * np.maximum(largest, 4),
        changes=changes,
        jumps=cleaned.jumps | ~varies,
        own=fitted.own,
        common=fitted.common * ~stepwise[:, None],
        projection=fitted.projection,
        loadings=fitted.loadings,
        noise=fitted.noise,
    )
    parameters = fitted.freedom + 1 + np.count_nonzero(found.coefficients, axis=0)
    share = parameters / np.maximum(counts, 1)
    test = ShiftTest(cleaned.drift, cleaned.deviation)
    dynamics = SeriesDynamics(unit, logs, found, test, centre, scale, lasting, regression, share, sample)
    if seasonal.any() and fitted.common.size:
        dynamics = _without_harmful_factors(dynamics, fitted.alone, threads)
    recent = last_rows(cleaned.settled, dynamics.memory, dynamics.drift)
    return dynamics, Start(recent, float(positions[-1]), cleaned.last_shift, ranges[:, 1])


def _without_harmful_factors(dynamics: SeriesDynamics, alone: Array, threads: int) -> SeriesDynamics:
    """Drop the factors from the series that they do not help over a cycle ahead.

    A seasonal panel is forecast that far, and slopes that are best for one step can mislead when iterated.
    """
    w, full = dynamics.sample, dynamics.regression
    steps = int(np.clip(dynamics.seasons.periods[0], 1, min(24, len(w) // 6)))
    origins = spread_origins(int(full.lags[-1]), len(w) - steps, np.clip(_TRIAL_CELLS // w.shape[1], 30, 200))
    actual, losses = w[origins[:, None] + np.arange(1, steps + 1)], []
    for each in (full, replace(full, own=alone, common=0 * full.common)):
        errors = actual - replace(dynamics, regression=each).paths(w, origins, steps, threads)[0]
        losses.append(np.log(np.nansum(errors**2, axis=0) + 1e-26).mean(axis=0))
    helps = (losses[0] < losses[1] - _FACTOR_GAIN)[:, None]
    return replace(
        dynamics, regression=replace(full, own=np.where(helps, full.own, alone), common=helps * full.common)
    )


def spread_origins(start: int, stop: int, count: int) -> Array:
    """Return up to `count` rows of a range. The golden ratio spreads them over every phase of a season."""
    places = np.arange(count := min(count, stop - start))
    return np.unique(start + ((stop - start) / count * (places + places * 0.618 % 1)).astype(int))


def _clean(w: Array, rows: int, threads: int) -> _Cleaned:
    """Remove the shifts in place, and choose between each series' level and its changes."""
    drift, deviation, power = _core.describe_changes(w, threads).T
    test, most = ShiftTest(drift, deviation + 10 * _ROUND_OFF), 3 + len(w) // 200
    count, last_shift = test.settle(w, 0, threads, most)
    test.deviation[count > most] = np.inf  # jumps are this series' way of moving
    settled = last_rows(w, rows, drift)
    test.undo_recent(w, threads)
    low, high, persistent = outlier_bounds(w, threads)
    changes = wanders(w, power <= _NOISY, low, high, threads)
    escaped = (w[-_ESCAPE:] < low).all(axis=0) | (w[-_ESCAPE:] > high).all(axis=0)
    changes, jumps = changes | escaped, (changes & (power > _NOISY)) | escaped
    return _Cleaned(settled, drift, test.deviation, last_shift, changes, jumps, low, high, persistent)


def last_rows(w: Array, count: int, drift: Array) -> Array:
    """Copy the last rows. A series that has no value in them has its last one carried to the first."""
    kept = np.array(w[-count:], order="F")
    if len(w) > count and np.isnan(kept[-1]).any():
        lost = np.flatnonzero(np.isnan(kept).all(axis=0))
        age = np.isnan(w[::-1, lost]).argmin(axis=0)
        kept[0, lost] = w[len(w) - 1 - age, lost] + drift[lost] * (age + 1 - count)
    return kept


def _changes(w: Array) -> Array:
    """Return the changes from row to row; for a series seen only now and then, their means between values."""
    changes = np.full_like(w, np.nan)
    np.subtract(w[1:], w[:-1], out=changes[1:])
    for j in np.flatnonzero(3 * np.isfinite(changes).sum(axis=0) < np.isfinite(w).sum(axis=0)):
        rows = np.flatnonzero(np.isfinite(w[:, j]))
        changes[rows[1:], j] = np.diff(w[rows, j]) / np.diff(rows)
    return changes
