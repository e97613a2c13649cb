"""From a vintage and the arguments to the record of a fit."""

from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from ..data.panel import Array
from ..runtime.notes import DataWarning, Note, name_some
from .arguments import AGGREGATIONS, NowcastArguments, checked_arguments
from .em import Climb, em_map
from .parameters import Block, empty_months, loads_on
from .record import NowcastRecord
from .start import estimate_factors, start_panel, starting_values
from .tables import repeated_in_quarters
from .vintage import Vintage
from .wild import treated, wild_values

FEWEST_VALUES = 8
_STARTS = ("wauto", "cov")
_TRIAL_STEPS = 12


def fit_vintage(
    vintage: Vintage, given: NowcastArguments, progress: bool | None = False, only_needs: int | None = None
) -> tuple[NowcastRecord, list[Note]]:
    """Estimate the parameters. With `only_needs`, any other series with too few values is passed over."""
    options = checked_arguments(given)
    weights = _weights(vintage, options.aggregation)
    outliers, clips = wild_values(vintage), options.outliers == "clip"
    values = treated(vintage, outliers, weights) if clips else vintage.values
    counts = np.sum(~np.isnan(values), axis=0)
    needed = np.ones(len(counts), bool) if only_needs is None else np.arange(len(counts)) == only_needs
    _check_counts(vintage.columns[needed], counts[needed], FEWEST_VALUES)
    centre, scale = _moments(np.where(counts < FEWEST_VALUES, 0, values))

    live = scale > 0
    notes = _data_notes(vintage, ~live & needed, [] if clips else list(outliers.row_labels))
    data = np.full((empty_months(options.order) + len(values), live.sum()), np.nan, order="F")
    data[-len(values) :] = (values[:, live] - centre[live]) / scale[live]
    own_weights = np.asfortranarray(weights[:, live[vintage.n_monthly :]])
    blocks = _blocks(vintage, options, live, data)
    fewest = loads_on(blocks).sum(axis=1) + 4
    _check_counts(vintage.columns[live & needed], counts[live & needed], fewest[needed[live]])

    climb = _climb(data, own_weights, blocks, options, progress)
    record = NowcastRecord(
        vintage=vintage,
        parameters=climb.best.parameters.normalized(blocks).among(live),
        centre=centre,
        scale=scale,
        n_values=counts,
        weights=weights,
        factor_names=pd.Index([name for block in blocks for name in _factor_names(block)]),
        history=np.array(climb.history),
        n_iter=climb.n_iter,
        converged=bool(climb.converged),
        outliers=outliers if clips else None,
    )
    return record, notes + climb.notes()


def _climb(data: Array, weights: Array, blocks: list[Block], options: Any, progress: bool | None) -> Climb:
    """Run EM a little way from each start, and go on from the one that is then ahead."""
    ar1, n_values = options.idiosyncratic == "ar1", int(np.sum(~np.isnan(data)))
    step = em_map(data, weights, blocks, ar1)
    hidden = None if progress is None else not progress
    with tqdm(desc="EM", unit=" steps", disable=hidden, delay=0 if progress else 1, leave=False) as bar:
        climbs = []
        for method in _STARTS:
            start = starting_values(data, weights, blocks, options.order, ar1, method)
            climbs.append(Climb(step, start, n_values, options.tol))
            climbs[-1].advance(min(_TRIAL_STEPS, options.max_iter), bar)
        ahead = max(climbs, key=lambda climb: climb.best.likelihood)
        ahead.advance(options.max_iter, bar)
    return ahead


def _weights(vintage: Vintage, aggregation: Any) -> Array:
    """Return the weights of each quarterly series, in a column."""
    chosen = aggregation if isinstance(aggregation, dict) else {}
    if monthly := [name for name in chosen if vintage.position(name) < vintage.n_monthly]:
        raise ValueError(
            f"aggregation= names monthly series: {name_some(monthly)}. Name only quarterly ones."
        )
    default = "growth" if isinstance(aggregation, dict) else aggregation
    kinds = [chosen.get(name, default) for name in vintage.columns[vintage.n_monthly :]]
    return np.array([AGGREGATIONS[kind] for kind in kinds]).reshape(-1, 5).T


