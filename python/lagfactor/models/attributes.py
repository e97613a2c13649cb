"""The fitted attributes of `FactorModel`, as views of its record."""

from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array, Panel
from ..estimation.outliers import Outliers
from ..estimation.regressors import RegressorFit
from .base import Estimator, learned


class FactorAttributes(Estimator):
    """They are described with the model."""

    n_factors_: int = learned("n_factors")
    n_weak_: int = learned("n_weak")
    n_samples_: int = learned("n_samples")
    n_iter_: int = learned("n_iter")
    n_clear_: int | None = learned("n_clear")
    n_faint_: int | None = learned("n_faint")
    q_: int | None = learned("q")
    weak_q_: int | None = learned("weak_q")
    loadings_: Array = learned("loadings")
    weak_loadings_: Array = learned("weak_loadings")
    ratios_: Array = learned("ratios")
    weak_ratios_: Array = learned("weak_ratios")
    mean_: Array = learned("mean")
    scale_: Array = learned("scale")
    bic_: Array | None = learned("bic")
    p_values_: Array | None = learned("p_values")
    weak_p_values_: Array | None = learned("weak_p_values")
    total_variance_: float = learned("total_variance")
    converged_: bool = learned("converged")
    outliers_: Outliers | None = learned("outliers")
    heavy_rows_: Array | None = learned("heavy_rows")
    threshold_: float | None = learned("threshold")
    density_: float | None = learned("density")
    regression_: RegressorFit | None = learned("regression")

    @property
    def coefficients_(self) -> Array:
        """The coefficients of the regressors, p x m, in the units of the series and the regressors."""
        return self.regression_.coefficients if self.regression_ else np.empty((len(self.mean_), 0))

    @property
    def standard_errors_(self) -> Array:
        """Their standard errors, which allow for serial dependence and changing volatility."""
        return self.regression_.errors if self.regression_ else self.coefficients_

    @property
    def intercept_(self) -> Array:
        """The intercept of each series' regression; without regressors, its mean."""
        return self.regression_.intercept if self.regression_ else self.mean_

    @property
    def coefficients_frame_(self) -> pd.DataFrame:
        """The coefficients, with the names of the series and the regressors."""
        fit = self._fitted()
        return pd.DataFrame(
            self.coefficients_, fit.columns, fit.regression and fit.regression.names, copy=True
        )

    @property
    def feature_names_in_(self) -> Array:
        """The names of the series, if they were all strings."""
        columns = self._fitted().columns
        if columns is None or columns.inferred_type != "string":
            raise AttributeError("feature_names_in_ exists only after a fit on columns named by strings.")
        return columns.to_numpy(dtype=object)

    @property
    def loadings_frame_(self) -> pd.DataFrame:
        """The strong and weak loadings, with the series' names down the rows."""
        return self._fitted().loadings_frame

    @property
    def factor_covariance_(self) -> Array:
        """The covariance matrix of the strong and weak factors, which need not be diagonal."""
        return self._fitted().shares * self.total_variance_

    @property
    def explained_variance_(self) -> Array:
        """The variance of each strong and weak factor."""
        return self.explained_variance_ratio_ * self.total_variance_

    @property
    def explained_variance_ratio_(self) -> Array:
        """Each factor's share of the total variance. The shares add up to that of the common component."""
        return self._fitted().explained_variance_ratio

    @property
    def filled_(self) -> Any:
        """The fitted panel with its gaps filled, after a fit with missing="em"."""
        if (fit := self._fitted()).filled is None:
            raise AttributeError('filled_ exists only after a fit with missing="em".')
        filled = (
            fit.filled + fit.regression.effect(fit.regression.values) if fit.regression else fit.filled.copy()
        )
        return Panel(filled, library=fit.library).wrap(filled, fit.columns, fit.index)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the factors: factor1, factor2, ..., then weak1, weak2, ...

        Parameters
        ----------
        input_features : sequence of str, optional
            Only checked against the fitted series.

        Returns
        -------
        ndarray of str
        """
        if input_features is not None:
            if len(input_features) != len(self.mean_):
                raise ValueError(
                    f"input_features should have length equal to {len(self.mean_)}, the fitted series."
                )
            if not np.array_equal(getattr(self, "feature_names_in_", input_features), input_features):
                raise ValueError("input_features is not equal to feature_names_in_: pass those, or nothing.")
        return np.array(self._fitted().factor_names, dtype=object)
