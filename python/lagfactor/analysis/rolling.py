"""Fits on windows that slide or grow along a panel."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from .. import _core
from ..data.calendar import hole_notes
from ..data.panel import Array, Panel, as_panel, check_finite
from ..estimation.estimate import Estimate, estimate
from ..estimation.options import Options
from ..estimation.source import Source
from ..estimation.subspaces import align
from ..models.factor import FactorModel
from ..runtime.checks import check_integer, check_switch
from ..runtime.notes import merge_notes, warn
from .batch import estimate_many


@dataclass(frozen=True, repr=False)
class RollingFit:
    """Fits through time.

    Attributes
    ----------
    table : DataFrame
        A row for each window, labelled as its last row: `start` and `stop` (positions, as in a slice),
        `n_factors`, `n_weak`, `q` and `explained`.
    loadings, weak_loadings : list of ndarray
        Each window's loadings, rotated to lie closest to those of the window before. Columns keep their
        meaning when the rank changes: new ones come last.
    models : list of FactorModel
        Each window's fit, as `FactorModel.fit` would give it, without that rotation.
    """

    table: pd.DataFrame
    loadings: list[Array]
    weak_loadings: list[Array]
    models: list[FactorModel]

    def __repr__(self) -> str:
        return f"RollingFit of {len(self.models)} windows\n{self.table!r}"


def fit_rolling(
    model: FactorModel, Y: Any, window: int, *, step: int = 1, expanding: bool = False, progress: bool = False
) -> RollingFit:
    """Fit a model on every window of a panel, updating the moments from one window to the next.

    Parameters
    ----------
    model : FactorModel
        Supplies the options, and is not changed. Each window is centred and scaled on its own.
    Y : array or DataFrame of shape (n, p)
    window : int
        Rows in each window; with `expanding`, in the first.
    step : int, default 1
        Rows from the end of one window to the end of the next.
    expanding : bool, default False
        Start every window at the first row.
    progress : bool, default False
        Show a progress bar.

    Returns
    -------
    RollingFit
    """
    options, panel = Options.of(model), as_panel(Y)
    n, p = panel.values.shape
    if check_integer("window", window, options.reach + 2) > n:
        raise ValueError(f"window={window} is longer than the panel: use at most its {n} rows.")
    check_switch("expanding", expanding)
    options.check_shape(window, p)
    options.check_memory(n if expanding else window, p)
    if options.missing != "em":
        check_finite(panel)
    spans = [
        (0 if expanding else stop - window, stop)
        for stop in range(window, n + 1, check_integer("step", step, 1))
    ]

    with tqdm(total=len(spans), unit="window", disable=not progress) as bar:
        # The moments are p x p, which a wide window must not form.
        route = _refit if options.needs_rows or p > window else _update
        estimates = route(panel, spans, options, bar.update)
    warn(merge_notes([result.notes for result in estimates], "window") + hole_notes(panel.index))

    models = [model.with_record(result.record) for result in estimates]
    table = pd.DataFrame(
        [
            (*span, fit.n_factors, fit.n_weak, fit.q, fit.shares.trace())
            for span, (fit, _) in zip(spans, estimates, strict=True)
        ],
        index=(pd.RangeIndex(n) if panel.index is None else panel.index)[window - 1 :: step],
        columns=["start", "stop", "n_factors", "n_weak", "q", "explained"],
    )
    strong, weak = (
        _aligned([fit.loadings_ for fit in models]),
        _aligned([fit.weak_loadings_ for fit in models]),
    )
    return RollingFit(table, strong, weak, models)


_Spans = Sequence[tuple[int, int]]


def _update(panel: Panel, spans: _Spans, options: Options, tick: Callable[[], Any]) -> list[Estimate]:
    """Give each thread a run of windows. The core works without the GIL, so the runs overlap."""
    stopped, plan = threading.Event(), options.plan(options.n_factors)

    def walk(run: Array) -> list[Estimate]:
        window, estimates = _core.Window(panel.values, options.lags), []
        for start, stop in run.tolist():
            if stopped.is_set():
                break
            surveyed = window.survey(start, stop, options.standardize, plan)
            estimates.append(estimate(Source.of(surveyed, stop - start, 1, panel.columns), options))
            tick()
        return estimates

    threads = min(_core.available_threads(options.threads), len(spans))
    with ThreadPoolExecutor(threads) as pool:
        try:
            return [
                result for run in pool.map(walk, np.array_split(np.array(spans), threads)) for result in run
            ]
        finally:
            stopped.set()


def _refit(panel: Panel, spans: _Spans, options: Options, tick: Callable[[], Any]) -> list[Estimate]:
    estimates = []
    for (start, stop), outcome in zip(
        spans, estimate_many([panel.rows(*span) for span in spans], options, name_holes=False), strict=True
    ):
        if isinstance(outcome, Exception):
            raise ValueError(f"In the window of rows {start} to {stop - 1}: {outcome}") from outcome
        estimates.append(outcome)
        tick()
    return estimates


def _aligned(path: list[Array]) -> list[Array]:
    aligned, target = [], path[0][:, :0]
    for loadings in path:
        aligned.append(loadings @ align(loadings, target))
        rank = loadings.shape[1]
        # Columns that dropped out are remembered, so they return with their old signs.
        target = aligned[-1] if rank >= target.shape[1] else np.hstack([aligned[-1], target[:, rank:]])
    return aligned
