"""The routes from what a user passes to an estimate."""

from dataclasses import replace
from typing import Any

from ..data.calendar import hole_notes
from ..data.panel import Panel, as_panel, is_dask
from ..runtime.notes import Note
from .arguments import ModelArguments, needs_rows
from .estimate import Estimate, estimate
from .gaps import learn_filler
from .moments import Moments
from .options import Options
from .regressors import regress
from .source import check_panel, outliers_of, panel_source


def estimate_data(data: Any, options: Options, regressors: Any = None) -> Estimate:
    """Estimate from an array, a frame, a memory map or a Dask array."""
    if is_dask(data):
        if regressors is not None:
            raise ValueError("Regressors need the panel in memory: pass Y.compute(), or a memory map.")
        from .dask import dask_source

        return estimate(dask_source(data, options), options)
    panel = check_panel(as_panel(data), options)
    if regressors is None:
        return with_notes(estimate_panel(panel, options), hole_notes(panel.index))
    rest, regression, notes = regress(panel, regressors, options)
    record, notes = with_notes(estimate_data(rest, options), notes, first=True)
    return Estimate(replace(record, regression=regression), notes)


def estimate_panel(panel: Panel, options: Options) -> Estimate:
    """Estimate from a checked panel, without a look at its calendar."""
    if options.missing == "em":
        return _estimate_with_gaps(panel, options)
    return estimate(panel_source(panel, options), options)


def with_notes(result: Estimate, notes: list[Note], *, first: bool = False) -> Estimate:
    """Add notes to an estimate and to its record, after its own or before them."""
    if not notes:
        return result
    notes = notes + result.notes if first else result.notes + notes
    return Estimate(replace(result.record, notes=tuple(note.message for note in notes)), notes)


def estimate_moments(moments: Moments, options: Options) -> Estimate:
    """Estimate from streamed moments."""
    check_streamable(options)
    with moments.lock:
        return with_notes(estimate(moments.source(options), options), moments.timeline.notes())


class NeedsRows(ValueError, AttributeError):
    """Also an AttributeError, so that scikit-learn sees no `partial_fit` on a model that cannot stream."""


def check_streamable(given: ModelArguments) -> None:
    """Refuse arguments that moments cannot serve."""
    if cause := needs_rows(given):
        raise NeedsRows(f"{cause} needs the raw rows, which moments do not keep: use fit().")


def _estimate_with_gaps(panel: Panel, options: Options) -> Estimate:
    outliers = outliers_of(panel, options)
    filler, rounds, notes = learn_filler(panel, options, outliers)
    filled = filler.fill(panel, outliers, options.threads_for_pass(panel.values))
    record, later_notes = estimate(panel_source(panel.with_values(filled), options, outliers), options)
    record = replace(
        record,
        filler=filler,
        filled=filled,
        index=panel.index,
        library=panel.library,
        converged=record.converged and not notes,
        n_iter=record.n_iter if options.method == "iwauto" else rounds,
    )
    return with_notes(Estimate(record, later_notes), notes, first=True)
