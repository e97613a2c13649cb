"""From panels and a forecaster's arguments to their records."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..data.panel import Array, Panel
from ..estimation.estimate import Estimate
from ..estimation.options import Options
from ..estimation.record import FitRecord
from ..models.factor import FactorModel
from ..runtime.arguments import checked
from ..runtime.limits import check_memory
from ..runtime.notes import Note, RankWarning, not_converged
from .arguments import ForecastArguments, check_seasons, default_rule
from .arma import fit_armas
from .augmented import fit_augmented
from .dynamics import FactorDynamics
from .factor_record import factor_record, lasting_or
from .record import ForecastRecord, wall_times
from .series_record import SeriesRecord
from .var import fit_var

_ALTERED = 0.25  # of the series


class Fitted(NamedTuple):
    """A forecaster's record, and the warnings to give."""

    record: ForecastRecord
    notes: list[Note]


def model_of(given: ForecastArguments) -> Any:
    """Check a forecaster's arguments, and return the model that it fits."""
    settings = checked(ForecastArguments, given)
    if settings["max_order"] > 5 and given.dynamics == "arma":
        raise ValueError(f'max_order={given.max_order} is too high for "arma": use at most 5.')
    if settings["seasons"] not in ("auto", ()) and given.dynamics != "augmented":
        raise ValueError(
            f'dynamics="{given.dynamics}" has no seasons: leave them out, or use dynamics="augmented".'
        )
    return FactorModel(default_rule(given.dynamics)) if given.model is None else given.model


def fit_each(
    given: ForecastArguments, panels: Sequence[Panel], times: Sequence[Array | None] | None = None
) -> list[Fitted | Exception]:
    """Return each panel's fit, or else its error. `times` stands in for the dates of panels with no index."""
    model = model_of(given)
    options = Options.of(model)
    outcomes: list[Any] = []
    for position, panel in enumerate(panels):
        n, p = panel.values.shape
        needed = 8 * p * (10 * n + 4 * (min(given.own_lags, n) + 20) ** 2)
        check_memory(needed, f"Forecasting a {n} x {p} panel", "Pass fewer rows or series.")
        try:
            outcome: Any = given.estimate(panel, options)
            if given.dynamics == "augmented":
                clock = wall_times(panel.index, n) if times is None else times[position]
                outcome = _fit_series(given, model, outcome, panel, clock)
        except ValueError as error:
            outcome = error
        outcomes.append(outcome)
    return outcomes if given.dynamics == "augmented" else _fit_factors(given, model, outcomes, panels)


def _fit_series(
    given: ForecastArguments, model: Any, estimate: Estimate, panel: Panel, times: Array | None
) -> Fitted:
    (fit, notes), values = estimate, np.array(panel.values, dtype=float, order="C")
    dynamics, start = fit_augmented(
        values,
        times,
        partial(_factor_weights, given, fit),
        seasons=check_seasons("seasons", given.seasons),
        own_lags=given.own_lags,
        factor_lags=given.factor_lags,
        threads=fit.options.threads,
    )
    record = SeriesRecord(
        model=model.with_record(fit),
        dynamics=dynamics,
        chunks=[values],
        index=panel.index,
        library=panel.library,
        converged=fit.converged,
        **start._asdict(),
    )
    # Shrinkage makes spare factors harmless, so the default's rank needs no second look.
    spare = fit.options.n_factors == "ic2"
    return Fitted(record, [note for note in notes if not (spare and note.category is RankWarning)])


def _factor_weights(
    given: ForecastArguments, fit: FitRecord, u: Array, altered: Array, scale: Array
) -> Array:
    """Return the weights that make factors of u, whose series have this scale in the user's units.

    The model's loadings describe levels. If many series have lost a trend or a season, as many factors are
    estimated again from what is left of them.
    """
    loadings = fit.all_loadings
    if altered.mean() > _ALTERED and loadings.size:
        options = replace(fit.options, n_factors=fit.n_factors, n_weak=fit.n_weak, missing="raise")
        with suppress(ValueError):  # too little is left
            again = given.estimate(Panel(np.nan_to_num(u)), options).record
            return again.all_loadings / again.scale[:, None]
    sizes = np.where(altered, 0, scale / fit.scale)
    return loadings * (sizes / (sizes.max() or 1.0))[:, None]


def _fit_factors(
    given: ForecastArguments, model: Any, outcomes: list[Any], panels: Sequence[Panel]
) -> list[Fitted | Exception]:
    """Turn estimates into fits. The dynamics are fitted together, to share the threads."""
    units, inputs = {}, []
    for position, (outcome, panel) in enumerate(zip(outcomes, panels, strict=True)):
        if not isinstance(outcome, Exception):
            fit = outcome.record
            values = panel.values if fit.filled is None else fit.filled
            if fit.outliers:
                values = lasting_or(values, fit.outliers.treated(values), fit.outliers)
            history = fit.standardize(values)
            units[position] = float(max(history.max(), -history.min())) or 1.0
            history /= units[position]
            inputs.append((history, fit.all_loadings))
    if given.dynamics == "arma":
        each: Sequence[FactorDynamics] = fit_armas(
            inputs, given.max_order, given.criterion, given.search, Options.of(model).threads
        )
    else:
        each = [fit_var(z, loadings, given.max_order, given.criterion) for z, loadings in inputs]

    for (position, unit), dynamics in zip(units.items(), each, strict=True):
        (fit, notes), panel = outcomes[position], panels[position]
        if not (settled := getattr(dynamics, "converged", True)):
            notes.append(
                not_converged('An ARMA fit ran out of steps. Lower max_order, or use criterion="bic".')
            )
        record = factor_record(
            model.with_record(fit),
            dynamics,
            np.array(panel.values, dtype=float),
            unit=unit,
            counts_filled=False,
            index=panel.index,
            library=panel.library,
            converged=settled and fit.converged,
        )
        outcomes[position] = Fitted(record, notes)
    return outcomes
