"""Factor models for matrix and tensor series."""

from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from ..data.calendar import hole_notes
from ..data.named_axes import check_same_modes, data_array, split_labels
from ..data.panel import Array
from ..estimation.cells import as_series, check_finite_cells, contract, read_series
from ..estimation.mode_ranks import CRITERIA
from ..estimation.modes import TensorArguments, estimate_modes
from ..runtime.arguments import checked
from ..runtime.notes import Note, warn
from .base import learned
from .modal import ModalModel, factor_labels, ratio_list


class TensorFactorModel(TensorArguments, ModalModel):
    """The model Y_t = X_t x_1 A_1 ... x_K A_K + E_t for a series of matrices or tensors.

    For matrices this is Y_t = A_1 X_t A_2' + E_t.

    Parameters
    ----------
    n_factors : int, "ratio", "ic", "er", or sequence of them, default "ratio"
        The rank of each mode, or its rule: eigenvalue ratios with a floor against noise, or the information
        criterion or the plain ratio of R's tensorTS. Those two search a third of the mode, and with "wauto"
        they judge the matrices of "tipup". "ic" depends on the units, unless the cells are standardised.
    method : {"wauto", "topup", "tipup"}, default "wauto"
        The weighted estimator, the same without weights (also called "auto"), or the cheaper form that
        keeps only each fibre's products with itself.
    lags : int or sequence of int, default 2
    q : int or sequence of int, default 5
        The rank of the weights in each mode. It shrinks to the mode's size.
    max_factors : int, default 10
        The largest rank that "ratio" may choose.
    iterate : bool, default False
        Estimate each mode again with the others projected on their loadings, until they settle. "ic" and
        "er" choose again at each pass; "ratio" keeps its first choice.
    max_iter : int, default 100
    tol : float, default 1e-6
        Stop when no mode moves by a larger `subspace_distance`.
    standardize : bool, default False
        Divide each cell's series by its standard deviation.
    n_threads : int, optional
    outliers : {"keep", "clip"}, default "keep"
        As for `FactorModel`, with each cell a series and each observation a row.
    center : bool, default True
        Subtract each cell's mean. With False, as in tensorTS, "tipup" and "topup" take the series as it is.
    penalty : int, default 1
        Which of tensorTS's five penalties "ic" and "er" use.

    Attributes
    ----------
    loadings_ : list of ndarray
        Orthonormal, one matrix per mode.
    ratios_ : list of ndarray
        The eigenvalue ratios of each mode, from the first pass.
    rank_path_ : ndarray of shape (passes, K)
        The ranks after each pass of their choice. The last row is `n_factors_`.
    mean_, scale_ : ndarray of the shape of one observation
        What was subtracted from each cell, and what it was divided by.
    explained_variance_ratio_ : float
    n_iter_ : int
    converged_ : bool
    outliers_ : Outliers or None
    """

    ratios_: list[Array] = learned("ratios")
    n_iter_: int = learned("n_iter")
    converged_: bool = learned("converged")

    @property
    def n_factors_(self) -> tuple[int, ...]:
        """The rank of each mode."""
        return tuple(found.shape[1] for found in self.loadings_)

    @property
    def rank_path_(self) -> Array:
        """The ranks after each pass of their choice."""
        path = self._fitted().rank_path
        return np.array([self.n_factors_]) if path is None else path

    def fit(self, X: Any, y: Any = None) -> "TensorFactorModel":
        """Fit the model. If this fails, the model stays as it was.

        Parameters
        ----------
        X : array or DataArray of shape (n, p_1, ..., p_K)
            Time along the first axis, oldest first. A DataArray's dimension of time may stand anywhere.
        y : ignored

        Returns
        -------
        TensorFactorModel
            This model.
        """
        record, notes = self.estimate(*read_series(X))
        warn(notes)
        self._learned = record
        return self

    def estimate(self, series: Array, index: Any, labels: list[pd.Index] | None) -> tuple[Any, list[Note]]:
        """Return the record of a fit and its warnings, and leave the model as it is."""
        record, notes = estimate_modes(
            series, index, labels, TensorArguments(**checked(TensorArguments, self))
        )
        return record, notes + hole_notes(index)

    def cell_basis(self) -> Array:
        """Return an orthonormal basis of the factors' space, with a row for each cell."""
        return reduce(np.kron, self.loadings_)

    def transform(self, X: Any) -> Any:
        """Return the factor series.

        Parameters
        ----------
        X : array or DataArray of shape (rows, p_1, ..., p_K)

        Returns
        -------
        ndarray or DataArray of shape (rows, r_1, ..., r_K)
        """
        series, index, labels = self._clipped(X)
        factors = contract((check_finite_cells(series) - self.mean_) / self.scale_, self.loadings_)
        if labels is None:
            return factors
        modes = [factor_labels(rank, mode) for rank, mode in zip(self.n_factors_, labels, strict=True)]
        return data_array(factors, [index, *modes])

    def inverse_transform(self, X: Any) -> Any:
        """Return the observations that these factors imply, in the fitted units.

        Parameters
        ----------
        X : array or DataArray of shape (rows, r_1, ..., r_K)

        Returns
        -------
        ndarray or DataArray of shape (rows, p_1, ..., p_K)
        """
        X, index, labels = split_labels(X)
        factors, seen = as_series(X, self.n_factors_, type(self).__name__), self._fitted().labels
        if labels and seen:
            check_same_modes(labels, list(map(factor_labels, self.n_factors_, seen)))
        series = contract(factors, [found.T for found in self.loadings_]) * self.scale_ + self.mean_
        return data_array(series, [index, *seen]) if labels and seen else series

    def summary(self) -> str:
        """Describe the fit in a few lines of text.

        Returns
        -------
        str
        """
        lines = []
        rules: Any = [self.n_factors] * self.mean_.ndim if np.ndim(self.n_factors) == 0 else self.n_factors
        for mode, (rank, ratios) in enumerate(zip(self.n_factors_, self.ratios_, strict=True)):
            rule = "".join(f" (by {name})" for name in list(rules)[mode : mode + 1] if name in CRITERIA)
            lines.append(f"Mode {mode}: rank {rank}{rule}; ratios {ratio_list(ratios)}")
        if len(self.rank_path_) > 1:
            passes = (" x ".join(map(str, ranks)) for ranks in self.rank_path_[:8])
            lines.append(f"Ranks by pass: {', '.join(passes)}" + ", ..." * (len(self.rank_path_) > 8))
        return self._summary(self.method + ("" if self.center else ", not centred,"), lines)
