"""The record of a fit: what was learned, and how it reads new rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from ..data.panel import Array, Panel, as_panel, as_unordered_panel, check_finite, check_same_columns
from .gaps import GapFiller
from .options import Options
from .outliers import Outliers
from .regressors import RegressorFit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitRecord:
    """All that a fit of `FactorModel` learned, as `model.record_` gives it.

    Each fitted attribute of the model is here without its underscore, and these besides.

    Attributes
    ----------
    options : object
        The model's arguments at the time of the fit, with `lags` spelled out.
    columns : Index or None
        The names of the series.
    shares : ndarray
        The covariance of the strong and weak factors, over the total variance.
    notes : tuple of str
        The warnings that the fit gave.
    advice : str
        Names the `heavy_rows`, if there are any.
    deviation : ndarray or None
        Each series' standard deviation, whether it was divided by it or not.
    """

    options: Options
    n_samples: int
    columns: pd.Index | None
    mean: Array
    scale: Array
    n_factors: int
    loadings: Array
    q: int | None
    ratios: Array
    p_values: Array | None
    n_weak: int
    weak_loadings: Array
    weak_q: int | None
    weak_ratios: Array
    weak_p_values: Array | None
    bic: Array | None
    n_clear: int | None = None
    n_faint: int | None = None
    total_variance: float
    shares: Array
    n_iter: int
    converged: bool
    notes: Sequence[str]
    filler: GapFiller | None = None
    filled: Array | None = None  # with the next two, the fitted panel after missing="em"
    index: pd.Index | None = None
    library: str = "numpy"
    outliers: Outliers | None = None
    heavy_rows: Array | None = None
    advice: str = ""
    deviation: Array | None = None
    threshold: float | None = None
    density: float | None = None
    regression: RegressorFit | None = None  # with one, all the rest describes what the regressors leave

    @property
    def latent(self) -> "FitRecord":
        """The fit as one of what the regressors leave."""
        return self if self.regression is None else replace(self, regression=None)

    @property
    def all_loadings(self) -> Array:
        """The strong loadings, then the weak."""
        return np.hstack([self.loadings, self.weak_loadings])

    @property
    def factor_names(self) -> list[str]:
        """factor1, factor2, ..., then weak1, weak2, ..."""
        counts = {"factor": self.n_factors, "weak": self.n_weak}
        return [f"{kind}{j + 1}" for kind, count in counts.items() for j in range(count)]

    @property
    def loadings_frame(self) -> pd.DataFrame:
        """All the loadings, with the series' names down the rows."""
        return pd.DataFrame(self.all_loadings, self.columns, np.array(self.factor_names, dtype=object))

    @property
    def explained_variance_ratio(self) -> Array:
        """Each factor's share of the total variance."""
        return self.shares.diagonal().copy()

    def read(self, data: Any) -> Panel:
        """Convert rows. Their order matters only to the filling of gaps."""
        return as_unordered_panel(data) if self.filler is None else as_panel(data)

    def regressor_rows(self, regressors: Any, panel: Panel) -> Array | None:
        """Return the regressors of some rows, which are needed exactly if the fit had any."""
        if self.regression is not None:
            return self.regression.rows(regressors, panel.index, len(panel.values))
        if regressors is not None:
            raise ValueError("The fit had no regressors: leave them out here, or pass them to fit() too.")
        return None

    def apart(self, data: Any, regressors: Any) -> tuple[Panel, Array | None]:
        """Return what the regressors leave of some rows, which is for `latent`, and the regressors."""
        panel = self.read(data)
        if (known := self.regressor_rows(regressors, panel)) is None or self.regression is None:
            return panel, None
        check_same_columns(panel, self.columns, len(self.mean), "FactorModel")
        return self.regression.rest(panel, known), known

    def prepare(self, data: Any) -> Panel:
        """Check rows of the fitted series, take out the fit's regressors, and fill gaps if the model does."""
        panel = self.read(data)
        check_same_columns(panel, self.columns, len(self.mean), "FactorModel")
        if self.regression is not None:
            panel = self.regression.rest_of_fitted(panel)
        if self.filler is not None:
            return panel.with_values(
                self.filler.fill(panel, self.outliers, self.options.threads_for_pass(panel.values))
            )
        check_finite(panel)
        return panel

    def standardize(self, values: Array, unit: float = 1.0) -> Array:
        """Return values in the fit's units, over a further unit, as one new array."""
        z = values - self.mean
        if (self.scale != 1).any():
            z /= self.scale
        if unit != 1:
            z /= unit
        return z

    def clip(self, values: Array) -> Array:
        """Return values within the bounds, if the fit has any."""
        return self.outliers.clip(values) if self.outliers else values

    def factors(self, data: Any) -> Array:
        """Return the strong and weak factors of some rows."""
        panel = self.read(data)
        if self.filler is None and self.outliers is None and self.regression is None and self.n_factors:
            # A value that is not finite shows in its row's factors, which spares a pass to look for one.
            check_same_columns(panel, self.columns, len(self.mean), "FactorModel")
            if np.isfinite(factors := self.project(panel.values)).all():
                return factors
        return self.project(self.prepare(panel).values)

    def project(self, values: Array) -> Array:
        """Do `factors` for prepared values."""
        loadings, threads = self.all_loadings, self.options.threads_for_pass(values)
        if not len(values) or not loadings.size:
            return np.empty((len(values), loadings.shape[1]))
        view = self.outliers.clipped_view(values) if self.outliers else values
        return _core.scores(view, self.mean, 1 / self.scale, loadings, threads)

    def series(self, factors: Array, known: Array | None = None) -> Array:
        """Return the series that factors and regressors imply, in the user's units."""
        values = factors @ self.all_loadings.T * self.scale + self.mean
        return values if known is None or self.regression is None else values + self.regression.effect(known)

    def residuals(self, panel: Panel) -> Array:
        """Return what the factors leave, in the fit's units, and NaN in the gaps."""
        common = self.factors(panel) @ self.all_loadings.T
        return self.standardize(panel.values) - common

    def explained_by_series(self, panel: Panel) -> pd.Series:
        """Return the share of each series' variance that the factors explain."""
        if self.outliers:  # an infinity is left for `factors` to refuse
            panel = panel.with_values(np.where(np.isinf(panel.values), panel.values, self.clip(panel.values)))
        residuals, centred = self.residuals(panel), self.standardize(panel.values)
        size = np.fmax.reduce(np.abs(centred), axis=0, initial=1e-300)  # keeps the squares in range
        total = np.nansum((centred / size) ** 2, axis=0)
        left = np.nansum((residuals / np.where(total > 0, size, np.inf)) ** 2, axis=0)
        return pd.Series((total - left) / np.maximum(total, 1.0), index=self.columns, name="explained")
