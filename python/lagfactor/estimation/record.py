"""Reading a fitted model: labels, explained variance, the common component and what it leaves."""

from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array, Panel, as_panel, check_finite, check_same_columns
from .gaps import GapFiller

# Everything a fit leaves on a model. These names are also the saved format: see docs/file-format.md.
FITTED_ATTRIBUTES = frozenset(
    {
        *("n_factors_", "loadings_", "q_", "ratios_", "p_values_", "bic_"),
        *("n_weak_", "weak_loadings_", "weak_q_", "weak_ratios_", "weak_p_values_"),
        *("mean_", "scale_", "total_variance_", "n_samples_", "n_features_in_", "n_iter_", "converged_"),
        *("_shares", "_columns", "_notes", "_moments", "_filler", "_filled", "_index", "_library"),
    }
)


class FittedFactors:
    """The half of `FactorModel` that only reads its fitted attributes."""

    n_factors_: int
    n_weak_: int
    loadings_: Array
    weak_loadings_: Array
    mean_: Array
    scale_: Array
    total_variance_: float
    _shares: Array  # the factors' covariance over the total variance
    _columns: pd.Index | None

    @property
    def feature_names_in_(self) -> Array:
        """The names of the series, if they were all strings."""
        if self._columns is None or self._columns.inferred_type != "string":
            raise AttributeError("feature_names_in_ exists only after a fit on columns named by strings.")
        return self._columns.to_numpy(dtype=object)

    @property
    def loadings_frame_(self) -> pd.DataFrame:
        """The strong and weak loadings, with the series' names down the rows."""
        return pd.DataFrame(self._all_loadings(), index=self._columns, columns=self.get_feature_names_out())

    @property
    def factor_covariance_(self) -> Array:
        """The covariance matrix of the strong and weak factors, which need not be diagonal."""
        return self._shares * self.total_variance_

    @property
    def explained_variance_(self) -> Array:
        """The variance of each strong and weak factor."""
        return self.explained_variance_ratio_ * self.total_variance_

    @property
    def explained_variance_ratio_(self) -> Array:
        """Each factor's share of the total variance. The shares add up to that of the common component."""
        return self._shares.diagonal().copy()

    @property
    def filled_(self) -> Any:
        """The fitted panel with its gaps filled, after a fit with missing="em"."""
        columns, state = self._columns, vars(self)
        if "_filled" not in state:
            raise AttributeError('filled_ exists only after a fit with missing="em".')
        return Panel(state["_filled"], library=state["_library"]).wrap(
            state["_filled"].copy(), columns, state["_index"]
        )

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
        names = [f"factor{j + 1}" for j in range(self.n_factors_)] + [
            f"weak{j + 1}" for j in range(self.n_weak_)
        ]
        if input_features is not None:
            if len(input_features) != len(self.mean_):
                raise ValueError(
                    f"input_features should have length equal to {len(self.mean_)}, the fitted series."
                )
            if not np.array_equal(getattr(self, "feature_names_in_", input_features), input_features):
                raise ValueError("input_features is not equal to feature_names_in_: pass those, or nothing.")
        return np.array(names, dtype=object)

    def common_component(self, X: Any) -> Any:
        """Return the part of each series that the factors account for, its mean included.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, p)

        Returns
        -------
        array or DataFrame of shape (rows, p)
            In the units of X.
        """
        panel = self._checked(X)
        common = self._project(self._standardized(panel.values)) * self.scale_ + self.mean_
        return panel.wrap(common, panel.columns, panel.index)

    def residuals(self, X: Any) -> Any:
        """Return X less its common component.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, p)

        Returns
        -------
        array or DataFrame of shape (rows, p)
            In the units of X, and NaN where X is.
        """
        panel = as_panel(X)
        return panel.wrap(self._residuals(panel) * self.scale_, panel.columns, panel.index)

    def explained_by_series(self, X: Any) -> pd.Series:
        """Return the share of each series' variance that the factors explain.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, p)

        Returns
        -------
        Series
            One less the residual sum of squares over that about the fitted mean; 0 for a constant. It is
            negative for a series that the projection fits worse than its mean.
        """
        panel = as_panel(X)
        residuals, centred = self._residuals(panel), self._standardized(panel.values)
        size = np.fmax.reduce(np.abs(centred), axis=0, initial=1e-300)  # keeps the squares in range
        total = np.nansum((centred / size) ** 2, axis=0)
        left = np.nansum((residuals / np.where(total > 0, size, np.inf)) ** 2, axis=0)
        return pd.Series((total - left) / np.maximum(total, 1.0), index=self._columns, name="explained")

    def _all_loadings(self) -> Array:
        return np.hstack([self.loadings_, self.weak_loadings_])

    def _standardized(self, values: Array) -> Array:
        return (values - self.mean_) / self.scale_

    def _project(self, standardized: Array) -> Array:
        loadings = self._all_loadings()
        return standardized @ loadings @ loadings.T

    def _residuals(self, panel: Panel) -> Array:
        common = self._project(self._standardized(self._checked(panel).values))
        return self._standardized(panel.values) - common

    def _check_columns(self, panel: Panel) -> None:
        check_same_columns(panel, self._columns, len(self.mean_), type(self).__name__)

    def _checked(self, data: Any) -> Panel:
        """Return new rows of the fitted series, with any gaps filled if the model fills gaps."""
        panel = as_panel(data)
        self._check_columns(panel)
        filler: GapFiller | None = vars(self).get("_filler")
        if filler is not None:
            return panel.with_values(filler.fill(panel))
        check_finite(panel)
        return panel

    def _checked_factors(self, data: Any) -> Panel:
        factors, names = as_panel(data), self.get_feature_names_out()
        named = factors.columns is not None and set(factors.columns) == set(names)
        check_same_columns(factors, pd.Index(names) if named else None, len(names), "inverse_transform")
        return factors
