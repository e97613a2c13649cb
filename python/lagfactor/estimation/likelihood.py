"""The Gaussian likelihood of new rows under a fit, from its record alone. See docs/covariance.md."""

import math

import numpy as np

from .. import _core
from ..data.panel import Array, Panel, check_same_columns, row_blocks
from .record import FitRecord
from .source import why_not_finite

_NOISE_FLOOR = 0.3  # times the mean share of noise: what the loadings' own errors leave uncertain


def mean_log_likelihood(fit: FitRecord, panel: Panel) -> float:
    """Return the mean over rows of the log density of their observed cells, without the constant series."""
    check_same_columns(panel, fit.columns, len(fit.mean), "FactorModel")
    if not (n := len(panel.values)):
        raise ValueError("There are no rows to score: pass at least one.")
    weight, white = _whitened_model(fit)
    counted, threads = weight > 0, fit.options.threads_for_pass(panel.values)
    constants = np.log(2 * math.pi, where=counted, out=np.zeros(len(weight)))
    constants[counted] -= 2 * np.log(weight[counted])
    try:
        own = _core.Scaling(panel.values, True, threads)
    except _core.NotFinite:
        if fit.filler is None:
            raise why_not_finite(panel) from None
        fit.prepare(panel.rows(0, n if np.isinf(panel.values).any() else 0))  # refuses an infinity
        blocks = (panel.values[rows] for rows in row_blocks(panel.values))
        return sum(_with_gaps((block - fit.mean) * weight, white, constants) for block in blocks) / n

    # With z = (y - mean) weight, the covariance I + W W' has the inverse I - W (I + W' W)^-1 W'.
    squares = np.sum((own.deviation * weight) ** 2 + ((own.mean - fit.mean) * weight) ** 2)
    root = np.linalg.cholesky(np.eye(white.shape[1]) + white.T @ white)
    if white.size:
        common = _core.scores(panel.values, fit.mean, weight, white @ np.linalg.inv(root).T, threads)
        squares -= np.sum(common**2) / n
    return -0.5 * float(constants.sum() + 2 * np.log(root.diagonal()).sum() + squares)


def _whitened_model(fit: FitRecord) -> tuple[Array, Array]:
    """Return each series' one over its noise's deviation, and W: the loadings of unit factors, times that."""
    deviation, loadings = fit.deviation, fit.all_loadings
    if deviation is None:  # an older file, in which only standardised fits show each series' variance
        common = 1.0 if fit.options.standardize else math.sqrt(fit.total_variance / len(fit.mean))
        deviation = fit.scale * common * (loadings.any(axis=1) if loadings.size else 1)
    varying, spread = deviation > 0, deviation / fit.scale
    if not varying.any():
        raise ValueError("Every fitted series was constant, so there is no likelihood.")
    relative = np.where(varying, spread / spread.max(), np.inf)
    values, vectors = np.linalg.eigh(fit.shares * np.sum(relative[varying] ** 2))
    unit_loadings = loadings @ (vectors * np.sqrt(np.maximum(values, 0))) / relative[:, None]

    # The noise is what the factors leave of each variance. They took k of its p dimensions with them.
    (p, k), left = (varying.sum(), len(values)), np.maximum(1 - np.sum(unit_loadings**2, axis=1), 0)
    noise = np.sqrt(np.maximum(left, max(_NOISE_FLOOR * left[varying].mean(), 1e-6)) * p / max(p - k, 1))
    return 1 / np.where(varying, deviation * noise, np.inf), unit_loadings / noise[:, None]


def _with_gaps(z: Array, white: Array, constants: Array) -> float:
    """Return the summed log densities of rows that each have their own observed series."""
    seen, k = (~np.isnan(z)).astype(float), white.shape[1]
    z = np.nan_to_num(z)
    products = seen @ (white[:, :, None] * white[:, None]).reshape(len(white), k * k)
    inner, common = np.eye(k) + products.reshape(len(z), k, k), (z @ white)[:, :, None]
    squares = np.sum(z**2) - np.sum(common * np.linalg.solve(inner, common))
    return -0.5 * float(np.sum(seen @ constants) + np.linalg.slogdet(inner)[1].sum() + squares)
