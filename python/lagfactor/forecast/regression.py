"""Each series on its own lags and the factors' lags, shrunk towards what the other series suggest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _core
from ..data.panel import Array
from .decompose import representatives

_OWN_PRECISION, _FACTOR_PRECISION = 8.0, 60.0  # of the first prior, times the squared lag
_PRIOR_SERIES = 4  # the first prior counts as much as this many series
_PRIOR_ROUNDS = 7
_PRIOR_SAMPLE = 256  # series enough to learn it from
_VOLATILITY = (0.8, 0.8)  # the memory and share of the moving variance that weighs the rows
_LONGEST_LAG = 700
_MOST_FEEDBACK = 0.995
_SHOCK_ROWS, _MOST_GROWTH = 30, 1.3


@dataclass(frozen=True)
class Regression:
    """The fields of `Recursion` in cpp/forecast/paths.hpp, which describes them."""

    lags: Array
    own: Array
    common: Array
    projection: Array
    loadings: Array
    low: Array
    high: Array
    reach: Array
    changes: Array
    jumps: Array
    noise: Array


class Coefficients(NamedTuple):
    """Fields of a `Regression`; the own slopes of a fit without factors, if asked for; degrees of freedom."""

    own: Array
    common: Array
    projection: Array
    loadings: Array
    noise: Array
    alone: Array
    freedom: Array


def choose_lags(n: int, own_lags: int, periods: Sequence[float]) -> dict[int, int]:
    """Map each own lag to the plain lag whose prior it takes.

    Lags around a period's multiples let a season drift away from its fitted pattern.
    """
    lags = {lag: lag for lag in range(1, max(1, min(own_lags, n // 4)) + 1)}
    for period in periods:
        for cycle in range(1, 8 if period < 30 else 3):
            for offset in (-1, 0, 1):
                if (lag := round(cycle * period) + offset) <= min(n // 3, _LONGEST_LAG):
                    lags[lag] = min(lags.get(lag, lag), cycle + 1 + abs(offset))
    return dict(sorted(lags.items()))


def fit_regressions(
    u: Array,
    counts: Array,
    weights: Array,
    lags: dict[int, int],
    factor_lags: int,
    groups: Sequence[Array],
    also_alone: bool,
    threads: int,
) -> Coefficients:
    """Fit standardised series of `counts` values, whose factors are u @ weights. Each group has its prior."""
    n, p = u.shape
    gaps = np.isnan(u) if counts.min() < n else None
    filled = u if gaps is None else np.where(gaps, 0, u)
    factors = _times(filled, weights, threads)
    spread = factors.std(axis=0)
    divisor = np.where(spread > 1e-9 * spread.max(initial=0), spread, np.inf)
    projection, factors = weights / divisor, factors / divisor
    loadings = _times(filled.T, np.linalg.pinv(factors, 1e-8).T, threads)
    if gaps is not None:
        loadings *= np.minimum(n / np.maximum(counts, 1), 10)[:, None]  # the zeros diluted them
        filled = np.where(gaps, (loadings @ factors.T).T, u)

    factor_lags, rank = min(factor_lags, max(lags)), weights.shape[1]
    shared = np.hstack([factors[:, :0], *(np.roll(factors, lag + 1, axis=0) for lag in range(factor_lags))])
    precision = np.append(
        _OWN_PRECISION * np.square(list(lags.values())),
        np.repeat(_FACTOR_PRECISION * np.arange(1, factor_lags + 1) ** 2, rank),
    )
    grams, moments, noise = _core.normal_equations(
        u, filled, list(lags), shared, precision, *_VOLATILITY, threads
    )
    grams, moments = grams.T.reshape(p, len(precision), len(precision)), moments.T[:, :, None]
    solution, alone, freedom = np.zeros((p, len(precision))), np.zeros((p, len(lags))), np.zeros(p)
    for group in filter(len, map(np.flatnonzero, groups)):
        sample = group[representatives(noise[group], _PRIOR_SAMPLE)]
        learned, freedom[group] = _learn_prior(grams[sample], moments[sample], np.diag(1 / precision))
        solution[group] = np.linalg.solve(grams[group] + learned, moments[group])[:, :, 0]
        if also_alone:
            k = len(lags)
            marginal = np.linalg.inv(np.linalg.inv(learned)[:k, :k])
            alone[group] = np.linalg.solve(grams[group, :k, :k] + marginal, moments[group, :k])[:, :, 0]
    own, common = np.hsplit(solution, [len(lags)])
    # A series also feeds on itself through the factors. The whole of that must die away.
    for slopes, through in ((own, np.sum(common * np.tile(projection, factor_lags), axis=1)), (alone, 0)):
        slopes[:, 0] -= np.maximum(slopes.sum(axis=1) + through - _MOST_FEEDBACK, 0)
    for _ in range(8):  # and so must what the series pass to each other
        if not common.size or _growth(own, common, np.array(list(lags)), projection, loadings) < _MOST_GROWTH:
            break
        common = 0.7 * common
    return Coefficients(*map(np.asfortranarray, (own, common, projection, loadings, noise, alone, freedom)))


def _times(x: Array, thin: Array, threads: int) -> Array:
    """Return x @ thin. NumPy would copy x in blocks, and leave threads spinning on the cores needed next."""
    return _core.scores(x, np.zeros(len(thin)), np.ones(len(thin)), thin, threads) if thin.size else x @ thin


def _growth(own: Array, common: Array, lags: Array, projection: Array, loadings: Array) -> float:
    """Return by how much a shock to the factors grows from one stretch of rows to the next."""
    start = lags[-1]
    u = np.zeros((start + 2 * _SHOCK_ROWS, len(own)))
    u[start - 1] = loadings.sum(axis=1)
    for t in range(start, len(u)):
        factors = u[t - common.shape[1] // projection.shape[1] : t][::-1] @ projection
        u[t] = np.clip(np.einsum("jk,kj->j", own, u[t - lags]) + common @ factors.ravel(), -1e100, 1e100)
    early, late = np.abs(u[start:]).reshape(2, -1).max(axis=1)
    return late / max(early, 1e-300)


def _learn_prior(grams: Array, moments: Array, first_prior: Array) -> tuple[Array, float]:
    """Learn the coefficients' prior covariance by EM. Returns its inverse, and the mean freedom it leaves."""
    precision = np.linalg.inv(first_prior)
    for _ in range(_PRIOR_ROUNDS):
        covariances = np.linalg.inv(grams + precision)
        means = (covariances @ moments)[:, :, 0]
        total = means.T @ means + covariances.sum(axis=0) + _PRIOR_SERIES * first_prior
        precision = np.linalg.inv(total / (len(grams) + _PRIOR_SERIES))
    return precision, float(np.vdot(covariances, grams)) / len(grams)
