"""What the backtest of a tensor series returns."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..data.named_axes import data_array
from ..data.panel import Array
from ..estimation.cells import cell_labels
from .scores import BacktestResult


@dataclass(frozen=True, repr=False)
class TensorBacktestResult:
    """The result of `backtest` for a `TensorForecaster`.

    Its arrays are origins x horizons x the shape of an observation, and are DataArrays if the series was.

    Attributes
    ----------
    cells : BacktestResult
        The same result with the cells side by side, as a panel's would be.
    """

    cells: BacktestResult
    sizes: tuple[int, ...]
    labels: list[pd.Index] | None

    @property
    def horizons(self) -> tuple[int, ...]:
        """The steps ahead that were scored."""
        return self.cells.horizons

    @property
    def origins(self) -> pd.Index:
        """The label of the last observation that each forecast saw."""
        return self.cells.origins

    @property
    def failures(self) -> dict[Any, Exception]:
        """The error of each origin whose fit failed."""
        return self.cells.failures

    @property
    def errors(self) -> dict[str, Any]:
        """Actual less forecast, for "forecaster", "mean", "ar", "naive" and "seasonal_naive"."""
        return {name: self._shaped(errors) for name, errors in self.cells.errors.items()}

    @property
    def half_widths(self) -> Any:
        """Those of the prediction intervals, if a level was given."""
        return self._shaped(self.cells.half_widths)

    @property
    def covered(self) -> Any:
        """Whether each interval held the actual value, if a level was given."""
        return self._shaped(self.cells.covered)

    @property
    def scores(self) -> pd.DataFrame:
        """By horizon: `mafe` and `msfe`, the same for the benchmarks, any `coverage`, and `n_origins`."""
        return self.cells.scores

    @property
    def scores_by_cell(self) -> pd.DataFrame:
        """The same scores, with a level of the index for the horizon and one for each mode."""
        modes = self.labels or [pd.RangeIndex(size, name=f"mode{k}") for k, size in enumerate(self.sizes)]
        return self.cells.scores_by_series.set_axis(cell_labels((), [self._horizons, *modes]))

    def __repr__(self) -> str:
        shape = " x ".join(map(str, self.sizes))
        return f"Backtest of {shape} cells from {len(self.origins)} origins\n{self.scores.to_string()}"

    @property
    def _horizons(self) -> pd.Index:
        return pd.Index(self.horizons, name=self._free_name("horizon"))

    def _free_name(self, name: str) -> str:
        return f"backtest_{name}" if any(mode.name == name for mode in self.labels or ()) else name

    def _shaped(self, values: Array | None) -> Any:
        if values is None:
            return None
        values, origins = values.reshape(*values.shape[:2], *self.sizes), self.origins.to_flat_index()
        axes = [origins.rename(self._free_name("origin")), self._horizons]
        return data_array(values, axes + self.labels) if self.labels else values
