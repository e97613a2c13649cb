"""A fit and a vintage, and what follows from the two."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .. import _core
from ..data.panel import Array
from ..estimation.outliers import Outliers
from ..runtime.checks import check_level
from .parameters import NowcastParameters, empty_months
from .vintage import Vintage


class Nowcast(NamedTuple):
    """The estimate of one series in one period, in the series' own units.

    Attributes
    ----------
    series : label
    period : Period
        A month or a quarter, as the series is.
    value, lower, upper, std_error : float
        The standard error takes the parameters as known. The interval also allows for the estimation of the
        series' own. A published value has no error.
    kind : {"observed", "backcast", "nowcast", "forecast"}
        Unless observed: whether the period ends before the latest monthly value, holds it, or follows it.
    """

    series: Any
    period: pd.Period
    value: float
    lower: float
    upper: float
    std_error: float
    kind: str


class FactorPath(NamedTuple):
    """The factors by month, with their uncertainty.

    Attributes
    ----------
    mean, std_error : DataFrame of shape (months, factors)
    covariance : ndarray of shape (months, factors, factors)
    """

    mean: pd.DataFrame
    std_error: pd.DataFrame
    covariance: Array


@dataclass(frozen=True, eq=False, repr=False)
class NowcastRecord:
    """The parameters apply to (values - centre) / scale. A series of scale 0 takes no part."""

    vintage: Vintage
    parameters: NowcastParameters
    centre: Array
    scale: Array
    n_values: Array  # of each series, in the fit
    weights: Array
    factor_names: pd.Index
    history: Array
    n_iter: int
    converged: bool
    outliers: Outliers | None

    def on(self, vintage: Vintage) -> "NowcastRecord":
        """Return the same fit with other data."""
        return replace(self, vintage=vintage)

    def covering(self, *months: int) -> "NowcastRecord":
        """Return the same on a grid that reaches these months."""
        vintage = self.vintage
        return self.on(vintage.between(min(vintage.first, *months), max(vintage.last, *months)))

    def factor_path(self, filtered: bool) -> tuple[float, FactorPath]:
        """Return the log likelihood, and the factors given all the data or those until each month."""
        likelihood, means, covariances = _core.factor_path(*self.for_core(), filtered)
        rank, labels = means.shape[1], (self.vintage.months, self.factor_names)
        covariance = covariances.T.reshape(-1, rank, rank)[self._empty :]
        errors = np.sqrt(np.einsum("tjj->tj", covariance))
        frames = (pd.DataFrame(each, *labels) for each in (means[self._empty :], errors))
        return likelihood, FactorPath(next(frames), next(frames), covariance)

    def filled(self) -> Array:
        """Return the vintage's values, with its expectation in every gap."""
        expected = self.centre + self.scale * _core.expected_cells(*self.for_core())[self._empty :]
        return np.where(np.isnan(self.vintage.values), expected, self.vintage.values)

    def nowcasts(self, cells: Sequence[tuple[int, int]], level: float) -> list[Nowcast]:
        """Estimate some cells, each given as a series and its period's last month."""
        reaches = self._reaches(check_level("level", level))
        series, months = map(list, zip(*cells, strict=True))
        wide, now = self.covering(*months), self.vintage.now
        rows = np.array(months) - wide.vintage.first
        means, variances = _core.cell_moments(*wide.for_core(), series, list(rows + self._empty))
        results = []
        for i, month, row, mean, variance in zip(series, months, rows, means, variances, strict=True):
            value, error, kind = float(wide.vintage.values[row, i]), 0.0, "observed"
            if np.isnan(value):
                value = float(self.centre[i] + self.scale[i] * mean)
                error = float(self.scale[i] * np.sqrt(variance))
                kind = (
                    "backcast"
                    if month < now
                    else "forecast"
                    if month - now >= wide.vintage.span(i)
                    else "nowcast"
                )
            name, period, reach = self.vintage.columns[i], self.vintage.label(i, month), float(reaches[i])
            results.append(
                Nowcast(name, period, value, value - reach * error, value + reach * error, error, kind)
            )
        return results

    def cell_weights(self, series: int, month: int) -> Array:
        """Return by how much the estimate of a cell of the grid moves for a unit more in each value."""
        row, weights = month - self.vintage.first, np.zeros(self.vintage.values.shape)
        if np.isnan(self.vintage.values[row, series]):
            weights = _core.cell_weights(*self.for_core(), series, row + self._empty)[self._empty :]
            return weights * self.scale[series] / np.where(self.scale > 0, self.scale, np.inf)
        weights[row, series] = 1
        return weights

    def _reaches(self, level: float) -> Array:
        """Return each series' half interval in standard errors, as for a regression on its n values.

        With k coefficients, the fitted variance is (n - k) / n of the true one, and an error out of sample
        has about (n + k) / n of that.
        """
        k = 1 + np.count_nonzero(self.parameters.loadings, axis=1) + (self.parameters.rho != 0)
        spare = np.maximum(self.n_values - k, 1)
        return stdtrit(spare, 0.5 + level / 2) * np.sqrt(1 + 2 * k / spare)

    @property
    def _empty(self) -> int:
        return empty_months(self.parameters.order)

    def for_core(self) -> tuple[Array, Array, NowcastParameters]:
        """Return the standardised values after some empty months, the weights and the parameters."""
        values = self.vintage.between(self.vintage.first - self._empty, self.vintage.last).values
        values -= self.centre
        values /= np.where(self.scale > 0, self.scale, np.nan)
        return values, np.asfortranarray(self.weights), self.parameters
