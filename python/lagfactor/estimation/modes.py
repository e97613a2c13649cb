"""The loadings and the rank of each mode of a tensor series. See docs/tensors.md."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array
from ..runtime.arguments import argument
from ..runtime.checks import (
    check_choice,
    check_integer,
    check_lags,
    check_number,
    check_optional,
    check_switch,
)
from ..runtime.notes import Note, RankWarning, not_converged
from .arguments import OUTLIERS
from .cells import Cells, prepare_cells
from .mode_ranks import CRITERIA, Criterion, floored_ratios, iterated_ranks
from .mode_steps import ModeSolver, Spectrum
from .outliers import Outliers
from .selection import best_rank
from .subspaces import column_signs

_METHODS = {"wauto": "wauto", "topup": "topup", "auto": "topup", "tipup": "tipup"}


def _check_each(name: str, value: Any, *rule: Any) -> Any:
    """Check one value for all modes, or one for each."""
    if isinstance(value, (int, str)) or np.ndim(value) == 0:
        return check_integer(name, value, *rule)
    return tuple(check_integer(name, each, *rule) for each in value)


@dataclass(eq=False, repr=False)
class TensorArguments:
    """The arguments of `TensorFactorModel`."""

    n_factors: int | str | Sequence[int | str] = argument("ratio", _check_each, 1, ("ratio", *CRITERIA))
    _: KW_ONLY
    method: str = argument("wauto", check_choice, _METHODS)
    lags: int | Sequence[int] = argument(2, check_lags)
    q: int | Sequence[int] = argument(5, _check_each, 1)
    max_factors: int = argument(10, check_integer, 1)
    iterate: bool = argument(False, check_switch)
    max_iter: int = argument(100, check_integer, 1)
    tol: float = argument(1e-6, check_number)
    standardize: bool = argument(False, check_switch)
    n_threads: int | None = argument(None, check_optional, 1)
    outliers: str = argument("keep", check_choice, OUTLIERS)
    center: bool = argument(True, check_switch)
    penalty: int = argument(1, check_integer, 1)


@dataclass(frozen=True, eq=False, repr=False)
class TensorRecord:
    """The fitted attributes of `TensorFactorModel`."""

    n_samples: int
    mean: Array
    scale: Array
    loadings: list[Array]
    ratios: list[Array]
    explained_variance_ratio: float
    n_iter: int
    converged: bool
    outliers: Outliers | None = None
    labels: list[pd.Index] | None = None  # along each mode, from xarray
    rank_path: Array | None = None


def estimate_modes(
    series: Array, index: pd.Index | None, labels: list[pd.Index] | None, options: TensorArguments
) -> tuple[TensorRecord, list[Note]]:
    """Fit each mode, choose the ranks, then iterate if asked to."""
    n, *sizes = series.shape
    rules = _check_together(options, sizes)
    lags, qs = check_lags("lags", options.lags), _per_mode("q", options.q, sizes)
    cells = prepare_cells(series, index, labels, options, lags[-1], options.center)
    solver = ModeSolver(cells.series, n, cells.energy, _METHODS[options.method], lags, qs)
    spectra = solver.first_pass()
    path, ratios, notes = _choose_ranks(options, rules, cells, solver, spectra)

    loadings = [spectrum.vectors[:, :rank] for spectrum, rank in zip(spectra, path[-1], strict=True)]
    loadings, n_iter, converged = (
        _iterate(options, solver, loadings) if options.iterate else (loadings, 1, True)
    )
    if not converged:
        notes.append(not_converged(f"The loadings still moved after max_iter={n_iter} passes: raise it."))
    record = TensorRecord(
        n_samples=n,
        mean=cells.origin,
        scale=cells.scale,
        loadings=[found * column_signs(found) for found in loadings],
        ratios=ratios,
        explained_variance_ratio=cells.series.energy(loadings) / cells.energy,
        n_iter=n_iter,
        converged=converged and all(note.category is RankWarning for note in notes),
        outliers=cells.outliers,
        labels=labels,
        rank_path=np.array(path),
    )
    return record, notes + cells.notes


def _check_together(options: TensorArguments, sizes: Sequence[int]) -> list[int | str]:
    """Refuse arguments that contradict each other or the series. Returns each mode's rank or rule."""
    if not options.center and (options.method == "wauto" or options.standardize):
        raise ValueError('center=False needs method="tipup" or "topup", and standardize=False.')
    if options.penalty > 5:
        raise ValueError(f"penalty={options.penalty} is not valid: use an integer from 1 to 5.")
    rules = _per_mode("n_factors", options.n_factors, sizes)
    for mode, (rank, size) in enumerate(zip(rules, sizes, strict=True)):
        if isinstance(rank, int) and rank > size:
            raise ValueError(
                f"n_factors={options.n_factors!r} asks {rank} of mode {mode}, which allows at most {size}."
            )
    return rules


def _choose_ranks(
    options: TensorArguments, rules: list[Any], cells: Cells, solver: ModeSolver, spectra: list[Spectrum]
) -> tuple[list[list[int]], list[Array], list[Note]]:
    """Return the ranks after each pass, the eigenvalue ratios of the first, and any doubts."""
    criteria = {
        mode: Criterion(rule, options.penalty, solver.n, len(solver.lags), cells.mean.shape, mode, cells.unit)
        for mode, rule in enumerate(rules)
        if rule in CRITERIA
    }
    judge, judged = solver, spectra
    if criteria and solver.method == "wauto":  # the penalties do not have the units of its eigenvalues
        judge = replace(solver, method="tipup")
        judged = judge.first_pass()

    ranks, ratios = [], []
    for mode, rule in enumerate(rules):
        if mode in criteria:
            ratios.append(criteria[mode].ratios(judged[mode].values))
            ranks.append(criteria[mode].rank(judged[mode].values))
        else:
            ratios.append(floored_ratios(solver, mode, spectra[mode].terms)[: options.max_factors])
            ranks.append(best_rank(ratios[mode]) if rule == "ratio" else rule)
    path, notes = [ranks], []
    if criteria and options.iterate:
        path, settled = iterated_ranks(judge, judged, ranks, criteria, options.max_iter)
        if not settled:
            notes.append(
                not_converged(
                    f"The ranks had not settled after max_iter={options.max_iter} passes: see rank_path_, "
                    "then raise it or give the ranks."
                )
            )
    for mode, (rule, rank) in enumerate(zip(rules, path[-1], strict=True)):
        if isinstance(rule, str) and 1 < len(ratios[mode]) == rank:
            units = ' "ic" depends on the units: compare it with "ratio".' * (rule == "ic")
            message = (
                f"Mode {mode}: the rank {rank} is the last in its search range, so check ratios_.{units}"
            )
            notes.append(Note(RankWarning, message))
    return path, ratios, notes


def _iterate(
    options: TensorArguments, solver: ModeSolver, loadings: list[Array]
) -> tuple[list[Array], int, bool]:
    ranks = [found.shape[1] for found in loadings]
    for iteration in range(1, options.max_iter + 1):
        loadings, _, _, moved = solver.sweep(loadings, ranks)
        if moved <= options.tol:
            return loadings, iteration, True
    return loadings, options.max_iter, False


def _per_mode(name: str, value: Any, sizes: Sequence[int]) -> list[Any]:
    values = list(value) if isinstance(value, tuple) else [value] * len(sizes)
    if len(values) != len(sizes):
        raise ValueError(
            f"{name}={value!r} has {len(values)} entries, but the series has {len(sizes)} modes."
        )
    return values
