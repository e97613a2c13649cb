"""Forecasts given the future of some regressors: their effect, plus the forecast of what they leave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..data.calendar import future_index
from ..data.panel import Array, Panel
from ..estimation.options import Options
from ..estimation.regressors import Regressed, RegressorFit, regress
from ..estimation.source import check_panel
from ..models.factor import FactorModel
from ..runtime.checks import check_integer
from .arguments import ForecastArguments
from .fitting import Fitted, fit_each, model_of
from .record import ForecastRecord


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressedRecord:
    """Stands in for a `ForecastRecord`. It looks ahead only as far as `expecting` gave it regressors."""

    model: FactorModel
    latent: ForecastRecord  # of what the regressors leave
    known: Array  # the regressors of the rows seen
    ahead: Array | None = None  # and of those that follow

    dynamics = property(lambda self: self.latent.dynamics)
    converged = property(lambda self: self.latent.converged)
    seasons = property(lambda self: self.latent.seasons)
    choices = property(lambda self: self.latent.choices)
    index = property(lambda self: self.latent.index)
    label = property(lambda self: self.latent.label)

    @cached_property
    def regression(self) -> RegressorFit:
        """The coefficients."""
        return self.model.record_.regression

    @cached_property
    def values(self) -> Array:
        """The rows seen."""
        return self.latent.values + self.regression.effect(self.known)

    @cached_property
    def filled(self) -> Array:
        """The rows seen, without gaps."""
        return self.latent.filled + self.regression.effect(self.known)

    def expecting(self, regressors: Any, rows: Panel | int) -> "RegressedRecord":
        """Return the record with the regressors of these further rows, or of so many."""
        count = len(rows.values) if isinstance(rows, Panel) else check_integer("steps", rows, 1)
        index = rows.index if isinstance(rows, Panel) else None
        if index is None and self.latent.index is not None and count:
            index = future_index(self.latent.index, count)
        return replace(self, ahead=self.regression.rows(regressors, index, count))

    def updated(self, panel: Panel, times: Array | None = None) -> "RegressedRecord":
        """Return the record after further rows."""
        rows = self._next(count := len(panel.values))
        latent = self.latent.updated(self._rest(panel), times)
        ahead = None if self.ahead is None else self.ahead[count:]
        return replace(self, latent=latent, known=np.vstack([self.known, rows]), ahead=ahead)

    def forecast(self, steps: int, times: Array | None = None) -> Array:
        """Return the next rows."""
        return self.latent.forecast(steps, times) + self._effect(steps)

    def interval(self, steps: int, level: float, times: Array | None = None) -> Array:
        """Return the lower and upper bounds on the next rows."""
        return np.array(self.latent.interval(steps, level, times)) + self._effect(steps)

    def interval_of_sums(self, steps: int, level: float, sums: Array) -> Array:
        """Return two paths which, cumulated, bound the next rows cumulated as often."""
        return np.array(self.latent.interval_of_sums(steps, level, sums)) + self._effect(steps)

    def one_step(self, panel: Panel) -> Array:
        """Forecast each of some further rows from the rows before it, and from its own regressors."""
        return self.latent.one_step(self._rest(panel)) + self._effect(len(panel.values))

    def fill_latest(self, rows: Array) -> Array:
        """Return the last rows seen, or those of them that the record holds, without gaps."""
        return self.filled[-len(rows) :] if np.isnan(rows).any() else rows

    def _next(self, count: int) -> Array:
        if self.ahead is None or len(self.ahead) < count:
            raise ValueError(
                "These forecasts depend on future regressors: use predict(steps, regressors=...)."
            )
        return self.ahead[:count]

    def _effect(self, count: int) -> Array:
        return self.regression.effect(self._next(count))

    def _rest(self, panel: Panel) -> Panel:
        return self.model.record_.apart(panel, self._next(len(panel.values)))[0]


def fit_each_regressed(
    given: ForecastArguments,
    panels: Sequence[Panel],
    times: Sequence[Array | None] | None,
    regressors: Sequence[Any],
) -> list[Fitted | Exception]:
    """Do `fit_each` for panels that each have regressors."""
    options = Options.of(model_of(given))
    outcomes: list[Any] = []
    for panel, known in zip(panels, regressors, strict=True):
        try:
            outcomes.append(regress(check_panel(panel, options), known, options))
        except ValueError as error:
            outcomes.append(error)
    good = [i for i, outcome in enumerate(outcomes) if isinstance(outcome, Regressed)]
    fits = fit_each(given, [outcomes[i].rest for i in good], times and [times[i] for i in good])
    for i, fitted in zip(good, fits, strict=True):
        outcomes[i] = fitted if isinstance(fitted, Exception) else _joined(outcomes[i], fitted)
    return outcomes


def _joined(regressed: Regressed, fitted: Fitted) -> Fitted:
    latent = fitted.record
    model = latent.model.with_record(replace(latent.model.record_, regression=regressed.fit))
    record: Any = RegressedRecord(model=model, latent=latent, known=regressed.fit.values)
    return Fitted(record, regressed.notes + fitted.notes)
