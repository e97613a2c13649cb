"""The forecaster of matrix and tensor series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.calendar import future_index
from ..data.named_axes import data_array, is_data_array
from ..data.panel import Array, Panel, check_time_order
from ..estimation.cells import check_finite_cells, read_series
from ..estimation.source import column_deviations
from ..estimation.summary import Text
from ..models.base import Estimator, learned
from ..models.modal import ModalModel
from ..runtime.checks import check_level
from ..runtime.notes import warn
from .arguments import ForecastArguments
from .backtest import backtest
from .fitting import fit_each
from .record import ForecastRecord
from .tensor_cells import CellForecaster
from .tensor_scores import TensorBacktestResult


@dataclass(frozen=True, eq=False, repr=False)
class TensorForecastRecord:
    """The tensor's model, and the forecaster of its cells."""

    model: ModalModel
    cells: ForecastRecord
    dynamics: str
    labels: list[pd.Index] | None


class TensorForecaster(ForecastArguments, Estimator):
    """Forecasts of a series of matrices or tensors, in its own shape and labels.

    Parameters
    ----------
    model : TensorFactorModel or CPFactorModel, optional
        Supplies the options: a copy is fitted. By default `TensorFactorModel()`.
    dynamics : {"augmented", "arma", "var"}, default "augmented"
        Each cell on its own lags and the factors' lags; an ARMA model for each factor; or a VAR on the
        factors. The last two forecast whatever the factors leave by its mean.
    criterion, max_order, search, own_lags, factor_lags, seasons
        As for `FactorForecaster`, with each cell a series.

    Attributes
    ----------
    model_ : TensorFactorModel or CPFactorModel
        The fitted model.

    Examples
    --------
    >>> import lagfactor as lf
    >>> Y, _ = lf.simulate.uniform(n=200, p=48)
    >>> lf.TensorForecaster().fit(Y.reshape(200, 6, 8)).predict(12).shape
    (12, 6, 8)
    """

    model_: Any = learned("model")

    @property
    def dynamics_(self) -> Any:
        """The fitted dynamics, as for `FactorForecaster`."""
        return self._fitted().cells.dynamics

    @property
    def converged_(self) -> bool:
        """False if an iteration of the model or of an ARMA fit ran out of steps."""
        return self._fitted().cells.converged

    @property
    def seasons_(self) -> tuple[float, ...]:
        """The periods in use, in observations."""
        return self._fitted().cells.seasons

    @property
    def choices_(self) -> pd.DataFrame:
        """How each cell is modelled, as for `FactorForecaster`."""
        cells = self._fitted().cells
        return pd.DataFrame(cells.choices(), cells.model.record_.columns)

    def fit(self, X: Any, y: Any = None) -> "TensorForecaster":
        """Fit the model and its dynamics. If this fails, the forecaster stays as it was.

        Parameters
        ----------
        X : array or DataArray of shape (n, p_1, ..., p_K)
            Time along the first axis, oldest first. A DataArray's dimension of time may stand anywhere.
        y : ignored

        Returns
        -------
        TensorForecaster
            This forecaster.
        """
        series, index, labels = read_series(X)
        cells = CellForecaster(self, series.shape[1:], labels)
        (outcome,) = fit_each(cells, [cells.panel(series, index)])
        if isinstance(outcome, Exception):
            raise outcome
        assert cells.first is not None
        warn(outcome.notes)
        self._learned = TensorForecastRecord(cells.first, outcome.record, self.dynamics, labels)
        return self

    def update(self, X: Any) -> "TensorForecaster":
        """Take in new observations, keeping the loadings, orders and coefficients.

        Parameters
        ----------
        X : array or DataArray of shape (rows, p_1, ..., p_K), or one observation
            Those that follow the ones seen so far.

        Returns
        -------
        TensorForecaster
            This forecaster.
        """
        record = self._fitted()
        self._learned = replace(record, cells=record.cells.updated(self._later(X)[0]))
        return self

    def predict(self, steps: Any = 1) -> Any:
        """Forecast every cell.

        Parameters
        ----------
        steps : int, or array or DataArray of shape (rows, p_1, ..., p_K), default 1
            How many observations to forecast. Or the observations that follow those seen: each is then
            forecast from those before it, and the forecaster is unchanged.

        Returns
        -------
        array or DataArray of shape (steps, p_1, ..., p_K)
            In the units of the series, with its labels and future dates.
        """
        cells = self._fitted().cells
        if np.isscalar(steps) or steps is None:
            return self._future(cells.forecast(steps))
        panel, axes = self._later(steps)
        forecasts = cells.one_step(panel).reshape(-1, *self.model_.mean_.shape)
        return data_array(forecasts, axes) if axes else forecasts

    def predict_interval(self, steps: int = 1, level: float = 0.9) -> tuple[Any, Any]:
        """Return bounds that hold each future cell with the stated probability, as `FactorForecaster` does.

        Parameters
        ----------
        steps : int, default 1
        level : float, default 0.9

        Returns
        -------
        lower, upper : array or DataArray of shape (steps, p_1, ..., p_K)
        """
        lower, upper = self._fitted().cells.interval(steps, check_level("level", level))
        return self._future(lower), self._future(upper)

    def predict_factors(self, steps: int = 1) -> Any:
        """Forecast the factors, on the scale of `model_.transform`.

        Parameters
        ----------
        steps : int, default 1

        Returns
        -------
        array or DataArray of shape (steps, r_1, ..., r_K), or (steps, rank) for a CP model
        """
        unclipped = self.model_.with_record(replace(self.model_.record_, outliers=None))
        return unclipped.transform(self._future(self._fitted().cells.forecast(steps)))

    def score(self, X: Any, y: Any = None) -> float:
        """Score one-step forecasts of the observations that follow those seen. Higher is better.

        Parameters
        ----------
        X : array or DataArray of shape (rows, p_1, ..., p_K)
        y : ignored

        Returns
        -------
        float
            Minus the mean squared error, each cell in its fitted standard deviations.
        """
        cells, panel = self._fitted().cells, self._later(X)[0]
        errors, spread = cells.one_step(panel) - panel.values, column_deviations(cells.filled)
        return -float(np.mean((errors / np.where(spread > 0, spread, np.inf)) ** 2))

    def backtest(
        self, Y: Any, initial: int | None = None, horizons: int | Sequence[int] = (1,), **options: Any
    ) -> TensorBacktestResult:
        """Do the work of `lagfactor.backtest`, which describes the arguments."""
        series, index, labels = read_series(Y)
        cells = CellForecaster(self, check_finite_cells(series).shape[1:], labels)
        result = backtest(cells, cells.panel(series, index), initial, horizons, **options)
        return TensorBacktestResult(result, series.shape[1:], labels)

    def summary(self) -> str:
        """Describe the model and the dynamics in a few lines of text.

        Returns
        -------
        str
        """
        record, dynamics = self._fitted(), self.dynamics_
        if record.dynamics == "var":
            said = f"VAR({dynamics.order}) on the factors"
        elif record.dynamics == "arma":
            said = "ARMA for each factor, of orders " + " ".join(f"({p},{q})" for p, q in dynamics.orders)
        else:
            forms = ", ".join(
                f"{count} {form}" for form, count in self.choices_["form"].value_counts().items()
            )
            seasons = f"; seasons of {', '.join(f'{each:g}' for each in self.seasons_)}" * bool(self.seasons_)
            said = f"each cell on its own lags and the factors' ({forms}){seasons}"
        seen = sum(map(len, record.cells.chunks))
        return Text(f"{self.model_.summary()}\nDynamics: {said}\nSeen: {seen} observations")

    def _later(self, data: Any) -> tuple[Panel, list[pd.Index] | None]:
        """Return further observations as rows of cells, and a DataArray's labels."""
        sizes, seen = self.model_.mean_.shape, self._fitted().cells.index
        if np.shape(data) == sizes and is_data_array(data):
            dated = (name := getattr(seen, "name", None)) in data.coords
            data = data.expand_dims(name) if dated else data.to_numpy()[None]
        elif np.shape(data) == sizes:
            data = np.asanyarray(data)[None]
        series, index, labels = self.model_.read(data)
        check_finite_cells(series)
        check_time_order(index, "pandas" if labels is None else "xarray")
        dates = None if isinstance(index, pd.RangeIndex) else index  # a dimension with no coordinate
        return Panel(series.reshape(len(series), np.prod(sizes)), None, dates), labels and [index, *labels]

    def _future(self, rows: Array) -> Any:
        record, series = self._fitted(), rows.reshape(len(rows), *self.model_.mean_.shape)
        if not record.labels:
            return series
        times = future_index(record.cells.index, len(rows))
        return data_array(series, [times, *record.labels])
