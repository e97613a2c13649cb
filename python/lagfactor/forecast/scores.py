"""What a backtest returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array


@dataclass(frozen=True, repr=False)
class BacktestResult:
    """The result of `backtest`. Errors are in the panel's units.

    Attributes
    ----------
    horizons : tuple of int
    origins : Index
        The label of the last row that each forecast saw.
    series : Index
    errors : dict of ndarray
        Actual less forecast, origins x horizons x series, for "forecaster", "mean", "ar", "naive" and
        "seasonal_naive". NaN where there is no actual value or the fit failed.
    half_widths : ndarray or None
        Of the prediction intervals, likewise, if a level was given.
    failures : dict
        The error of each origin whose fit failed.
    covered : ndarray or None
        Whether each interval held the actual value. That of a series in logs is not centred on its forecast.
    season : int
        The period of the seasonal naive forecast, in rows; 1 if there is no season.
    """

    horizons: tuple[int, ...]
    origins: pd.Index
    series: pd.Index
    errors: dict[str, Array]
    half_widths: Array | None
    failures: dict[Any, Exception]
    covered: Array | None = None
    season: int = 1

    @property
    def scores(self) -> pd.DataFrame:
        """By horizon: `mafe` and `msfe`, the same for the benchmarks, any `coverage`, and `n_origins`."""
        table = pd.DataFrame(self._average((0, 2)), pd.Index(self.horizons, name="horizon"))
        return table.assign(n_origins=np.isfinite(self.errors["forecaster"]).any(axis=2).sum(axis=0))

    @property
    def scores_by_series(self) -> pd.DataFrame:
        """The same scores by horizon and series."""
        index = pd.MultiIndex.from_product(
            [self.horizons, self.series.to_flat_index()], names=["horizon", "series"]
        )
        return pd.DataFrame({name: values.ravel() for name, values in self._average((0,)).items()}, index)

    def __repr__(self) -> str:
        return (
            f"Backtest of {len(self.series)} series from {len(self.origins)} "
            f"origins\n{self.scores.to_string()}"
        )

    def _average(self, axes: tuple[int, ...]) -> dict[str, Array]:
        counts = np.isfinite(self.errors["forecaster"]).sum(axis=axes)
        divisor, means = np.where(counts, counts, np.nan), {}
        for name, errors in self.errors.items():
            prefix = "" if name == "forecaster" else f"{name}_"
            means[f"{prefix}mafe"] = np.nansum(np.abs(errors), axis=axes) / divisor
            means[f"{prefix}msfe"] = np.nansum(errors**2, axis=axes) / divisor
        if self.half_widths is not None:
            covered = (
                np.abs(self.errors["forecaster"]) <= self.half_widths
                if self.covered is None
                else self.covered
            )
            means["coverage"] = covered.sum(axis=axes) / divisor
        return means
