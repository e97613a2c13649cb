"""Standard errors of the loadings. docs/uncertainty.md has the measured coverage."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array, Panel
from ..estimation.options import Options
from ..estimation.source import panel_source
from ..models.factor import FactorModel

_WIDEST_ANGLE = 0.8  # root mean square, in radians


def loading_standard_errors(model: FactorModel, Y: Any, *, rotation: bool = True) -> pd.DataFrame:
    """Return standard errors of the strong loadings.

    Parameters
    ----------
    model : FactorModel
        Fitted to Y with method "wauto" or "iwauto".
    Y : array or DataFrame of shape (n, p)
    rotation : bool, default True
        Include the turning of factors into each other, which is large when their eigenvalues are close.
        False leaves the uncertainty of the loading space alone, by the paper's formula.

    Returns
    -------
    DataFrame of shape (p, n_factors_)
    """
    Options.of(model)
    fit, values = model.record_, fitted_values(model, Y)
    options, loadings, table = fit.options, fit.loadings, fit.loadings_frame.iloc[:, : fit.n_factors]
    if options.n_factors == "adaptive":
        raise ValueError(
            'The loadings of n_factors="adaptive" have no such formula: use lagfactor.bootstrap, '
            f"or fit again with n_factors={fit.n_factors}."
        )
    if options.threshold:
        raise ValueError("Thresholded loadings have no such formula: use lagfactor.bootstrap.")
    if not options.weighted:
        raise ValueError(
            f'method={options.method!r} has no such formula: use "wauto", or lagfactor.bootstrap.'
        )
    if fit.n_factors == 0:
        return table
    z = fit.standardize(fit.outliers.treated(values) if fit.outliers else values)
    z /= np.abs(z).max()
    n, factors = len(z), z @ loadings

    # y_t = A H' (scores at t - k) + e: the part of each factor that each lag predicts.
    source = panel_source(Panel(z), replace(options, standardize=False, outliers="keep"))
    scores = source.survey.principal_scores(fit.q or 0, source.threads)
    slopes = [scores[:-k].T @ factors[k:] / (n - k) for k in options.lags]
    predicted = [n * scores[:-k] @ slope for k, slope in zip(options.lags, slopes, strict=True)]
    parts = [n * np.sum(slope**2, axis=0) for slope in slopes]

    # The residuals' variance already carries the formula's factor I - A A'.
    variance = np.outer(np.var(z - factors @ loadings.T, axis=0), 1 / np.mean(parts, axis=0)) / n
    if rotation:
        variance += _turning_variance(z, loadings, factors, predicted, options.standardize)
    return pd.DataFrame(np.sqrt(variance), table.index, table.columns)


def _turning_variance(
    z: Array, loadings: Array, factors: Array, predicted: list[Array], standardized: bool
) -> Array:
    """Return the variance that the loadings get from errors in M, and in the series' scales.

    Each is a mean over time. Its slowest cosine transforms serve as independent draws of its error, whatever
    the serial dependence (Lazarus, Lewis, Stock and Watson, 2018).
    """
    n = len(z)
    waves = np.arange(1, min(max(4, round(n ** (2 / 3) / 4)), 40) + 1)
    cosines = np.sqrt(2) / n * np.cos(np.pi / n * np.outer(waves, np.arange(n) + 0.5))

    # With g the factors f as one lag predicts them, A' M A sums the means of f g' + g f' - g g'.
    values, errors = np.zeros(loadings.shape[1]), np.zeros((len(waves), *[loadings.shape[1]] * 2))
    for g in predicted:
        later, weights = factors[-len(g) :] - g / 2, cosines[:, -len(g) :]
        half = np.stack([(later.T * (wave - wave.mean())) @ g for wave in weights])
        values, errors = values + np.mean(g**2, axis=0), errors + half + half.transpose(0, 2, 1)
    # Scales that are too large by the shares D change M by -(D M + M D).
    scales = cosines @ (z**2 / np.maximum(np.mean(z**2, axis=0), 1e-300)) / 2 * standardized
    mixed = np.stack([(loadings.T * draw) @ loadings for draw in scales])
    errors -= mixed * np.add.outer(values, values)

    # Column j turns towards m by errors[m, j] / gap. Fitted eigenvalues repel each other, so the squared gap
    # loses its bias; and where nothing is left, the angle is as good as uniform.
    gaps, noise, own = values - values[:, None], np.mean(errors**2, axis=0), errors.diagonal(0, 1, 2)
    bias = np.mean((own[:, None] - own[:, :, None]) ** 2, axis=0) + 4 * noise
    angles = errors * np.sign(gaps) / np.sqrt(np.maximum(gaps**2 - bias, noise / _WIDEST_ANGLE**2) + 1e-300)
    moves = (
        loadings @ turn - draw[:, None] * loadings for turn, draw in zip(angles + mixed, scales, strict=True)
    )
    shortening = np.minimum(0.75 * np.mean(np.sum(angles**2, axis=1), axis=0) ** 2, 0.5)  # (1 - cos)^2
    return sum(move**2 for move in moves) / len(waves) + shortening * loadings**2


def fitted_values(model: FactorModel, data: Any) -> Array:
    """Check that data could be the fitted panel, and fill its gaps."""
    panel = model.record_.prepare(data)
    if len(panel.values) != model.n_samples_:
        raise ValueError(
            f"Y has {len(panel.values)} rows, and the model was fitted to {model.n_samples_}: "
            "pass that panel."
        )
    return panel.values
