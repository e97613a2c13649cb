"""The state of a forecaster with dynamics on the factors, and its forecasts in the user's units."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..data.panel import Array
from ..estimation.outliers import Outliers
from ..estimation.record import FitRecord
from ..models.factor import FactorModel
from .dynamics import ERROR_ORIGINS, FactorDynamics
from .record import ForecastRecord
from .released import AugmentedDynamics

_ROWS = ERROR_ORIGINS + 200  # the margin holds the lags, and the values from which gaps are filled
_FACTOR_ROWS = 3000  # an MA root of 1.01 forgets all but 1e-13 in so many
_LASTING = 3  # rows


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FactorRecord(ForecastRecord):
    """A forecaster with "arma" or "var" dynamics, or any that release 0.1.0 saved."""

    dynamics: FactorDynamics
    unit: float  # the dynamics see standardised values over this, so that no square overflows
    recent: Array  # the last rows as they see them, with the gaps filled
    gaps: Array  # among those
    factors: Array  # of those and earlier rows
    counts_filled: bool  # release 0.1.0 measured its intervals on filled cells too

    def choices(self) -> dict[str, Any]:
        """Return the columns of `FactorForecaster.choices_`."""
        p = self.recent.shape[1]
        return {"form": "level", "drift": 0.0, "seasons": [()] * p, "last_shift": None, "smoothing": 0.0}

    @cached_property
    def _unseen(self) -> Array:
        """The cells whose errors do not count. A series with hardly any others keeps them all."""
        return self.gaps & (np.sum(~self.gaps[-ERROR_ORIGINS:], axis=0) >= 3) & (not self.counts_filled)

    def _width(self, errors: Array, level: float) -> Array:
        widths, unseen = _quantile(errors, level), self._unseen[len(self.gaps) - len(errors) :]
        for j in np.flatnonzero(unseen.any(axis=0) & ~unseen.all(axis=0)):
            widths[j] = _quantile(errors[~unseen[:, j], j], level)
        return widths

    def _advanced(self, rows: Array, times: Array | None) -> dict[str, Any]:
        fit, kept = self._fit, len(self.recent)
        gaps = np.vstack([self.gaps, np.isnan(rows)])
        if gaps.any() or fit.outliers:  # a new value also bears on the gaps and outliers before it
            earlier = np.vstack([chunk[-kept:] for chunk in self.chunks])[-kept:]
            rows, kept = np.vstack([earlier, rows]), 0
        z, factors = _read(fit, rows, self.unit)
        settled = self.factors[: len(self.factors) - len(self.recent) + kept]
        return _state(self.dynamics, np.vstack([self.recent[:kept], z]), gaps, np.vstack([settled, factors]))

    def _summed_half_widths(self, steps: int, level: float, sums: Array) -> Array:
        widths = np.zeros((steps, len(sums)))
        once = twice = np.zeros(self.recent.shape)
        for h, errors in enumerate(islice(self.dynamics.errors(self.recent, self.factors), steps)):
            if h and len(errors) < 20:  # too few origins are left: the last width stands, or grows as a sum
                widths[h:] = widths[h - 1] * (np.arange(h + 1, steps + 1)[:, None] / h) ** np.maximum(
                    sums - 0.5, 0
                )
                break
            if sums.any():
                once = once[: len(errors)] + errors
                twice = twice[: len(errors)] + once
                errors = np.choose(sums, [errors, once, twice])
            widths[h] = self._width(errors, level)
        # Errors in sample are too small by the share k / n of fitted coefficients, and new ones too large.
        share = min((self.dynamics.n_parameters + 1) / self.model.n_samples_, 0.8)
        return (
            np.maximum.accumulate(widths) * np.sqrt((1 + share) / (1 - share)) * self.unit * self.model.scale_
        )

    def _forecast(self, steps: int, times: Array | None) -> Array:
        z = self.dynamics.forecast(self.recent, self.factors, steps)
        return z * self.unit * self.model.scale_ + self.model.mean_

    def _interval(self, steps: int, level: float, times: Array | None) -> tuple[Array, Array]:
        centre = self._forecast(steps, times)
        reach = self._summed_half_widths(steps, level, np.zeros(centre.shape[1], int))
        return centre - reach, centre + reach


def factor_record(
    model: FactorModel,
    dynamics: FactorDynamics,
    values: Array,
    *,
    unit: float,
    counts_filled: bool = True,
    **rest: Any,
) -> FactorRecord:
    """Return the record after these rows."""
    z, factors = _read(model.record_, values, unit)
    state = _state(dynamics, z, np.isnan(values), factors)
    return FactorRecord(
        model=model,
        dynamics=dynamics,
        chunks=[values],
        unit=unit,
        counts_filled=counts_filled,
        **state,
        **rest,
    )


def lasting_or(values: Array, treated: Array, outliers: Outliers) -> Array:
    """Return the treated values, except where a series has ended beyond its bounds and stayed there."""
    lasting = np.zeros(values.shape, bool)
    for beyond in (values < outliers.low, values > outliers.high):
        run = np.logical_and.accumulate(beyond[::-1])[::-1]
        lasting |= run & (run.sum(axis=0) >= _LASTING)
    return np.where(lasting, values, treated)


def _read(fit: FitRecord, values: Array, unit: float) -> tuple[Array, Array]:
    """Return rows as the dynamics see them, and their factors. Outliers count in full as errors only."""
    filled = fit.prepare(values).values
    z = fit.standardize(filled, unit)
    if not fit.outliers:
        return z, z @ fit.all_loadings
    return z, fit.standardize(lasting_or(filled, fit.clip(filled), fit.outliers), unit) @ fit.all_loadings


def _state(dynamics: FactorDynamics, z: Array, gaps: Array, factors: Array) -> dict[str, Any]:
    rows = _ROWS + (dynamics.own.shape[1] if isinstance(dynamics, AugmentedDynamics) else 0)
    return {
        "recent": z[-rows:].copy() if len(z) > rows else z,
        "gaps": gaps[-rows:].copy(),
        "factors": factors[-rows - _FACTOR_ROWS :],
    }


def _quantile(errors: Array, level: float) -> Array:
    width = np.quantile(np.abs(errors), level, axis=0, method="weibull")
    if len(errors) * (1 - level) >= 5:
        return width
    normal = stdtrit(len(errors), (1 + level) / 2) * np.sqrt(np.mean(errors**2, axis=0))
    return np.maximum(width, normal)  # the sample hardly reaches that far
