"""From panels and a forecaster's arguments to their records."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..data.panel import Array, Panel
from ..estimation.options import Options
from ..estimation.routes import estimate_data
from ..models.factor import FactorModel
from ..runtime.arguments import checked
from ..runtime.limits import check_memory
from ..runtime.notes import Note, RankWarning, not_converged
from .arguments import ForecastArguments, default_rule
from .arma import fit_armas
from .augmented import fit_augmented
from .dynamics import Dynamics
from .record import ForecastRecord
from .var import fit_var


class Fitted(NamedTuple):
    """A forecaster's record, and the warnings to give."""

    record: ForecastRecord
    notes: list[Note]


def model_of(given: ForecastArguments) -> Any:
    """Check a forecaster's arguments, and return the model that it fits."""
    if checked(ForecastArguments, given)["max_order"] > 5 and given.dynamics == "arma":
        raise ValueError(f'max_order={given.max_order} is too high for "arma": use at most 5.')
    return FactorModel(default_rule(given.dynamics)) if given.model is None else given.model


def fit_each(given: ForecastArguments, panels: Sequence[Panel]) -> list[Fitted | Exception]:
    """Return each panel's fit, or else its error. The dynamics are fitted together, to share the threads."""
    model = model_of(given)
    options = Options.of(model)
    # Shrinkage makes spare factors harmless, so the default's rank needs no second look.
    shrinks = given.dynamics == "augmented" and options.n_factors == "ic2"
    outcomes: list[Any] = []
    inputs: dict[int, tuple[Array, Array]] = {}
    for position, panel in enumerate(panels):
        n, p = panel.values.shape
        needed = 8 * p * (8 * n + 4 * (min(given.own_lags, n) + 20) ** 2)
        check_memory(needed, f"Forecasting a {n} x {p} panel", "Pass fewer rows or series.")
        try:
            fit, notes = estimate_data(panel, options)
        except ValueError as error:
            outcomes.append(error)
            continue
        history = fit.standardize(panel.values if fit.filled is None else fit.filled)
        unit = float(np.abs(history).max()) or 1.0
        inputs[position] = history / unit, fit.all_loadings
        outcomes.append(
            (fit, unit, [note for note in notes if not (shrinks and note.category is RankWarning)])
        )

    for position, dynamics in zip(inputs, _dynamics(given, [*inputs.values()], options.threads), strict=True):
        (fit, unit, notes), panel = outcomes[position], panels[position]
        if not (settled := getattr(dynamics, "converged", True)):
            notes.append(
                not_converged('An ARMA fit ran out of steps. Lower max_order, or use criterion="bic".')
            )
        values, converged = np.array(panel.values, dtype=float), settled and fit.converged
        record = ForecastRecord(
            model.with_record(fit), dynamics, values, panel.index, panel.library, unit, converged
        )
        outcomes[position] = Fitted(record, notes)
    return outcomes


def _dynamics(
    given: ForecastArguments, inputs: list[tuple[Array, Array]], threads: int
) -> Sequence[Dynamics]:
    if given.dynamics == "arma":
        return fit_armas(inputs, given.max_order, given.criterion, given.search, threads)
    if given.dynamics == "var":
        return [fit_var(z, loadings, given.max_order, given.criterion) for z, loadings in inputs]
    return [fit_augmented(z, loadings, given.own_lags, given.factor_lags) for z, loadings in inputs]
