"""Moment sources: a panel, moments or a Dask array, as the estimator sees any of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from ..data.panel import FILL_GAPS, Array, Panel, check_finite
from ..runtime.notes import name_some
from .options import Options
from .outliers import Outliers, find_outliers


@dataclass(slots=True)
class Source:
    """A surveyed panel, with what is needed to give the results back in its own terms."""

    survey: _core.Survey
    n_rows: int
    mean: Array
    deviation: Array
    unit: float  # the core saw the centred, and perhaps standardised, data times this
    threads: int
    columns: pd.Index | None
    panel: Panel | None = None
    memory: Any = None  # all that the survey reads, which it does not own
    peaks: Array | None = None  # each series' largest |z|
    outliers: Outliers | None = None
    outside_energy: float = 0.0  # of what a compressed panel has lost
    lift: Callable[[Array], Array] | None = None  # if the survey is in other coordinates than the series

    @classmethod
    def of(
        cls,
        surveyed: tuple[_core.Scaling, _core.Survey],
        n_rows: int,
        threads: int,
        columns: pd.Index | None,
        **more: Any,
    ) -> "Source":
        """Wrap the core's answer."""
        scaling, survey = surveyed
        return cls(survey, n_rows, scaling.mean, scaling.deviation, scaling.unit, threads, columns, **more)


def check_panel(panel: Panel, options: Options) -> Panel:
    """Refuse a panel too small for the options, or too large for the machine."""
    options.check_shape(*panel.values.shape)
    options.check_memory(*panel.values.shape)
    return panel


def survey_panels(
    panels: Sequence[Panel], options: Options, threads: int, known: Outliers | None = None
) -> list[Source | ValueError]:
    """Survey checked panels in one call to the core. A panel that is not finite gives its error."""
    found = [known or outliers_of(panel, options) for panel in panels]
    views = [
        own.view(panel.values) if own else panel.values for panel, own in zip(panels, found, strict=True)
    ]
    results = _core.survey_panels(views, options.standardize, options.plan(options.n_factors), threads)
    return [
        why_not_finite(panel)
        if result is None
        else Source.of(
            result,
            len(panel.values),
            options.threads_for(*panel.values.shape),
            panel.columns,
            panel=panel,
            memory=view,
            peaks=None if outliers else result[0].peak,
            outliers=outliers,
        )
        for panel, outliers, view, result in zip(panels, found, views, results, strict=True)
    ]


def outliers_of(panel: Panel, options: Options) -> Outliers | None:
    """Find a panel's outliers, if they are to be treated."""
    return (
        find_outliers(panel, options.threads_for_pass(panel.values)) if options.outliers == "clip" else None
    )


def panel_source(panel: Panel, options: Options, known: Outliers | None = None) -> Source:
    """Survey one checked panel, whose outliers may be known."""
    (source,) = survey_panels([panel], options, options.threads_for(*panel.values.shape), known)
    if isinstance(source, ValueError):
        raise source
    return source


def survey_components(values: Array, count: int, threads: int) -> tuple[_core.Scaling, _core.Survey]:
    """Survey up to count principal components of finite values, which the caller keeps alive."""
    (surveyed,) = _core.survey_panels([values], False, _core.Plan("cov", [0], count, 0), threads)
    assert surveyed is not None
    return surveyed


def column_deviations(values: Array) -> Array:
    """Return the standard deviation of each finite series, at any scale."""
    return _core.Scaling(values, True, 1).deviation


def name_columns(panel: Panel, positions: Array) -> str:
    """Name a few columns for a message, and count the rest."""
    return name_some([panel.column_name(j) for j in positions[:8]] + list(positions[8:]))


def why_not_finite(panel: Panel, remedy: str = FILL_GAPS) -> ValueError:
    """Explain why the core refused a panel."""
    try:
        check_finite(panel, remedy)
    except ValueError as error:
        return error
    largest = np.finfo(float).max
    return ValueError(f"The panel has values whose differences exceed {largest:.1e}. Rescale them.")
