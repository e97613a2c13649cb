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
    try:
        threads = fit.options.threads_for_pass(panel.values)
        return _core.mean_log_density(panel.values, fit.mean, weight, white, threads)
    except _core.NotFinite:
        if fit.filler is None:
            raise why_not_finite(panel) from None
    if np.isinf(panel.values).any():
        fit.prepare(panel)  # which names the cell
    blocks = ((panel.values[rows] - fit.mean) * weight for rows in row_blocks(panel.values))
    return sum(_with_gaps(z, weight, white) for z in blocks) / n


def _whitened_model(fit: FitRecord) -> tuple[Array, Array]:
    """Return each series' one over its noise's deviation, and W: the loadings of unit factors, times that."""
    deviation, loadings = fit.deviation, fit.all_loadings
    if deviation is None:  # an older file, in which only standardised fits show each series' variance
        common = 1.0 if fit.options.standardize else math.sqrt(fit.total_variance / len(fit.mean))
        deviation = fit.scale * common * (loadings.any(axis=1) if loadings.size else 1)
    varying, spread = deviation > 0, deviation / fit.scale
    if not (p := int(np.count_nonzero(varying))):
        raise ValueError("Every fitted series was constant, so there is no likelihood.")
    relative = spread / spread.max()
    values, vectors = np.linalg.eigh(fit.shares * (relative @ relative))
    unit_loadings = loadings @ (vectors * np.sqrt(abs(values))) / np.where(varying, relative, 1)[:, None]

    # The noise is what the factors leave of each variance. They took some of its p dimensions with them.
    left = np.maximum(varying - np.einsum("ij,ij->i", unit_loadings, unit_loadings), 0)
    noise = np.sqrt(
        np.maximum(left, max(_NOISE_FLOOR * left.sum() / p, 1e-6)) * (p / max(p - len(values), 1))
    )
    return 1 / np.where(varying, deviation * noise, np.inf), unit_loadings / noise[:, None]


def _with_gaps(z: Array, weight: Array, white: Array) -> float:
    """Return the summed log densities of rows that each have their own observed series."""
    seen, k = (~np.isnan(z)).astype(float), white.shape[1]
    z, constants = np.nan_to_num(z), np.zeros(len(weight))
    constants[weight > 0] = math.log(2 * math.pi) - 2 * np.log(weight[weight > 0])
    products = seen @ (white[:, :, None] * white[:, None]).reshape(len(white), k * k)
    inner, common = np.eye(k) + products.reshape(len(z), k, k), (z @ white)[:, :, None]
    squares = np.sum(z**2) - np.sum(common * np.linalg.solve(inner, common))
    return -0.5 * float(np.sum(seen @ constants) + np.linalg.slogdet(inner)[1].sum() + squares)
