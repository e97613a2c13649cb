"""A covariance of very many series, held as a few columns and a diagonal."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array, Panel, check_same_columns
from ..runtime.limits import check_memory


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
