"""The covariance of some rows under a fit: a factor part, and what it leaves. See docs/covariance.md."""

import math
from typing import Any

import numpy as np

from .. import _core
from ..data.panel import Array, Panel, check_finite, check_same_columns
from ..runtime.limits import check_memory
from ..runtime.notes import DataWarning, Note
from .factored import FactoredCovariance, labelled_matrix
from .gaps import GapFiller
from .record import FitRecord
from .source import name_columns, why_not_finite

# In units of sqrt(log p / n): the default threshold, and the least eigenvalue of the residual correlations.
_THRESHOLD, _FLOOR, _HIGHEST_FLOOR = 0.5, 2.0, 0.5
_LEAST_SHARE = 1e-4  # of a series' variance that counts as its own


class CovarianceSplit:
    """Each series of some rows regressed on the regressors and factors of those rows.

    The regression, not the projection A A' y, leaves residuals that are uncorrelated with the factors under
    every method, so the two parts add up to each series' variance.
    """

    def __init__(self, fit: FitRecord, rest: Panel, known: Array | None) -> None:
        latent, n = fit.latent, len(rest.values)
        self.names = [*(fit.regression.names if fit.regression else ()), *fit.factor_names]
        if n < len(self.names) + 2:
            raise ValueError(
                f"A covariance with {len(self.names)} factors needs at least {len(self.names) + 2} rows, "
                f"and there are {n}. Pass more rows."
            )
        check_same_columns(rest, fit.columns, len(fit.mean), "FactorModel")
        values = rest.values if fit.filler is None else latent.prepare(rest).values
        if fit.outliers and fit.filler is None:  # clipping would hide an infinity
            check_finite(rest)
        self.view = fit.outliers.clipped_view(values) if fit.outliers else values
        self.n, self.columns, self.options = n, rest.columns, fit.options
        threads = fit.options.threads_for_pass(values)

        drivers = latent.project(values) if known is None else np.hstack([known, latent.project(values)])
        try:
            self.exposures = found = _core.Exposures(self.view, drivers, threads)
        except _core.NotFinite:
            raise why_not_finite(rest) from None
        total, specific = found.deviation, found.specific
        self.loadings = found.correlations * total[:, None]
        if fit.regression:
            effects = found.triangle[:, : len(fit.regression.names)].T / math.sqrt(n)
            self.loadings += fit.regression.coefficients @ effects
        if fit.filler:
            unseen = _unseen_noise(fit.filler, fit.clip(values), np.isnan(rest.values), found.basis)
            specific = np.hypot(specific, unseen)
        if fit.regression or fit.filler:
            total = np.hypot(specific, np.hypot.reduce(self.loadings, axis=1, initial=0.0))
        self.specific, self.notes = _floored(specific, total, rest)

    def factored(self) -> FactoredCovariance:
        """Return the covariance with uncorrelated residuals."""
        return FactoredCovariance(self.loadings, self.specific**2, self.columns, self.names)

    def dense(self, threshold: float | str) -> Any:
        """Return the covariance with soft-thresholded residual correlations."""
        p = len(self.specific)
        check_memory(16 * p * p, f"The covariance of {p} series", "Pass diagonal=True.")
        noise = math.sqrt(math.log(p) / self.n)
        matrix = self.exposures.covariance(
            self.view,
            self.loadings,
            self.specific,
            self.exposures.deviation / self.specific,
            _THRESHOLD * noise if isinstance(threshold, str) else threshold,
            min(_FLOOR * noise, _HIGHEST_FLOOR),
            self.options.threads_for(max(self.n, p), p),
        )
        return labelled_matrix(matrix.T, self.columns)


def _unseen_noise(filler: GapFiller, filled: Array, gaps: Array, basis: Array) -> Array:
    """Return the deviation that each series lacks, since its filled cells have no noise of their own."""
    z = (filled - filled.mean(axis=0)) / filler.scale
    squares = np.sum((z - basis @ (basis.T @ z)) ** 2, axis=0, where=~gaps)
    freedom = np.maximum(np.sum(~gaps, axis=0) - basis.shape[1] - 1, 0)
    # The fit's own estimate counts as two rows, so a series that is hardly seen here still has one.
    return filler.scale * np.sqrt((squares + 2 * filler.noise) / (freedom + 2) * gaps.mean(axis=0))


def _floored(specific: Array, total: Array, panel: Panel) -> tuple[Array, list[Note]]:
    """Leave no series without a deviation of its own, since an optimiser would put everything into it."""
    varying = total != 0
    if not len(sizes := total[varying]):
        raise ValueError("Every series is constant in these rows, so they have no covariance.")
    if not 1e-152 < (least := sizes.min()) <= sizes.max() < 1e154:
        raise ValueError("The series' variances are beyond the range of float64. Rescale the series.")
    shares = specific[varying] / sizes
    floors = total * math.sqrt(max(_LEAST_SHARE, shares @ shares / len(sizes) / len(panel.values)))
    if len(sizes) == len(total):
        return np.maximum(specific, floors), []
    floors[~varying] = 0.1 * least
    names = name_columns(panel, np.flatnonzero(~varying))
    message = f"Constant in these rows, and given 1% of the least variance of the others: {names}."
    return np.maximum(specific, floors), [Note(DataWarning, message)]
