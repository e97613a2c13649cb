"""Each series on its own lags and the factors' lags, shrunk towards what the other series suggest.

The constants were chosen on other data than they are judged on: see docs/forecasting.md.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.signal import lfilter

from ..data.panel import Array
from .dynamics import ERROR_ORIGINS, clipping_bounds, lagged

_OWN_PRECISION, _FACTOR_PRECISION = 8.0, 60.0  # of the first prior, times the squared lag
_PRIOR_SERIES = 10  # the first prior counts as much as this many series
_PRIOR_ROUNDS = 4
_VOLATILITY_MEMORY, _VOLATILITY_SHARE = 0.9, 0.8
_PERSISTENT = 0.9  # beyond this autocorrelation an extreme value is a level that will last, not an outlier
_BLOCK_CELLS = 1 << 18


@dataclass
class AugmentedDynamics:
    """u_t = intercept + sum_k own[:, k] u_{t-1-k} + sum_k common[k]' x_{t-1-k}, for each series.

    u is z clipped to its bounds and standardised again, and x = u @ projection are its factors.
    """

    low: Array
    high: Array
    mean: Array
    scale: Array
    projection: Array
    intercept: Array
    own: Array
    common: Array
    n_parameters: float

    def forecast(self, z: Array, steps: int) -> Array:
        """Return the next rows of z."""
        return np.vstack(list(islice(self._paths(z[-self.own.shape[1] :]), steps)))

    def errors(self, z: Array) -> Iterator[Array]:
        """Yield the errors inside z, horizon by horizon. Outliers count in full."""
        lags = self.own.shape[1]
        recent = z[-ERROR_ORIGINS - lags :]
        for start, predicted in zip(range(lags, len(recent)), self._paths(recent[:-1]), strict=False):
            yield recent[start:] - predicted[: len(recent) - start]

    def _paths(self, z: Array) -> Iterator[Array]:
        """Yield the forecasts from every origin in z, one horizon after another."""
        u = (np.clip(z, self.low, self.high) - self.mean) / self.scale
        past = deque(lagged(u, self.own.shape[1]).transpose(2, 0, 1), maxlen=self.own.shape[1])
        # A fit can be explosive, so paths are held within three times the series' reach.
        reach = 3 * np.maximum(np.abs(u).max(axis=0), 4.0)
        while True:
            step = self.intercept + sum(
                values * weights for values, weights in zip(past, self.own.T, strict=True)
            )
            for values, weights in zip(past, self.common, strict=False):
                step = step + values @ self.projection @ weights
            past.appendleft(np.clip(step, -reach, reach))
            yield past[0] * self.scale + self.mean


def fit_augmented(z: Array, loadings: Array, own_lags: int, factor_lags: int) -> AugmentedDynamics:
    """Fit all series by weighted ridge regression, with a prior covariance learned from them together."""
    n, p = z.shape
    lags, rank = max(1, min(own_lags, n // 4)), loadings.shape[1]
    factor_lags = min(factor_lags, lags)
    low, high = clipping_bounds(z)
    persistent = np.sum(z[1:] * z[:-1], axis=0) > _PERSISTENT * np.sum(z**2, axis=0)
    low[persistent], high[persistent] = -np.inf, np.inf
    clipped = np.clip(z, low, high)
    mean, scale = clipped.mean(axis=0), clipped.std(axis=0)
    varies = scale > 0
    scale[~varies] = 1.0
    u, projection = (clipped - mean) / scale, loadings * scale[:, None]
    projection /= np.maximum((u @ projection).std(axis=0), 1e-300)

    factor_past = (
        lagged(u @ projection, lags)[:-1, :, :factor_lags]
        .transpose(2, 1, 0)
        .reshape(factor_lags * rank, n - lags)
    )
    squared_lags = np.arange(1, lags + 1) ** 2
    precision = np.r_[
        _OWN_PRECISION * squared_lags, np.repeat(_FACTOR_PRECISION * squared_lags[:factor_lags], rank), 1.0
    ]
    solution, freedom = np.zeros((p, len(precision))), 0.0
    if varies.any():
        grams, moments = _normal_equations(
            u[:, varies], lags, np.vstack([factor_past, np.ones(n - lags)]), precision
        )
        solution[varies], freedom = _pool(grams, moments, np.diag(1 / precision))
    common = solution[:, lags:-1].T.reshape(factor_lags, rank, p)
    return AugmentedDynamics(
        low, high, mean, scale, projection, solution[:, -1], solution[:, :lags], common, freedom
    )


def _normal_equations(u: Array, lags: int, shared: Array, precision: Array) -> tuple[Array, Array]:
    """Return each series' X' W X and X' W y, where W undoes the volatility that a first fit reveals."""
    (n, p), size = u.shape, len(precision)
    grams, moments = np.empty((p, size, size)), np.empty((p, size, 1))
    step = max(1, _BLOCK_CELLS // (n * size))
    for start in range(0, p, step):
        series = np.ascontiguousarray(u[:, start : start + step].T)
        design = np.empty((len(series), size, n - lags))
        design[:, :lags], design[:, lags:] = lagged(series.T, lags)[:-1].transpose(1, 2, 0), shared
        target, rows = series[:, lags:, None], design.transpose(0, 2, 1)
        first = np.linalg.solve(design @ rows + 0.5 * np.diag(precision), design @ target)
        squares = (target - rows @ first)[:, :, 0] ** 2 + 1e-8
        relative = squares / squares.mean(axis=1, keepdims=True)
        volatility = 1 + _VOLATILITY_SHARE * lfilter(
            [1 - _VOLATILITY_MEMORY], [1, -_VOLATILITY_MEMORY], relative - 1
        )
        weighted = design / (volatility * np.mean(squares / volatility, axis=1, keepdims=True))[:, None, :]
        grams[start : start + step], moments[start : start + step] = weighted @ rows, weighted @ target
    return grams, moments


def _pool(grams: Array, moments: Array, first_prior: Array) -> tuple[Array, float]:
    """Learn the coefficients' prior covariance by EM. Returns their posterior means, and the mean freedom."""
    prior = first_prior
    for _ in range(_PRIOR_ROUNDS + 1):
        covariances = np.linalg.inv(grams + np.linalg.inv(prior))
        means = (covariances @ moments)[:, :, 0]
        prior = (means.T @ means + covariances.sum(axis=0) + _PRIOR_SERIES * first_prior) / (
            len(grams) + _PRIOR_SERIES
        )
    return means, float(np.sum(covariances * grams)) / len(grams)
