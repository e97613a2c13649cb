"""The record of a fitted forecaster: the rows seen, checked once, and what follows from them."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ..data.calendar import future_index
from ..data.panel import Array, Panel
from ..models.factor import FactorModel
from ..runtime.checks import check_integer
from ..runtime.limits import check_memory
from .dynamics import Dynamics


@dataclass(frozen=True, eq=False, repr=False)
class ForecastRecord:
    """All that a `FactorForecaster` learned and has seen."""

    model: FactorModel
    dynamics: Dynamics
    values: Array  # every row seen, with its gaps
    index: pd.Index | None
    library: str
    unit: float  # the dynamics see standardised values over this, so that no square overflows
    converged: bool

    @cached_property
    def filled(self) -> Array:
        """The rows seen, without gaps."""
        filler = self.model.record_.filler
        return self.values if filler is None else filler.fill(Panel(self.values))

    @cached_property
    def history(self) -> Array:
        """The rows seen, as the dynamics see them."""
        return self.model.record_.standardize(self.filled) / self.unit

    def updated(self, panel: Panel) -> "ForecastRecord":
        """Return the record after further rows."""
        self.model.record_.prepare(panel)
        index = self.index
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
        return replace(self, values=np.vstack([self.values, panel.values]), index=index)

    def forecast(self, steps: int) -> Array:
        """Return the next rows, in the user's units."""
        needed = 40 * check_integer("steps", steps, 1) * self.values.shape[1]
        check_memory(needed, f"Forecasting {steps} steps", "Ask for fewer.")
        return self.dynamics.forecast(self.history, steps) * self.unit * self.model.scale_ + self.model.mean_

    def one_step(self, panel: Panel) -> Array:
        """Forecast each of some further rows from the rows before it."""
        self.model.record_.prepare(panel)
        forecasts, record = np.empty(panel.values.shape), replace(self, index=None)
        for t in range(len(forecasts)):
            forecasts[t], record = record.forecast(1)[0], record.updated(panel.rows(t, t + 1))
        return forecasts

    def half_widths(self, steps: int, level: float) -> Array:
        """Return how far each interval reaches on either side of the forecast."""
        widths = np.zeros((steps, self.values.shape[1]))
        for h, errors in enumerate(islice(self.dynamics.errors(self.history), steps)):
            if h and len(errors) < 20:  # too few origins are left: the last width stands
                break
            widths[h] = np.quantile(np.abs(errors), level, axis=0, method="weibull")
            if len(errors) * (1 - level) < 5:  # the sample hardly reaches that far
                normal = stdtrit(len(errors), (1 + level) / 2) * np.sqrt(np.mean(errors**2, axis=0))
                widths[h] = np.maximum(widths[h], normal)
        # Errors in sample are too small by the share k / n of fitted coefficients, and new ones too large.
        share = min((self.dynamics.n_parameters + 1) / self.model.n_samples_, 0.8)
        return (
            np.maximum.accumulate(widths) * np.sqrt((1 + share) / (1 - share)) * self.unit * self.model.scale_
        )

    def label(self, values: Array, columns: Any = None) -> Any:
        """Give future rows their dates and names, in the user's kind of table."""
        index = None if self.index is None else future_index(self.index, len(values))
        names = self.model.record_.columns if columns is None else columns
        return Panel(values, library=self.library).wrap(values, names, index)
