"""The forecaster that users hold."""

from typing import Any

import numpy as np

from ..data.panel import as_panel
from ..estimation.moments import as_rows
from ..estimation.source import column_deviations
from ..models.base import Estimator, learned
from ..models.factor import FactorModel
from ..runtime.checks import check_level
from ..runtime.notes import warn
from .arguments import ForecastArguments
from .dynamics import Dynamics
from .fitting import fit_each


class FactorForecaster(ForecastArguments, Estimator):
    """Forecasts of a whole panel from a factor model.

    Parameters
    ----------
    model : FactorModel, optional
        Supplies the options: a copy is fitted. By default `FactorModel("ic2")` for "augmented", which gains
        from weak factors, and `FactorModel()` otherwise.
    dynamics : {"augmented", "arma", "var"}, default "augmented"
        Each series on its own lags and the factors' lags; the paper's ARMA model for each factor; or a VAR
        on the factors.
    criterion : {"aic", "bic"}, default "aic"
        Chooses the orders of "arma" and "var".
    max_order : int, default 5
        The largest AR and MA order (at most 5), or VAR order.
    search : {"stepwise", "grid"}, default "stepwise"
        For "arma": move from (0, 0) to the best neighbouring order until none is better, or try every order.
    own_lags, factor_lags : int, default 12 and 2
        For "augmented". They shrink to a quarter of the rows.

    Attributes
    ----------
    model_ : FactorModel
        The fitted factor model.
    dynamics_ : object
        The fitted dynamics: with `orders`, `ar` and `ma` for "arma"; `order` and `coefficients` for "var".
    converged_ : bool
        False if an iteration of the model or of an ARMA fit ran out of steps.

    Examples
    --------
    >>> import lagfactor as lf
    >>> Y, _ = lf.simulate.uniform(n=300, p=50)
    >>> lf.FactorForecaster().fit(Y).predict(12).shape
    (12, 50)
    """

    model_: FactorModel = learned("model")
    dynamics_: Dynamics = learned("dynamics")
    converged_: bool = learned("converged")

    @property
    def n_features_in_(self) -> int:
        """The number of series."""
        return self.model_.n_features_in_

    def fit(self, X: Any, y: Any = None) -> "FactorForecaster":
        """Fit the factor model and its dynamics. If this fails, the forecaster stays as it was.

        Parameters
        ----------
        X : array or DataFrame of shape (n, p)
            Time down the rows, oldest first. It may have gaps if the model has missing="em".
        y : ignored

        Returns
        -------
        FactorForecaster
            This forecaster.
        """
        (outcome,) = fit_each(self, [as_panel(X)])
        if isinstance(outcome, Exception):
            raise outcome
        warn(outcome.notes)
        self._learned = outcome.record
        return self

    def update(self, X: Any) -> "FactorForecaster":
        """Take in new rows, keeping the loadings, orders and coefficients.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, p), or one row
            The rows that follow those seen so far.

        Returns
        -------
        FactorForecaster
            This forecaster.
        """
        self._learned = self._fitted().updated(as_panel(as_rows(X)))
        return self

    def predict(self, steps: Any = 1) -> Any:
        """Forecast every series.

        Parameters
        ----------
        steps : int, or array or DataFrame of shape (rows, p), default 1
            How many rows to forecast. Or, as scikit-learn's model selection passes them, the rows that
            follow those seen: each is then forecast from the rows before it, and the forecaster is unchanged.

        Returns
        -------
        array or DataFrame of shape (steps, p)
            In the units of the panel, with its names and future dates.
        """
        record = self._fitted()
        if np.isscalar(steps) or steps is None:
            return record.label(record.forecast(steps))
        panel = as_panel(steps)
        return panel.wrap(record.one_step(panel), panel.columns, panel.index)

    def score(self, X: Any, y: Any = None) -> float:
        """Score one-step forecasts of the rows that follow those seen. Higher is better.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, p)
        y : ignored

        Returns
        -------
        float
            Minus the mean squared error over the observed cells, each series in its fitted standard
            deviations, whatever the model's `standardize`.
        """
        record, panel = self._fitted(), as_panel(X)
        errors, spread = record.one_step(panel) - panel.values, column_deviations(record.filled)
        return -float(np.nanmean((errors / np.where(spread > 0, spread, np.inf)) ** 2))

    def predict_factors(self, steps: int = 1) -> Any:
        """Forecast the factors, on the scale of `model_.transform`.

        Parameters
        ----------
        steps : int, default 1

        Returns
        -------
        array or DataFrame of shape (steps, number of factors)
        """
        record, fit = self._fitted(), self.model_.record_
        factors = fit.standardize(record.forecast(steps)) @ fit.all_loadings
        return record.label(factors, self.model_.get_feature_names_out())

    def predict_interval(self, steps: int = 1, level: float = 0.9) -> tuple[Any, Any]:
        """Return bounds that hold each future value with the stated probability.

        Their width is a quantile of the errors that these dynamics make in the last 500 rows, for each
        series and horizon, so it includes the idiosyncratic part and heavy tails.

        Parameters
        ----------
        steps : int, default 1
        level : float, default 0.9

        Returns
        -------
        lower, upper : array or DataFrame of shape (steps, p)
        """
        record = self._fitted()
        forecast, reach = record.forecast(steps), record.half_widths(steps, check_level("level", level))
        return record.label(forecast - reach), record.label(forecast + reach)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = getattr(self.model, "missing", None) == "em"
        tags.non_deterministic = True  # the one tag which says that a row's result depends on the other rows
        return tags
