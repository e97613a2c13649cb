"""The forecaster that users hold."""

from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array, as_panel
from ..estimation.moments import as_rows
from ..estimation.source import column_deviations
from ..models.base import Estimator, learned
from ..models.factor import FactorModel
from ..runtime.checks import check_level
from ..runtime.notes import warn
from .arguments import ForecastArguments
from .fitting import fit_each
from .regressed import fit_each_regressed


class FactorForecaster(ForecastArguments, Estimator):
    """Forecasts of a whole panel from a factor model.

    Parameters
    ----------
    model : FactorModel, optional
        Supplies the options: a copy is fitted. By default `FactorModel("ic2")` for "augmented", which gains
        from weak factors, and `FactorModel()` otherwise.
    dynamics : {"augmented", "arma", "var"}, default "augmented"
        Each series' level, changes or log changes, less seasons and shifts, on their own lags and the
        factors' lags; the paper's ARMA model for each factor; or a VAR on the factors.
    criterion : {"aic", "bic"}, default "aic"
        Chooses the orders of "arma" and "var".
    max_order : int, default 5
        The largest AR and MA order (at most 5), or VAR order.
    search : {"stepwise", "grid"}, default "stepwise"
        For "arma": move from (0, 0) to the best neighbouring order until none is better, or try every order.
    own_lags, factor_lags : int, default 12 and 2
        For "augmented". They shrink to a quarter of the rows.
    seasons : "auto", or periods in rows, default "auto"
        For "augmented". "auto" tries the calendar's day, week and year, or without dates the lines of the
        spectrum, and keeps them for the series that they help out of sample. Periods such as (24, 168) or
        52.18 are fitted untested, and () means none.

    Attributes
    ----------
    model_ : FactorModel
        The fitted factor model.
    dynamics_ : object
        The fitted dynamics: with `orders`, `ar` and `ma` for "arma"; `order` and `coefficients` for "var".
    seasons_ : tuple
        The periods in use, in rows.
    choices_ : DataFrame
        For each series: the `form` that is modelled ("level", "changes", "log level" or "log changes"); the
        `drift` in a row, as a log change if in logs; its `seasons`; the row of its `last_shift`, if any; and
        the weight that exponential `smoothing` now has in its forecast.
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
    dynamics_: Any = learned("dynamics")
    converged_: bool = learned("converged")

    @property
    def n_features_in_(self) -> int:
        """The number of series."""
        return self.model_.n_features_in_

    @property
    def seasons_(self) -> tuple[float, ...]:
        """The periods in use, in rows."""
        return self._fitted().seasons

    @property
    def choices_(self) -> pd.DataFrame:
        """How each series is modelled."""
        columns = self.model_.record_.columns
        return pd.DataFrame(
            self._fitted().choices(), range(self.n_features_in_) if columns is None else columns
        )

    def fit(self, X: Any, y: Any = None, *, regressors: Any = None) -> "FactorForecaster":
        """Fit the factor model and its dynamics. If this fails, the forecaster stays as it was.

        Parameters
        ----------
        X : array or DataFrame of shape (n, p)
            Time down the rows, oldest first. It may have gaps if the model has missing="em".
        y : ignored
        regressors : array, Series or DataFrame of shape (n, m), optional
            Observed series, as for `FactorModel.fit`. Forecasts are then conditional on their future values.

        Returns
        -------
        FactorForecaster
            This forecaster.
        """
        panels = [as_panel(X)]
        (outcome,) = (
            fit_each(self, panels)
            if regressors is None
            else fit_each_regressed(self, panels, None, [regressors])
        )
        if isinstance(outcome, Exception):
            raise outcome
        warn(outcome.notes)
        self._learned = outcome.record
        return self

    def update(self, X: Any, *, regressors: Any = None) -> "FactorForecaster":
        """Take in new rows, keeping the loadings, orders and coefficients.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, p), or one row
            The rows that follow those seen so far.
        regressors : array, Series or DataFrame, optional
            Their values in those rows, if the fit had any.

        Returns
        -------
        FactorForecaster
            This forecaster.
        """
        record, panel = self._fitted(), as_panel(as_rows(X))
        self._learned = record.expecting(regressors, panel).updated(panel)
        return self

    def predict(self, steps: Any = 1, *, regressors: Any = None) -> Any:
        """Forecast every series.

        Parameters
        ----------
        steps : int, or array or DataFrame of shape (rows, p), default 1
            How many rows to forecast. Or, as scikit-learn's model selection passes them, the rows that
            follow those seen: each is then forecast from the rows before it, and the forecaster is unchanged.
        regressors : array, Series or DataFrame, optional
            Their values in those rows, if the fit had any.

        Returns
        -------
        array or DataFrame of shape (steps, p)
            In the units of the panel, with its names and future dates.
        """
        record = self._fitted()
        if np.isscalar(steps) or steps is None:
            return record.label(record.expecting(regressors, steps).forecast(steps))
        panel = as_panel(steps)
        return panel.wrap(record.expecting(regressors, panel).one_step(panel), panel.columns, panel.index)

    def score(self, X: Any, y: Any = None, *, regressors: Any = None) -> float:
        """Score one-step forecasts of the rows that follow those seen. Higher is better.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, p)
        y : ignored
        regressors : array, Series or DataFrame, optional
            Their values in those rows, if the fit had any.

        Returns
        -------
        float
            Minus the mean squared error over the observed cells, each series in its fitted standard
            deviations, whatever the model's `standardize`.
        """
        record, panel = self._fitted(), as_panel(X)
        errors = record.expecting(regressors, panel).one_step(panel) - panel.values
        spread = column_deviations(record.filled)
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
        record, fit = self._fitted().latent, self.model_.record_
        factors = fit.standardize(record.forecast(steps)) @ fit.all_loadings
        return record.label(factors, self.model_.get_feature_names_out())

    def predict_interval(
        self, steps: int = 1, level: float = 0.9, *, differences: Any = None, regressors: Any = None
    ) -> tuple[Any, Any]:
        """Return bounds that hold each future value with the stated probability.

        Their width is a quantile of the errors that these dynamics make at observed cells, for each series
        and horizon, so it includes the idiosyncratic part and heavy tails. The default dynamics scale it by
        the series' recent volatility.

        Parameters
        ----------
        steps : int, default 1
        level : float, default 0.9
        differences : int, or sequence of p ints, optional
            How often each series was differenced before the fit: 0, 1 or 2. Bounds on changes do not add up
            to bounds on a level, so this returns two paths of changes that do.
        regressors : array, Series or DataFrame, optional
            Their values in those rows, if the fit had any. They and their coefficients count as known.

        Returns
        -------
        lower, upper : array or DataFrame of shape (steps, p)
        """
        record = self._fitted().expecting(regressors, steps)
        level = check_level("level", level)
        if differences is None:
            lower, upper = record.interval(steps, level)
        else:
            lower, upper = record.interval_of_sums(
                steps, level, _check_differences(differences, self.n_features_in_)
            )
        return record.label(lower), record.label(upper)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = getattr(self.model, "missing", None) == "em"
        tags.non_deterministic = True  # the one tag which says that a row's result depends on the other rows
        return tags


def _check_differences(differences: Any, p: int) -> Array:
    """Return each series' order of differencing."""
    orders = np.asarray(differences)
    if orders.shape not in ((), (p,)) or not np.isin(orders, (0, 1, 2)).all():
        raise ValueError(
            f"differences must be 0, 1 or 2: pass one number, or one for each of the {p} series."
        )
    return np.full(p, orders, dtype=int)
