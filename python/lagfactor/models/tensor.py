"""Factor models for matrix and tensor series."""

from typing import Any

import pandas as pd
from sklearn.base import TransformerMixin

from ..data.calendar import hole_notes
from ..data.named_axes import check_same_modes, data_array, split_labels
from ..data.panel import Array, check_time_order
from ..estimation.modes import TensorArguments, as_series, contract, estimate_modes
from ..estimation.outliers import Outliers
from ..estimation.summary import Text, describe_outliers
from ..runtime.arguments import checked
from ..runtime.notes import warn
from .base import Estimator, learned


class TensorFactorModel(TensorArguments, TransformerMixin, Estimator):
    """The model Y_t = X_t x_1 A_1 ... x_K A_K + E_t for a series of matrices or tensors.

    For matrices this is Y_t = A_1 X_t A_2' + E_t.

    Parameters
    ----------
    n_factors : "ratio", int, or sequence of them, default "ratio"
        The rank of each mode.
    method : {"wauto", "topup", "tipup"}, default "wauto"
        The weighted estimator, the same without weights (also called "auto"), or the cheaper form that
        keeps only each fibre's products with itself.
    lags : int or sequence of int, default 2
    q : int or sequence of int, default 5
        The rank of the weights in each mode. It shrinks to the mode's size.
    max_factors : int, default 10
        The largest rank that the ratio may choose.
    iterate : bool, default False
        Estimate each mode again with the others projected on their loadings, until they settle. The ranks
        stay those of the first pass.
    max_iter : int, default 100
    tol : float, default 1e-6
        Stop when no mode moves by a larger `subspace_distance`.
    standardize : bool, default False
        Divide each cell's series by its standard deviation. Series are always centred.
    n_threads : int, optional
    outliers : {"keep", "clip"}, default "keep"
        As for `FactorModel`, with each cell a series and each observation a row.

    Attributes
    ----------
    loadings_ : list of ndarray
        Orthonormal, one matrix per mode.
    ratios_ : list of ndarray
        The eigenvalue ratios of each mode, from the first pass.
    mean_, scale_ : ndarray of the shape of one observation
    explained_variance_ratio_ : float
    n_iter_ : int
    converged_ : bool
    outliers_ : Outliers or None
    """

    loadings_: list[Array] = learned("loadings")
    ratios_: list[Array] = learned("ratios")
    mean_: Array = learned("mean")
    scale_: Array = learned("scale")
    explained_variance_ratio_: float = learned("explained_variance_ratio")
    n_iter_: int = learned("n_iter")
    n_samples_: int = learned("n_samples")
    converged_: bool = learned("converged")
    outliers_: Outliers | None = learned("outliers")

    @property
    def n_factors_(self) -> tuple[int, ...]:
        """The rank of each mode."""
        return tuple(found.shape[1] for found in self.loadings_)

    @property
    def loadings_frames_(self) -> list[pd.DataFrame]:
        """The loadings of each mode, with a DataArray's labels down the rows."""
        labels = self._fitted().labels or [None] * len(self.loadings_)
        return [
            pd.DataFrame(found, mode, _factor_labels(found.shape[1]))
            for found, mode in zip(self.loadings_, labels, strict=True)
        ]

    @property
    def n_features_in_(self) -> int:
        """The size of the first mode."""
        return len(self.mean_)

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
        X, index, labels = split_labels(X)
        check_time_order(index, "pandas" if labels is None else "xarray")
        record, notes = estimate_modes(
            as_series(X), index, labels, TensorArguments(**checked(TensorArguments, self))
        )
        warn(notes + hole_notes(index))
        self._learned = record
        return self

    def transform(self, X: Any) -> Any:
        """Return the factor series.

        Parameters
        ----------
        X : array or DataArray of shape (rows, p_1, ..., p_K)

        Returns
        -------
        ndarray or DataArray of shape (rows, r_1, ..., r_K)
        """
        X, index, labels = split_labels(X)
        series = as_series(X, self.mean_.shape)
        if labels and (seen := self._fitted().labels):
            check_same_modes(labels, seen)
        if self.outliers_:
            series = self.outliers_.clip(series.reshape(len(series), self.mean_.size)).reshape(series.shape)
        factors = contract((series - self.mean_) / self.scale_, self.loadings_)
        if labels is None:
            return factors
        modes = [_factor_labels(rank, mode) for rank, mode in zip(self.n_factors_, labels, strict=True)]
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
        factors, seen = as_series(X, self.n_factors_), self._fitted().labels
        if labels and seen:
            check_same_modes(labels, list(map(_factor_labels, self.n_factors_, seen)))
        series = contract(factors, [found.T for found in self.loadings_]) * self.scale_ + self.mean_
        return data_array(series, [index, *seen]) if labels and seen else series

    def summary(self) -> str:
        """Describe the fit in a few lines of text.

        Returns
        -------
        str
        """
        lines = [
            f"{self.method} on {self.n_samples_} observations of {' x '.join(map(str, self.mean_.shape))}"
        ]
        if self.outliers_:
            lines.append(f"Outliers: {describe_outliers(self.outliers_)}")
        for mode, (rank, ratios) in enumerate(zip(self.n_factors_, self.ratios_, strict=True)):
            lines.append(f"Mode {mode}: rank {rank}; ratios " + " ".join(f"{ratio:.2f}" for ratio in ratios))
        return Text("\n".join([*lines, f"Explained: {self.explained_variance_ratio_:.1%} of the variance"]))


def _factor_labels(rank: int, mode: pd.Index | None = None) -> pd.Index:
    return pd.Index(
        [f"factor{j + 1}" for j in range(rank)], name=None if mode is None else f"{mode.name}_factor"
    )
