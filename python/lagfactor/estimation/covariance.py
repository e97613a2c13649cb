"""The covariance of some rows under a fit: a factor part, and what it leaves. See docs/covariance.md."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from ..data.panel import Array, Panel, check_finite, check_same_columns
from ..runtime.limits import check_memory
from ..runtime.notes import DataWarning, Note, name_some
from .gaps import GapFiller
from .record import FitRecord
from .source import why_not_finite
from .subspaces import orthonormal_columns

# In units of sqrt(log p / n): the default threshold, and the least eigenvalue of the residual correlations.
_THRESHOLD, _FLOOR, _HIGHEST_FLOOR = 0.5, 2.0, 0.5
_LEAST_SHARE = 1e-4  # of a series' variance that counts as its own


@dataclass(frozen=True, eq=False, repr=False)
class FactoredCovariance:
    """The covariance L L' + diag(specific_variance), without its p x p matrix. `self @ w` multiplies by it.

    Attributes
    ----------
    loadings : ndarray of shape (p, k)
        L, in the units of the series. Its columns are the regressors, then the factors, each net of those
        before it and scaled to unit variance.
    specific_variance : ndarray of shape (p,)
    columns : Index or None
        The names of the series.
    factor_names : list
    """

    loadings: Array
    specific_variance: Array
    columns: pd.Index | None
    factor_names: list[Any]

    __array_ufunc__, __pandas_priority__ = None, 5000  # so that w @ self comes here

    @property
    def shape(self) -> tuple[int, int]:
        """(p, p)."""
        return len(self.loadings), len(self.loadings)

    @property
    def loadings_frame(self) -> pd.DataFrame:
        """The loadings, with the series' names down the rows."""
        return pd.DataFrame(self.loadings, self.columns, self.factor_names)

    def diagonal(self) -> Any:
        """Return the variance of each series.

        Returns
        -------
        ndarray or Series of shape (p,)
        """
        return self._labelled(self.specific_variance + np.sum(self.loadings**2, axis=1))

    def solve(self, values: Any) -> Any:
        """Multiply by the inverse, in time linear in p.

        Parameters
        ----------
        values : array, Series or DataFrame of shape (p,) or (p, columns)

        Returns
        -------
        array, Series or DataFrame of that shape
        """
        size = np.sqrt(self.specific_variance)
        white, x = self.loadings / size[:, None], (self._read(values).T / size).T
        x -= white @ np.linalg.solve(np.eye(white.shape[1]) + white.T @ white, white.T @ x)
        return self._labelled((x.T / size).T, values)

    def to_dense(self) -> Any:
        """Return the p x p matrix.

        Returns
        -------
        ndarray or DataFrame
        """
        check_memory(8 * math.prod(self.shape), "The dense covariance", "Use solve() and @ instead.")
        matrix = self.loadings @ self.loadings.T
        matrix[np.diag_indices_from(matrix)] += self.specific_variance
        return labelled_matrix(matrix, self.columns)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self.to_dense(), dtype)

    def __matmul__(self, values: Any) -> Any:
        x = self._read(values)
        return self._labelled(
            self.loadings @ (self.loadings.T @ x) + (x.T * self.specific_variance).T, values
        )

    def __rmatmul__(self, values: Any) -> Any:
        return (self @ getattr(values, "T", np.transpose(values))).T

    def __repr__(self) -> str:
        return f"FactoredCovariance({len(self.loadings)} series, {self.loadings.shape[1]} factors)"

    def _read(self, values: Any) -> Array:
        x = np.asarray(values, dtype=float)
        if x.ndim not in (1, 2) or len(x) != len(self.loadings):
            raise ValueError(
                f"Expected a row for each of the {len(self.loadings)} series, got shape {x.shape}."
            )
        if isinstance(values, (pd.Series, pd.DataFrame)):
            check_same_columns(
                Panel(np.empty((0, len(x))), values.index), self.columns, len(x), "the covariance"
            )
        return x

    def _labelled(self, x: Array, like: Any = None) -> Any:
        if self.columns is None:
            return x
        if x.ndim == 1:
            return pd.Series(x, self.columns)
        return pd.DataFrame(x, self.columns, getattr(like, "columns", None))


def labelled_matrix(matrix: Array, columns: pd.Index | None) -> Any:
    """Name both sides of a matrix, if the series have names."""
    return matrix if columns is None else pd.DataFrame(matrix, columns, columns, copy=False)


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
        if not np.isfinite(drivers).all():
            raise why_not_finite(rest)
        drivers -= drivers[0]  # so that a constant becomes exactly zero
        drivers -= drivers.mean(axis=0)
        sizes = np.maximum(np.abs(drivers).max(axis=0), 1e-300)
        basis, triangle = orthonormal_columns(drivers / sizes)
        try:
            self.exposures = _core.Exposures(self.view, basis, threads)
        except _core.NotFinite:
            raise why_not_finite(rest) from None
        deviation, correlations = self.exposures.deviation, self.exposures.correlations
        self.loadings = correlations * deviation[:, None]
        specific = deviation * np.sqrt(np.maximum(1 - np.einsum("ij,ij->i", correlations, correlations), 0))
        if fit.regression:
            m = len(fit.regression.names)
            self.loadings += (fit.regression.coefficients * sizes[:m]) @ triangle[:, :m].T / math.sqrt(n)
        if fit.filler is not None:
            specific = np.hypot(
                specific, _unseen_noise(fit.filler, fit.clip(values), np.isnan(rest.values), basis)
            )
        self.specific, self.notes = _floored(specific, self.loadings, rest)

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


def _floored(specific: Array, loadings: Array, panel: Panel) -> tuple[Array, list[Note]]:
    """Leave no series without a deviation of its own, since an optimiser would put everything into it."""
    largest = max(specific.max(), np.abs(loadings).max(initial=0.0))
    if largest == 0:
        raise ValueError("Every series is constant in these rows, so they have no covariance.")
    total = largest * np.sqrt((specific / largest) ** 2 + np.sum((loadings / largest) ** 2, axis=1))
    varying = (specific > 0) | loadings.any(axis=1)
    if not 1e-152 < total[varying].min() <= total.max() < 1e154:
        raise ValueError("The series' variances are beyond the range of float64. Rescale the series.")
    usual = np.mean((specific[varying] / total[varying]) ** 2)
    floors = total * math.sqrt(max(_LEAST_SHARE, usual / len(panel.values)))
    if varying.all():
        return np.maximum(specific, floors), []
    constant = np.flatnonzero(~varying)
    names = name_some([panel.column_name(j) for j in constant[:8]] + list(constant[8:]))
    message = f"Constant in these rows, and given 1% of the least variance of the others: {names}."
    floors[constant] = 0.1 * total[varying].min()
    return np.maximum(specific, floors), [Note(DataWarning, message)]
