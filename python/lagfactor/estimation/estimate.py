"""The two-step estimator on any moment source, and the record it leads to."""

from typing import NamedTuple

import numpy as np

from .. import _core
from ..data.panel import Array, Panel
from ..runtime.notes import DataWarning, Note
from .influence import with_heavy_rows
from .options import Options
from .record import FitRecord
from .source import Source, name_columns
from .step import Step, Stepper
from .subspaces import column_signs


class Estimate(NamedTuple):
    """The record of a fit, and the warnings to give."""

    record: FitRecord
    notes: list[Note]


def estimate(source: Source, options: Options) -> Estimate:
    """Find the strong factors, then the weak ones in what is left."""
    survey, n, threads = source.survey, source.n_rows, source.threads
    p = int(np.count_nonzero(source.deviation))
    width = len(source.mean) if source.panel is None else source.panel.values.shape[1]

    strong = Stepper(survey, options, "n_factors", n, p, width, source.unit, threads).run()
    weak, loadings, covariance = Step.empty(width), strong.loadings, strong.covariance
    if options.n_weak != 0:
        rest = survey.without(strong.loadings, options.plan(options.n_weak, source.outside_energy), threads)
        weak = Stepper(rest, options, "n_weak", n, p, width, source.unit, threads).run()
        loadings = np.hstack([strong.loadings, weak.loadings])
        if options.threshold:  # which takes the weak loadings a little out of the space that was left
            loadings = _core.orthonormal_columns(loadings)[0]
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

    record = FitRecord(
        options=options,
        n_factors=strong.rank,
        n_weak=weak.rank,
        loadings=loadings[:, : strong.rank],
        weak_loadings=loadings[:, strong.rank :],
        q=strong.q,
        weak_q=weak.q,
        ratios=strong.ratios,
        weak_ratios=weak.ratios,
        bic=strong.bic,
        p_values=strong.p_values,
        weak_p_values=weak.p_values,
        n_iter=max(strong.n_iter, weak.n_iter),
        converged=strong.converged and weak.converged,
        mean=source.mean,
        scale=scale,
        n_samples=n,
        total_variance=total / source.unit / source.unit,
        shares=covariance * signs * (signs[:, None] / (total or 1.0)),  # free of units, so never overflows
        columns=source.columns,
        n_clear=strong.n_clear,
        n_faint=None if strong.n_clear is None else strong.rank - strong.n_clear,
        notes=tuple(note.message for note in notes),
        outliers=source.outliers,
        deviation=source.deviation,
        threshold=strong.threshold,
        density=strong.density,
    )
    if source.panel is not None and source.peaks is not None:
        record = with_heavy_rows(record, source.panel, source.peaks)
    return Estimate(record, notes)


def _constant_note(panel: Panel, constant: Array) -> Note:
    names = name_columns(panel, constant)
    subject = f"Column {names} is" if len(constant) == 1 else f"Columns {names} are"
    return Note(DataWarning, f"{subject} constant: left out of the fit, with zero loadings.")
