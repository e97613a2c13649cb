"""The state of the default forecaster, and its forecasts in the user's units."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array
from .augmented import SeriesDynamics, last_rows
from .clock import positions_after
from .intervals import half_widths
from .record import ForecastRecord

_LARGEST = 1e305


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeriesRecord(ForecastRecord):
    """A forecaster that models each series."""

    dynamics: SeriesDynamics
    recent: Array  # the last rows of w, without the shifts whose verdict is final
    position: float  # of the last row, on the seasons' clock
    last_shift: Array  # the row of each series' last such shift, or -1
    lowest: Array  # each series' least value, in its unit

    @property
    def seasons(self) -> tuple[float, ...]:
        """The periods in use, in rows."""
        return _plain(self.dynamics.seasons.periods)

    def choices(self) -> dict[str, Any]:
        """Return the columns of `FactorForecaster.choices_`."""
        fitted, recent = self.dynamics, self._cleaned[1]
        rows = np.where(recent < 0, self.last_shift, recent + self._first_row)
        forms = np.array(["level", "changes", "log level", "log changes"])
        labels = range(self._first_row + len(self.recent)) if self.index is None else self.index
        return {
            "form": forms[fitted.regression.changes + 2 * fitted.logs],
            "drift": fitted.drift * np.where(fitted.logs, 1, fitted.unit),
            "seasons": [_plain(fitted.seasons.periods[kept]) for kept in fitted.seasons.kept.T],
            "last_shift": pd.array([None if row < 0 else labels[row] for row in rows], dtype=object),
            "smoothing": 1 - self._paths(1)[2],
        }

    @property
    def _threads(self) -> int:
        return self._fit.options.threads

    @property
    def _first_row(self) -> int:
        return sum(map(len, self.chunks)) - len(self.recent)

    @cached_property
    def _cleaned(self) -> tuple[Array, Array]:
        """The recent rows without their latest shifts either, and the rows of those."""
        w = np.array(self.recent, order="F")
        return w, self.dynamics.shifts.undo_recent(w, self._threads)[1]

    def _advanced(self, rows: Array, times: Array | None) -> dict[str, Any]:
        fitted, y = self.dynamics, rows / self.dynamics.unit
        positions, lowest = self._positions(len(rows), times), np.fmin(self.lowest, np.fmin.reduce(y))
        if (logs := fitted.logs).any():  # a value with no log stands for one far below the usual
            floor = np.exp(np.fmin.reduce(fitted.sample[:, logs], initial=0)) / 1000
            y[:, logs] = np.log(np.where(y[:, logs] <= 0, floor, y[:, logs]))
        w = np.asfortranarray(np.vstack([self.recent, y - fitted.seasons.at(positions)]))
        found = fitted.shifts.settle(w, len(self.recent), self._threads)[1]
        return {
            "recent": last_rows(w, fitted.memory, fitted.drift),
            "position": float(positions[-1]),
            "last_shift": np.where(found < 0, self.last_shift, found + self._first_row),
            "lowest": lowest,
        }

    def _summed_half_widths(self, steps: int, level: float, sums: Array) -> Array:
        slope = np.where(self.dynamics.logs, self.forecast(steps), self.dynamics.unit)
        return self._half_widths(self._paths(1)[1], steps, level, sums) * slope

    def _forecast(self, steps: int, times: Array | None) -> Array:
        return self._in_units(self._paths(steps)[0], times)

    def _interval(self, steps: int, level: float, times: Array | None) -> tuple[Array, Array]:
        path, volatility, _ = self._paths(steps)
        reach = self._half_widths(volatility, steps, level, np.zeros(len(volatility), int))
        return self._in_units(path - reach, times), self._in_units(path + reach, times)

    def _paths(self, steps: int) -> list[Array]:
        w = self._cleaned[0]
        return [part[0] for part in self.dynamics.paths(w, np.array([len(w) - 1]), steps, self._threads)]

    def _half_widths(self, volatility: Array, steps: int, level: float, sums: Array) -> Array:
        late = np.isnan(self.recent[::-1]).argmin(axis=0)
        # A new level is known only from the rows since its shift, which tend to err alike.
        shift = self._cleaned[1]
        doubt = np.where((shift < 0) | self.dynamics.regression.jumps, 0, 2.5 / (len(self.recent) - shift))
        widths = half_widths(self.dynamics, volatility, late, steps, level, sums, self._threads)
        return widths * np.sqrt(1 + doubt)

    def _positions(self, count: int, times: Array | None) -> Array:
        return positions_after(self.position, count, self.dynamics.seasons.clock, times)

    def _in_units(self, w: Array, times: Array | None) -> Array:
        fitted = self.dynamics
        y = w + fitted.seasons.at(self._positions(len(w), times))
        ceiling = np.log(_LARGEST / np.maximum(fitted.unit[fitted.logs], 1))
        y[:, fitted.logs] = np.exp(np.minimum(y[:, fitted.logs], ceiling))
        # What has never been negative is not forecast to be.
        return np.where(self.lowest >= 0, np.maximum(y, 0), y) * fitted.unit


def _plain(periods: Array) -> tuple[float, ...]:
    return tuple(int(period) if period % 1 == 0 else period for period in periods.tolist())
