"""Moment sources: a panel, moments or a Dask array, as the estimator sees any of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .. import _core
from ..data.panel import Array, Panel, check_finite
from .options import Options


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
    values: Array | None = None  # the memory that the survey reads
    lift: Callable[[Array], Array] | None = None  # if the survey is in other coordinates than the series

    @classmethod
    def of(
        cls,
        surveyed: tuple[_core.Scaling, _core.Survey],
        n_rows: int,
        threads: int,
        columns: pd.Index | None,
        values: Array | None = None,
    ) -> "Source":
        """Wrap the core's answer."""
        scaling, survey = surveyed
        return cls(survey, n_rows, scaling.mean, scaling.deviation, scaling.unit, threads, columns, values)


def check_panel(panel: Panel, options: Options) -> Panel:
    """Refuse a panel too small for the options, or too large for the machine."""
    options.check_shape(*panel.values.shape)
    options.check_memory(*panel.values.shape)
    return panel


def survey_panels(panels: Sequence[Panel], options: Options, threads: int) -> list[Source | ValueError]:
    """Survey checked panels in one call to the core. A panel that is not finite gives its error."""
    plan = options.plan(options.n_factors)
    results = _core.survey_panels([panel.values for panel in panels], options.standardize, plan, threads)
    sources: list[Source | ValueError] = []
    for panel, result in zip(panels, results, strict=True):
        values, columns = panel.values, panel.columns
        if result is None:
            sources.append(why_not_finite(panel))
        else:
            sources.append(
                Source.of(result, len(values), options.threads_for(*values.shape), columns, values)
            )
    return sources


def panel_source(panel: Panel, options: Options) -> Source:
    """Survey one checked panel."""
    (source,) = survey_panels([panel], options, options.threads_for(*panel.values.shape))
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


def why_not_finite(panel: Panel) -> ValueError:
    """Explain why the core refused a panel."""
    try:
        check_finite(panel)
    except ValueError as error:
        return error
    largest = np.finfo(float).max
    return ValueError(f"The panel has values whose differences exceed {largest:.1e}. Rescale them.")
