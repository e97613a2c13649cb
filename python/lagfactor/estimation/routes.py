"""The routes from what a user passes to an estimate."""

from typing import Any

from ..data.panel import Panel, as_panel, is_dask
from .estimate import Estimate, estimate
from .gaps import learn_filler
from .moments import Moments
from .options import Options
from .source import check_panel, panel_source


def estimate_data(data: Any, options: Options) -> Estimate:
    """Estimate from an array, a frame, a memory map or a Dask array."""
    if is_dask(data):
        from .dask import dask_source

        return estimate(dask_source(data, options), options)
    panel = check_panel(as_panel(data), options)
    if options.missing == "em":
        return _estimate_with_gaps(panel, options)
    return estimate(panel_source(panel, options), options)


def estimate_moments(moments: Moments, options: Options) -> Estimate:
    """Estimate from streamed moments."""
    check_streamable(options)
    with moments._lock:
        return estimate(moments._source(options), options)


def check_streamable(options: Options) -> None:
    """Refuse options that moments cannot serve."""
    if options.needs_rows:
        raise ValueError(f"{options.needs_rows} needs the raw rows, which moments do not keep: use fit().")


def _estimate_with_gaps(panel: Panel, options: Options) -> Estimate:
    filler, rounds, notes = learn_filler(panel, options)
    filled = filler.fill(panel).astype(float)
    attributes, later_notes = estimate(panel_source(panel.with_values(filled), options), options)
    attributes.update(_filler=filler, _filled=filled, _index=panel.index, _library=panel.library)
    attributes["converged_"] &= not notes
    if options.method != "iwauto":
        attributes["n_iter_"] = rounds
    return Estimate(attributes, notes + later_notes)
