"""The fitted attributes of `Nowcaster`, as views of its record."""

import numpy as np
import pandas as pd

from ..data.panel import Array
from ..estimation.outliers import Outliers
from ..models.base import Estimator, learned


class NowcastAttributes(Estimator):
    """They are described with the model."""

    n_iter_: int = learned("n_iter")
    converged_: bool = learned("converged")
    history_: Array = learned("history")
    outliers_: Outliers | None = learned("outliers")

    @property
    def n_factors_(self) -> int:
        """The number of factors, those of the blocks included."""
        return len(self._fitted().factor_names)

    @property
    def factors_(self) -> pd.DataFrame:
        """The smoothed factors, by month."""
        return self._fitted().factor_path(False)[1].mean

    @property
    def log_likelihood_(self) -> float:
        """The log likelihood of the present data, with each series in its fitted standard deviations."""
        return self._fitted().factor_path(False)[0]

    @property
    def loadings_(self) -> pd.DataFrame:
        """The loadings of the standardised series, with the series down the rows."""
        fit = self._fitted()
        return pd.DataFrame(fit.parameters.loadings, fit.vintage.columns, fit.factor_names, copy=True)

    @property
    def transition_(self) -> Array:
        """The matrices of the factors' VAR, of shape (order, factors, factors)."""
        parameters = self._fitted().parameters
        return np.array(np.hsplit(parameters.transition, parameters.order))

    @property
    def shock_covariance_(self) -> Array:
        """The covariance matrix of the VAR's shocks."""
        return self._fitted().parameters.shock.copy()

    @property
    def series_(self) -> pd.DataFrame:
        """Each series' `frequency`, `mean`, `scale`, `last` period, and own term's `rho` and `variance`."""
        fit = self._fitted()
        vintage = fit.vintage
        table = {
            "frequency": np.where(np.arange(len(fit.scale)) < vintage.n_monthly, "monthly", "quarterly"),
            "mean": fit.centre,
            "scale": fit.scale,
            "last": [
                vintage.label(i, m) if m >= vintage.first else None for i, m in enumerate(vintage.last_seen)
            ],
            "rho": fit.parameters.rho,
            "variance": fit.parameters.variance * (fit.scale > 0),
        }
        return pd.DataFrame(table, vintage.columns)

    @property
    def filled_(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The monthly and the quarterly table, to the latest quarter's end, with every gap estimated."""
        fit = self._fitted()
        fit = fit.covering(fit.vintage.label(len(fit.scale) - 1, fit.vintage.last).asfreq("M").ordinal)
        return fit.vintage.frames(fit.filled())
