"""The two-step estimator on any moment source, and the fitted attributes it leads to."""

from typing import Any, NamedTuple

import numpy as np

from ..data.panel import Array, Panel
from ..runtime.notes import DataWarning, Note, name_some
from .options import Options
from .source import Source
from .step import Step, Stepper


class Estimate(NamedTuple):
    """The attributes of a fitted model, and the warnings to give."""

    attributes: dict[str, Any]
    notes: list[Note]


def estimate(source: Source, options: Options) -> Estimate:
    """Find the strong factors, then the weak ones in what is left."""
    survey, n, threads = source.survey, source.n_rows, source.threads
    p = int(np.count_nonzero(source.deviation))
    width = len(source.mean) if source.values is None else source.values.shape[1]

    strong = Stepper(survey, options, "n_factors", n, p, width, source.unit, threads).run()
    weak, loadings, covariance = Step.empty(width), strong.loadings, strong.covariance
    if options.n_weak != 0:
        rest = survey.without(strong.loadings, options.plan(options.n_weak), threads)
        weak = Stepper(rest, options, "n_weak", n, p, width, source.unit, threads).run()
        loadings = np.hstack([strong.loadings, weak.loadings])
        covariance = survey.covariance(loadings, threads) if weak.rank else covariance
    if source.lift is not None:
        loadings = source.lift(loadings)

    notes = strong.notes + weak.notes
    scale = source.deviation if options.standardize else np.ones(len(source.mean))
    if p < len(source.mean):
        constant = np.flatnonzero(source.deviation == 0)
        loadings[constant], scale[constant] = 0.0, 1.0
        notes.insert(0, _constant_note(Panel(loadings, source.columns), constant))
    signs = column_signs(loadings)
    loadings *= signs
    total = survey.energy / n

    attributes = {
        "n_factors_": strong.rank,
        "n_weak_": weak.rank,
        "loadings_": loadings[:, : strong.rank],
        "weak_loadings_": loadings[:, strong.rank :],
        "q_": strong.q,
        "weak_q_": weak.q,
        "ratios_": strong.ratios,
        "weak_ratios_": weak.ratios,
        "bic_": strong.bic,
        "p_values_": strong.p_values,
        "weak_p_values_": weak.p_values,
        "n_iter_": max(strong.n_iter, weak.n_iter),
        "converged_": strong.converged and weak.converged,
        "mean_": source.mean,
        "scale_": scale,
        "n_samples_": n,
        "n_features_in_": len(source.mean),
        "total_variance_": total / source.unit / source.unit,
        "_shares": covariance
        * signs
        * (signs[:, None] / (total or 1.0)),  # free of units, so never overflows
        "_columns": source.columns,
    }
    return Estimate(attributes, notes)


def column_signs(loadings: Array) -> Array:
    """Return the signs that make each column's entry of largest magnitude positive."""
    return np.where(loadings.max(axis=0) >= -loadings.min(axis=0), 1.0, -1.0)


def _constant_note(panel: Panel, constant: Array) -> Note:
    names = [panel.column_name(j) for j in constant[:8]] + list(constant[8:])
    subject = f"Column {names[0]} is" if len(names) == 1 else f"Columns {name_some(names)} are"
    return Note(DataWarning, f"{subject} constant: left out of the fit, with zero loadings.")
