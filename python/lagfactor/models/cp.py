"""The CP factor model for matrix series."""

from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from ..data.calendar import hole_notes
from ..data.named_axes import check_same_modes, data_array, split_labels
from ..data.panel import Array
from ..estimation.cells import as_series, check_finite_cells, read_series
from ..estimation.cp import CPArguments, estimate_cp
from ..runtime.arguments import checked
from ..runtime.checks import check_threads
from ..runtime.notes import Note, warn
from .base import learned
from .modal import ModalModel, ratio_list


class CPFactorModel(CPArguments, ModalModel):
    """The model Y_t = A diag(x_t) B' + E_t for a series of matrices (Chang, He, Yang and Yao, 2023).

    Each factor has one column of A and one of B. These need not be orthogonal, and no rotation is left open.
    `TensorForecaster` forecasts with it.

    Parameters
    ----------
    n_factors : "ratio" or int, default "ratio"
    method : {"refined", "direct"}, default "refined"
        The paper's two estimators. "direct" uses lags 1 and 2 alone, and is the less accurate.
    lags : int or sequence of int, default 20
        Those from which "refined" finds the rank and the spans of A and B.
    max_factors : int, optional
        The largest rank that the ratio may choose. It never searches beyond 0.75 min(p, q).
    standardize : bool, default False
        Centre each cell's series and divide it by its standard deviation. Otherwise, as in the paper, the
        default xi and the factors keep the means.
    outliers : {"keep", "clip"}, default "keep"
        As for `FactorModel`, with each cell a series and each observation a row.
    n_threads : int, optional

    Attributes
    ----------
    loadings_ : list of ndarray
        [A, B]. The real columns come first, and have length 1. Then come the real parts of any complex pairs,
        and then their imaginary parts.
    n_pairs_ : int
        The number of pairs of complex conjugate columns.
    ratios_ : ndarray
    mean_, scale_ : ndarray of shape (p, q)
    explained_variance_ratio_ : float
    outliers_ : Outliers or None
    """

    n_pairs_: int = learned("n_pairs")
    ratios_: Array = learned("ratios")

    @property
    def n_factors_(self) -> int:
        """The rank, in which a complex pair counts twice."""
        return self.loadings_[0].shape[1]

    @property
    def complex_loadings_(self) -> list[Array]:
        """[A, B] with each pair as two conjugate columns, in the places of its real and imaginary parts."""
        return self._fitted().complex_loadings

    def fit(self, X: Any, y: Any = None, *, xi: Any = None) -> "CPFactorModel":
        """Fit the model. If this fails, the model stays as it was.

        Parameters
        ----------
        X : array or DataArray of shape (n, p, q)
            Time along the first axis, oldest first. A DataArray's dimension of time may stand anywhere.
        y : ignored
        xi : array of shape (n,), optional
            A series whose past is correlated with every factor. By default the mean of the leading principal
            components of the cells.

        Returns
        -------
        CPFactorModel
            This model.
        """
        record, notes = self.estimate(*read_series(X), xi)
        warn(notes)
        self._learned = record
        return self

    def estimate(
        self, series: Array, index: Any, labels: list[pd.Index] | None, xi: Any = None
    ) -> tuple[Any, list[Note]]:
        """Return the record of a fit and its warnings, and leave the model as it is."""
        record, notes = estimate_cp(series, index, labels, CPArguments(**checked(CPArguments, self)), xi)
        return record, notes + hole_notes(index)

    def cell_basis(self) -> Array:
        """Return the orthonormal basis of the factors' space that is closest to the factors' own patterns."""
        left, _, right = np.linalg.svd(self._fitted().patterns, full_matrices=False)
        return left @ right

    def transform(self, X: Any) -> Any:
        """Return the factor series, by least squares. A complex one comes as its real and imaginary parts.

        Parameters
        ----------
        X : array or DataArray of shape (rows, p, q)

        Returns
        -------
        ndarray or DataArray of shape (rows, n_factors_)
        """
        record, (series, index, labels) = self._fitted(), self._clipped(X)
        factors = np.empty((0, self.n_factors_))
        if len(series):
            cells, threads = series.reshape(len(series), -1), check_threads(self.n_threads)
            factors = _core.scores(
                cells, record.origin.ravel(), 1 / record.scale.ravel(), record.weights, threads
            )
        if not np.isfinite(factors).all():  # a bad cell shows in its factors, which spares a pass
            check_finite_cells(series)
        return factors if labels is None else data_array(factors, [index, self._factor_axis()])

    def inverse_transform(self, X: Any) -> Any:
        """Return the matrices that these factors imply, with the part of the mean that no factor holds.

        Parameters
        ----------
        X : array or DataArray of shape (rows, n_factors_)

        Returns
        -------
        ndarray or DataArray of shape (rows, p, q)
        """
        record, (values, index, labels) = self._fitted(), split_labels(X)
        factors = as_series(values, (self.n_factors_,), type(self).__name__)
        if labels:
            check_same_modes(labels, [self._factor_axis()])
        centre = ((record.mean - record.origin) / record.scale).ravel() @ record.weights
        series = ((factors - centre) @ record.patterns.T).reshape(-1, *record.mean.shape)
        series = series * record.scale + record.mean
        return data_array(series, [index, *record.labels]) if labels and record.labels else series

    def summary(self) -> str:
        """Describe the fit in a few lines of text.

        Returns
        -------
        str
        """
        lines = [f"Ratios: {ratio_list(self.ratios_)}"]
        if self.n_pairs_:
            lines.append(f"Complex pairs: {self.n_pairs_}, each as a real and an imaginary part")
        rows, columns = self.loadings_frames_
        lines += [f"{name}: rows {_largest(rows[name])}; columns {_largest(columns[name])}" for name in rows]
        return self._summary(f"{self._fitted().description},", lines)

    def _factor_names(self, rank: int) -> pd.Index:
        real = [f"factor{j + 1}" for j in range(rank - 2 * self.n_pairs_)]
        pairs = [f"pair{j + 1}_{part}" for part in ("real", "imag") for j in range(self.n_pairs_)]
        return pd.Index(real + pairs)

    def _factor_axis(self) -> pd.Index:
        return self._factor_names(self.n_factors_).rename("factor")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags


def _largest(column: pd.Series) -> str:
    chosen = column.iloc[np.argsort(-np.abs(column.to_numpy()), kind="stable")[:3]]
    return ", ".join(f"{label} ({value:+.2f})" for label, value in chosen.items())
