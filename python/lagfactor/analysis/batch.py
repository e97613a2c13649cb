"""Fitting many panels at once."""

from collections.abc import Iterable, Iterator, Sized
from dataclasses import replace
from typing import Any

from tqdm.auto import tqdm

from .. import _core
from ..data.calendar import hole_notes
from ..data.panel import Panel, as_panel
from ..estimation.estimate import Estimate, estimate
from ..estimation.options import Options
from ..estimation.routes import estimate_panel, with_notes
from ..estimation.source import check_panel, survey_panels
from ..models.factor import FactorModel
from ..runtime.checks import check_choice
from ..runtime.limits import memory_limit
from ..runtime.notes import merge_notes, warn

_PANELS_PER_THREAD = 16  # in one call to the core: few enough that their Gram matrices stay in the cache
_BAD_INPUT = (ValueError, TypeError, MemoryError)
_Outcome = Estimate | Exception


class BatchError(ValueError):
    """Some panels of a batch could not be fitted.

    Attributes
    ----------
    errors : dict
        The exception of each bad panel, by position.
    models : list
        The fitted models, with None for each bad panel.
    """

    def __init__(self, errors: dict[int, Exception], models: list[FactorModel | None]) -> None:
        super().__init__(errors, models)
        self.errors, self.models = errors, models

    def __str__(self) -> str:
        first = min(self.errors)
        return (
            f"{len(self.errors)} of {len(self.models)} panels could not be fitted, first panel {first}: "
            f'{self.errors[first]} The other fits are in this error\'s `models`; or pass errors="return".'
        )


def fit_many(
    model: FactorModel,
    panels: Iterable[Any],
    *,
    errors: str = "raise",
    progress: bool = False,
    client: Any = None,
) -> list[Any]:
    """Fit a copy of a model to each panel, in parallel across panels.

    Parameters
    ----------
    model : FactorModel
        Supplies the options, and is not changed.
    panels : iterable of arrays or DataFrames
        Of any shapes. A generator is read a few panels at a time.
    errors : {"raise", "return"}, default "raise"
        What a bad panel does once the rest are fitted: raise `BatchError`, which holds their results, or
        leave its exception in the list.
    progress : bool, default False
        Show a progress bar.
    client : distributed.Client, optional
        Fit on this Dask cluster, a group of panels a task.

    Returns
    -------
    list of FactorModel
        In the order of the panels.
    """
    options = Options.of(model)
    check_choice("errors", errors, ("raise", "return"))
    if getattr(panels, "ndim", None) == 2 or hasattr(panels, "columns") or isinstance(panels, dict):
        raise TypeError(
            "panels must be a sequence of panels: use model.fit() for one, or .values() of a dict."
        )
    total = len(panels) if isinstance(panels, Sized) else None
    stream = (
        estimate_many(panels, options) if client is None else _estimate_on_cluster(panels, options, client)
    )
    outcomes = list(tqdm(stream, total=total, unit="panel") if progress else stream)

    warn(
        merge_notes([outcome.notes if isinstance(outcome, Estimate) else [] for outcome in outcomes], "panel")
    )
    results = [
        model.with_record(outcome.record) if isinstance(outcome, Estimate) else outcome
        for outcome in outcomes
    ]
    failed = {position: result for position, result in enumerate(results) if isinstance(result, Exception)}
    if failed and errors == "raise":
        raise BatchError(failed, [None if isinstance(result, Exception) else result for result in results])
    return results


def estimate_many(panels: Iterable[Any], options: Options, name_holes: bool = True) -> Iterator[_Outcome]:
    """Yield each panel's estimate, or its error, in order."""
    group: list[Panel] = []
    held, room = 0.0, _PANELS_PER_THREAD * _core.available_threads(options.threads)
    for data in panels:
        try:
            panel = check_panel(as_panel(data), options)
            # Filling gaps takes several fits, and a large panel keeps every thread busy by itself.
            alone = options.missing == "em" or min(panel.values.shape) * panel.values.size > 2e9
            outcome: _Outcome | None = estimate_panel(panel, options) if alone else None
            if name_holes and isinstance(outcome, Estimate):
                outcome = with_notes(outcome, hole_notes(panel.index))
        except _BAD_INPUT as error:
            outcome = error
        if outcome is None:
            # A generator may hand out the same buffer again before the group is fitted.
            group.append(panel if isinstance(panels, Sized) else panel.with_values(panel.values.copy("K")))
            held += panel.values.nbytes + options.workspace(*panel.values.shape)
        if outcome is not None or len(group) == room or held > memory_limit() / 50:
            yield from _estimate_group(group, options, name_holes)
            group, held = [], 0
        if outcome is not None:
            yield outcome
    yield from _estimate_group(group, options, name_holes)


def _estimate_group(group: list[Panel], options: Options, name_holes: bool) -> Iterator[_Outcome]:
    index, holes = None, []
    for panel, source in zip(
        group, survey_panels(group, options, options.threads) if group else (), strict=True
    ):
        if name_holes and (
            index is None or not index.identical(panel.index)
        ):  # panels often share their dates
            index, holes = panel.index, hole_notes(panel.index)
        yield source if isinstance(source, Exception) else with_notes(estimate(source, options), holes)


def _estimate_list(panels: list[Any], options: Options) -> list[_Outcome]:
    return list(estimate_many(panels, options))


def _estimate_on_cluster(panels: Iterable[Any], options: Options, client: Any) -> Iterator[_Outcome]:
    listed = list(panels)
    options = replace(options, n_threads=options.n_threads or 1)  # the workers supply the parallelism
    size = max(1, min(64, len(listed) // (4 * max(1, sum(client.nthreads().values())))))
    futures = [
        client.submit(
            _estimate_list, client.scatter([listed[start : start + size]], hash=False)[0], options, pure=False
        )
        for start in range(0, len(listed), size)
    ]
    for future in futures:
        yield from future.result()