def _moments(values: Array) -> tuple[Array, Array]:
    """Return each series' mean and standard deviation, which is 0 for a constant. Nothing overflows."""
    top, bottom = np.nanmax(values, axis=0), np.nanmin(values, axis=0)
    unit = np.maximum(np.maximum(top, -bottom), 1e-300)
    constant = top / unit - bottom / unit < 1e-15
    centre, scale = np.nanmean(values / unit, axis=0), np.nanstd(values / unit, axis=0, ddof=1)
    return np.where(constant, top, centre * unit), np.where(constant, 0, scale * unit)


def _check_counts(names: pd.Index, counts: Array, fewest: Any) -> None:
    if (short := counts < fewest).any():
        listed = name_some([f"{name!r} has {n}" for name, n in zip(names[short], counts[short], strict=True)])
        raise ValueError(
            f"Some series have too few values: {listed}, and a fit needs {np.max(fewest)}. "
            "Leave them out, or use a longer sample."
        )


def _data_notes(vintage: Vintage, constant: Array, wild: list[Any]) -> list[Note]:
    notes = []
    if constant.any():
        names = name_some(list(vintage.columns[constant]))
        notes.append(Note(DataWarning, f"Constant series have no loadings, and stay as they are: {names}."))
    if (stepped := repeated_in_quarters(vintage) & ~constant[: vintage.n_monthly]).any():
        message = (
            f"Some monthly series look quarterly, with a value repeated through each quarter: "
            f"{name_some(list(vintage.columns[: vintage.n_monthly][stepped]))}. Keep it in one month only."
        )
        notes.append(Note(DataWarning, message))
    if wild:
        months = name_some(wild)
        message = f'Wild months may carry the parameters: {months}. outliers="clip" fits without them.'
        notes.append(Note(DataWarning, message))
    return notes


def _blocks(vintage: Vintage, options: Any, live: Array, data: Array) -> list[Block]:
    """Return the block of all series, if it has factors, and then the named ones."""
    sizes = options.block_factors
    if isinstance(sizes, dict) and (unknown := [name for name in sizes if name not in options.blocks]):
        raise ValueError(f"block_factors= names {name_some(unknown)}, which blocks= does not. Remove them.")
    everything, rank = np.ones(live.sum(), bool), options.n_factors
    n_months = int(np.sum(~np.isnan(data).all(axis=1)))
    if isinstance(rank, str) and live.sum() > 1:
        panel = start_panel(data, int(live[: vintage.n_monthly].sum()), everything, 1)
        rank = estimate_factors(panel, rank, "wauto").shape[1]
    blocks = [Block("", 1 if isinstance(rank, str) else rank, everything)] if rank else []
    for name, series in options.blocks.items():
        members = np.isin(np.arange(len(live)), [vintage.position(each) for each in series])
        blocks.append(Block(name, sizes.get(name, 1) if isinstance(sizes, dict) else sizes, members[live]))
    if not blocks:
        raise ValueError("n_factors=0 leaves no factors. Raise it, or name some blocks=.")
    for name, size, members in blocks:
        owner, remedy = (f"The block {name!r}", "block_factors=") if name else ("The panel", "n_factors=")
        if members.sum() <= size:
            raise ValueError(
                f"{owner} has {members.sum()} series that vary, and needs {size + 1} for {size} factors. "
                f"Add series, or lower {remedy}."
            )
        if n_months < (fewest := (size + 1) * (options.order + 1) + 6):
            raise ValueError(
                f"The data have {n_months} months, and {size} factors with order={options.order} need "
                f"{fewest}. Use a longer sample, or lower {remedy} or order=."
            )
    return blocks


def _factor_names(block: Block) -> list[str]:
    if block.name and block.size == 1:
        return [block.name]
    return [f"{block.name or 'factor'}{number}" for number in range(1, block.size + 1)]
