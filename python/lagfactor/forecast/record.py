"""The record of a fitted forecaster: the rows seen, and the state from which it forecasts.

The state has a bounded size, so neither a forecast nor an update costs more as the history grows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..data.calendar import future_index, join_index, local_times
from ..data.panel import Array, Panel
from ..estimation.record import FitRecord
from ..models.factor import FactorModel
from ..runtime.checks import check_integer
from ..runtime.limits import check_memory


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ForecastRecord:
    """All that a `FactorForecaster` learned and has seen.

    Where a method takes `times`, they are the rows' wall-clock times; by default the index gives them.
    """

    model: FactorModel
    dynamics: Any
    chunks: Sequence[Array]  # every row seen, with its gaps
    index: pd.Index | None
    library: str
    converged: bool

    @cached_property
    def values(self) -> Array:
        """The rows seen."""
        return self.chunks[0] if len(self.chunks) == 1 else np.vstack(self.chunks)

    @cached_property
    def filled(self) -> Array:
        """The rows seen, without gaps."""
        return self._fit.prepare(self.values).values

    @cached_property
    def _fit(self) -> FitRecord:
        return self.model.record_

    @property
    def seasons(self) -> tuple[float, ...]:
        """The periods in use, in rows."""
        return ()

    @property
    def latent(self) -> "ForecastRecord":
        """The record of what any regressors leave."""
        return self

    def expecting(self, regressors: Any, rows: Panel | int) -> "ForecastRecord":
        """Refuse regressors for further rows, since the fit had none."""
        if regressors is not None:
            raise ValueError("The fit had no regressors: leave them out here, or pass them to fit() too.")
        return self

    def fill_latest(self, rows: Array) -> Array:
        """Return the last rows seen, without gaps."""
        return self._fit.prepare(rows).values

    def updated(self, panel: Panel, times: Array | None = None) -> "ForecastRecord":
        """Return the record after further rows."""
        self._fit.prepare(panel)
        if not (count := len(panel.values)):
            return self
        index = None if self.index is None else join_index(self.index, panel.index, count)
        chunks = [*self.chunks, rows := np.array(panel.values, dtype=float)]
        while len(chunks) > 1 and 2 * len(chunks[-1]) > len(chunks[-2]):  # so a row is copied log(n) times
            chunks[-2:] = [np.vstack(chunks[-2:])]
        state = self._advanced(rows, self._times(index, count) if times is None else times)
        return replace(self, chunks=chunks, index=index, **state)

    def forecast(self, steps: int, times: Array | None = None) -> Array:
        """Return the next rows, in the user's units."""
        return self._forecast(steps, self._times_ahead(steps, times))

    def interval(self, steps: int, level: float, times: Array | None = None) -> tuple[Array, Array]:
        """Return the lower and upper bounds on the next rows."""
        return self._interval(steps, level, self._times_ahead(steps, times))

    def interval_of_sums(self, steps: int, level: float, sums: Array) -> tuple[Array, Array]:
        """Return two paths which, cumulated 0, 1 or 2 times, bound the next rows cumulated as often."""
        centre, reach = self.forecast(steps), self._summed_half_widths(steps, level, sums)
        for order in (1, 2):
            reach = np.where(sums >= order, np.diff(reach, axis=0, prepend=0), reach)
        return centre - reach, centre + reach

    def choices(self) -> dict[str, Any]:
        """Return the columns of `FactorForecaster.choices_`."""
        raise NotImplementedError

    def one_step(self, panel: Panel) -> Array:
        """Forecast each of some further rows from the rows before it. Their labels must follow those seen."""
        self._fit.prepare(panel)
        count = len(panel.values)
        times = self._times(None if self.index is None else join_index(self.index, panel.index, count), count)
        forecasts, record = np.empty(panel.values.shape), replace(self, index=None)
        for t in range(count):
            time = None if times is None else times[t : t + 1]
            forecasts[t], record = record.forecast(1, time)[0], record.updated(panel.rows(t, t + 1), time)
        return forecasts

    def label(self, values: Array, columns: Any = None) -> Any:
        """Give future rows their dates and names, in the user's kind of table."""
        index = None if self.index is None else future_index(self.index, len(values))
        names = self._fit.columns if columns is None else columns
        return Panel(values, library=self.library).wrap(values, names, index)

    def _advanced(self, rows: Array, times: Array | None) -> dict[str, Any]:
        """Return the fields of the state after further rows."""
        raise NotImplementedError

    def _forecast(self, steps: int, times: Array | None) -> Array:
        raise NotImplementedError

    def _interval(self, steps: int, level: float, times: Array | None) -> tuple[Array, Array]:
        raise NotImplementedError

    def _summed_half_widths(self, steps: int, level: float, sums: Array) -> Array:
        raise NotImplementedError

    def _times(self, index: pd.Index | None, count: int) -> Array | None:
        """Return the times of an index's last rows, if they matter."""
        return wall_times(index, count) if self.seasons else None

    def _times_ahead(self, steps: int, times: Array | None) -> Array | None:
        needed = 100 * check_integer("steps", steps, 1) * self.chunks[0].shape[1]
        check_memory(needed, f"Forecasting {steps} steps", "Ask for fewer.")
        if times is not None or self.index is None or not self.seasons:
            return times
        return wall_times(join_index(self.index, None, steps), steps)


def wall_times(index: pd.Index | None, count: int) -> Array | None:
    """Return what the local clock showed at an index's last rows, if it has dates."""
    times = local_times(index)
    return None if times is None else times.to_numpy()[len(times) - count :]
