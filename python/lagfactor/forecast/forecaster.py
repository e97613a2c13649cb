"""The forecaster that users hold."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from ..analysis.batch import options_of
from ..data.calendar import future_index
from ..data.panel import Array, Panel, as_panel
from ..estimation.moments import as_rows
from ..estimation.options import Options
from ..estimation.routes import estimate_data
from ..models.factor import FactorModel
from ..runtime.checks import check_choice, check_integer, check_level, check_memory
from ..runtime.notes import Note, RankWarning, warn
from ..storage.archive import Saveable
from .arma import fit_armas
from .augmented import fit_augmented
from .dynamics import Dynamics
from .var import fit_var

DYNAMICS = ("augmented", "arma", "var")


class FactorForecaster(BaseEstimator, Saveable):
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

    model_: FactorModel
    dynamics_: Dynamics
    _values: Array  # every row seen, with its gaps
    _index: pd.Index | None
    _library: str
    _unit: float  # the dynamics see standardised values over this, so that no square overflows

    def __init__(
        self,
        model: FactorModel | None = None,
        dynamics: str = "augmented",
        *,
        criterion: str = "aic",
        max_order: int = 5,
        search: str = "stepwise",
        own_lags: int = 12,
        factor_lags: int = 2,
    ) -> None:
        self.model = model
        self.dynamics = dynamics
        self.criterion = criterion
        self.max_order = max_order
        self.search = search
        self.own_lags = own_lags
        self.factor_lags = factor_lags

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
        (outcome,) = self._fit_each([as_panel(X)])
        if isinstance(outcome, Exception):
            raise outcome
        warn(outcome[1])
        object.__setattr__(self, "__dict__", vars(outcome[0]))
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
        check_is_fitted(self)
        panel, index = as_panel(as_rows(X)), self._index
        self.model_._checked(panel)
        if len(panel.values) and index is not None:
            dated = isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)) and type(panel.index) is type(index)
            added = (
                panel.index if dated and panel.index is not None else future_index(index, len(panel.values))
            )
            if dated and added[0] <= index[-1]:
                raise ValueError(
                    f"The new rows start at {added[0]}, which is not after {index[-1]}. "
                    "To revise old rows, call fit()."
                )
            index = index.append(added)
        self._values, self._index = np.vstack([self._values, panel.values]), index
        return self

    def predict(self, steps: int = 1) -> Any:
        """Forecast every series.

        Parameters
        ----------
        steps : int, default 1

        Returns
        -------
        array or DataFrame of shape (steps, p)
            In the units of the panel, with its names and future dates.
        """
        return self._label(self._forecast(steps), self.model_._columns)

    def predict_factors(self, steps: int = 1) -> Any:
        """Forecast the factors, on the scale of `model_.transform`.

        Parameters
        ----------
        steps : int, default 1

        Returns
        -------
        array or DataFrame of shape (steps, number of factors)
        """
        forecast = self._forecast(steps)
        factors = self.model_._standardized(forecast) @ self.model_._all_loadings()
        return self._label(factors, self.model_.get_feature_names_out())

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
        forecast, reach = self._forecast(steps), self._half_widths(steps, check_level("level", level))
        return self._label(forecast - reach, self.model_._columns), self._label(
            forecast + reach, self.model_._columns
        )

    def _check(self) -> tuple[FactorModel, Options]:
        check_choice("dynamics", self.dynamics, DYNAMICS)
        check_choice("criterion", self.criterion, ("aic", "bic"))
        check_choice("search", self.search, ("stepwise", "grid"))
        check_integer("own_lags", self.own_lags, 1)
        check_integer("factor_lags", self.factor_lags, 0)
        if check_integer("max_order", self.max_order, 0) > 5 and self.dynamics == "arma":
            raise ValueError(f'max_order={self.max_order} is too high for "arma": use at most 5.')
        default = FactorModel("ic2" if self.dynamics == "augmented" else "ratio")
        model = default if self.model is None else self.model
        return model, options_of(model)

    def _fit_each(self, panels: Sequence[Panel]) -> "list[tuple[FactorForecaster, list[Note]] | Exception]":
        """Return a fitted copy for each panel, with its notes, or else its error."""
        model, options = self._check()
        outcomes: list[tuple[FactorForecaster, list[Note]] | Exception] = []
        inputs: list[tuple[Array, Array]] = []
        for panel in panels:
            n, p = panel.values.shape
            check_memory(
                8 * p * (8 * n + 4 * (min(self.own_lags, n) + 20) ** 2),
                f"Forecasting a {n} x {p} panel",
                "Pass fewer rows or series.",
            )
            try:
                result = estimate_data(panel, options)
            except ValueError as error:
                outcomes.append(error)
                continue
            twin: Any = object.__new__(type(self))
            vars(twin).update(vars(self), model_=model._fitted_copy(result), _unit=1.0)
            twin._values, twin._index, twin._library = (
                np.array(panel.values, dtype=float),
                panel.index,
                panel.library,
            )
            history = twin._history()
            twin._unit = float(np.abs(history).max()) or 1.0
            inputs.append((history / twin._unit, twin.model_._all_loadings()))
            # Shrinkage makes spare factors harmless, so the default's rank needs no second look.
            shrinks = self.dynamics == "augmented" and options.n_factors == "ic2"
            outcomes.append(
                (twin, [note for note in result.notes if not (shrinks and note.category is RankWarning)])
            )

        fitted = [outcome for outcome in outcomes if not isinstance(outcome, Exception)]
        for (twin, notes), dynamics in zip(fitted, self._fit_dynamics(inputs, options.threads), strict=True):
            settled = getattr(dynamics, "converged", True)
            twin.dynamics_, twin.converged_ = dynamics, settled and twin.model_.converged_
            if not settled:
                notes.append(
                    Note(
                        ConvergenceWarning,
                        'An ARMA fit ran out of steps. Lower max_order, or use criterion="bic".',
                    )
                )
        return outcomes

    def _fit_dynamics(self, inputs: Sequence[tuple[Array, Array]], threads: int) -> Sequence[Dynamics]:
        if self.dynamics == "arma":
            return fit_armas(inputs, self.max_order, self.criterion, self.search, threads)
        if self.dynamics == "var":
            return [fit_var(z, loadings, self.max_order, self.criterion) for z, loadings in inputs]
        return [fit_augmented(z, loadings, self.own_lags, self.factor_lags) for z, loadings in inputs]

    def _history(self) -> Array:
        return self.model_._standardized(self.model_._checked(self._values).values) / self._unit

    def _forecast(self, steps: int) -> Array:
        check_is_fitted(self)
        check_memory(
            40 * check_integer("steps", steps, 1) * self._values.shape[1],
            f"Forecasting {steps} steps",
            "Ask for fewer.",
        )
        return (
            self.dynamics_.forecast(self._history(), steps) * self._unit * self.model_.scale_
            + self.model_.mean_
        )

    def _half_widths(self, steps: int, level: float) -> Array:
        history = self._history()
        widths = np.zeros((steps, history.shape[1]))
        for h, errors in enumerate(islice(self.dynamics_.errors(history), steps)):
            if h and len(errors) < 20:  # too few origins are left: the last width stands
                break
            widths[h] = np.quantile(np.abs(errors), level, axis=0, method="weibull")
            if len(errors) * (1 - level) < 5:  # the sample hardly reaches that far
                normal = stats.t.ppf((1 + level) / 2, len(errors)) * np.sqrt(np.mean(errors**2, axis=0))
                widths[h] = np.maximum(widths[h], normal)
        # Errors in sample are too small by the share k / n of fitted coefficients, and new ones too large.
        share = min((self.dynamics_.n_parameters + 1) / self.model_.n_samples_, 0.8)
        return (
            np.maximum.accumulate(widths)
            * np.sqrt((1 + share) / (1 - share))
            * self._unit
            * self.model_.scale_
        )

    def _label(self, values: Array, columns: Any) -> Any:
        index = None if self._index is None else future_index(self._index, len(values))
        return Panel(values, library=self._library).wrap(values, columns, index)
